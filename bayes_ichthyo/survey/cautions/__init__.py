"""Values of a survey that can be read, but are hard to believe."""
