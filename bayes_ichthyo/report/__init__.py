"""The HTML report: `Fit.report` writes it."""
