"""Warnings on the area that the cruises did not sample."""

import json
from collections.abc import Iterator

import numpy as np

from bayes_ichthyo.checks.warning import FitWarning, advice
from bayes_ichthyo.common.display import listed
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.totals.breakdown import Production
from bayes_ichthyo.model.totals.sampled import on_sampled_area
from bayes_ichthyo.model.totals.spawned import Totals
from bayes_ichthyo.posterior.value import Posterior

_LARGEST_AREA_OVER_MAP = 1.5
# Ten stations at random sample about 70% of an area, and seldom under half.
_LEAST_AREA_SAMPLED = 0.5
_LEAST_AREA_REACHED = 0.85
_DRAWS = 200


def coverage_warnings(posterior: Posterior, model: SpawningModel) -> Iterator[FitWarning]:
    yield from _whole_area(model)
    yield from _by_cruise(posterior, model)


def can_add_field(model: SpawningModel) -> bool:
    has_map = model.extent.coverage is not None
    return has_map and not model.options.spatial and model.survey.sizes["cell"] > 1


def _whole_area(model: SpawningModel) -> Iterator[FitWarning]:
    design, survey, extent = model.design, model.survey, model.extent
    reasons = [dropped["reason"] for dropped in json.loads(survey.attrs["dropped_rows"])]
    if unsampled := [reason for reason in reasons if reason.endswith("has no samples")]:
        yield FitWarning(
            "stratum_unsampled",
            f"Part of the area is not in the total: {listed(unsampled)}.",
            "Report the result for the strata sampled, or add that area to a similar stratum.",
        )
    whole_km2, mapped_km2 = survey.area_km2.values.sum(), survey.attrs.get("reach_km2", np.inf)
    if extent.coverage is not None:
        sampled_km2 = extent.coverage.sampled.any(axis=0) @ survey.cell_area_km2.values
    else:
        by_stratum = design.visits.assign(share=extent.sampled_share).groupby("stratum_index").share
        sampled_km2 = by_stratum.max() @ survey.area_km2.values[by_stratum.max().index]
    is_small = sampled_km2 < _LEAST_AREA_SAMPLED * whole_km2
    if (is_small or whole_km2 > _LARGEST_AREA_OVER_MAP * mapped_km2) and not extent.is_empty.all():
        yield FitWarning(
            "area_exceeds_stations",
            f"The area, {whole_km2:,.0f} km², is far more than the "
            f"{min(sampled_km2, mapped_km2):,.0f} km² that the stations sampled. The rest is "
            "extrapolated from their densities.",
            advice(
                "check the area's unit and the positions",
                "grid" not in survey.attrs["area_source"]
                and "give a polygon or grid that says where the rest lies",
                'if it had no eggs, set [model] unsampled = "empty"',
            ),
        )


def _by_cruise(posterior: Posterior, model: SpawningModel) -> Iterator[FitWarning]:
    design, extent = model.design, model.extent
    cruises = design.visits.groupby(design.visit_cruise[0])[["cruise", "year_index"]].first()
    # (cruise, stratum): where the model fills in what a cruise left out.
    is_filled, is_visited = ~extent.is_empty, np.zeros_like(extent.is_empty)
    is_visited[design.visit_cruise[0], design.visits.stratum_index] = True
    is_filled &= is_visited | (not design.has_components)
    if (coverage := extent.coverage) is not None:
        km2 = is_filled[:, design.cell_stratum] * design.survey.cell_area_km2.values
        # The sampled area leaves gaps even among random stations. The wider reach does not.
        reached, sampled = (
            1 - (km2 * ~cells).sum(axis=1) / np.maximum(km2.sum(axis=1), 1e-9)
            for cells in (coverage.reached, coverage.sampled)
        )
        is_short, words = reached < _LEAST_AREA_REACHED, [f"covered {s:.0%}" for s in sampled]
    else:
        is_short = (is_filled & ~is_visited).any(axis=1)
        words = [f"reached {n} of {len(design.strata)} strata" for n in is_visited.sum(axis=1)]
    gaps = [f"{cruises.cruise[number]} {words[number]}" for number in np.flatnonzero(is_short)]
    strays = design.visits[design.is_stray]
    years = sorted(set(cruises.year_index[is_short] if gaps else strays.year_index))
    if not (gaps := gaps or [f"{v.label} had {v.n_tows:g} tows" for v in strays.itertuples()]):
        return
    if_empty = 'if the cruises stopped where the eggs did, set [model] unsampled = "empty"'
    if model.options.spatial:
        effect = f"The model predicts the unsampled area, which holds {_filled(posterior, years)}."
        remedy = advice("report what was spawned in the area sampled beside the total", if_empty)
    elif coverage is not None:
        effect = "Each cruise's tows are taken to stand for the whole of their stratum."
        remedy = advice(
            can_add_field(model) and "set spatial = true",
            "make an area that is often missed a stratum of its own",
            if_empty,
        )
    else:
        effect = "Where a stratum was missed, its production is predicted from its season curve."
        remedy = "Check in the season plot that no large stratum was missed near its peak."
    if len(strays) and model.options.departures == "counted":
        where = " in stratum " + strays.stratum if len(design.strata) > 1 else ""
        names = listed(strays.cruise + where)
        effect += f" Cruises with too few tows to be used in the total are still fitted: {names}."
    yield FitWarning(
        "uneven_coverage",
        f"The cruises covered different areas (cruise {listed(gaps)}). {effect}",
        remedy,
    )


def _filled(posterior: Posterior, years: list[int]) -> str:
    """The share of production outside the area sampled, in each of these years."""

    def shares(_: object, totals: Totals) -> np.ndarray:
        in_year = np.array(years)[:, None] == totals.design.group_year
        sampled, whole = (
            in_year @ Production(t).by_group() for t in (on_sampled_area(totals), totals)
        )
        return 1 - sampled / (whole + 1e-300)

    if not posterior.is_series:
        medians = [np.median(posterior.draws("share_extrapolated"))]
    else:
        medians = list(np.median(posterior.derive(shares, _DRAWS), axis=-1))
    amounts = [f"{share:.0%}" if share >= 0.01 else "under 1%" for share in medians]
    if not posterior.is_series:
        return f"{amounts[0]} of production"
    labels = posterior.dataset.year.values[years]
    order = np.argsort(medians)[::-1]
    return listed(f"{amounts[i]} of production in {labels[i]}" for i in order)
