"""`value.Posterior`, and the tables that follow from it."""
