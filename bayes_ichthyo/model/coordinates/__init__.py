"""How the sampler sees each variable, by its name.

A `Coordinate` shifts, scales or rotates a variable by a rough estimate from the data, so that its
posterior is nearly a standard normal. Nothing here changes a prior or the likelihood.
"""
