"""What every block is written in: contexts, priors, options and the survey's design."""
