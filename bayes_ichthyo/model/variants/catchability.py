"""What the net catches, relative to what is in the water."""

import numpy as np

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.variants.larvae import Growth

# A logistic curve takes this many units to rise from 25% to 75%.
_QUARTILE_SPAN = 2 * float(np.log(3))


def gear_columns(design: Design) -> list[str]:
    """The survey's columns on which a tow's catchability depends."""
    survey = design.survey
    columns = []
    if "surface_fraction" in survey:
        if "tow_depth_m" not in survey:
            raise InputError("the surface-drag correction needs each tow's depth_m")
        columns += ["surface_fraction", "tow_depth_m"]
    if design.is_larval and "is_night" in survey and np.ptp(survey.is_night.values) != 0:
        columns.append("is_night")
    for column in columns:
        if (missing := survey.label.values[~np.isfinite(survey[column].values)]).size:
            raise InputError(f"{survey.attrs['source']}: tow {missing[0]} has no {column}")
    return columns


def log_catchability(
    ctx: Context,
    design: Design,
    samples: np.ndarray,
    growth: Growth | None,
    net_radius_m: float,
    by_gear: Array | None,
) -> Array | None:
    """Broadcasts to (stage, `samples`); None where the net takes what is there. `by_gear` is
    the effect of `[model] catchability`."""
    xp = ctx.xp
    tows = {
        column: ctx.data(column, design.survey[column].values[samples])
        for column in gear_columns(design)
    }
    terms = [] if by_gear is None else [by_gear[None, :]]
    if "surface_fraction" in tows:
        # D'Amours and Grégoire, eq. 11, with the net's centre one radius below the surface.
        decay = ctx.prior("depth_decay_per_m")
        ka = decay * ctx.data("net_radius_m", net_radius_m)
        at_surface = tows["tow_depth_m"] * decay * xp.exp(-ka) * (1 + ka**2 / 8)
        terms.append(xp.log1p(tows["surface_fraction"] * (at_surface - 1))[None, :])
    if growth is not None and "retention_50_mm" in ctx.priors:
        excess_mm = growth.live_length_mm - ctx.prior("retention_50_mm")
        terms.append(-xp.softplus(-_QUARTILE_SPAN * excess_mm / ctx.prior("retention_range_mm")))
    if "is_night" in tows:
        length_mm = (design.survey.length_start_mm + design.survey.length_end_mm).values / 2
        above_middle = ctx.data("length_above_middle_mm", length_mm - length_mm.mean())[:, None]
        by_day = (
            xp.log(ctx.prior("day_catchability")) - ctx.prior("day_avoidance_per_mm") * above_middle
        )
        terms.append((1 - tows["is_night"]) * by_day)
    return sum(terms[1:], terms[0]) if terms else None
