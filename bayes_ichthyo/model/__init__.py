"""The generative model: `core`, the tows' families in `observation`, and a folder for each block.

Components are written once, against a `Context`. Run in PyMC they build the `pm.Model`; run in
NumPy they draw from the prior or replay posterior draws; traced, they give the sampler its density.
"""
