"""Eggs counted in females, as a power of their size: a batch, a season's eggs, or oocytes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.adults.trawls import LEAST_TRAWLS, fish_frame
from bayes_ichthyo.model.core.context import Array, Context, Observation
from bayes_ichthyo.model.core.likelihoods import Gamma
from bayes_ichthyo.model.core.priors import Prior

_LENGTH_EXPONENT = Prior(lower=1.8, upper=6)
_LEAST_FEMALES = 5
# Sizes within 2% of each other are pooled, which moves a mean by less than 0.1%.
_LOG_BIN_WIDTH = 0.02


@dataclass(frozen=True)
class Sizes:
    """The sizes of the females in the sea. `shares` is (group, size), and its rows add up to 1."""

    log_size: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, size: np.ndarray, numbers: np.ndarray) -> "Sizes":
        """`numbers` is (group, fish)."""
        logs = np.log(size)
        _, bins = np.unique(np.round(logs / _LOG_BIN_WIDTH), return_inverse=True)
        binned = np.array([np.bincount(bins, row) for row in numbers.astype(float)])
        return cls(
            np.bincount(bins, logs) / np.bincount(bins), binned / binned.sum(axis=1)[:, None]
        )

    @classmethod
    def weighed(cls, females: pd.DataFrame) -> "Sizes":
        group = females.group.to_numpy()
        return cls.of(females.weight_g.to_numpy(), np.arange(group.max() + 1)[:, None] == group)

    @classmethod
    def pooled(cls, females: pd.DataFrame) -> "Sizes":
        """One group, with the mean weight of them all and the spread that a group has within it."""
        weight_g = females.weight_g
        scale = weight_g.mean() / weight_g.groupby(females.group).transform("mean")
        return cls.of((weight_g * scale).to_numpy(), np.ones((1, len(females))))

    def log_mean_power(self, ctx: Context, name: str, exponent: Array) -> Array:
        powers = ctx.xp.exp(exponent * ctx.data(f"{name}_log_size", self.log_size))
        return ctx.xp.log(ctx.matrix(f"{name}_shares", self.shares) @ powers)


class EggCounts:
    """`females` is from `fish_frame`, and `eggs` and `size` name its columns."""

    def __init__(
        self,
        females: pd.DataFrame,
        eggs: str,
        size: str | None,
        source: str,
        is_dated: bool = False,
    ) -> None:
        self.females, self.eggs_name, self.size_name = females, eggs, size
        self.source, self.is_dated = source, is_dated
        self.eggs = females[eggs].to_numpy()
        self.size = np.ones(len(females)) if size is None else females[size].to_numpy()
        self.trawl, self.trawls = pd.factorize(females.trawl, sort=True)
        if len(females) < _LEAST_FEMALES or len(self.trawls) < LEAST_TRAWLS:
            raise InputError(
                f"{source}: {eggs} is given for {len(females)} females of {len(self.trawls)} "
                f"trawls; a fit needs at least {_LEAST_FEMALES} females of {LEAST_TRAWLS} trawls"
            )
        if size is not None and len(np.unique(self.size)) < 3:
            raise InputError(f"{source}: {size} must take at least three values to fit a curve")

    @classmethod
    def by_year(
        cls, method: AdultMethod, table: xr.Dataset, eggs: str, size: str | None, stated_key: str
    ) -> "EggCounts":
        """Without the years that state `stated_key`."""
        females = fish_frame(table, method.years.of_rows(table))
        source, is_dated = table.attrs["source"], method.years.dates(table)
        counts = cls(females, eggs, size, source, is_dated)
        counts = cls(method.unstated(stated_key, females, counts), eggs, size, source, is_dated)
        if not counts.groups and not method.stated.listed(stated_key):
            raise InputError(
                f"{source}: no year has {eggs} for {_LEAST_FEMALES} females of {LEAST_TRAWLS} "
                "trawls; add samples, or pool the years with columns.year = false"
            )
        return counts

    @cached_property
    def groups(self) -> dict[int, "EggCounts"]:
        """Those with enough females to be fitted alone."""
        found = {}
        for group, own in self.females.groupby("group"):
            with suppress(InputError):
                found[int(group)] = EggCounts(own, self.eggs_name, self.size_name, self.source)
        return found

    def centres(self) -> dict[int, float]:
        means = pd.Series(self.eggs).groupby(self.females.group.to_numpy()).mean().to_dict()
        return {group: means[group] for group in self.groups} if self.is_dated else means

    def fit_at_weight(
        self, ctx: Context, method: AdultMethod, key: str, females: pd.DataFrame, weight_g: Array
    ) -> Array:
        """By year, the mean eggs of `females` once scaled to that year's mean `weight_g`. Under
        the key "fecundity", a year's own prior is on eggs per gram."""
        sizes = Sizes.pooled(females)
        stretch = ctx.xp.log(weight_g / ctx.data("sampled_weight_g", females.weight_g.mean()))
        if not method.years.vary:
            eggs = method.fitted(ctx, key, [self.centres()[0]])
            exponent = self.exponent(ctx, method)
            self.observe(ctx, method, eggs, self.log_relative_eggs(ctx, exponent, sizes, stretch))
            return eggs
        # Years are compared at one weight, so that one which borrows keeps its own females' size.
        exponent = self.exponent(ctx, method)
        growth = ctx.xp.exp(exponent * stretch)
        stated = ("relative_fecundity", growth / weight_g) if key == "fecundity" else (key, growth)
        standard = method.fitted_by_year(ctx, key, self, self.centres(), stated)
        self.observe(ctx, method, standard, self.log_relative_eggs(ctx, exponent, sizes))
        return standard * growth

    def exponent(self, ctx: Context, method: AdultMethod) -> Array:
        default = _LENGTH_EXPONENT if self.size_name == "length_cm" else None
        return method.sample_prior(ctx, "fecundity_exponent", default)

    def log_relative_eggs(
        self, ctx: Context, exponent: Array, population: Sizes, log_stretch: Array = 0.0
    ) -> Array:
        """What each counted female should hold, over the mean of her group in the sea.
        `log_stretch` scales that group's sizes, whose mean is itself uncertain."""
        mean = population.log_mean_power(ctx, "population", exponent) + exponent * log_stretch
        own = exponent * ctx.data("counted_log_size", np.log(self.size))
        return own - (mean[0] if len(population.shares) == 1 else mean[self.group(ctx)])

    def group(self, ctx: Context) -> Array:
        return ctx.index("counted_group", self.females.group)

    def observe(self, ctx: Context, method: AdultMethod, mean: Array, log_relative: Array) -> None:
        """`mean` is eggs per female in the sea, by group."""
        shape = method.sample_prior(ctx, "fecundity_cv") ** -2
        if len(self.trawls) < len(self.eggs):
            sd = method.sample_prior(ctx, "trawl_fecundity_sd")
            ctx.samples_of["trawl_log_fecundity"] = self.trawl
            dim = ctx.dimension("counted_trawl", self.trawls)
            effect = ctx.effect("trawl_log_fecundity", dim, sd)
            log_relative = log_relative + effect[ctx.index("female_trawl", self.trawl)] - sd**2 / 2
        expected = mean[self.group(ctx)] * ctx.xp.exp(log_relative)
        dim = ctx.dimension("counted_female", range(1, len(self.eggs) + 1))
        ctx.observe(Observation("egg_count", self.eggs, (dim,), Gamma(), lambda: (expected, shape)))

    def estimate_in(
        self, method: AdultMethod, year: int, key: str, mean: Callable[["EggCounts"], Estimate]
    ) -> Estimate:
        return method.estimate_in(year, key, self, self.groups, lambda own: mean(self.groups[own]))

    def classical_exponent(self, kept: np.ndarray | slice = slice(None)) -> float:
        """Least squares on logs."""
        logs = np.log(self.size[kept])
        return float(np.polyfit(logs, np.log(self.eggs[kept]), 1)[0]) if np.ptp(logs) > 0 else 0.0

    def classical_mean(self, population: Sizes, group: int = 0, stretch: float = 1.0) -> Estimate:
        """The power curve, scaled to the eggs counted, and averaged over the population."""

        def mean_eggs(trawls: np.ndarray) -> float:
            kept = np.isin(self.trawl, trawls)
            power = self.classical_exponent(kept)
            at_size = np.exp(power * (population.log_size + np.log(stretch)))
            scale = self.eggs[kept].sum() / (self.size[kept] ** power).sum()
            return scale * (population.shares[group] @ at_size)

        found = classical.jackknife(mean_eggs, np.arange(len(self.trawls)), unit="eggs")
        return replace(found, method="power curve, with a jackknife over trawls")
