"""What the tows saw, apart from what the model filled in. NumPy only; draws come last."""

import numpy as np

from bayes_ichthyo.model.totals.breakdown import Production
from bayes_ichthyo.model.totals.spawned import Totals

_LEAST_EGGS = 1e-300


def report_sampled(totals: Totals) -> None:
    """In the latest year: what was spawned outside the dates, outside the area, and within both."""
    ctx, design = totals.ctx, totals.design
    is_daily = totals.spawning.data.options.season == "constant"
    is_latest = (design.group_year == len(design.years) - 1)[:, None]
    is_visited = np.isin(np.arange(len(is_latest)), design.visits.group)[:, None]

    def latest(counted: Totals, is_counted: np.ndarray = is_latest) -> np.ndarray:
        return (is_counted * Production(counted).by_group()).sum(axis=0)

    def share_outside(counted: Totals) -> np.ndarray:
        return np.clip(1 - latest(counted) / (latest(totals) + _LEAST_EGGS), 0, 1)

    in_area = on_sampled_area(totals)
    both = in_area if is_daily else within_sampled_dates(in_area)
    ctx.report(
        "egg_production_sampled",
        latest(both, is_latest & is_visited),
        "eggs" + " per day" * is_daily,
    )
    if not is_daily:
        ctx.report("share_outside_dates", share_outside(within_sampled_dates(totals)), "")
    if totals.spawning.field is not None:
        ctx.report("share_extrapolated", share_outside(in_area), "")


def on_sampled_area(totals: Totals) -> Totals:
    return totals.counting(is_empty=np.ones_like(totals.extent.is_empty))


def within_sampled_dates(totals: Totals) -> Totals:
    """From the oldest eggs of each group's first tow to its last tow."""
    design, ages = totals.design, totals.spawning.survival.typical_ages
    # A stratum with no tow that year lies wholly outside.
    dates = design.group_dates.reindex(range(len(design.group_year))).fillna(np.inf)
    first, last = dates.to_numpy().T[:, :, None]
    return totals.counting(dates=(first - (0.0 if ages is None else ages.end_days[-1, 0]), last))
