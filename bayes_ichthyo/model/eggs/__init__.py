"""Eggs or larvae in the sea: a component a file, joined in `spawning` and `model`."""
