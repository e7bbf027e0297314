"""What every way of getting from eggs to adults has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.common.display import listed
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.spec import AdultSpec
from bayes_ichthyo.model.adults.stated import StatedPriors, numbered, stack
from bayes_ichthyo.model.adults.years import BORROWED, BORROWING, YEAR_SD, Years
from bayes_ichthyo.model.core.context import Array, Context, UsedPrior
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.numpy_context import NumpyContext, PointContext
from bayes_ichthyo.model.core.priors import Prior, PriorSet
from bayes_ichthyo.model.core.quantities import QUANTITIES, SAMPLE_QUANTITIES

GRAMS_PER_TONNE = 1e6
UNITS = {"spawning_biomass": "t", "spawners": "fish", "mature_females": "fish"}
DAILY_FECUNDITY_UNIT = "eggs per g of stock per day"

# Priors for the means that samples decide: wide enough for any fish from anchovy to tuna.
_VAGUE = {
    "female_weight_g": Prior(lower=5, upper=20_000),
    "female_fraction": Prior(lower=0.15, upper=0.9),
    "spawning_fraction": Prior(lower=0.02, upper=0.5),
    "batch_fecundity": Prior(lower=300, upper=3e6),
    "fecundity": Prior(lower=1000, upper=3e7),
    "oocytes": Prior(lower=1000, upper=3e7),
    "active_fraction": Prior(lower=0.05, upper=0.95),
    "potential_fecundity": Prior(lower=30, upper=20_000),
    "atresia_prevalence": Prior(lower=0.02, upper=0.9),
    "atresia_intensity": Prior(lower=1, upper=1000),
}
_FITTED_PREFIX = "typical_"


class FishSamples(Protocol):
    """A table of fish. If it `is_dated`, each row's `group` is its year; otherwise all are 0."""

    source: str
    is_dated: bool


class AdultMethod(ABC):
    """Values are one for all, by year (of `years`) or by cell (see `StatedPriors`)."""

    # The `[adults]` keys of which any one chooses this method.
    selected_by: ClassVar[frozenset[str]]
    # The tables that it can use.
    table_keys: ClassVar[frozenset[str]] = frozenset()
    # Does it take eggs spawned in a day, and not in a season?
    is_daily: ClassVar[bool] = False
    description: ClassVar[str]

    def __init__(
        self, spec: AdultSpec, design: Design, tables: Mapping[str, xr.Dataset], priors: PriorSet
    ) -> None:
        self.spec, self.strata, self.tables, self.priors = spec, design.strata, tables, priors
        dated = [tables[key].year.values.tolist() for key in spec.tables() if "year" in tables[key]]
        self.years = Years(design.years, set(spec.years).union(*dated))
        self.stated = StatedPriors(spec, self.strata, self.years, priors)
        year = self.years.of_survey[design.group_year]
        self._group_cell = year * len(self.strata) + design.group_stratum

    @classmethod
    def applies(cls, given: set[str]) -> bool:
        return bool(given & cls.selected_by)

    @abstractmethod
    def per_egg(self, ctx: Context) -> dict[str, Array]:
        """Those of `UNITS` that the method can give, per egg spawned: one value, or by cell."""

    def run(self, ctx: Context) -> dict[str, Array]:
        """`per_egg`, by the survey's groups."""
        ctx.dimension("stratum", self.strata)
        return self._by_group(ctx, self.per_egg(ctx))

    def _by_group(self, ctx: Context, per_egg: dict[str, Array]) -> dict[str, Array]:
        if "spawning_biomass" in per_egg and "biomass_factor" in self.spec.given():
            factor = self.prior(ctx, "biomass_factor", Prior(fixed=1.0))
            per_egg["spawning_biomass"] = per_egg["spawning_biomass"] * factor
        cell = ctx.index("group_adult_cell", self._group_cell)
        return {name: self._in_cells(ctx, value)[cell] for name, value in per_egg.items()}

    def _in_cells(self, ctx: Context, value: Array) -> Array:
        return ctx.data("adult_cell_ones", np.ones(len(self.stated.cell_year))) * value

    def by_cell(self, ctx: Context, by_year: Array) -> Array:
        return by_year[ctx.index("adult_cell_year", self.stated.cell_year)]

    def by_year(self, ctx: Context, value: Array) -> Array:
        """Of one value, or of cells whose strata agree."""
        first = np.flatnonzero(self.stated.cell_stratum == 0)
        return self._in_cells(ctx, value)[ctx.index("adult_year_cell", first)]

    def in_every_year(self, ctx: Context, one: Array) -> Array:
        """By year, from a vector of one."""
        return one[ctx.index("adult_year_zeros", np.zeros(len(self.years)))]

    def report(self, ctx: Context, name: str, by_year: Array, unit: str) -> None:
        ctx.report(name, by_year[int(self.years.of_survey[-1])], unit)
        self._report_years(ctx, name, by_year, unit)

    def _report_years(self, ctx: Context, name: str, by_year: Array, unit: str) -> None:
        if self.years.vary and len(self.years.survey) > 1:
            surveyed = by_year[ctx.index("surveyed_adult_year", self.years.of_survey)]
            ctx.report(f"{name}_by_year", surveyed, unit, ctx.dimension("year", self.years.survey))

    def prior(self, ctx: Context, key: str, default: Prior | None = None) -> Array:
        """One value for all, or by cell if some strata or years have their own prior."""
        value = self.stated.value(ctx, key, default)
        if self.stated.listed(key) and not self.stated.differs_by_stratum(key):
            self._report_years(ctx, key, self.by_year(ctx, value), QUANTITIES[key].unit)
        return value

    def sample_prior(self, ctx: Context, key: str, default: Prior | None = None) -> Array:
        """One of `SAMPLE_QUANTITIES`, which all strata and years share."""
        return ctx.prior(key, default, stated=getattr(self.spec, key))

    def is_stated(self, key: str, table: xr.Dataset | None) -> bool:
        """Do priors leave nothing for `table` to say of `key`?"""
        if key in self.spec.shared() or table is None:
            return key in self.spec.given()
        stated = self.stated.listed(key).keys()
        has_every_year = stated >= set(self.years.of_survey)
        return has_every_year or (
            self.years.dates(table) and stated >= set(self.years.of_rows(table))
        )

    def unstated(self, key: str, rows: pd.DataFrame, samples: FishSamples) -> pd.DataFrame:
        """Samples do not change a stated prior, which may well have been made from them."""
        return rows[~rows.group.isin(self.stated.listed(key))] if samples.is_dated else rows

    def fitted(
        self,
        ctx: Context,
        key: str,
        sample_means: Sequence[float] | None,
        labels: Sequence[str] = ("",),
    ) -> Array:
        """A vector of independent values that measurements decide, one for each label."""
        if key in _VAGUE:
            self._refuse_prior(key, self.spec.given())
        return self._independent(ctx, key, sample_means, labels)

    def _refuse_prior(self, key: str, given: Collection[str]) -> None:
        if key in given:
            raise InputError(f"adults.{key}: it is estimated from {self.description}; remove it")

    def _independent(
        self, ctx: Context, key: str, sample_means: Sequence[float] | None, labels: Sequence[str]
    ) -> Array:
        total = 0.0
        for position, label in enumerate(labels):
            name = _FITTED_PREFIX + (numbered(key, position, label) if len(labels) > 1 else key)
            ctx.samples_of[name] = None if sample_means is None else sample_means[position]
            stated = getattr(self.spec, key, None)
            value = ctx.prior(key, _VAGUE.get(key), stated=stated, name=name)
            total = total + ctx.data(f"{name}_is_own", np.arange(len(labels)) == position) * value
        return total

    def fitted_by_year(
        self,
        ctx: Context,
        key: str,
        samples: FishSamples,
        sample_means: Mapping[int, float],
        stated_as: tuple[str, Array] | None = None,
    ) -> Array:
        """Years in `sample_means` are fitted, those listed take their priors, and others borrow.

        `stated_as` is the key of those priors, and what turns this value into that one, by year.
        """
        stated_key, scale = stated_as or (key, None)
        self._refuse_prior(stated_key, self.spec.shared())
        self._refuse_prior(key, self.spec.shared() if key == stated_key else self.spec.given())
        stated = self.stated.listed(stated_key)
        if stated and not samples.is_dated:
            raise InputError(
                f"{samples.source}: there is no column 'year', and [adults.years] states "
                f"{stated_key} for some years; add it, or state it with fill = {{ year = ... }}"
            )
        if self.stated.differs_by_stratum(stated_key):
            raise InputError(
                f"adults.years: {stated_key} cannot differ by stratum, as other years take it "
                f"from {samples.source}; give one prior for each year"
            )
        if not samples.is_dated:
            return self.in_every_year(ctx, self._independent(ctx, key, [sample_means[0]], [""]))
        labels = [self.years.labels[year] for year in sample_means]
        own = self._independent(ctx, key, list(sample_means.values()), labels)
        pieces = {year: own[position : position + 1] for position, year in enumerate(sample_means)}
        for year in stated:
            value = ctx.data("one", [1.0]) * self.stated.in_year(ctx, stated_key, year)
            pieces[year] = value if scale is None else value / scale[year]
        known = stack(ctx, key, pieces, 1) if stated else own
        return self.stated.borrower(ctx, stated_key, list(pieces)).fill(known, QUANTITIES[key].link)

    def classical(self, year: int = -1) -> tuple[dict[str, np.ndarray], float]:
        """Point values of `run` by stratum, in one of the survey's years, and their CV."""
        ctx = PointContext(self.priors)
        per_egg, cv = self.classical_per_egg(ctx, int(self.years.of_survey[year]))
        by_group = self._by_group(ctx, per_egg).items()
        return {name: x[:, 0].reshape(-1, len(self.strata))[year] for name, x in by_group}, cv

    def classical_per_egg(self, ctx: PointContext, year: int) -> tuple[dict[str, Array], float]:
        """Only the cells of `year` need be right. Most sources take them as known without error."""
        return self.per_egg(ctx), 0.0

    def classical_estimates(self, year: int = -1) -> dict[str, Estimate]:
        """Of whatever the method reports about the adults, in a year of the survey."""
        return self.estimates_in(int(self.years.of_survey[year]))

    def estimates_in(self, year: int) -> dict[str, Estimate]:
        return {}

    def estimate_in(
        self,
        year: int,
        key: str,
        samples: FishSamples,
        sampled: Collection[int],
        estimate: Callable[[int], Estimate],
    ) -> Estimate:
        """The classical `fitted_by_year`. `estimate` takes any of the `sampled` years."""
        if not samples.is_dated:
            return estimate(0)

        def known(year: int) -> Estimate:
            return estimate(year) if year in sampled else self.stated.estimate(key, year)

        years = [*sampled, *self.stated.listed(key)]
        return known(year) if year in years else self.stated.borrowed(list(map(known, years)))

    @cached_property
    def _outline(self) -> NumpyContext:
        ctx = NumpyContext(self.priors)
        self.run(ctx)
        return ctx

    def borrowing(self) -> dict[str, list[str]]:
        """For each quantity, the years of the survey that take it from others."""
        found = {
            dim.removesuffix(BORROWING): [year for year in labels if year in self.years.survey]
            for dim, labels in self._outline.coords.items()
            if dim.endswith(BORROWING)
        }
        return {name: years for name, years in found.items() if years}

    def notes(self) -> list[str]:
        """What the method takes on trust, beyond its priors."""
        return [*self.own_notes(), *self._notes_on_years()]

    def own_notes(self) -> list[str]:
        return []

    def _notes_on_years(self) -> list[str]:
        if not self.years.vary:
            return []
        notes, stated = [], dict.fromkeys(used.key for used in self.prior_only())
        constant = [key for key in stated if not self.stated.listed(key)]
        constant += [key for key in self.spec.tables() if "year" not in self.tables[key]]
        if constant and len(self.years.survey) > 1:
            notes.append(f"These serve all years alike: {', '.join(constant)}.")
        overruled = sorted(self.spec.shared() & stated.keys())
        if overruled := [k for k in overruled if len(self.stated.listed(k)) == len(self.years)]:
            notes.append(
                f"Every year has its own {', '.join(overruled)}, so that of [adults] is not used."
            )
        if self.years.outside:
            notes.append(
                f"The adults of {listed(self.years.outside)} have no egg survey, and serve only "
                "the years that borrow."
            )
        return notes

    def prior_only(self) -> list[UsedPrior]:
        """The priors that no sample of adults informs."""
        return [
            used
            for name, used in self._outline.used_priors.items()
            if used.key not in SAMPLE_QUANTITIES and not name.startswith(_FITTED_PREFIX)
        ]

    def budget_source(self, effect: str) -> str:
        """The line of the variance budget for one of the method's random effects."""
        return QUANTITIES[YEAR_SD].budget_source if effect.endswith(BORROWED) else "fecundity"

    def check_keys(self) -> None:
        used = {prior.key for prior in self._outline.used_priors.values()} | self.table_keys
        # Whether any year has to borrow depends on the data, and not on the method.
        if unused := sorted(self.spec.given() - used - {YEAR_SD}):
            raise InputError(f"adults.{key} is not used with {self.description}" for key in unused)
