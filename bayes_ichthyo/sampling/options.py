"""The `[sampler]` table of a model file."""

import math
from typing import Any, Literal

from pydantic import Field

from bayes_ichthyo.settings import Settings

# Their versions are kept with each fit.
LIBRARIES = ("bayes-ichthyo", "pymc", "nutpie", "arviz-stats", "numpy", "scipy", "llvmlite")
_DEFAULT_DRAWS = 1000
# R-hat seldom stays under its limit for every variable with much less than this.
_ESS_AIMED_AT = 1000
_MOST_THINNING = 6


type Engine = Literal["compiled", "pymc"]


class SamplerOptions(Settings):
    engine: Engine = "compiled"
    draws: int = Field(default=_DEFAULT_DRAWS, ge=10)
    tune: int = Field(default=1000, ge=10)
    # One in this many steps of each chain is kept as a draw.
    thin: int = Field(default=1, ge=1, le=100)
    chains: int = Field(default=4, ge=1)
    cores: int | None = Field(default=None, ge=1)
    target_accept: float = Field(default=0.95, gt=0, lt=1)
    seed: int | None = Field(default=None, ge=0, lt=2**63)

    @property
    def may_retry(self) -> bool:
        """Not if the user has taken charge of the sampler."""
        return (
            not {"target_accept", "thin"} & self.model_fields_set and self.draws >= _DEFAULT_DRAWS
        )

    def more_careful(self, min_ess: float, divergences: int) -> dict[str, Any]:
        """The changes for a second attempt, from how the first one went."""
        growth = 1 if "draws" in self.model_fields_set else 2
        thin = min(math.ceil(_ESS_AIMED_AT / (growth * max(min_ess, 1))), _MOST_THINNING)
        # With the same seed and length, it would only repeat the first.
        thin = max(thin, 2 // growth)
        target_accept = 0.99 if divergences else self.target_accept
        return {"target_accept": target_accept, "draws": growth * self.draws, "thin": thin}
