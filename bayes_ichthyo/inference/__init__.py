"""Sampling, diagnostics, checks, sensitivity and storage."""
