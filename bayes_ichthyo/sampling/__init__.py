"""A model in, draws out, by either of two engines."""
