"""The model. Read `generative.py` first: one function there calls its parts, which are in `eggs/`.

`totals/` adds up what was spawned, and `coordinates/` tunes the sampler. Neither changes a prior or
the likelihood. `variants/`, `observation/`, `adults/` and `juveniles/` hold what only some surveys
need. All of it is written against a `Context` from `core/`.
"""
