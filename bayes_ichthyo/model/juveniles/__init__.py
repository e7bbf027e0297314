"""An index of juveniles from tows in a sample of their streams."""
