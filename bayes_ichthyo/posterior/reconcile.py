"""From a classical or official figure to the posterior median, one assumption at a time."""

import math
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bayes_ichthyo.classical_fit.as_sampled import as_sampled
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.posterior.assumptions import Counting, relative_medians
from bayes_ichthyo.posterior.value import Posterior

EGGS = "egg_production"
_QUANTITIES = ("spawning_biomass", EGGS, "spawners", "mature_females")
# The report's table, its figure and the CSV file all ask for the same steps.
_relative: WeakKeyDictionary[Posterior, pd.Series] = WeakKeyDictionary()


def reconcile(
    posterior: Posterior, official: float | None = None, quantity: str | None = None
) -> pd.DataFrame:
    if not isinstance(model := posterior.model, SpawningModel):
        raise InputError("reconcile() is for eggs and larvae; a juvenile index has no total")
    quantity = quantity or posterior.main_result
    if quantity not in (known := [name for name in _QUANTITIES if posterior.has(name)]):
        raise InputError(f"reconcile() takes {' or '.join(known)} as its quantity, not {quantity}")
    if official is None:
        official = posterior.setup.spec.report.official
    elif isinstance(official, bool | str) or not 0 < official < math.inf:
        raise InputError(f"official must be a number above zero, not {official!r}")
    median, median_eggs = (float(np.median(posterior.draws(name))) for name in (quantity, EGGS))
    per_egg = _classical_per_egg(posterior, model, quantity)
    rectangles = posterior.setup.other_estimates.rectangles
    sampled, classical = as_sampled(model, rectangles), posterior.setup.classical_fit.estimates

    # Each step is what it does, and the eggs that there are after it.
    steps: dict[str, tuple[str, float]] = {}
    if official is not None:
        # Eggs outnumber tonnes or fish by thousands, so the figure's size says which it is.
        is_eggs = abs(math.log(official / median_eggs)) <= abs(math.log(official / median))
        unit = posterior.dataset[EGGS if is_eggs else quantity].attrs["unit"]
        how = f"as stated, in {unit}"
        if is_eggs and quantity != EGGS:
            how += ", and converted by the point estimates of [adults]"
        steps["official figure"] = how, official / (1 if is_eggs else per_egg)
    elif rectangles is None and EGGS in classical and classical[EGGS].estimate > 0:
        steps["classical estimate"] = classical[EGGS].method, classical[EGGS].estimate
    if sampled.eggs > 0:
        name = "classical, as sampled" if "classical estimate" in steps else "classical estimate"
        name = name if rectangles is None else "rectangle estimate"
        steps[name] = f"{sampled.method}, on the area sampled", sampled.eggs

    everywhere_empty = {"is_empty": np.ones_like(model.extent.is_empty)}
    ways = {
        "estimator": sampled.days | everywhere_empty | {"is_capped": False},
        "unsampled area": sampled.days | {"is_capped": False},
        "cap on unsampled area": sampled.days,
        "ends of the season": {},
    }
    if posterior not in _relative:
        countings = {name: Counting(each, alive_in=sampled.is_used) for name, each in ways.items()}
        _relative[posterior] = relative_medians(posterior, countings)
    relative = _relative[posterior]
    words = _words(model, has_start=bool(steps), has_own_days=bool(sampled.days))
    steps |= {name: (words[name], median_eggs * share) for name, share in relative.items()}
    steps["mortality"] = words["mortality"], median_eggs
    table = pd.DataFrame.from_dict(steps, orient="index", columns=["how", EGGS])
    table["value"] = table[EGGS] * per_egg
    if quantity != EGGS:
        table.loc["adults"] = words["adults"], median_eggs, median
    table.loc["posterior median"] = "", median_eggs, median
    before = table.value.shift().fillna(table.value)
    table = table.assign(ratio=table.value / before, change=table.value - before)
    table = table.assign(quantity=quantity, unit=posterior.dataset[quantity].attrs["unit"])
    return table[["ratio", "value", "change", "quantity", "unit", EGGS, "how"]].rename_axis("step")


def _classical_per_egg(posterior: Posterior, model: SpawningModel, quantity: str) -> float:
    """What one egg stands for, at the adults' point estimates."""
    classical = posterior.setup.classical_fit.estimates
    if model.adults is None or quantity == EGGS:
        return 1.0
    if quantity in classical and classical[EGGS].estimate > 0:
        return classical[quantity].estimate / classical[EGGS].estimate
    eggs = np.median(posterior.draws(f"{EGGS}_by_group")[-len(model.design.strata) :], axis=-1)
    return float(np.average(model.adults.classical()[0][quantity], weights=eggs))


def _words(model: SpawningModel, has_start: bool, has_own_days: bool) -> dict[str, str]:
    options, is_empty = model.options, model.extent.is_empty
    ends = "the days outside those of the classical estimate, by the season's curve"
    if options.spawning_days is not None:
        ends = f"counted over spawning_days, with season_ends = {options.season_ends}"
    deaths = "eggs that died before they could be caught"
    if (stated := model.priors.get("mortality_per_day")) and stated.is_fixed:
        deaths += f", at the rate stated ({stated.centre('log'):g} a day)"
    elif len(model.design.stages) == 1:
        deaths += ", by the prior alone"
    return {
        "estimator": f"the model, on the {'same area and days' if has_start else 'area sampled'}, "
        "with no mortality",
        "unsampled area": "counted as empty"
        if is_empty.all()
        else "predicted by the model" + ", for the cruises stated" * bool(is_empty.any()),
        "cap on unsampled area": "predictions far from a cruise's tows are capped by its nearest "
        "tows, or the cruises before and after",
        "ends of the season": ends if has_own_days else "both count the same days",
        "mortality": deaths if model.design.has_ages or model.design.is_larval else "in the data",
        "adults": "their posterior, in place of their point estimates",
    }
