"""Larvae at length: their ages from uncertain growth, and an effect for each length class."""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.core.stage_ages import StageAges, previous_rows

_SHORTEST_CLASS_DAYS = 1e-3


@dataclass(frozen=True)
class Growth:
    ages: StageAges
    mm_per_day: Array
    live_length_mm: Array


def larval_growth(ctx: Context, design: Design, hatch_length_mm: float | None) -> Growth:
    """Length classes become age intervals through linear growth from the length at hatching."""
    if hatch_length_mm is None:
        raise InputError(
            "larvae at length need [model] hatch_length_mm, the live length at hatching"
        )
    mm_per_day = ctx.prior("growth_mm_per_day")
    kept = 1 - ctx.prior("shrinkage", Prior(fixed=0.0))
    start_mm, end_mm = design.survey.length_start_mm.values, design.survey.length_end_mm.values
    median_kept = 1 - ctx.used_priors["shrinkage"].normal.quantile(0.5)
    if end_mm[0] / median_kept <= hatch_length_mm:
        raise InputError(
            f"the length class {start_mm[0]:g} to {end_mm[0]:g} mm lies below hatch_length_mm "
            f"({hatch_length_mm:g}); start the length classes higher, or correct the hatch length"
        )
    hatch_mm = ctx.data("hatch_length_mm", hatch_length_mm)

    def live_mm(name: str, preserved_mm: np.ndarray) -> Array:
        return ctx.data(name, preserved_mm)[:, None] / kept

    def age_days(length_mm: Array, at_least: float = 0.0) -> Array:
        return ctx.xp.maximum((length_mm - hatch_mm) / mm_per_day, at_least)

    start, end = live_mm("length_start_mm", start_mm), live_mm("length_end_mm", end_mm)
    previous_end = live_mm("length_previous_end_mm", previous_rows(end_mm))
    ages = StageAges(age_days(start), age_days(end, _SHORTEST_CLASS_DAYS), age_days(previous_end))
    return Growth(ages, mm_per_day, (start + end) / 2)


def rough_larval_age_days(ctx: Context, design: Design, hatch_length_mm: float | None) -> float:
    """That of the middle length at the growth prior's centre: often months. Zero for eggs."""
    growth = ctx.priors.get("growth_mm_per_day")
    if not design.is_larval or growth is None or hatch_length_mm is None:
        return 0.0
    middle_mm = (
        design.survey.length_start_mm.values[0] + design.survey.length_end_mm.values[-1]
    ) / 2
    return max(float(middle_mm - hatch_length_mm) / growth.centre("log"), 0.0)


def length_class_effects(ctx: Context, design: Design, visit: np.ndarray) -> Array:
    """(length class, `visit`): the log of a mean-one factor for each class of each visit.

    A cruise's larvae hatched over weeks, so each class has its own departure from the season.
    Without these, every bump in the lengths would be read as exact news of timing and growth.
    """
    sd, n_visits = ctx.prior("length_class_sd"), len(design.visits)
    labels = [f"{label}, {stage}" for stage in design.stages for label in design.visits.label]
    deviation = ctx.effect("class_deviation", ctx.dimension("visit_class", labels), sd)
    position = n_visits * np.arange(len(design.stages))[:, None] + visit
    return deviation[ctx.index("tow_set_class", position)] - sd**2 / 2
