"""Fecundity reduction from fish trawled over the season, read on the day of the egg survey.

In each depth stratum the log of oocytes, and the logit of the active fraction, fall in a line.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo import classical
from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.egg_counts import EggCounts, Sizes
from bayes_ichthyo.model.adults.reduction import Coefficients, FecundityReduction
from bayes_ichthyo.model.adults.trawls import Trawls
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.tables.labels import label_key

# A regression on day and weight needs one more than its three coefficients.
_LEAST_COUNTS = 4


class SampledReduction(FecundityReduction):
    selected_by = frozenset({"ovaries"})
    table_keys = selected_by | {"depth_strata"}
    measurements = "ovaries"
    description = "the decline of oocytes in trawled females"

    @cached_property
    def survey_days(self) -> np.ndarray:
        """By sample, the mean day of its year's egg samples or else of the latest year's."""
        survey = self.tables["survey"]
        days = survey.day.groupby(survey.year).mean().sel(year=self.years.survey).values
        if not self.years.dates(self.tables["ovaries"]):
            return np.full(len(self.samples), days[-1])
        return days[np.minimum(self.samples.year, len(days) - 1)]

    @cached_property
    def trawls(self) -> Trawls:
        table, strata = self.tables["ovaries"], self.tables.get("depth_strata")
        source = table.attrs["source"]
        if strata is None:
            if "stratum" in table and len(set(table.stratum.values)) > 1:
                raise InputError(
                    f"{source}: its strata need weights; give adults.depth_strata, with stratum "
                    "and relative_biomass, or pool them with columns.stratum = false"
                )
            return self._grouped(table, 0)
        if printed := [name for name in Coefficients._fields if name in strata]:
            raise InputError(
                f"{strata.attrs['source']}: {', '.join(printed)} would be ignored, as "
                "adults.ovaries is given; keep the fish or the coefficients"
            )
        if "stratum" not in table:
            raise InputError(f"{source}: there is no column 'stratum', which depth_strata needs")
        spelling = {label_key(label): label for label in self.depth_strata}
        labels = table.stratum.values.tolist()
        if unknown := sorted({label for label in labels if label_key(label) not in spelling}):
            raise InputError(
                f"{source}, column 'stratum': {label} is not in {strata.attrs['source']}; "
                + suggest(label, self.depth_strata)
                for label in unknown
            )
        respelt = [spelling[label_key(label)] for label in labels]
        stratum = pd.Index(self.depth_strata).get_indexer(respelt)
        return self._grouped(table.assign(stratum=("row", respelt)), stratum)

    def _grouped(self, table: xr.Dataset, stratum: np.ndarray | int) -> Trawls:
        year = np.unique(self.years.of_rows(table), return_inverse=True)[1]
        return Trawls(table, year * len(self.depth_strata) + stratum, self.samples.label)

    @cached_property
    def active_shares(self) -> pd.DataFrame:
        graded = self.trawls.females.dropna(subset="is_active")
        rows = self.trawls.means(graded, graded.is_active, "females with is_active")
        return rows.assign(day=graded.groupby("trawl").day.first())

    @cached_property
    def counts(self) -> EggCounts:
        counted = self.trawls.females.dropna(subset="oocytes")
        for group, label in enumerate(self.samples.label):
            own = counted[counted.group == group]
            if len(own) < _LEAST_COUNTS or own.day.nunique() < 2:
                raise InputError(
                    f"{self.trawls.source}: stratum {label} has oocytes for {len(own)} females on "
                    f"{own.day.nunique()} days, and a decline needs at least {_LEAST_COUNTS} on "
                    "two days; add samples, or pool strata"
                    + ", or leave that year out with filter, so that it borrows"
                    * self.is_dated
                )
        return EggCounts(counted, "oocytes", "weight_g", self.trawls.source)

    def coefficients(self, ctx: Context) -> Coefficients:
        weight_g = self.trawls.fit_weight_g(ctx, self)
        return Coefficients(
            weight_g,
            self.trawls.fit_female_fraction(ctx, self),
            *self._fit_oocytes(ctx, weight_g),
            *self._fit_active_fraction(ctx),
        )

    def _fit_oocytes(self, ctx: Context, weight_g: Array) -> tuple[Array, Array]:
        counts, females, labels = self.counts, self.trawls.females, self.trawls.strata
        oocytes = self.fitted(ctx, "oocytes", list(counts.centres().values()), labels)
        decline = self.fitted(ctx, "oocyte_decline_per_day", None, labels)
        stretch = weight_g / ctx.data("sampled_weight_g", females.groupby("group").weight_g.mean())
        active = Sizes.weighed(females[females.is_active == 1])
        by_size = counts.log_relative_eggs(
            ctx, counts.exponent(ctx, self), active, ctx.xp.log(stretch)
        )
        days = ctx.data("counted_days", counts.females.day - self.survey_days[counts.females.group])
        counts.observe(ctx, self, oocytes, by_size - decline[counts.group(ctx)] * days)
        return oocytes, -decline * oocytes

    def _fit_active_fraction(self, ctx: Context) -> tuple[Array, Array]:
        rows, xp = self.active_shares, ctx.xp
        active = self.trawls.fitted(ctx, self, "active_fraction", rows)
        decline = self.fitted(ctx, "active_decline_per_day", None, self.trawls.strata)
        group = ctx.index("trawl_active_group", rows.group)
        days = ctx.data("trawl_active_days", rows.day - self.survey_days[rows.group])
        chance = xp.sigmoid((xp.log(active) - xp.log1p(-active))[group] - decline[group] * days)
        correlation = self.sample_prior(ctx, "trawl_ovary_correlation")
        self.trawls.observe_shares(ctx, "trawl_active", rows, chance, correlation)
        return active, -decline * active * (1 - active)

    def classical_coefficients(self) -> list[Coefficients]:
        """Straight lines (Lo et al. 1993, eqs. 4 and 5), which may leave the possible range."""
        trawls, found = self.trawls, []
        weights = trawls.ratios(trawls.weights(), "g")
        fractions = trawls.ratios(trawls.female_shares(), "")
        for group, day in enumerate(self.survey_days):
            weight_g, fraction = weights[group], fractions[group]
            counted = self.counts.females[self.counts.females.group == group]
            graded = self.active_shares[self.active_shares.group == group]
            oocytes, oocyte_change = classical.ovary_trend(
                counted.oocytes,
                counted.day,
                counted.weight_g,
                at_day=day,
                at_weight_g=weight_g.estimate,
            ).values()
            active, active_change = classical.ovary_trend(
                graded.value, graded.day, at_day=day
            ).values()
            oocytes = replace(oocytes, estimate=max(oocytes.estimate, 0.0))
            active = replace(active, estimate=float(np.clip(active.estimate, 0, 1)))
            found.append(
                Coefficients(weight_g, fraction, oocytes, oocyte_change, active, active_change)
            )
        return found

    def own_notes(self) -> list[str]:
        day = f"day {self.survey_days[0]:.0f}, the egg survey's mean day"
        if np.ptp(self.survey_days) > 0:
            day = "the mean day of each year's egg survey"
        note = (
            f"The decline is read on {day}, from "
            "trawls taken as a random sample of one population throughout the season."
        )
        return [*super().own_notes(), note]
