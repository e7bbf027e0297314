"""The field's coefficients: cruises vary about their year, and years about what persists.

Eggs lie on a small part of the area, so the tows pin some combinations of the basis functions and
say nothing of the rest. The sampler is given those combinations as its coordinates. As with
`Context.effect`, nothing here that comes from the catches changes the prior or the posterior.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.eggs.basis import REFERENCE_RANGE, coefficient_variance

_LEAST_INFORMATION = 1e-12
_SD_INFORMATION = 10.0


@dataclass(frozen=True)
class Tier:
    """Members that each have a set of coefficients. Arrays begin (member, direction)."""

    # "cruise_", "year_", or "" for the field that persists.
    prefix: str
    labels: list[str]
    parent: np.ndarray | None
    # Each direction's weights on the basis functions.
    directions: np.ndarray
    # What tows of unit precision say of each direction, at the reference range.
    information: np.ndarray
    # For each tier below: the effective number of its members that this comes from.
    sources: dict[str, np.ndarray]


def tiers(design: Design, basis: xr.Dataset, visit_pattern: np.ndarray) -> list[Tier]:
    """From the top down. The members of the last are the patterns."""
    n_patterns, n_years = visit_pattern.max() + 1, len(design.years)
    scaled = basis.at_tows.values * np.sqrt(
        _reference_variance(design, basis.frequency_squared.values)
    )
    pattern = np.where(design.n_positive.max(axis=0) > 0, visit_pattern[design.sample_visit], -1)
    matrices = np.array([scaled[pattern == p].T @ scaled[pattern == p] for p in range(n_patterns)])
    year = design.visits.year_index.groupby(visit_pattern).first().to_numpy()
    plan: list[tuple[str, list[str], np.ndarray | None]] = []
    if n_patterns > n_years:
        plan.append(("cruise_", list(design.visit_cruise[1]), year))
    if n_patterns >= n_years > 1:
        plan.append(("year_", design.years, np.zeros(n_years, int)))

    found: list[Tier] = []
    below: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for prefix, labels, parent in [*plan, ("", [""], None)]:
        information, vectors = np.linalg.eigh(matrices)
        sources = {}
        for name, (parts, owner) in below.items():
            each = ((parts @ vectors[owner]) * vectors[owner]).sum(axis=1) + _LEAST_INFORMATION
            is_own = np.arange(len(matrices))[:, None] == owner
            sources[name] = (is_own @ each) ** 2 / (is_own @ each**2)
        information = np.maximum(information, 0)
        found.append(Tier(prefix, labels, parent, vectors.mT, information, sources))
        if parent is not None:
            below = {name: (parts, parent[owner]) for name, (parts, owner) in below.items()}
            below[prefix] = matrices, parent
            matrices = np.array(
                [matrices[parent == p].sum(axis=0) for p in range(parent.max() + 1)]
            )
    return found[::-1]


def draw_coefficients(
    ctx: Context, design: Design, basis: xr.Dataset, hierarchy: list[Tier], tow_precision: Array
) -> Array:
    """Those of each pattern in turn. `tow_precision` is roughly that of a positive tow's log."""
    xp, size, frequency_squared = ctx.xp, basis.sizes["basis"], basis.frequency_squared.values
    reference_km = _reference_km(design)
    range_km = ctx.prior("field_range_km", Prior(lower=reference_km / 3, upper=reference_km * 3))
    area_km2 = ctx.data("field_area_km2", design.survey.cell_area_km2.values.sum())
    # Tows fix the field's steepness, so a longer range goes with a larger SD.
    anchor = xp.log(range_km / ctx.data("field_anchor_km", reference_km / 2))
    sds = {
        tier.prefix: ctx.prior(f"{tier.prefix}field_sd", information=_SD_INFORMATION, anchor=anchor)
        for tier in hierarchy
    }

    def variance(name: str, frequencies: np.ndarray) -> Array:
        return coefficient_variance(ctx.data(name, frequencies), range_km, area_km2)

    spectrum = xp.sqrt(variance("basis_frequency_squared", frequency_squared))

    def draw(tier: Tier, dim: str, above: Array) -> Array:
        name, sd = f"{tier.prefix}field", sds[tier.prefix]
        member, function = np.divmod(np.arange(tier.information.size), size)
        row = ctx.index(f"{name}_row", np.arange(len(member)))
        frequencies = np.exp(
            tier.directions**2 @ np.log(frequency_squared + reference_km**-2)
        ).ravel()
        at_reference = tier.information.ravel() / _reference_variance(design, frequencies)
        information = tow_precision * ctx.data(f"{name}_information", at_reference)
        information = information * variance(f"{name}_frequency_squared", frequencies)
        for lower, count in tier.sources.items():
            blur = sds[lower] ** 2 * ctx.data(f"{name}_per_{lower}source", 1 / count.ravel())
            information = information / (1 + information * blur)
        mean: Array = 0.0
        if tier.parent is not None:
            of_above = np.tile(np.arange(size), tier.parent.max() + 1)
            mean = xp.block_dot(
                ctx.matrix(f"{name}_directions", tier.directions.reshape(-1, size)),
                above / spectrum[ctx.index(f"{name}_parent_function", of_above)],
                row,
                ctx.index(f"{name}_parent", tier.parent[member]),
            )
        along = ctx.normal(f"{name}_coefficient", dim, mean, sd, information, 0.0)
        back = ctx.matrix(f"{name}_rotation", tier.directions.mT.reshape(-1, size))
        rotated = xp.block_dot(back, along, row, ctx.index(f"{name}_member", member))
        return rotated * spectrum[ctx.index(f"{name}_function", function)]

    def undo(tier: Tier, coefficients: np.ndarray) -> np.ndarray:
        by_member = coefficients.reshape(len(tier.labels), size, -1) / spectrum
        return (tier.directions @ by_member).reshape(coefficients.shape)

    coefficients = None
    for tier in hierarchy:
        labels = [
            f"{label}, {i}" if tier.prefix else i for label in tier.labels for i in range(size)
        ]
        dim = ctx.dimension(f"{tier.prefix}basis", labels)
        coefficients = ctx.latent(
            f"{tier.prefix}field_coefficient",
            dim,
            partial(draw, tier, dim, coefficients),
            partial(undo, tier),
        )
    return coefficients


def _reference_km(design: Design) -> float:
    return REFERENCE_RANGE * float(np.sqrt(design.survey.cell_area_km2.values.sum()))


def _reference_variance(design: Design, frequency_squared: np.ndarray) -> np.ndarray:
    area_km2 = design.survey.cell_area_km2.values.sum()
    return coefficient_variance(frequency_squared, _reference_km(design), area_km2)
