"""Survey files -> a commented model file, with marks for what only their owner can know."""

from bayes_ichthyo.draft.compose import draft_model

__all__ = ["draft_model"]
