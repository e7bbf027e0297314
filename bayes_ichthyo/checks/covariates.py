"""Warnings on covariates and catchability: what the survey's design cannot tell apart."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bayes_ichthyo.checks.warning import FitWarning
from bayes_ichthyo.common.display import listed, number
from bayes_ichthyo.model.core.design import Design, why_no_map
from bayes_ichthyo.model.variants.covariates import Covariates
from bayes_ichthyo.model.variants.terms import Labelled, Term

_LARGEST_UNSEEN_SHARE = 0.02
# In SDs of the covariate over the grid.
_LARGEST_OFFSET = 0.5
_NEIGHBOURS = 2
# Two ships that share an area out between them meet at fewer of their tows than this.
_LEAST_SHARE_MEETING, _LEAST_TOWS_MEETING = 0.25, 5
# Of a number's variance, the share that must lie within cruises, and between neighbours.
_LEAST_LOCAL_SHARE = 0.1


def covariate_warnings(covariates: Covariates) -> Iterator[FitWarning]:
    for term in covariates.of_density:
        yield from _outside_range(covariates, term)
        if not isinstance(term, Labelled):
            yield from _unlike_the_grid(covariates, term)
    for term in covariates.of_catch:
        yield from _confounded(covariates.design, term)


def _outside_range(covariates: Covariates, term: Term) -> Iterator[FitWarning]:
    on_grid, km2 = covariates.on_grid(term), covariates.design.survey.cell_area_km2.values
    km2 = np.resize(km2, len(on_grid))
    if (share := np.average(term.is_unseen(on_grid), weights=km2)) <= _LARGEST_UNSEEN_SHARE:
        return
    yield FitWarning(
        "covariate_outside_range",
        f"On {share:.0%} of the area, {term.column} {term.unseen_text(on_grid)}.",
        "Check that the grid and the tows have the same units; if so, compare with a fit "
        "without this covariate, or filter those cells out of the grid.",
    )


def _unlike_the_grid(covariates: Covariates, term: Term) -> Iterator[FitWarning]:
    """The total takes the grid's values. Where the tows' differ, the gap is read as eggs."""
    design, on_grid = covariates.design, covariates.on_grid(term)
    year = design.visits.year_index.to_numpy()[design.sample_visit]
    nearest = covariates.grid_row(year, KDTree(design.cells_km).query(design.tows_km)[1])
    cruise, labels = design.visit_cruise
    offsets = pd.Series(term.at_tows - on_grid[nearest]).groupby(cruise[design.sample_visit]).mean()
    if offsets.abs().max() > _LARGEST_OFFSET * on_grid.std():
        worst = offsets.abs().idxmax()
        yield FitWarning(
            "covariate_unlike_grid",
            f"The tows' {term.column} differs from the grid's at the same places, by "
            f"{number(offsets[worst])} on average in cruise {labels[worst].split(', ', 1)[1]}. "
            "The total is for the grid's values, so that difference changes it.",
            "Give the tows the grid's values, or both a departure from each cruise's mean.",
        )


def _confounded(design: Design, term: Term) -> Iterator[FitWarning]:
    visit, near = design.sample_visit, _neighbours(design)
    if isinstance(term, Labelled):
        level = Labelled(term.column, term.at_tows, term.known).matrix(term.at_tows) > 0
        in_visit = np.array([level[visit == v].any(axis=0) for v in range(visit.max() + 1)])
        company = level.T @ (1.0 * in_visit[visit])
        meetings = company if near is None else level.T @ (1.0 * level[near].any(axis=1))
        meet = meetings >= np.maximum(_LEAST_SHARE_MEETING * company, _LEAST_TOWS_MEETING)
        by_time, by_place = (_cut_off(term, links) for links in (company > 0, meet))
    else:
        values = pd.Series(term.at_tows)
        within = (values - values.groupby(visit).transform("mean")).var()
        local = (
            within
            if near is None
            else np.mean((term.at_tows[:, None] - term.at_tows[near]) ** 2) / 2
        )
        by_time, by_place = (
            term.column if part < _LEAST_LOCAL_SHARE * values.var() else ""
            for part in (within, local)
        )
    if by_time or by_place:
        when = "year" if len(design.years) > 1 else "cruise or stratum"
        yield FitWarning(
            "catchability_confounded",
            f"The effect of {by_time or by_place} on the catch can hardly be told from that of "
            f"the {when if by_time else 'place'}: too few tows that differ in {term.column} were "
            "made side by side. It rests largely on the prior catchability_sd.",
            "State catchability_sd from a calibration, and test its effect with sensitivity.",
        )


def _neighbours(design: Design) -> np.ndarray | None:
    """(tow, neighbour): the nearest others of its visit, or itself where there are none."""
    if why_no_map(design):
        return None
    points_km, near = design.tows_km, np.zeros((len(design.sample_visit), _NEIGHBOURS), int)
    for visit in range(len(design.visits)):
        own = np.flatnonzero(design.sample_visit == visit)
        ranks = np.minimum(np.arange(2, 2 + _NEIGHBOURS), len(own))
        near[own] = own[KDTree(points_km[own]).query(points_km[own], ranks)[1]]
    return near


def _cut_off(term: Labelled, links: np.ndarray) -> str:
    """The labels that no chain of links joins to the largest set of them."""
    _, part = connected_components(links, directed=False)
    apart = np.array(term.known)[part != np.bincount(part).argmax()]
    return f"{term.column} {listed(apart.tolist())}" if len(apart) else ""
