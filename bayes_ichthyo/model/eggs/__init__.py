"""The parts of the generative model: season, survival, space, production and tows."""
