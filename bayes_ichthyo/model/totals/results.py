"""The quantities that users report, derived from the latent state.

A plain name is the whole area in the latest year; `_by_year` and `_by_stratum` break it down.
"""

import re

import numpy as np

from bayes_ichthyo.model.core.context import Array
from bayes_ichthyo.model.totals.spawned import Totals

# A draw from the prior may put all of a narrow season outside the year.
_LEAST_EGGS = 1e-200
BY_COMPONENT = ("spawning_biomass", "egg_production")


def report_eggs(totals: Totals) -> Array:
    """The eggs spawned, by group."""
    ctx, design, eggs = totals.ctx, totals.design, totals.by_group
    per_day = " per day" * (totals.spawning.data.options.season == "constant")
    if design.is_larval or "egg_survival" in ctx.priors:
        report_total(totals, "larval_production", eggs, f"larvae{per_day}")
        eggs = eggs / ctx.prior("egg_survival")
    report_total(totals, "egg_production", eggs, f"eggs{per_day}")
    groups = ctx.dimension("group", design.group_labels)
    ctx.report("egg_production_by_group", eggs, f"eggs{per_day}", groups)
    per_m2 = _by_year(totals, eggs) / ctx.data("total_area_m2", design.area_m2.sum())
    _report_years(totals, "production_per_m2", per_m2, f"eggs per m²{per_day}")
    return eggs


def report_total(totals: Totals, name: str, by_group: Array, unit: str) -> None:
    _report_years(totals, name, _by_year(totals, by_group), unit)
    if (n_strata := len(totals.design.strata)) > 1:
        totals.ctx.report(f"{name}_by_stratum", by_group[-n_strata:], unit, "stratum")
    if totals.design.has_components and name in BY_COMPONENT:
        for position, component in enumerate(totals.design.strata):
            own = by_group[position::n_strata]
            _report_years(totals, component_name(name, component), own, unit)


def component_name(name: str, component: str) -> str:
    return f"{name}_in_{re.sub(r'\W+', '_', component)}"


def report_season_and_mortality(totals: Totals, eggs: Array) -> None:
    def mean(by_group: Array) -> Array:
        """Where strata differ, each counts in proportion to what it spawned."""
        weight = eggs + _LEAST_EGGS
        return _by_year(totals, weight * by_group) / _by_year(totals, weight)

    if totals.spawning.data.options.season != "constant":
        curve, delay_days = totals.spawning.season.curve, totals.mean_delay_days()
        peak_day = curve.peak_day if delay_days is None else curve.peak_day + delay_days
        _report_years(totals, "peak_day", mean(peak_day), "day of year")
        _report_years(totals, "season_sd_days", mean(curve.sd_days), "days")
    ctx, survival = totals.ctx, totals.spawning.survival
    if survival.mortality is None or (ages := survival.typical_ages) is None:
        return
    hazard = survival.mortality.over(ages, ctx.index("latest_year", [len(totals.design.years) - 1]))
    at_start, at_end = (hazard.at(age)[:, 0] for age in (ages.start_days, ages.end_days))
    ctx.report("mortality_per_day", at_end[-1] / ages.end_days[-1, 0], "per day")
    by_stage = (at_end - at_start) / ages.duration_days[:, 0]
    ctx.report("mortality_by_stage", by_stage, "per day", "stage")
    ctx.report("survival_by_stage", ctx.xp.exp(-hazard.at(ages.middle_days)[:, 0]), "", "stage")
    ctx.report("age_by_stage", ages.middle_days[:, 0], "days", "stage")


def _by_year(totals: Totals, by_group: Array) -> Array:
    membership = np.arange(len(totals.design.years))[:, None] == totals.design.group_year
    return totals.ctx.matrix("year_groups", membership) @ by_group


def _report_years(totals: Totals, name: str, by_year: Array, unit: str) -> None:
    totals.ctx.report(name, by_year[-1], unit)
    if len(totals.design.years) > 1:
        totals.ctx.report(f"{name}_by_year", by_year, unit, "year")
