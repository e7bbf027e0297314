"""A posterior in a file, and back, whatever has changed in between."""
