"""Adult parameters of the daily egg production method, from fish sampled in trawls."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical._regression import LinearFit
from bayes_ichthyo.classical.arithmetic_mean import ratio_influence
from bayes_ichthyo.classical.biomass import population_fecundity
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError

_METHOD = "ratio estimator over trawls"


def trawl_adult_parameters(
    *,
    trawl: ArrayLike,
    is_female: ArrayLike,
    weight_g: ArrayLike,
    days_since_spawning: ArrayLike,
    batch_eggs: ArrayLike,
    batch_weight_g: ArrayLike,
    trawl_catch_kg: ArrayLike | None = None,
) -> dict[str, Estimate]:
    """The four adult means and the daily `population_fecundity` (Picquelle and Stauffer 1985).

    The trawl is the sampling unit, and covariances between the means are carried into their
    product. Females that spawn on the day of capture are over-caught, so their number is replaced
    by the mean of days 1 and 2.

    Parameters
    ----------
    trawl, is_female, weight_g
        For each mature fish in the random samples.
    days_since_spawning
        For the same fish, the age of a female's follicles in whole days: any number from 3 up if
        she has none, and NaN if she was not examined.
    batch_eggs, batch_weight_g
        For each female whose batch was counted. Their line is read at the mean female weight, and
        its error is part of the SE of `batch_fecundity`.
    trawl_catch_kg
        For each fish, the whole catch of its trawl. Each sample is then raised to its catch;
        otherwise a trawl counts for the fish that were sampled.

    Returns
    -------
    dict of Estimate
        `female_weight_g`, `female_fraction`, `spawning_fraction`, `batch_fecundity` and
        `population_fecundity`.
    """
    _, trawls = _checks.groups("trawl", trawl)
    female = _checks.vector("is_female", is_female, "fraction")
    weights = _checks.vector("weight_g", weight_g, "positive")
    days = _checks.vector(
        "days_since_spawning", days_since_spawning, "non-negative", missing_ok=True
    )
    _checks.same_length(trawl=trawls, is_female=female, weight_g=weights, days_since_spawning=days)
    if (female % 1).any():
        raise InputError("is_female must be true or false for every fish")
    if (days % 1 > 0).any():
        raise InputError("days_since_spawning must be in whole days")
    raising = np.ones(trawls.max() + 1)
    if trawl_catch_kg is not None:
        catches = _checks.vector("trawl_catch_kg", trawl_catch_kg, "positive")
        _checks.same_length(trawl=trawls, trawl_catch_kg=catches)
        raising = _checks.one_per_group("trawl_catch_kg", catches, trawls, "trawl")
        raising = raising / np.bincount(trawls, weights)

    def over_trawls(what: str, totals: Floats, sizes: Floats, unit: str) -> tuple[Estimate, Floats]:
        trawl_sizes = raising * np.bincount(trawls, sizes)
        n = int(np.count_nonzero(trawl_sizes))
        if n < 2:
            raise InputError(f"trawl must name at least two trawls with {what}, not {n}")
        ratio, influence = ratio_influence(raising * np.bincount(trawls, totals), trawl_sizes)
        return Estimate(ratio, math.hypot(*influence), unit, _METHOD, n - 1), influence

    weight, weight_influence = over_trawls("females", female * weights, female, "g")
    sex_ratio, sex_influence = over_trawls("fish", female * weights, weights, "by weight")
    # Only some females are examined: each trawl's fraction stands for all of its females.
    spawners_a_day = np.bincount(trawls, female * np.isin(days, (1, 2))) / 2
    examined = np.bincount(trawls, female * (days >= 1)) + spawners_a_day
    fractions = spawners_a_day / np.where(examined > 0, examined, 1)
    represented = female * (examined > 0)[trawls]
    spawning, spawning_influence = over_trawls(
        "days_since_spawning of 1 or more", represented * fractions[trawls], represented, "per day"
    )
    batch, eggs_per_gram = _batch_fecundity(batch_eggs, batch_weight_g, weight)

    influences = {
        "eggs_per_female": eggs_per_gram * weight_influence,
        "female_weight_g": weight_influence,
        "female_fraction": sex_influence,
        "spawning_fraction": spawning_influence,
    }
    covariances = {
        (a, b): float(influences[a] @ influences[b]) for a, b in combinations(influences, 2)
    }
    daily = population_fecundity(
        batch, weight, sex_ratio, spawning_fraction=spawning, covariances=covariances
    )
    return {
        "female_weight_g": weight,
        "female_fraction": sex_ratio,
        "spawning_fraction": spawning,
        "batch_fecundity": batch,
        "population_fecundity": replace(daily, unit="eggs per g of stock per day"),
    }


def _batch_fecundity(
    batch_eggs: ArrayLike, batch_weight_g: ArrayLike, mean_weight: Estimate
) -> tuple[Estimate, float]:
    """The batch of a female of mean weight, and the slope of batch on weight."""
    eggs = _checks.vector("batch_eggs", batch_eggs, "non-negative", at_least=3)
    weights = _checks.vector("batch_weight_g", batch_weight_g, "positive")
    _checks.same_length(batch_eggs=eggs, batch_weight_g=weights)
    line = LinearFit(eggs, [weights - mean_weight.estimate], "batch_weight_g")
    batch = line.combination([1, 0], "eggs", "regression of batch on weight")
    slope = float(line.coefficients[1])
    return replace(batch, se=math.hypot(batch.se, slope * mean_weight.se)), slope
