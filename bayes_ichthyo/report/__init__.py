"""A posterior for readers: on the screen, as JSON and CSV, and as the HTML report."""
