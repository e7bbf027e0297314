"""Adding up what was spawned. No tow depends on any of this, so the sampler never runs it."""
