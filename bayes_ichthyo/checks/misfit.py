"""Does the posterior agree with the catches? Production is in proportion to the mean catch."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.checks.warning import FitWarning, advice
from bayes_ichthyo.classical_fit.value import PARTIAL_FLAGS
from bayes_ichthyo.common.display import listed, number
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.observation.choice import lognormal_rank
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.posterior.fitted import WHOLE_YEAR, fitted_catch, single_cruises
from bayes_ichthyo.posterior.predictive import posterior_predictive
from bayes_ichthyo.posterior.value import Posterior

_LARGEST_RATIO = 1.5
_LARGEST_RATIO_IF_NOT_NORMAL = 1.1
_RANKS = (0.01, 0.95)
# One cruise's misfit counts if it is this share of its year's catch.
_TELLING_SHARE = 0.3
_REPEAT_SURVEYS = 200
_CLOSE_RATIO = 1.25


def misfit_warnings(posterior: Posterior) -> Iterator[FitWarning]:
    yield from _disagreement(posterior)
    model = posterior.model
    has_tows = isinstance(model, SpawningModel) and not model.design.is_summary
    if message := (has_tows and _at_the_tows(posterior)) or _in_repeats(posterior):
        yield FitWarning(
            "mean_catch_misfit",
            f"{message} The total may be off as much.",
            advice(
                _other_family(model),
                "check the largest catches",
                "report the classical estimate too",
            ),
        )
    elif has_tows:
        yield from _cruises_off_their_catches(posterior)


def _cruises_off_their_catches(posterior: Posterior) -> Iterator[FitWarning]:
    """Milder than a misfit of the mean: the model gives a lone great haul less than its full
    weight, and draws each cruise towards the season's curve."""
    model = posterior.model
    assert isinstance(model, SpawningModel)
    table, design = single_cruises(posterior), model.design
    if (off := table[table.counts & _differ(table.ratio, _CLOSE_RATIO)]).empty:
        return
    labels = ("cruise " + off.cruise).mask(off.cruise == WHOLE_YEAR, off.year)
    labels = labels.replace(WHOLE_YEAR, "the whole survey")
    found = listed(f"{label} ({ratio:.2f})" for label, ratio in zip(labels, off.ratio, strict=True))
    year = off.year.iloc[-1]
    days = posterior.setup.classical_fit.visits.reindex(
        design.visits.index, columns=["days_represented"]
    )
    weight = days.days_represented.fillna(1) * design.area_m2[design.visits.stratum_index]
    weight = weight[design.visits.year == year].groupby(design.visits.cruise).sum()
    own = table[table.year == year]
    weight = weight.reindex(own.cruise, fill_value=weight.sum()).to_numpy()
    yield FitWarning(
        "cruise_misfit",
        f"At the same tows, the fitted catch over the observed is off in {found}. With every "
        f"cruise at its own catch, the cruises{f' of {year}' * (len(design.years) > 1)} would add "
        f"up to about {weight @ own.observed / (weight @ own['median']):.2f} times as much.",
        advice(
            "look at fit.fitted(), and check the largest catches",
            len(own) > 1 and "if spawning comes in pulses, state a larger cruise_sd",
            "report the classical estimate too",
        ),
    )


def _disagreement(posterior: Posterior) -> Iterator[FitWarning]:
    setup, model = posterior.setup, posterior.model
    name = "egg_production" if posterior.has("egg_production") else posterior.main_result
    if (found := setup.classical_fit.estimates.get(name)) is None or PARTIAL_FLAGS & set(
        found.flags
    ):
        return
    which = "the classical estimate"
    # Δ-means share a lognormal's faults, and would side with it against a fit that is right.
    if found.method.startswith("Δ-means") and model.options.classical_means != "delta":
        table = setup.classical()
        if f"{name}_arithmetic" in table.index:
            found, which = table.loc[f"{name}_arithmetic"], "the estimate from plain means"
    lower, median, upper = np.quantile(posterior.draws(name), [0.05, 0.5, 0.95])
    if (estimate := found.estimate) > 0 and (
        not lower <= estimate <= upper or _differ(median / estimate, _LARGEST_RATIO)
    ):
        yield FitWarning(
            "estimates_disagree",
            f"The posterior median of {name.replace('_', ' ')} ({number(median)}) is "
            f"{median / estimate:.2f} times {which} ({number(float(estimate))}).",
            advice(
                isinstance(model, SpawningModel)
                and "compare the total with egg_production_sampled",
                "look at the largest catches",
                "report both figures",
            ),
        )


def _at_the_tows(posterior: Posterior) -> str:
    model = posterior.model
    assert isinstance(model, SpawningModel)
    table = fitted_catch(posterior).reset_index()
    is_year = table.cruise == WHOLE_YEAR
    caught = (table.tows * table.observed)[is_year].set_axis(table.year[is_year])
    excess = table.tows * (table["median"] - table.observed) / table.year.map(caught)
    is_off = _differ(table.ratio.fillna(np.inf), _LARGEST_RATIO) & (excess.abs() > _TELLING_SHARE)
    # A year without eggs has a warning of its own, and a cruise's own noise is no misfit.
    is_off &= table.year.map(caught) > 0
    is_off &= is_year | ~table.observed.between(table.lower, table.upper)
    why = ""
    if model.options.observation == "delta_lognormal":
        # Truly lognormal catches often have a plain mean far from their own, so the ratio alone
        # would cry wolf. It counts where the catches' shape bears it out.
        rank = table.year.map({y: lognormal_rank(model.design, y) for y in model.design.years})
        is_high = (table.ratio > _LARGEST_RATIO_IF_NOT_NORMAL) & (rank > _RANKS[1])
        is_low = (table.ratio < 1 / _LARGEST_RATIO_IF_NOT_NORMAL) & (rank < _RANKS[0])
        is_off = is_off.mask(is_year, is_high | is_low)
        if (is_year & is_off).any():
            why = " The logs of the catches are not normal, which biases a lognormal's mean."
    if not is_off.any():
        return ""
    several_years = len(model.design.years) > 1
    whole = table.year if several_years else "the whole survey"
    labels = ("cruise " + table.cruise).mask(is_year, whole)[is_off]
    ratios = table.ratio[is_off].map(lambda r: "which caught nothing" if pd.isna(r) else f"{r:.2f}")
    found = listed(f"{label} ({ratio})" for label, ratio in zip(labels, ratios, strict=True))
    return f"At the same tows, the fitted catch over the observed is off in {found}.{why}"


def _in_repeats(posterior: Posterior) -> str:
    mean = posterior_predictive(posterior, _REPEAT_SURVEYS).check().loc[("mean catch", "all")]
    if mean.observed == 0 or min(mean.share_above, 1 - mean.share_above) >= 1 / _REPEAT_SURVEYS:
        return ""
    return (
        f"Surveys simulated from this fit have a mean catch of {number(mean['median'])}, "
        f"against the {number(mean.observed)} observed."
    )


def _other_family(model: Model) -> str:
    """One that is right about the mean, if the data allow it and it is not in use."""
    if isinstance(model, SpawningModel) and model.design.is_summary:
        return ""
    robust = "negative_binomial" if isinstance(model, SpawningModel) else "delta_gamma"
    return "" if model.options.observation == robust else f"compare observation = '{robust}'"


def _differ(ratio: Any, limit: float) -> Any:
    return (ratio > limit) | (ratio < 1 / limit)
