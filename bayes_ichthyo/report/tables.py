"""The report's tables, with their cells as they are to be read."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.common.extras import extra
from bayes_ichthyo.model.core.quantities import ADULT_QUANTITIES
from bayes_ichthyo.plots._words import (
    chance,
    interval_name,
    number,
    quantity_name,
    span,
    variable_label,
    with_se,
)
from bayes_ichthyo.posterior import breakdown, changes
from bayes_ichthyo.posterior.fitted import fitted_catch
from bayes_ichthyo.posterior.predictive import catch_unit
from bayes_ichthyo.posterior.reconcile import reconcile
from bayes_ichthyo.posterior.retrospective import Retrospective
from bayes_ichthyo.posterior.sensitivity import Sensitivity, verdicts
from bayes_ichthyo.posterior.value import Posterior

_PRIORS_SHOWN = 5


@dataclass(frozen=True)
class PrintedColumn:
    heading: str
    cells: list[str]
    is_numeric: bool


def report_tables(
    posterior: Posterior,
    checks: pd.DataFrame | None,
    prior_checks: pd.DataFrame | None,
    sensitivity: Sensitivity | None,
    retrospective: Retrospective | None,
    left_out: dict[str, str],
) -> dict[str, list[PrintedColumn]]:
    classical = posterior.setup.classical()
    makers: dict[str, Callable[[], list[PrintedColumn]]] = {
        "results": lambda: _results(posterior),
        "classical": lambda: _classical(posterior, classical),
        "left_out": lambda: _left_out(classical.attrs["left_out"]),
        "periods": lambda: _periods(posterior),
        "priors": lambda: _priors(posterior),
    }
    if posterior.is_series:
        makers["series"] = lambda: _series(posterior)
        makers["changes"] = lambda: _changes(posterior)
        makers["adults"] = lambda: _adults(posterior)
    if available := breakdown.available(posterior):
        makers["fitted"] = lambda: _fitted(posterior)
        makers["reconciliation"] = lambda: _reconciliation(posterior)
    if "stratum" in available:
        makers["strata"] = lambda: _strata(posterior)
    if retrospective is not None:
        makers["retrospective"] = lambda: _retrospective(retrospective.refits)
    if checks is not None:
        makers["checks"] = lambda: _checks(checks, catch_unit(posterior.model.survey))
    if prior_checks is not None:
        makers["prior_checks"] = lambda: _checks(prior_checks, catch_unit(posterior.model.survey))
    if sensitivity is not None:
        refits, scaling = sensitivity.refits, sensitivity.power_scaling.head(_PRIORS_SHOWN)
        makers["power_scaling"] = lambda: _power_scaling(scaling)
        makers["refits"] = lambda: [] if refits is None else _refits(refits)
    tables = {}
    for name, make in makers.items():
        with extra(f"The table of {name}", left_out):
            tables[name] = make()
    return {name: columns for name, columns in tables.items() if columns and columns[0].cells}


def _words(heading: str, cells: Iterable[Any]) -> PrintedColumn:
    return PrintedColumn(heading, [str(cell) for cell in cells], is_numeric=False)


def _numbers(heading: str, cells: Iterable[Any]) -> PrintedColumn:
    return PrintedColumn(heading, [number(cell) for cell in cells], is_numeric=True)


def _reconciliation(posterior: Posterior) -> list[PrintedColumn]:
    table = reconcile(posterior)
    is_step = [False, *[True] * (len(table) - 2), False]
    like = table.value.iloc[-1]
    return [
        _words("Step", table.index.str.capitalize()),
        _decimals("Ratio", table.ratio.where(is_step)),
        _numbers(f"Total after it ({table.unit.iloc[0]})", (number(x, like) for x in table.value)),
        _words("How", table.how),
    ]


def _periods(posterior: Posterior) -> list[PrintedColumn]:
    if (found := posterior.setup.other_estimates.rectangles) is None:
        return []
    table = found.periods
    labels = (", ".join(np.atleast_1d(label)) for label in table.index)
    return [
        _words("Period", labels),
        *(_decimals(name.capitalize(), table[name], 0) for name in ("days", "sampled", "filled")),
        _numbers("Eggs a day", table.daily_production),
        _numbers("Eggs", table.production),
        _numbers("SE", np.sqrt(table.variance)),
    ]


def _decimals(heading: str, cells: Iterable[float], places: int = 2) -> PrintedColumn:
    return _numbers(heading, (f"{x:.{places}f}" if np.isfinite(x) else "–" for x in cells))


def _range(lower: float, upper: float, median: float) -> str:
    return span(lower, upper, median) if np.isfinite(median) else "–"


def _interval(table: pd.DataFrame) -> PrintedColumn:
    return _numbers(
        interval_name(table.interval.max()), map(_range, table.lower, table.upper, table["median"])
    )


def _posterior(table: pd.DataFrame) -> list[PrintedColumn]:
    return [
        _numbers("Median", table["median"]),
        _interval(table),
        _decimals("Log-scale SE", table.log_se, 3),
    ]


def _results(posterior: Posterior) -> list[PrintedColumn]:
    table = posterior.summary()
    names = _words("Quantity", map(quantity_name, table.index))
    return [names, _words("Unit", table.unit), *_posterior(table)]


def _classical(posterior: Posterior, table: pd.DataFrame) -> list[PrintedColumn]:
    table = table.sort_index(key=lambda names: names != posterior.main_result, kind="stable")
    methods = [
        method + f" (flagged: {flags.replace('_', ' ')})" * bool(flags)
        for method, flags in zip(table["method"], table["flags"], strict=True)
    ]
    return [
        _words("Quantity", map(quantity_name, table.index)),
        _words("Unit", table.unit),
        _numbers("Estimate", table.estimate),
        _numbers("SE", map(number, table.se, table.estimate)),
        _words("Method", methods),
    ]


def _left_out(reasons: dict[str, str]) -> list[PrintedColumn]:
    sentences = [f"{reason[0].upper()}{reason[1:]}." for reason in reasons.values()]
    return [_words("Quantity", map(quantity_name, reasons)), _words("Reason", sentences)]


def _series(posterior: Posterior) -> list[PrintedColumn]:
    table = breakdown.series(posterior)
    classical = [
        with_se(estimate, se) if np.isfinite(estimate) else "–"
        for estimate, se in zip(table.classical, table.classical_se, strict=True)
    ]
    declines = ["–", *map(chance, table.probability_below_previous.iloc[1:])]
    return [
        _words("Year", table.index),
        *_posterior(table),
        _decimals("Own SE", table.own_log_se, 3),
        _numbers("Classical ± SE", classical),
        _numbers("Decline", declines),
    ]


def _changes(posterior: Posterior) -> list[PrintedColumn]:
    table = changes.main_changes(posterior).reset_index()
    return [
        _words("From", table.before),
        _words("To", table.after),
        _decimals("Ratio", table.ratio),
        _interval(table.assign(median=table.ratio)),
        _numbers("Decline", map(chance, table.probability_of_decline)),
    ]


def _adults(posterior: Posterior) -> list[PrintedColumn]:
    columns = []
    for name in (*ADULT_QUANTITIES, "population_fecundity"):
        if posterior.has(f"{name}_by_year"):
            table = breakdown.series(posterior, name)
            unit = table.unit.iloc[0]
            pairs = zip(table["median"], table.log_se, strict=True)
            cells = [f"{number(median)} ({log_se:.2f})" for median, log_se in pairs]
            heading = quantity_name(name.removesuffix("_g")) + f" ({unit})" * bool(unit)
            columns.append(_numbers(heading, cells))
    return [_words("Year", posterior.dataset.year.values), *columns] if columns else []


def _retrospective(table: pd.DataFrame) -> list[PrintedColumn]:
    return [_words("Last year", table.index), *_refitted(table)]


def _fitted(posterior: Posterior) -> list[PrintedColumn]:
    table = fitted_catch(posterior).reset_index()
    return [
        *[_words("Year", table.year)] * posterior.is_series,
        _words("Cruise", table.cruise),
        _numbers("Tows", (f"{n:,}" for n in table.tows)),
        _numbers(f"Observed ({catch_unit(posterior.model.survey)})", table.observed),
        _numbers("Fitted", table["median"]),
        _interval(table),
        _decimals("Ratio", table.ratio),
    ]


def _strata(posterior: Posterior) -> list[PrintedColumn]:
    table = breakdown.production(posterior, "stratum")
    if len(table) == 1:
        return []
    areas = _numbers("Area (km²)", (f"{area:,.0f}" for area in table.area_km2))
    return [_words("Stratum", table.index), areas, _words("Unit", table.unit), *_posterior(table)]


def _checks(checks: pd.DataFrame, unit: str) -> list[PrintedColumn]:
    table = checks[checks.index.get_level_values("cruise") == "all"].droplevel("cruise")
    names = [name.capitalize() + f" ({unit})" * ("catch" in name) for name in table.index]
    return [
        _words("Statistic", names),
        _numbers("Observed", table.observed),
        _numbers("Simulated median", table["median"]),
        _interval(table),
        _numbers("Simulations above", (f"{share:.0%}" for share in table.share_above)),
    ]


def _power_scaling(table: pd.DataFrame) -> list[PrintedColumn]:
    return [
        _words("Prior", map(variable_label, table.index)),
        _decimals("Lower: median ×", table.median_if_lower),
        _decimals("Higher: median ×", table.median_if_higher),
        _decimals("Wider: median ×", table.median_if_weaker),
        _decimals("Wider: width ×", table.width_if_weaker),
        _decimals("Power-scaling", table.sensitivity, 3),
        _words("Verdict", verdicts(table)),
    ]


def _refits(table: pd.DataFrame) -> list[PrintedColumn]:
    return [_words("Priors", table.index), _words("Unit", table.unit.fillna("")), *_refitted(table)]


def _refitted(table: pd.DataFrame) -> list[PrintedColumn]:
    outcomes = [
        error or ("passed" if ok else "failed")
        for error, ok in zip(table.error, table.sampling_ok, strict=True)
    ]
    return [
        _numbers("Median", table["median"]),
        _interval(table),
        _decimals("Ratio", table.ratio),
        _words("Sampling", outcomes),
    ]


def _priors(posterior: Posterior) -> list[PrintedColumn]:
    table, level = posterior.setup.priors(), posterior.interval()
    posteriors = []
    for name, row in table.iterrows():
        probabilities = [0.5, (1 - level) / 2, (1 + level) / 2]
        median, lower, upper = np.quantile(posterior.draws(str(name)), probabilities)
        is_fixed = row.lower == row.upper
        posteriors.append(
            "fixed" if is_fixed else f"{number(median)} ({span(lower, upper, median)})"
        )
    meanings = table.meaning + (" (" + table.unit + ")").where(table.unit != "", "")
    return [
        _words("Variable", table.index),
        _words("Meaning", meanings),
        _words("Prior", table.prior + np.where(table.source == "default", " (default)", "")),
        _numbers(f"Posterior median ({interval_name(level)})", posteriors),
    ]
