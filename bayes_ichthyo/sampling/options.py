"""The `[sampler]` table of a model file."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from bayes_ichthyo.common.settings import Settings

# Their versions are kept with each fit.
LIBRARIES = ("bayes-ichthyo", "pymc", "nutpie", "arviz-stats", "numpy", "scipy", "llvmlite")
_DEFAULT_DRAWS = 1000
_QUICK = {"chains": 2, "tune": 150, "draws": 300, "target_accept": 0.8}
# The lengths that chains may go on to: draws, as a multiple of those first asked for, and thin.
_LONGER = ((1.5, 1), (2, 1), (1.5, 2), (2, 2), (2, 3), (2, 4), (2, 6))
_MORE_CAREFUL = (0.97, 0.995)
_REFIT_DRAWS, _REFIT_TARGET_ACCEPT = (500, 625, 750, 1000, 1250), 0.8
# Chains that start near the posterior tune this many times less, down to this many steps.
_TUNING_SAVED, _LEAST_TUNING = 4, 100
# The keys that a fit sets for itself, as it runs on or starts again.
SELF_SET = ("target_accept", "draws", "thin")


type Engine = Literal["compiled", "pymc"]


class SamplerOptions(Settings):
    # Chains that fail their diagnostics go on to the first length at which they should pass, or
    # else to the first that is this many times their own.
    most_growth: ClassVar[float] = 4

    engine: Engine = "compiled"
    quick: bool = False
    draws: int = Field(default=_DEFAULT_DRAWS, ge=10)
    tune: int = Field(default=400, ge=10)
    # One in this many steps of each chain is kept as a draw.
    thin: int = Field(default=1, ge=1, le=100)
    chains: int = Field(default=4, ge=1)
    cores: int | None = Field(default=None, ge=1)
    target_accept: float = Field(default=0.9, gt=0, lt=1)
    seed: int | None = Field(default=None, ge=0, lt=2**63)

    @model_validator(mode="after")
    def _with_quick_defaults(self) -> Self:
        """They stay unstated, so that a change to `quick = false` undoes them."""
        if self.quick:
            vars(self).update({k: v for k, v in _QUICK.items() if k not in self.model_fields_set})
        return self

    @property
    def may_go_on(self) -> bool:
        """Until the diagnostics pass. Not if the user has taken charge of the sampler."""
        is_stated = {"target_accept", "thin"} & self.model_fields_set
        return not (is_stated or self.quick) and self.draws >= _DEFAULT_DRAWS

    def lengths(self) -> list[tuple[int, int]]:
        """The draws and thinning to start with, then those that chains may go on to."""
        first = self.draws, self.thin
        if not self.may_go_on:
            return [first]
        if "draws" in self.model_fields_set:
            return [first, *((self.draws, int(n * thin)) for n, thin in _LONGER[1:])]
        return [first, *((int(n * self.draws), thin) for n, thin in _LONGER)]

    @property
    def most_steps(self) -> int:
        draws, thin = self.lengths()[-1]
        return draws * thin

    def attempts(self) -> list["SamplerOptions"]:
        """These options, then those to start again with after divergences."""
        targets = [t for t in _MORE_CAREFUL if self.may_go_on and t > self.target_accept]
        again = [self.model_copy() for _ in targets]
        for options, target in zip(again, targets, strict=True):
            vars(options)["target_accept"] = target
        return [self, *again]

    def near_the_posterior(self) -> "SamplerOptions":
        """For chains that start from earlier draws."""
        options = self.model_copy()
        vars(options)["tune"] = min(self.tune, max(self.tune // _TUNING_SAVED, _LEAST_TUNING))
        return options

    def for_a_refit(self) -> "RefitOptions | None":
        """None if the user has stated any of the settings that it would change."""
        if self.quick or self.model_fields_set.intersection(SELF_SET):
            return None
        values = vars(self) | {"target_accept": _REFIT_TARGET_ACCEPT}
        return RefitOptions.model_construct(self.model_fields_set, **values)

    def changes_to(self, attempt: "SamplerOptions", draws: int, thin: int) -> dict[str, Any]:
        """What to state in order to get that attempt's draws at once."""
        if (attempt.target_accept, draws, thin) == (self.target_accept, self.draws, self.thin):
            return {}
        return {"target_accept": attempt.target_accept, "draws": draws, "thin": thin}


class RefitOptions(SamplerOptions):
    """For a large model that starts from an earlier fit. Its chains mix about twice as fast, so
    the diagnostics are checked sooner and more often."""

    most_growth: ClassVar[float] = 1.3

    def lengths(self) -> list[tuple[int, int]]:
        return [(draws, 1) for draws in _REFIT_DRAWS] + super().lengths()[1:]
