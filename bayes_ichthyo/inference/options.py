"""The `[sampler]` table of a model file."""

import os
from typing import Any

from pydantic import Field

from bayes_ichthyo.settings import Settings

# Their versions are kept with each fit.
LIBRARIES = ("bayes-ichthyo", "pymc", "nutpie", "arviz", "numpy", "scipy", "llvmlite")
_DEFAULT_DRAWS = 1000


class SamplerOptions(Settings):
    draws: int = Field(default=_DEFAULT_DRAWS, ge=10)
    tune: int = Field(default=1000, ge=10)
    chains: int = Field(default=4, ge=1)
    cores: int | None = Field(default=None, ge=1)
    target_accept: float = Field(default=0.95, gt=0, lt=1)
    seed: int | None = Field(default=None, ge=0, lt=2**63)

    def more_careful(self) -> dict[str, Any] | None:
        """The changes for a second attempt; None if the user has taken charge of the sampler."""
        if "target_accept" in self.model_fields_set or self.draws < _DEFAULT_DRAWS:
            return None
        longer = {} if "draws" in self.model_fields_set else {"draws": 2 * self.draws}
        return {"target_accept": 0.99, **longer}


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
