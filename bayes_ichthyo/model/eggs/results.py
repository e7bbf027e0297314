"""The quantities that users report, derived from the latent state.

A plain name is the whole area in the latest year; `_by_year` and `_by_stratum` break it down.
"""

import numpy as np

from bayes_ichthyo.model.adults.method import UNITS
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.eggs.spawning import Spawning
from bayes_ichthyo.model.eggs.totals import Totals

# A draw from the prior may put all of a narrow season outside the year.
_LEAST_EGGS = 1e-200


def report_results(ctx: Context, spawned: Totals, per_egg: dict[str, Array]) -> None:
    state, design = spawned.state, spawned.state.design
    totals = _Reporter(ctx, design)
    per_day = " per day" if state.season.curve.shape == "constant" else ""

    eggs = spawned.by_group
    if design.is_larval or "egg_survival" in ctx.priors:
        totals.report("larval_production", eggs, f"larvae{per_day}")
        eggs = eggs / ctx.prior("egg_survival")
    by_year = totals.report("egg_production", eggs, f"eggs{per_day}")
    ctx.report(
        "egg_production_by_group",
        eggs,
        f"eggs{per_day}",
        ctx.dimension("group", design.group_labels),
    )
    total_area_m2 = ctx.data("total_area_m2", design.area_m2.sum())
    totals.report_years("production_per_m2", by_year / total_area_m2, f"eggs per m²{per_day}")
    for name, factor in per_egg.items():
        totals.report(name, eggs * factor, UNITS[name])

    if not per_day:
        # Where strata differ, each counts in proportion to what it spawned.
        curve, eggs = state.season.curve, eggs + _LEAST_EGGS
        by_year = totals.sum_by_year(eggs)
        peak_day = totals.sum_by_year(eggs * curve.peak_day) / by_year
        if (delay_days := spawned.mean_delay_days()) is not None:
            peak_day = peak_day + totals.sum_by_year(eggs * delay_days) / by_year
        totals.report_years("peak_day", peak_day, "day of year")
        totals.report_years(
            "season_sd_days", totals.sum_by_year(eggs * curve.sd_days) / by_year, "days"
        )
    _report_mortality(ctx, state)


def _report_mortality(ctx: Context, state: Spawning) -> None:
    ages = state.typical_ages
    if state.mortality is None or ages is None:
        return
    survival = state.mortality.over(ages, ctx.index("latest_year", [len(state.design.years) - 1]))
    at_start, at_end = (survival.hazard(age)[:, 0] for age in (ages.start_days, ages.end_days))
    ctx.report("mortality_per_day", at_end[-1] / ages.end_days[-1, 0], "per day")
    ctx.report(
        "mortality_by_stage", (at_end - at_start) / ages.duration_days[:, 0], "per day", "stage"
    )
    ctx.report(
        "survival_by_stage", ctx.xp.exp(-survival.hazard(ages.middle_days)[:, 0]), "", "stage"
    )
    ctx.report("age_by_stage", ages.middle_days[:, 0], "days", "stage")


class _Reporter:
    def __init__(self, ctx: Context, design: Design) -> None:
        self.ctx, self.design = ctx, design

    def sum_by_year(self, by_group: Array) -> Array:
        membership = np.arange(len(self.design.years))[:, None] == self.design.group_year
        return self.ctx.matrix("year_groups", membership) @ by_group

    def report_years(self, name: str, by_year: Array, unit: str) -> None:
        self.ctx.report(name, by_year[-1], unit)
        if len(self.design.years) > 1:
            self.ctx.report(f"{name}_by_year", by_year, unit, "year")

    def report(self, name: str, by_group: Array, unit: str) -> Array:
        by_year = self.sum_by_year(by_group)
        self.report_years(name, by_year, unit)
        if (n_strata := len(self.design.strata)) > 1:
            self.ctx.report(f"{name}_by_stratum", by_group[-n_strata:], unit, "stratum")
        return by_year
