"""What only some surveys need: other seasons, larvae, gear, covariates, the hour of spawning."""
