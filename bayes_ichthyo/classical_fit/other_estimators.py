"""The classical estimators, beyond the main chain, that apply to a survey's latest year.

Each returns nothing for a kind of survey that it is not meant for, and raises `InputError`, with
the cause, where a user could expect it but the data do not allow it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.classical_fit.chain import ClassicalChain
from bayes_ichthyo.classical_fit.cohort_year import CohortYear, has_cohorts
from bayes_ichthyo.classical_fit.cruise_means import MeanEstimator, cruise_means
from bayes_ichthyo.classical_fit.daily_tows import DailyTows
from bayes_ichthyo.classical_fit.rectangles import Rectangles, rectangles
from bayes_ichthyo.classical_fit.spawning import ClassicalYear
from bayes_ichthyo.classical_fit.stray_visits import visit_names
from bayes_ichthyo.common.display import listed
from bayes_ichthyo.common.extras import extra
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.design import Design, why_no_map
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.spawning_model import SpawningModel

_LEAST_CRUISES_TO_ALTERNATE = 4
_LEAST_CRUISES_FOR_A_CURVE = 3
_LEAST_TOWS_FOR_A_SURFACE = 7
# Polygons are cut one by one, which is slow for a very large survey.
_MOST_TOWS_TO_MAP = 2000


@dataclass(frozen=True)
class OtherEstimates:
    found: dict[str, Estimate] = field(default_factory=dict)
    # The reason for each row that a user could expect and that is absent.
    left_out: dict[str, str] = field(default_factory=dict)
    rectangles: Rectangles | None = None


def other_estimates(model: Model) -> OtherEstimates:
    if not isinstance(model, SpawningModel):
        return OtherEstimates()
    chain = ClassicalChain(model)
    latest = (CohortYear if has_cohorts(model) else ClassicalYear)(
        chain, len(model.design.years) - 1, chain.delta_means
    )
    methods: dict[str, Callable[[ClassicalYear], dict[str, Estimate]]] = {
        "delta": _delta,
        "arithmetic": _arithmetic,
        "polygons": _polygons,
        "trend_surface": _trend_surface,
        "alternate_cruises": _alternate_cruises,
        "least_squares": _least_squares,
    }
    found: dict[str, Estimate] = {}
    if isinstance(latest, CohortYear):
        # The others take each stage's eggs to be in proportion to its duration.
        methods = {"cohort_curve": _cohort_curve}
        if chain.is_area_weighted:
            found["positive_area"] = latest.tows.positive_area()
    methods["stage_based"] = _stage_based
    left_out = _gaps_in_the_main_estimate(latest)
    for suffix, method in methods.items():
        with extra(f"egg_production_{suffix}", left_out):
            found |= {f"{name}_{suffix}": estimate for name, estimate in method(latest).items()}
    by_rectangles = None
    with extra("egg_production_rectangles", left_out):
        if by_rectangles := rectangles(chain):
            found = {f"{name}_rectangles": e for name, e in by_rectangles.estimates.items()} | found
    return OtherEstimates(found, left_out, by_rectangles)


def _gaps_in_the_main_estimate(year: ClassicalYear) -> dict[str, str]:
    chain, gaps = year.chain, {}
    if reason := year.why_no_total():
        from_adults = {} if chain.model.adults is None else chain.model.adults.classical()[0]
        gaps = dict.fromkeys(["egg_production", *from_adults], reason)
    if chain.fits_mortality and not year.mortality:
        name = "pareto_exponent" if chain.is_pareto else "mortality_per_day"
        too_few = "fewer than two stages were both caught and recorded on every cruise"
        gaps[name] = reason if isinstance(year, CohortYear) else too_few
    wants_weights = chain.model.options.classical_means == "auto" and _has_positions(year.design)
    if wants_weights and not chain.is_area_weighted:
        gaps["egg_production_area_weighted"] = why_no_map(year.design)
    return gaps


def _cohort_curve(year: ClassicalYear) -> dict[str, Estimate]:
    assert isinstance(year, CohortYear)
    return year.noting_strays(year.tows.by_cohorts(is_glm=False), sums_days=False)


def _stage_based(year: ClassicalYear) -> dict[str, Estimate]:
    chain, design = year.chain, year.design
    if chain.model.options.season != "constant" or design.is_summary or not design.has_ages:
        return {}
    if chain.is_pareto or "mortality_per_day" not in chain.model.priors:
        if isinstance(year, CohortYear):
            raise InputError("it needs a mortality_per_day in [priors], and takes its centre")
        return {}
    tows = year.tows if isinstance(year, CohortYear) else DailyTows(chain, year.year)
    return year.noting_strays({"egg_production": tows.stage_based()}, sums_days=False)


def _delta(year: ClassicalYear) -> dict[str, Estimate]:
    return year.estimates(by_component=False) if year.chain.is_area_weighted else {}


def _by_other_means(
    year: ClassicalYear,
    method: str,
    estimator: MeanEstimator,
    names: tuple[str, ...] = ("egg_production",),
) -> dict[str, Estimate]:
    design = year.design
    counted = np.isin(design.sample_visit, year.visits.index)
    # A divisor of NaN leaves out the other years, and stray visits.
    means = cruise_means(design, np.where(counted, year.chain.divisor, np.nan), method, estimator)
    if (negative := (means.mean < 0).any(axis=1)).any():
        cruises = listed(visit_names(design, design.visits[negative]))
        raise InputError(f"it gives cruise {cruises} a negative mean")
    found = ClassicalYear(year.chain, year.year, means, "stop").estimates()
    return {name: found[name] for name in names if name in found}


def _arithmetic(year: ClassicalYear) -> dict[str, Estimate]:
    if year.design.is_summary:
        return {}
    names = ("egg_production", "mortality_per_day")
    return _by_other_means(
        year, "arithmetic means", lambda values, _: classical.sample_mean(values), names
    )


def _has_positions(design: Design) -> bool:
    survey = design.survey
    return not design.is_summary and "latitude" in survey and bool(survey.latitude.notnull().any())


def _on_a_map(year: ClassicalYear, method: str, estimator: MeanEstimator) -> dict[str, Estimate]:
    # Without a season's total no estimator has one, and the main result says why.
    if not _has_positions(year.design) or year.why_no_total():
        return {}
    if obstacle := why_no_map(year.design):
        raise InputError(obstacle)
    if (n_tows := year.visits.n_tows.sum()) > _MOST_TOWS_TO_MAP:
        raise InputError(f"the year has {n_tows:,.0f} tows, and the limit is {_MOST_TOWS_TO_MAP:,}")
    return _by_other_means(year, method, estimator)


def _positions(design: Design, tows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return design.survey.x_km.values[tows], design.survey.y_km.values[tows]


def _tows_of(design: Design, tows: np.ndarray) -> str:
    label = visit_names(design, design.visits)[design.sample_visit[tows][0]]
    n_tows = int(tows.sum())
    return f"cruise {label} has {n_tows} tow{'s' * (n_tows != 1)}"


def _polygons(year: ClassicalYear) -> dict[str, Estimate]:
    areas: dict[bytes, np.ndarray] = {}

    def weighted(values: np.ndarray, tows: np.ndarray) -> Estimate:
        if (key := tows.tobytes()) not in areas:
            try:
                areas[key] = classical.polygon_areas(*_positions(year.design, tows))
            except InputError:
                raise InputError(f"{_tows_of(year.design, tows)}, enclosing no area") from None
        return classical.sample_mean(values, areas[key])

    return _on_a_map(year, "means weighted by polygons", weighted)


def _trend_surface(year: ClassicalYear) -> dict[str, Estimate]:
    def surface(values: np.ndarray, tows: np.ndarray) -> Estimate:
        try:
            return classical.trend_surface_mean(values, *_positions(year.design, tows))
        except InputError:
            cause = (
                f"and a quadratic surface needs {_LEAST_TOWS_FOR_A_SURFACE}"
                if len(values) < _LEAST_TOWS_FOR_A_SURFACE
                else "on too few lines or stations to fix a quadratic surface"
            )
            raise InputError(f"{_tows_of(year.design, tows)}, {cause}") from None

    return _on_a_map(year, "quadratic trend surfaces", surface)


def _alternate_cruises(year: ClassicalYear) -> dict[str, Estimate]:
    """Pennington and Berrien's SE, which also covers the timing of the cruises."""
    if year.raising != "days represented" or year.why_no_total():
        return {}
    table = year.visit_table().loc[year.visits.index]
    if (n_cruises := table.groupby("stratum").size()).min() < _LEAST_CRUISES_TO_ALTERNATE:
        where = f"stratum {n_cruises.idxmin()}" if len(year.design.strata) > 1 else "the survey"
        raise InputError(
            f"it needs {_LEAST_CRUISES_TO_ALTERNATE} cruises, and {where} has {n_cruises.min()}"
            + " with enough tows" * (not year.strays.empty)
        )
    if (together := table.duplicated(["stratum", "day"], keep=False)).any():
        cruises = listed(visit_names(year.design, table[together]))
        raise InputError(f"cruises {cruises} have the same mean date")
    found = classical.alternate_cruise_total(
        table.estimate, table.day, table.se, stratum=table.stratum
    )
    # Two halves can agree by luck; the total is never more precise than its tows allow.
    se = np.maximum(found["total"].se, np.sqrt(found["variance_space"].estimate))
    return year.noting_strays({"egg_production": replace(found["total"], se=float(se))})


def _least_squares(year: ClassicalYear) -> dict[str, Estimate]:
    """Fitted to the whole area's abundance by stage, on the cruises that covered all of it."""
    chain, design = year.chain, year.design
    if chain.typical_ages is None or len(design.stages) < 2 or design.is_larval:
        return {}
    if not chain.fits_mortality:
        raise InputError("it fits mortality, which the priors fix")
    if chain.hatching != 1:
        raise InputError("it has no place for egg_survival, which the priors state")
    cruises = [
        (visits.day.mean(), design.area_m2[visits.stratum_index] @ year.means.mean[visits.index])
        for _, visits in year.visits.groupby("cruise")
        if len(visits) == len(design.strata)
    ]
    is_daily = chain.model.options.season == "constant"
    if len(cruises) < (least := 1 if is_daily else _LEAST_CRUISES_FOR_A_CURVE):
        raise InputError(
            f"it needs {least} cruise{'s' * (least > 1)} over the whole area, "
            f"and the survey has {len(cruises)}" + " with enough tows" * (not year.strays.empty)
        )
    days, per_day_of_age = map(np.array, zip(*cruises, strict=True))
    cruise, stage = np.nonzero(np.isfinite(per_day_of_age))
    start, end = (ages[stage] for ages in design.typical_ages_days)
    caught = per_day_of_age[cruise, stage] > 0
    if len(np.unique(stage[caught])) < 2:
        raise InputError("fewer than two stages were caught")
    if not is_daily and len(np.unique(days[cruise][caught])) < 2:
        raise InputError("eggs were caught on only one date")
    if is_daily:
        curve = classical.fit_decay_curve(
            per_day_of_age[cruise, stage],
            (start + end) / 2,
            form="pareto" if chain.is_pareto else "exponential",
            unit="eggs per day",
        )
        return year.noting_strays({"egg_production": curve["daily_production"]}, sums_days=False)
    found = classical.fit_season_and_mortality(
        per_day_of_age[cruise, stage] * (end - start),
        days=days[cruise],
        age_start_days=start,
        age_end_days=end,
    )
    names = ("egg_production", "mortality_per_day")
    return year.noting_strays({name: found[name] for name in names}, sums_days=False)
