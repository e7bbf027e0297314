"""What every part is written in: contexts, priors, options and the survey's design."""
