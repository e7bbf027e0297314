"""The families of tows besides the default, and the choice among them."""

# The name of the surveyed values among a model's observations, whatever their family.
CATCH = "catch"
