"""The classical estimators, beyond the main chain, that apply to a survey's latest year."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bayes_ichthyo import classical
from bayes_ichthyo.checks.cruise_means import MeanEstimator, cruise_means
from bayes_ichthyo.checks.twin import Chain, Year
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.assemble import Model, SpawningModel
from bayes_ichthyo.model.design import Design

_LEAST_CRUISES_TO_ALTERNATE = 4
_LEAST_CRUISES_FOR_A_CURVE = 3
# Polygons are cut one by one, which is slow for a very large survey.
_MOST_TOWS_TO_MAP = 2000


def other_estimates(model: Model) -> dict[str, Estimate]:
    if not isinstance(model, SpawningModel):
        return {}
    chain = Chain(model)
    latest = Year(chain, len(model.design.years) - 1, chain.delta_means)
    methods: dict[str, Callable[[Year], dict[str, Estimate]]] = {
        "arithmetic": _arithmetic,
        "polygons": _polygons,
        "trend_surface": _trend_surface,
        "alternate_cruises": _alternate_cruises,
        "least_squares": _least_squares,
    }
    found: dict[str, Estimate] = {}
    for suffix, method in methods.items():
        # Each estimator refuses data that it cannot use, such as stations in a line.
        with suppress(InputError):
            found |= {f"{name}_{suffix}": estimate for name, estimate in method(latest).items()}
    return found


def _by_other_means(
    year: Year, method: str, estimator: MeanEstimator, names: tuple[str, ...] = ("egg_production",)
) -> dict[str, Estimate]:
    design = year.design
    if design.is_summary:
        return {}
    in_year = design.survey.year.values == design.years[year.year]
    # A divisor of NaN leaves the other years out.
    means = cruise_means(design, np.where(in_year, year.chain.divisor, np.nan), method, estimator)
    if (means.mean < 0).any():
        return {}
    found = Year(year.chain, year.year, means, "stop").estimates()
    return {name: found[name] for name in names if name in found}


def _arithmetic(year: Year) -> dict[str, Estimate]:
    names = ("egg_production", "mortality_per_day")
    return _by_other_means(
        year, "arithmetic means", lambda values, _: classical.sample_mean(values), names
    )


def _can_map(year: Year) -> bool:
    return "cell" in year.design.survey.dims and year.visits.n_tows.sum() <= _MOST_TOWS_TO_MAP


def _positions(design: Design, tows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return design.survey.x_km.values[tows], design.survey.y_km.values[tows]


def _polygons(year: Year) -> dict[str, Estimate]:
    areas: dict[bytes, np.ndarray] = {}

    def weighted(values: np.ndarray, tows: np.ndarray) -> Estimate:
        if (key := tows.tobytes()) not in areas:
            areas[key] = classical.polygon_areas(*_positions(year.design, tows))
        return classical.sample_mean(values, areas[key])

    return _by_other_means(year, "means weighted by polygons", weighted) if _can_map(year) else {}


def _trend_surface(year: Year) -> dict[str, Estimate]:
    def surface(values: np.ndarray, tows: np.ndarray) -> Estimate:
        return classical.trend_surface_mean(values, *_positions(year.design, tows))

    return _by_other_means(year, "quadratic trend surfaces", surface) if _can_map(year) else {}


def _alternate_cruises(year: Year) -> dict[str, Estimate]:
    """Pennington and Berrien's SE, which also covers the timing of the cruises."""
    table = year.visit_table()
    too_few = table.groupby("stratum").size().min() < _LEAST_CRUISES_TO_ALTERNATE
    if year.raising != "days represented" or too_few:
        return {}
    found = classical.alternate_cruise_total(
        table.estimate, table.day, table.se, stratum=table.stratum
    )
    # Two halves can agree by luck; the total is never more precise than its tows allow.
    se = np.maximum(found["total"].se, np.sqrt(found["variance_space"].estimate))
    return {"egg_production": replace(found["total"], se=float(se))}


def _least_squares(year: Year) -> dict[str, Estimate]:
    """Fitted to the whole area's abundance by stage, on the cruises that covered all of it."""
    chain, design = year.chain, year.design
    if not chain.fits_mortality or design.is_larval or chain.hatching != 1:
        return {}
    cruises = [
        (visits.day.mean(), design.area_m2[visits.stratum_index] @ year.means.mean[visits.index])
        for _, visits in year.visits.groupby("cruise")
        if len(visits) == len(design.strata)
    ]
    is_daily = chain.model.options.season == "constant"
    if len(cruises) < (1 if is_daily else _LEAST_CRUISES_FOR_A_CURVE):
        return {}
    days, per_day_of_age = map(np.array, zip(*cruises, strict=True))
    cruise, stage = np.nonzero(np.isfinite(per_day_of_age))
    start, end = (ages[stage] for ages in design.typical_ages_days)
    if is_daily:
        curve = classical.fit_decay_curve(
            per_day_of_age[cruise, stage],
            (start + end) / 2,
            form="pareto" if chain.is_pareto else "exponential",
            unit="eggs per day",
        )
        return {"egg_production": curve["daily_production"]}
    found = classical.fit_season_and_mortality(
        per_day_of_age[cruise, stage] * (end - start),
        days=days[cruise],
        age_start_days=start,
        age_end_days=end,
    )
    return {name: found[name] for name in ("egg_production", "mortality_per_day")}
