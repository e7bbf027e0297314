"""Random samples of fish, in which the trawl is the sampling unit.

Each trawl has its own mean weight and its own fractions. They are integrated out, which leaves a
gamma for its mean weight and a beta-binomial for each of its counts.
"""

import pandas as pd
import xarray as xr

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.core.context import Array, Context, Observation
from bayes_ichthyo.model.core.likelihoods import BetaBinomial, Gamma

LEAST_TRAWLS = 3


def fish_frame(table: xr.Dataset, strata: list[str] | None = None) -> pd.DataFrame:
    """`group` is a fish's place in `strata`. `trawl` is a label that no other trawl has; without
    that column each fish counts as sampled alone."""
    fish = table.to_dataframe().reset_index(drop=True)
    if "trawl" not in fish:
        fish["trawl"] = (fish.index + 1).astype(str)
    for name in ("cruise", "stratum"):
        if name in fish:
            fish["trawl"] = fish[name] + ", " + fish["trawl"]
    if "is_female" not in fish:
        fish["is_female"] = 1.0
    has_strata = strata is not None and "stratum" in fish
    return fish.assign(group=pd.Index(strata).get_indexer(fish["stratum"]) if has_strata else 0)


class Trawls:
    def __init__(self, table: xr.Dataset, strata: list[str] | None = None) -> None:
        self.source, self.strata = table.attrs["source"], strata or [""]
        self.fish = fish_frame(table, strata)
        self.females = self.fish[self.fish.is_female == 1]

    def weights(self) -> pd.DataFrame:
        return self.means(self.females, self.females.weight_g, "females")

    def female_shares(self) -> pd.DataFrame:
        """By weight."""
        rows = self.means(self.fish, self.fish.weight_g * self.fish.is_female, "fish")
        mean_g = self.fish.groupby("trawl").weight_g.mean()
        return rows.assign(value=rows.value / mean_g, weight=rows.n * mean_g)

    def means(self, fish: pd.DataFrame, values: pd.Series, what: str) -> pd.DataFrame:
        """A row for each trawl: its `group`, its `n` fish, their mean `value`, and the `weight`
        that a ratio estimator gives it."""
        rows = (
            fish.assign(value=values.astype(float))
            .groupby("trawl")
            .agg(group=("group", "first"), n=("value", "size"), value=("value", "mean"))
        )
        for group, label in enumerate(self.strata):
            if (found := (rows.group == group).sum()) < LEAST_TRAWLS:
                where = f" in stratum {label}" if len(self.strata) > 1 else ""
                raise InputError(
                    f"{self.source}: {found} trawls{where} have {what}, and an error needs at "
                    f"least {LEAST_TRAWLS}; add samples, pool strata or state a prior"
                )
        return rows.assign(weight=rows.n)

    def ratios(self, rows: pd.DataFrame, unit: str) -> list[Estimate]:
        """The classical mean of each stratum (Lo et al. 1993, eq. 3)."""
        return [
            classical.sample_mean(own.value, own.weight, unit=unit)
            for _, own in rows.groupby("group")
        ]

    def centres(self, rows: pd.DataFrame) -> list[float]:
        return [found.estimate for found in self.ratios(rows, "")]

    def fit_weight_g(self, ctx: Context, method: AdultMethod) -> Array:
        """The mean female weight of each stratum."""
        rows, females = self.weights(), self.females
        mean_g = method.fitted(ctx, "female_weight_g", self.centres(rows), self.strata)
        scatter = females.weight_g / rows.value[females.trawl].to_numpy() - 1
        within = (scatter**2).sum() / max(len(females) - len(rows), 1)
        variance = method.sample_prior(ctx, "trawl_weight_cv") ** 2 + ctx.data(
            "trawl_weight_sampling_variance", within / rows.n
        )
        parameters = mean_g[ctx.index("trawl_weight_group", rows.group)], 1 / variance
        dim = ctx.dimension("trawl_weight_sample", rows.index)
        ctx.observe(
            Observation("trawl_weight", rows.value.to_numpy(), (dim,), Gamma(), lambda: parameters)
        )
        return mean_g

    def fit_female_fraction(self, ctx: Context, method: AdultMethod) -> Array:
        """By weight, in each stratum: a trawl's females count in fish of its mean weight."""
        rows = self.female_shares()
        if self.fish.is_female.all():
            raise InputError(
                f"{self.source}: every fish is female, so there is no sex ratio; include the males"
            )
        fraction = method.fitted(ctx, "female_fraction", self.centres(rows), self.strata)
        chance = fraction[ctx.index("trawl_sex_group", rows.group)]
        correlation = method.sample_prior(ctx, "trawl_sex_correlation")
        observe_shares(ctx, "trawl_sex", rows, chance, correlation)
        return fraction


def observe_shares(
    ctx: Context, name: str, rows: pd.DataFrame, chance: Array, correlation: Array
) -> None:
    """`rows` are from `Trawls.means`, of values between 0 and 1."""
    parameters = ctx.data(f"{name}_n", rows.n), chance, correlation
    dim, hits = ctx.dimension(f"{name}_sample", rows.index), (rows.value * rows.n).to_numpy()
    ctx.observe(Observation(name, hits, (dim,), BetaBinomial(), lambda: parameters))
