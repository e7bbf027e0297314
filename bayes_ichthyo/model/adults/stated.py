"""The priors that `[adults]` states: for all, for some strata, or for some years."""

import re
from collections.abc import Mapping

import numpy as np

from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.spec import AdultPriors, AdultSpec, StratifiedPriors
from bayes_ichthyo.model.adults.years import YEAR_SD, Borrower, Years, borrowed_estimate
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.priors import Prior, PriorSet
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.tables.labels import label_key

# A correction that is stated for one year says nothing of the others.
_CORRECTIONS = ("fecundity_factor", "biomass_factor")


class StatedPriors:
    """A *cell* is one of the adults' years in one stratum. Cells run over years, then strata."""

    def __init__(self, spec: AdultSpec, strata: list[str], years: Years, priors: PriorSet) -> None:
        self.spec, self.strata, self.years, self.priors = spec, strata, years, priors
        self.cell_year = np.repeat(np.arange(len(years)), len(strata))
        self.cell_stratum = np.tile(np.arange(len(strata)), len(years))
        self._by_year: dict[int, StratifiedPriors] = {}
        self._own_strata(spec)
        for label, own in spec.years.items():
            self._own_strata(own, f"adults.years.{label}")
            if (position := years.position(label)) in self._by_year:
                raise InputError(f"adults.years.{label}: {years.labels[position]} is listed twice")
            self._by_year[position] = own

    def listed(self, key: str) -> dict[int, StratifiedPriors]:
        """The years that state `key` for themselves."""
        return {year: own for year, own in sorted(self._by_year.items()) if key in own.given()}

    def differs_by_stratum(self, *keys: str) -> bool:
        tables = [self.spec, *self._by_year.values()]
        return any(own.given() & set(keys) for table in tables for own in table.strata.values())

    def value(self, ctx: Context, key: str, default: Prior | None = None) -> Array:
        """One value for all, or a value by cell."""
        stratum = ctx.index("adult_cell_stratum", self.cell_stratum)
        if not (listed := self.listed(key)):
            value = self._of_strata(ctx, key, self.spec, default)
            return value[stratum] if self.differs_by_stratum(key) else value
        ones, width = ctx.data("stratum_ones", np.ones(len(self.strata))), len(self.strata)
        own = {year: ones * self.in_year(ctx, key, year) for year in listed}
        centre = None
        if len(listed) < len(self.years) and (key in self.spec.shared() or key in _CORRECTIONS):
            centre = ones * self._of_strata(ctx, key, self.spec, default)
            if key in _CORRECTIONS:
                own = dict.fromkeys(range(len(self.years)), centre) | own
        borrower = self.borrower(ctx, key, list(own))
        return borrower.fill(stack(ctx, key, own, width), QUANTITIES[key].link, width, centre)

    def in_year(self, ctx: Context, key: str, year: int) -> Array:
        """A listed year's value: one for all strata, or by stratum."""
        own, label = self._by_year[year], self.years.labels[year]
        if getattr(own, key) is None and len(self._priors_of_strata(own, key)) < len(self.strata):
            raise InputError(
                f"adults.years.{label}: only some strata have {key}; give it for that year too"
            )
        return self._of_strata(ctx, key, own, None, f"_in_{plain_name(label)}")

    def borrower(self, ctx: Context, name: str, known: list[int]) -> Borrower:
        return Borrower(ctx, name, self.years, known, self.spec.adult_year_sd)

    def _of_strata(
        self, ctx: Context, key: str, table: StratifiedPriors, default: Prior | None, end: str = ""
    ) -> Array:
        own, shared = self._priors_of_strata(table, key), getattr(table, key)
        if not own:
            return ctx.prior(key, default, stated=shared, name=key + end)
        total: Array = 0.0
        if len(own) < len(self.strata):
            others = ctx.data(f"{key}{end}_is_shared", [s not in own for s in self.strata])
            total = others * ctx.prior(key, default, stated=shared, name=key + end)
        for stratum, prior in own.items():
            position = self.strata.index(stratum)
            name = numbered(key, position, stratum) + end
            is_own = ctx.data(f"{name}_is_own", np.arange(len(self.strata)) == position)
            total = total + is_own * ctx.prior(key, stated=prior, name=name)
        return total

    def _own_strata(self, table: StratifiedPriors, where: str = "adults") -> dict[str, AdultPriors]:
        known = {label_key(stratum): stratum for stratum in self.strata}
        for label in table.strata:
            if label_key(label) not in known:
                raise InputError(
                    f"{where}.strata.{label}: the survey has no such stratum; "
                    + suggest(label, self.strata)
                )
        return {known[label_key(label)]: own for label, own in table.strata.items()}

    def _priors_of_strata(self, table: StratifiedPriors, key: str) -> dict[str, Prior]:
        by_stratum = self._own_strata(table).items()
        return {stratum: prior for stratum, own in by_stratum if (prior := getattr(own, key))}

    def estimate(self, key: str, year: int, stratum: int = 0) -> Estimate:
        """Its prior, as someone chaining point estimates would take it."""
        listed = self.listed(key)
        if year in listed or not listed:
            return self._estimate(key, listed.get(year, self.spec), stratum)
        known = [self._estimate(key, own, stratum) for own in listed.values()]
        centre = self._estimate(key, self.spec, stratum) if key in self.spec.shared() else None
        return self.borrowed(known, centre)

    def borrowed(self, known: list[Estimate], centre: Estimate | None = None) -> Estimate:
        prior = self.spec.adult_year_sd or QUANTITIES[YEAR_SD].default
        assert prior is not None
        return borrowed_estimate(known, prior.centre("log"), centre)

    def _estimate(self, key: str, table: StratifiedPriors, stratum: int) -> Estimate:
        quantity = QUANTITIES[key]
        prior = (
            self._priors_of_strata(table, key).get(self.strata[stratum])
            or getattr(table, key)
            or self.priors.saved_defaults.get(key)
            or quantity.default
        )
        assert prior is not None
        centre = prior.centre(quantity.link)
        low, high = prior.on_scale(quantity.link).quantile([0.1587, 0.8413])
        se = prior.sd or centre * (prior.cv or 0.0) or float(high - low) / 2
        return Estimate(centre, se, quantity.unit, "its prior")


def stack(ctx: Context, name: str, pieces: Mapping[int, Array], width: int) -> Array:
    """Vectors of one `width`, end to end."""
    within = ctx.index(f"{name}_within_year", np.tile(range(width), len(pieces)))
    piece, total = np.repeat(range(len(pieces)), width), 0.0
    for position, values in enumerate(pieces.values()):
        total = total + ctx.data(f"{name}_is_piece_{position}", piece == position) * values[within]
    return total


def plain_name(label: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", label)


def numbered(key: str, position: int, label: str) -> str:
    return f"{key}_{position + 1}_{plain_name(label)}"
