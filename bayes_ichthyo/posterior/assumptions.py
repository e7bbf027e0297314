"""The same draws, added up under other assumptions that no tow can test."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.model.eggs.survival import log_stage_integral
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.totals.breakdown import Production
from bayes_ichthyo.model.totals.sampled import within_sampled_dates
from bayes_ichthyo.model.totals.spawned import Totals
from bayes_ichthyo.model.variants.season_shapes import OtherCurve
from bayes_ichthyo.posterior.value import Posterior

# Every way of counting uses the same draws, so their ratios need few.
_DRAWS = 1000
_TELLING_CHANGE = 0.1
# The screen, the JSON and the report all ask for the same one.
_tables: WeakKeyDictionary[Posterior, pd.DataFrame] = WeakKeyDictionary()


@dataclass(frozen=True)
class Counting:
    """One way to add up the latest year. By default it is the fit's own."""

    # Changes to its `Extent`.
    extent: dict[str, Any] = field(default_factory=dict)
    within_sampled_dates: bool = False
    # If given, the eggs are those alive in these stages, with no correction for mortality.
    alive_in: np.ndarray | None = None

    def eggs(self, totals: Totals) -> np.ndarray:
        totals = totals.counting(**self.extent) if self.extent else totals
        totals = within_sampled_dates(totals) if self.within_sampled_dates else totals
        by_group = Production(totals).by_group()
        if self.alive_in is not None:
            by_group = totals.by_group * _share_alive(totals, self.alive_in)
        return by_group[-len(totals.design.strata) :].sum(axis=0)


def _share_alive(totals: Totals, is_used: np.ndarray) -> np.ndarray | float:
    """The mean survival over the ages of some stages."""
    survival = totals.spawning.survival
    if survival.mortality is None or (ages := survival.typical_ages) is None:
        return 1.0
    days = ages.duration_days[:, 0][is_used]
    return (mean_survival(totals)[is_used] * days).sum(axis=0) / days.sum(axis=0)


def mean_survival(totals: Totals) -> np.ndarray:
    """By stage, over its ages, in the latest year. It is what a catch is corrected by."""
    mortality, ages = totals.spawning.survival.mortality, totals.spawning.survival.typical_ages
    assert mortality is not None and ages is not None
    hazard = mortality.over(ages, [len(totals.design.years) - 1])
    days_alive = np.exp(log_stage_integral(OtherCurve(NUMPY_OPS, "constant"), hazard, 0.0))
    return (days_alive / ages.duration_days)[:, 0]


def relative_medians(posterior: Posterior, ways: Mapping[Any, Counting]) -> pd.Series:
    """The median egg production by each way of counting, over that by the fit's own."""
    every = [Counting(), *ways.values()]
    draws = posterior.derive(
        lambda _, totals: np.array([way.eggs(totals) for way in every]), _DRAWS
    )
    own, *others = np.median(draws, axis=-1)
    with np.errstate(invalid="ignore"):
        return pd.Series(np.array(others) / own, list(ways), float)


def other_assumptions(posterior: Posterior) -> pd.DataFrame:
    """The median of the main result with each assumption changed alone."""
    if posterior not in _tables:
        model = posterior.model
        ways = _alternatives(posterior, model) if isinstance(model, SpawningModel) else {}
        table = pd.DataFrame(list(ways), columns=["as_fitted", "otherwise"])
        ratio = relative_medians(posterior, ways).to_numpy() if ways else 1.0
        median = np.median(posterior.draws(posterior.main_result))
        _tables[posterior] = table.assign(ratio=ratio, median=median * ratio)
    return _tables[posterior].copy()


def telling_assumptions(posterior: Posterior) -> pd.DataFrame:
    table = other_assumptions(posterior)
    return table[(table.ratio - 1).abs() > _TELLING_CHANGE]


def _alternatives(posterior: Posterior, model: SpawningModel) -> dict[tuple[str, str], Counting]:
    design, options, extent, ways = model.design, model.options, model.extent, {}
    is_mixed = extent.is_empty.any() and not extent.is_empty.all()
    area, it = ("some unsampled area", "all of it") if is_mixed else ("unsampled area", "it")
    if not extent.is_empty.all():
        words = f"{area} is predicted", f'{it} is empty (unsampled = "empty")'
        ways[words] = Counting({"is_empty": np.ones_like(extent.is_empty)})
    if extent.is_empty.any():
        words = f"{area} is empty", f'{it} is predicted (unsampled = "predicted")'
        ways[words] = Counting({"is_empty": np.zeros_like(extent.is_empty)})
    if options.spatial and options.field == "moving":
        words = "predictions far from a cruise's tows are capped", "they are not"
        ways[words] = Counting({"is_capped": False})
    if options.spawning_days is not None:
        cut = "is cut off at its ends", "cut"
        taper = "falls to zero at its ends", "taper"
        own, other = (taper, cut) if extent.tapers else (cut, taper)
        words = f"the season {own[0]}", f'it {other[0]} (season_ends = "{other[1]}")'
        ways[words] = Counting({"tapers": not extent.tapers})
    elif options.season != "constant" and design.visits.groupby("group").size().iloc[-1] > 1:
        words = "spawning goes on outside the dates sampled", "it does not"
        ways[words] = Counting(within_sampled_dates=True)
    if posterior.has("rare_patch_effect"):
        words = "rare dense patches are allowed for", "they are not (rare_patch_sd = 0)"
        ways[words] = Counting({"has_rare_patches": False})
    if len(design.stages) == 1 and posterior.has("mortality_per_day"):
        words = "eggs die at the prior's rate, which one stage cannot test", "none die"
        ways[words] = Counting(alive_in=np.ones(1, bool))
    return ways
