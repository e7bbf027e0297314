"""Fecundity reduction from fish trawled over the season, read on the day of the egg survey.

In each depth stratum the log of oocytes, and the logit of the active fraction, fall in a line.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_ichthyo import classical
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.egg_counts import EggCounts, Sizes
from bayes_ichthyo.model.adults.reduction import Coefficients, FecundityReduction
from bayes_ichthyo.model.adults.trawls import Trawls, observe_shares
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.settings import suggest
from bayes_ichthyo.survey.labels import label_key

# A regression on day and weight needs one more than its three coefficients.
_LEAST_COUNTS = 4


class SampledReduction(FecundityReduction):
    selected_by = frozenset({"ovaries"})
    table_keys = selected_by | {"depth_strata"}
    description = "the decline of oocytes in trawled females"

    @cached_property
    def survey_day(self) -> float:
        """The mean day of the latest year's egg samples."""
        survey = self.tables["survey"]
        latest = max(survey.year.values.tolist(), key=lambda year: (len(year), year))
        return float(survey.day.values[survey.year.values == latest].mean())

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
            return Trawls(table)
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
        return Trawls(table.assign(stratum=("row", respelt)), self.depth_strata)

    @cached_property
    def active_shares(self) -> pd.DataFrame:
        graded = self.trawls.females.dropna(subset="is_active")
        rows = self.trawls.means(graded, graded.is_active, "females with is_active")
        return rows.assign(day=graded.groupby("trawl").day.first())

    @cached_property
    def counts(self) -> EggCounts:
        counted = self.trawls.females.dropna(subset="oocytes")
        for group, label in enumerate(self.depth_strata):
            own = counted[counted.group == group]
            if len(own) < _LEAST_COUNTS or own.day.nunique() < 2:
                raise InputError(
                    f"{self.trawls.source}: stratum {label} has oocytes for {len(own)} females on "
                    f"{own.day.nunique()} days, and a decline needs at least {_LEAST_COUNTS} on "
                    "two days; add samples, or pool strata"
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
        counts, females = self.counts, self.trawls.females
        oocytes = self.fitted(ctx, "oocytes", counts.centres(), self.depth_strata)
        decline = self.fitted(ctx, "oocyte_decline_per_day", None, self.depth_strata)
        stretch = weight_g / ctx.data("sampled_weight_g", females.groupby("group").weight_g.mean())
        active = Sizes.weighed(females[females.is_active == 1])
        by_size = counts.log_relative_eggs(
            ctx, counts.exponent(ctx, self), active, ctx.xp.log(stretch)
        )
        days = ctx.data("counted_days", counts.females.day - self.survey_day)
        counts.observe(ctx, self, oocytes, by_size - decline[counts.group(ctx)] * days)
        return oocytes, -decline * oocytes

    def _fit_active_fraction(self, ctx: Context) -> tuple[Array, Array]:
        rows, xp = self.active_shares, ctx.xp
        active = self.fitted(ctx, "active_fraction", self.trawls.centres(rows), self.depth_strata)
        decline = self.fitted(ctx, "active_decline_per_day", None, self.depth_strata)
        group = ctx.index("trawl_active_group", rows.group)
        days = ctx.data("trawl_active_days", rows.day - self.survey_day)
        chance = xp.sigmoid((xp.log(active) - xp.log1p(-active))[group] - decline[group] * days)
        correlation = self.sample_prior(ctx, "trawl_ovary_correlation")
        observe_shares(ctx, "trawl_active", rows, chance, correlation)
        return active, -decline * active * (1 - active)

    def classical_coefficients(self) -> list[Coefficients]:
        """Straight lines (Lo et al. 1993, eqs. 4 and 5), which may leave the possible range."""
        trawls, found = self.trawls, []
        weights = trawls.ratios(trawls.weights(), "g")
        fractions = trawls.ratios(trawls.female_shares(), "")
        for group, (weight_g, fraction) in enumerate(zip(weights, fractions, strict=True)):
            counted = self.counts.females[self.counts.females.group == group]
            graded = self.active_shares[self.active_shares.group == group]
            oocytes, oocyte_change = classical.ovary_trend(
                counted.oocytes,
                counted.day,
                counted.weight_g,
                at_day=self.survey_day,
                at_weight_g=weight_g.estimate,
            ).values()
            active, active_change = classical.ovary_trend(
                graded.value, graded.day, at_day=self.survey_day
            ).values()
            oocytes = replace(oocytes, estimate=max(oocytes.estimate, 0.0))
            active = replace(active, estimate=float(np.clip(active.estimate, 0, 1)))
            found.append(
                Coefficients(weight_g, fraction, oocytes, oocyte_change, active, active_change)
            )
        return found

    def notes(self) -> list[str]:
        note = (
            f"The decline is read on day {self.survey_day:.0f}, the egg survey's mean day, from "
            "trawls taken as a random sample of one population throughout the season."
        )
        return [*super().notes(), note]
