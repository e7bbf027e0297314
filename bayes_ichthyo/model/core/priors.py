"""Priors in natural units, each of which becomes a normal on the quantity's own scale."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import NonNegativeFloat, model_validator
from scipy import special

from bayes_ichthyo.common.settings import Settings

type Link = Literal["identity", "log", "logit"]

_USUAL_PROBABILITY = 0.9
_RANGE = {"lower", "upper"}
_FORMS = ({"median", "cv"}, {"mean", "sd"}, _RANGE, _RANGE | {"probability"}, {"fixed"})


class Prior(Settings):
    """Median and cv, mean and sd, a range (lower and upper), or a fixed number."""

    median: float | None = None
    cv: NonNegativeFloat | None = None
    mean: float | None = None
    sd: NonNegativeFloat | None = None
    lower: float | None = None
    upper: float | None = None
    # Of the range.
    probability: float | None = None
    fixed: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_a_number(cls, value: Any) -> Any:
        if isinstance(value, int | float | np.number) and not isinstance(value, bool):
            return {"fixed": float(value)}
        if not isinstance(value, dict | Prior):
            raise ValueError(
                f"give a number, or a table such as {{median = 1, cv = 0.2}}: {value!r}"
            )
        return value

    @model_validator(mode="after")
    def _is_one_form(self) -> Self:
        if set(self.model_dump(exclude_none=True)) not in _FORMS:
            raise ValueError(
                "give median and cv, mean and sd, lower and upper, or one number"
                + "; probability goes with lower and upper" * (self.probability is not None)
            )
        if self.probability is not None and not 0 < self.probability < 1:
            raise ValueError(
                f"probability must lie between 0 and 1, such as 0.95, not {self.probability:g}"
            )
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError(f"lower ({self.lower:g}) must be less than upper ({self.upper:g})")
        return self

    @property
    def is_fixed(self) -> bool:
        return self.fixed is not None or self.cv == 0 or self.sd == 0

    def __str__(self) -> str:
        if self.fixed is not None:
            return f"fixed at {_shown(self.fixed)}"
        if self.lower is not None:
            percent = 100 * (self.probability or _USUAL_PROBABILITY)
            return f"{percent:g}% between {_shown(self.lower)} and {_shown(self.upper)}"
        given = self.model_dump(exclude_none=True)
        return ", ".join(f"{key} {_shown(value)}" for key, value in given.items())

    def centre(self, link: Link) -> float:
        """The one number that someone chaining point estimates would take from this prior."""
        stated = (x for x in (self.fixed, self.median, self.mean) if x is not None)
        return (
            float(next(stated)) if self.lower is None else float(self.on_scale(link).quantile(0.5))
        )

    def on_scale(self, link: Link) -> "LinkedNormal":
        """The normal, on the scale of `link`, that has the stated properties."""
        self._check_support(link)
        if self.lower is not None and self.upper is not None:
            lower, upper = to_scale(link, self.lower), to_scale(link, self.upper)
            z = float(special.ndtri((1 + (self.probability or _USUAL_PROBABILITY)) / 2))
            return LinkedNormal(link, (lower + upper) / 2, (upper - lower) / (2 * z))
        centre = self.centre(link)
        if self.is_fixed:
            return LinkedNormal(link, to_scale(link, centre), 0.0)
        if link == "identity":
            return LinkedNormal(link, centre, self.sd or abs(centre) * (self.cv or 0.0))
        cv = self.cv or (self.sd or 0.0) / centre
        if link == "logit":
            return _logit_normal(centre, cv, centre_is_mean=self.mean is not None)
        scale = float(np.sqrt(np.log1p(cv**2)))
        shift = scale**2 / 2 if self.mean is not None else 0.0
        return LinkedNormal(link, float(np.log(centre)) - shift, scale)

    def _check_support(self, link: Link) -> None:
        if link == "identity":
            return
        top = 1.0 if link == "logit" else np.inf
        for key, value in self.model_dump(exclude_none=True, exclude={"cv", "sd"}).items():
            if not (0 <= value <= top if key == "fixed" else 0 < value < top):
                allowed = "a fraction between 0 and 1" if link == "logit" else "positive"
                raise ValueError(f"must be {allowed}, but {key} is {value:g}")


class PriorSet(dict[str, Prior]):
    """The stated priors, by key. `saved_defaults` stand in for today's defaults, by variable."""

    def __init__(self, stated: Mapping[str, Prior], saved_defaults: Mapping[str, Prior]) -> None:
        super().__init__(stated)
        self.saved_defaults = saved_defaults


@dataclass(frozen=True)
class LinkedNormal:
    """A normal on the identity, log or logit scale. A scale of zero fixes the quantity."""

    link: Link
    location: float
    scale: float

    def standardise(self, values: Any) -> Any:
        return (to_scale(self.link, values) - self.location) / self.scale

    def quantile(self, probability: Any) -> Any:
        linked = self.location + self.scale * special.ndtri(np.asarray(probability))
        return {"identity": np.asarray, "log": np.exp, "logit": special.expit}[self.link](linked)


def _shown(value: Any) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def to_scale(link: Link, value: Any) -> Any:
    with np.errstate(divide="ignore"):
        return {"identity": np.positive, "log": np.log, "logit": special.logit}[link](value)


def _logit_normal(centre: float, cv: float, centre_is_mean: bool) -> LinkedNormal:
    """Match the moments numerically: the logit-normal has no closed form for them."""
    from scipy.optimize import root

    nodes, weights = np.polynomial.hermite_e.hermegauss(81)
    weights = weights / weights.sum()

    def mismatch(guess: np.ndarray) -> list[float]:
        values = special.expit(guess[0] + np.exp(guess[1]) * nodes)
        mean = weights @ values
        sd = np.sqrt(weights @ (values - mean) ** 2)
        reached = mean if centre_is_mean else special.expit(guess[0])
        return [reached / centre - 1, sd / mean / cv - 1]

    solution = root(mismatch, [special.logit(centre), np.log(cv / (1 - centre))])
    if np.abs(solution.fun).max() > 1e-6:
        raise ValueError("is too wide for a fraction between 0 and 1; give lower and upper")
    return LinkedNormal("logit", float(solution.x[0]), float(np.exp(solution.x[1])))
