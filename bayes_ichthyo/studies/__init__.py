"""Many fits of one survey: under other priors, or of other models."""
