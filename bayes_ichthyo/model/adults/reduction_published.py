"""Fecundity reduction from printed coefficients, each a normal measurement of the true one."""

from functools import cached_property

import numpy as np
import pandas as pd

from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.reduction import Coefficients, FecundityReduction
from bayes_ichthyo.model.core.context import Array, Context, Observation
from bayes_ichthyo.model.core.likelihoods import Normal

_NAMES = Coefficients._fields
# Keeps a printed active fraction of 0 or 1 from ruling out every decline.
_LEAST_ACTIVE_VARIANCE = 0.01


class PublishedReduction(FecundityReduction):
    selected_by = frozenset({"depth_strata"})
    table_keys = selected_by
    measurements = "depth_strata"
    description = "published coefficients of fecundity reduction"

    @cached_property
    def printed(self) -> pd.DataFrame:
        table = self.tables["depth_strata"]
        if absent := [c for name in _NAMES for c in (name, f"{name}_se") if c not in table]:
            raise InputError(
                f"{table.attrs['source']}: there is no column {', '.join(absent)}; give every "
                "coefficient with its SE, or the fish themselves as adults.ovaries"
            )
        rows = table.to_dataframe().assign(year=self.years.of_rows(table))
        return self.samples.merge(rows, on=["year", "stratum"])

    def _parameter_of(self, name: str) -> np.ndarray:
        """Strata with the same estimate and the same SE were pooled: they are one parameter."""
        return self.printed.groupby([name, f"{name}_se"], sort=False).ngroup().to_numpy()

    def _sharers(self, name: str) -> list[str]:
        return self.printed.label.groupby(self._parameter_of(name)).agg(" and ".join).tolist()

    def coefficients(self, ctx: Context) -> Coefficients:
        if flat := [year for year, mean in self.classical_fecundity.items() if mean.estimate <= 0]:
            raise InputError(
                f"{self.tables['depth_strata'].attrs['source']}: by these coefficients the stock "
                f"of oocytes does not fall{self.when(year)}, so no biomass follows; a decline is a "
                "negative oocytes_change_per_day or active_change_per_day"
                for year in flat
            )
        active = self.printed.active_fraction
        # The priors on the declines are relative, to suit any species; these are their scales.
        declines = {
            "oocytes_change_per_day": ("oocyte_decline_per_day", self.printed.oocytes),
            "active_change_per_day": (
                "active_decline_per_day",
                (active * (1 - active)).clip(lower=_LEAST_ACTIVE_VARIANCE),
            ),
        }
        return Coefficients(*(self._measured(ctx, name, declines.get(name)) for name in _NAMES))

    def _measured(self, ctx: Context, name: str, decline: tuple[str, pd.Series] | None) -> Array:
        parameter, labels = self._parameter_of(name), self._sharers(name)
        rows = self.printed.groupby(parameter).first()
        if decline is None:
            true = self.fitted(ctx, name, rows[name].tolist(), labels)
        else:
            scale = ctx.data(f"{name}_reference", decline[1].groupby(parameter).mean())
            true = -self.fitted(ctx, decline[0], None, labels) * scale
        se = ctx.data(f"{name}_se", rows[f"{name}_se"])
        dim, values = ctx.dimension(f"{name}_strata", labels), rows[name].to_numpy()
        ctx.observe(Observation(f"printed_{name}", values, (dim,), Normal(), lambda: (true, se)))
        return true[ctx.index(f"{name}_parameter", parameter)]

    def classical_coefficients(self) -> list[Coefficients]:
        return [
            Coefficients(*(Estimate(row[n], row[f"{n}_se"], "", "printed") for n in _NAMES))
            for row in self.printed.to_dict("records")
        ]

    def covariance_between_strata(self, shares: np.ndarray) -> float:
        point, total = Coefficients(*(self.printed[name].to_numpy() for name in _NAMES)), 0.0
        for name in _NAMES:
            step = 1e-6 * self.printed[f"{name}_se"].to_numpy()
            moved = point._replace(**{name: getattr(point, name) + step})
            errors = shares * (moved.eggs_per_gram() - point.eggs_per_gram()) / 1e-6
            total += (np.bincount(self._parameter_of(name), errors) ** 2).sum() - errors @ errors
        return float(total)

    def own_notes(self) -> list[str]:
        shared = [
            f"{name} in strata {label}"
            for name in _NAMES
            for label in self._sharers(name)
            if label not in set(self.samples.label)
        ]
        note = "The errors of the printed coefficients are taken as independent."
        if shared:
            note += f" Equal estimates with equal SEs are one parameter: {'; '.join(shared)}."
        return [*super().own_notes(), note]
