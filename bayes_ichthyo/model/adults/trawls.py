"""Random samples of fish, in which the trawl is the sampling unit.

Each trawl has its own mean weight and its own fractions. They are integrated out, which leaves a
gamma for its mean weight and a beta-binomial for each of its counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.adults.years import Years
from bayes_ichthyo.model.core.context import Array, Context, Likelihood, Observation, Ops
from bayes_ichthyo.model.core.likelihoods import BetaBinomial, Gamma

LEAST_TRAWLS = 3


def fish_frame(table: xr.Dataset, group: np.ndarray) -> pd.DataFrame:
    """`trawl` is a label that no other trawl has; without that column each fish counts as sampled
    alone."""
    fish = table.to_dataframe().reset_index(drop=True)
    if "trawl" not in fish:
        fish["trawl"] = (fish.index + 1).astype(str)
    for name in ("cruise", "stratum", "year"):
        if name in fish:
            fish["trawl"] = fish[name] + ", " + fish["trawl"]
    if "is_female" not in fish:
        fish["is_female"] = 1.0
    return fish.assign(group=group)


class Trawls:
    """Their groups are years or, if `strata` are named, those."""

    def __init__(self, table: xr.Dataset, group: np.ndarray, strata: Sequence[str] = ()) -> None:
        self.source, self.strata, self.is_dated = table.attrs["source"], list(strata), False
        self.fish = fish_frame(table, group)
        self.females = self.fish[self.fish.is_female == 1]

    @classmethod
    def by_year(cls, table: xr.Dataset, years: Years) -> "Trawls":
        trawls = cls(table, years.of_rows(table))
        trawls.is_dated = years.dates(table)
        return trawls

    def weights(self) -> pd.DataFrame:
        return self.means(self.females, self.females.weight_g, "females")

    def female_shares(self) -> pd.DataFrame:
        """By weight."""
        fish = self.fish
        if self.is_dated and not fish.is_female.all():
            # A year in which only females were kept says nothing of the sex ratio.
            fish = fish[fish.groupby("group").is_female.transform("min") == 0]
        rows = self.means(fish, fish.weight_g * fish.is_female, "fish")
        mean_g = fish.groupby("trawl").weight_g.mean()
        return rows.assign(value=rows.value / mean_g, weight=rows.weight * mean_g)

    def means(self, fish: pd.DataFrame, values: pd.Series, what: str) -> pd.DataFrame:
        """A row for each trawl: its `group`, its `n` fish, their mean `value`, and the `weight`
        that a ratio estimator gives it."""
        rows = (
            fish.assign(value=values.astype(float))
            .groupby("trawl")
            .agg(group=("group", "first"), n=("value", "size"), value=("value", "mean"))
        )
        n_trawls = np.bincount(rows.group, minlength=len(self.strata) or 1)
        # Any year may borrow from the best one, but each stratum needs its own.
        if (found := n_trawls.min() if self.strata else n_trawls.max()) < LEAST_TRAWLS:
            where = " in the best year" * self.is_dated
            remedy = "pool the years with columns.year = false" if self.is_dated else "pool strata"
            if len(self.strata) > 1:
                where = f" in stratum {self.strata[n_trawls.argmin()]}"
            raise InputError(
                f"{self.source}: {found} trawls{where} have {what}, and an error needs at "
                f"least {LEAST_TRAWLS}; add samples, {remedy} or state a prior"
            )
        return self.raised(rows.assign(weight=rows.n))

    def raised(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With each `weight` raised from the trawl's sample to its catch, where that is given."""
        if "trawl_catch_kg" not in self.fish:
            return rows
        by_trawl = self.fish.groupby("trawl")
        raising = by_trawl.trawl_catch_kg.first() / by_trawl.weight_g.sum()
        return rows.assign(weight=rows.weight * raising[rows.index])

    def ratios(self, rows: pd.DataFrame, unit: str) -> dict[int, Estimate]:
        """The classical mean (Lo et al. 1993, eq. 3) of each group that has enough trawls. A
        share of zero is no estimate: biomass would have no upper limit."""
        return {
            int(group): classical.sample_mean(own.value, own.weight, unit=unit)
            for group, own in rows.groupby("group")
            if not self.is_dated or (len(own) >= LEAST_TRAWLS and own.value.any())
        }

    def estimate_in(
        self, method: AdultMethod, year: int, key: str, rows: pd.DataFrame, unit: str
    ) -> Estimate:
        found = self.ratios(method.unstated(key, rows, self), unit)
        return method.estimate_in(year, key, self, found, found.__getitem__)

    def fitted(self, ctx: Context, method: AdultMethod, key: str, rows: pd.DataFrame) -> Array:
        """A mean for each group, near that of `rows`."""
        found = self.ratios(method.unstated(key, rows, self), "")
        sample_means = {group: mean.estimate for group, mean in found.items()}
        if self.strata:
            return method.fitted(ctx, key, list(sample_means.values()), self.strata)
        if not sample_means and not method.stated.listed(key):
            raise InputError(
                f"{self.source}: no year has {LEAST_TRAWLS} trawls and a {key} above zero; add "
                "samples, or state a prior"
            )
        return method.fitted_by_year(ctx, key, self, sample_means)

    def fit_weight_g(self, ctx: Context, method: AdultMethod) -> Array:
        """The mean female weight of each group."""
        rows, females = self.weights(), self.females
        mean_g = self.fitted(ctx, method, "female_weight_g", rows)
        scatter = females.weight_g / rows.value[females.trawl].to_numpy() - 1
        within = (scatter**2).sum() / max(len(females) - len(rows), 1)
        rows = method.unstated("female_weight_g", rows, self)
        variance = method.sample_prior(ctx, "trawl_weight_cv") ** 2 + ctx.data(
            "trawl_weight_sampling_variance", within / rows.n
        )
        parameters = mean_g[ctx.index("trawl_weight_group", rows.group)], 1 / variance
        self._observe(ctx, "trawl_weight", rows, rows.value, Gamma(), parameters)
        return mean_g

    def fit_female_fraction(self, ctx: Context, method: AdultMethod) -> Array:
        """By weight, in each group: a trawl's females count in fish of its mean weight."""
        rows = self.female_shares()
        if self.fish.is_female.all():
            raise InputError(
                f"{self.source}: every fish is female, so there is no sex ratio; include the males"
            )
        fraction = self.fitted(ctx, method, "female_fraction", rows)
        rows = method.unstated("female_fraction", rows, self)
        chance = fraction[ctx.index("trawl_sex_group", rows.group)]
        correlation = method.sample_prior(ctx, "trawl_sex_correlation")
        self.observe_shares(ctx, "trawl_sex", rows, chance, correlation)
        return fraction

    def observe_shares(
        self, ctx: Context, name: str, rows: pd.DataFrame, chance: Array, correlation: Array
    ) -> None:
        """`rows` are from `means`, of values between 0 and 1."""
        parameters = ctx.data(f"{name}_n", rows.n), chance, correlation
        self._observe(ctx, name, rows, rows.value * rows.n, BetaBinomial(), parameters)

    def _observe(
        self,
        ctx: Context,
        name: str,
        rows: pd.DataFrame,
        values: pd.Series,
        likelihood: Likelihood,
        parameters: tuple[Array, ...],
    ) -> None:
        if rows.empty:
            return
        if "trawl_catch_kg" in self.fish:
            # The powers add up to Kish's effective number of trawls, so the error is that of
            # the weighted mean.
            total, squares = ((rows.weight**k).groupby(rows.group).transform("sum") for k in (1, 2))
            powers = ctx.data(f"{name}_power", rows.weight * total / squares)
            likelihood, parameters = _Weighted(likelihood), (*parameters, powers)
        dim = ctx.dimension(f"{name}_sample", rows.index)
        ctx.observe(Observation(name, values.to_numpy(), (dim,), likelihood, lambda: parameters))


@dataclass(frozen=True)
class _Weighted:
    """Parameters: those of `plain`, then the power to which each sample's likelihood is raised."""

    plain: Likelihood

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        return self.plain.statistics(xp, values)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        return parameters[-1] * self.plain.log_likelihood(xp, statistics, *parameters[:-1])

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        return self.plain.simulate(rng, *parameters[:-1])
