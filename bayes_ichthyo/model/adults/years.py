"""The adults' years, and how one without samples borrows from the rest.

A year that has its own samples or prior stands alone. Any other is a new draw from the spread of
those years, so borrowing adds error to it and takes none from them.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.priors import Link, Prior
from bayes_ichthyo.tables.labels import label_key, natural_order

YEAR_SD = "adult_year_sd"
# The ends of the names of a `Borrower`'s effect and of its dimension.
BORROWED, BORROWING = "_borrowed", "_borrowing"
# The label of a survey that has no year.
NO_YEAR = "all"
# The prior on the spread between years counts for this many years beside those that are known.
_YEARS_IN_THE_PRIOR = 2.0
# The root has no slope at zero, and a fraction of one has no logit.
_LEAST_VARIANCE, _LARGEST_FRACTION = 1e-30, 1 - 1e-9


def calendar_year(label: str) -> int | None:
    """That in which a season such as "2019/20" began."""
    found = re.search(r"(?<!\d)\d{4}(?!\d)", label)
    return int(found[0]) if found else None


class Years:
    """`labels` are the survey's years, then any that only the adults have. Where nothing in
    `[adults]` tells years apart there is one, which serves all of the survey's."""

    def __init__(self, survey: list[str], named: Iterable[str]) -> None:
        self.survey, names = survey, natural_order(named)
        labels, self._positions = list(survey), {}
        for name in names:
            position = 0 if survey == [NO_YEAR] and len(names) == 1 else _match(name, survey)
            if position is None:
                position = _match(name, labels[len(survey) :], len(survey))
            if position is None:
                position, labels = len(labels), [*labels, name]
            self._positions[name] = position
        self.vary = bool(names) and len(labels) > 1
        self.labels = labels if self.vary else survey[-1:]
        self.of_survey = np.arange(len(survey)) * self.vary
        self.outside = labels[len(survey) :]

    def __len__(self) -> int:
        return len(self.labels)

    def position(self, name: str) -> int:
        return self._positions[name]

    def dates(self, table: xr.Dataset) -> bool:
        """Do the table's rows belong to years, and not to all of them alike?"""
        return self.vary and "year" in table

    def of_rows(self, table: xr.Dataset) -> np.ndarray:
        if not self.dates(table):
            return np.zeros(table.sizes["row"], int)
        return np.array([self._positions[name] for name in table.year.values.tolist()])


def _match(name: str, labels: list[str], first: int = 0) -> int | None:
    same = [i for i, label in enumerate(labels) if label_key(label) == label_key(name)]
    began = [i for i, label in enumerate(labels) if str(calendar_year(label)) == name]
    return first + found[0] if len(found := same or began) == 1 else None


class Borrower:
    """Fills in the years that are not `known`, in values that run over years and then strata."""

    def __init__(
        self, ctx: Context, name: str, years: Years, known: Sequence[int], sd: Prior | None
    ) -> None:
        self.ctx, self.name, self.n_years, self.known = ctx, name, len(years), list(known)
        self.lacking = [year for year in range(len(years)) if year not in self.known]
        if self.lacking:
            self.prior_sd = ctx.prior(YEAR_SD, stated=sd, name=f"{name}_year_sd")
            labels = [*(years.labels[year] for year in self.lacking), "the others' mean"]
            self.steps = ctx.effect(name + BORROWED, ctx.dimension(name + BORROWING, labels), 1.0)

    def fill(self, values: Array, link: Link, width: int = 1, centre: Array = None) -> Array:
        """`centre`, by stratum, takes the place of the known years' mean."""
        ctx, xp, n = self.ctx, self.ctx.xp, len(self.known)

        def matrix(name: str, by_year: np.ndarray) -> Array:
            return ctx.matrix(f"{self.name}_{name}", np.kron(by_year, np.eye(width)))

        everywhere = np.eye(self.n_years)
        placed = matrix("known", everywhere[:, self.known]) @ values
        if not self.lacking:
            return placed
        logs, average = _linked(xp, link, values), matrix("average", np.full((1, n), 1 / n))
        mean = average @ logs
        scatter = logs - mean[ctx.index(f"{self.name}_known_stratum", np.tile(range(width), n))]
        spread = xp.sqrt(_variance(n * (average @ scatter**2), n, self.prior_sd))
        # The mean of a few years is itself in error, and alike for all that borrow it.
        shared = np.full((len(self.lacking), 1), (centre is None) / np.sqrt(n))
        own = np.repeat(np.hstack([np.eye(len(self.lacking)), shared]), width, axis=0)
        stratum = ctx.index(f"{self.name}_stratum", np.tile(range(width), len(self.lacking)))
        start = mean if centre is None else _linked(xp, link, centre)
        guess = start[stratum] + spread[stratum] * (
            ctx.matrix(f"{self.name}_steps", own) @ self.steps
        )
        natural = xp.sigmoid(guess) if link == "logit" else xp.exp(guess)
        return placed + matrix("lacking", everywhere[:, self.lacking]) @ natural


def _linked(xp: Array, link: Link, values: Array) -> Array:
    if link != "logit":
        return xp.log(values)
    return xp.log(values) - xp.log1p(-xp.minimum(values, _LARGEST_FRACTION))


def _variance(sum_of_squares: Array, n: int, prior_sd: Array) -> Array:
    pooled = _YEARS_IN_THE_PRIOR * prior_sd**2 + sum_of_squares
    return pooled / (_YEARS_IN_THE_PRIOR + n - 1) + _LEAST_VARIANCE


def borrowed_estimate(
    known: Sequence[Estimate], prior_sd: float, centre: Estimate | None = None
) -> Estimate:
    """The classical `Borrower.fill`: the geometric mean, with the SE of one more year."""
    logs, n = np.log([found.estimate for found in known]), len(known)
    variance = _variance(n * logs.var(), n, prior_sd)
    if centre is None:
        value = float(np.exp(logs.mean()))
        variance += variance / n + sum(found.cv**2 for found in known) / n**2
    else:
        value, variance = centre.estimate, variance + centre.cv**2
    se = value * float(np.sqrt(variance))
    return Estimate(value, se, known[0].unit, "borrowed from other years", flags=("borrowed",))
