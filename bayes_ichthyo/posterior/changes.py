"""How the years of a series relate: their correlation, and the changes between them."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.years import calendar_year
from bayes_ichthyo.posterior.breakdown import chosen_year, yearly_draws
from bayes_ichthyo.posterior.summaries import summarise
from bayes_ichthyo.posterior.value import Posterior

# A year, or several: a list or a range.
type Period = str | int | Iterable[str | int]

_CHANGE_COLUMNS = ["ratio", "lower", "upper", "interval", "probability_of_decline"]
_YEARS_IN_A_RECENT_PERIOD = 3


def correlation(posterior: Posterior, quantity: str | None = None) -> pd.DataFrame:
    """Between the errors of the years' logs."""
    draws = _positive_draws(posterior, quantity)
    return np.log(draws).T.corr().rename_axis(columns=None)


def change(
    posterior: Posterior,
    before: Period,
    after: Period,
    quantity: str | None = None,
    interval: float | None = None,
) -> pd.Series:
    draws = _positive_draws(posterior, quantity)
    periods = _years_of(draws, before), _years_of(draws, after)
    if set(periods[0]) == set(periods[1]):
        raise InputError(f"before and after are both {period_name(periods[0], draws.index)}")
    return (
        _changes(draws, [periods], posterior.interval(interval)).reset_index().iloc[0].rename(None)
    )


def all_changes(posterior: Posterior) -> pd.DataFrame:
    """Of the main result: between the `main_periods`, then from each year to each later one."""
    draws = _positive_draws(posterior, None)
    periods = [pair for pair in main_periods(list(draws.index)) if len(pair[0]) > 1]
    pairs = [([before], [after]) for before, after in combinations(draws.index, 2)]
    return _changes(draws, periods + pairs, posterior.interval())


def main_changes(posterior: Posterior) -> pd.DataFrame:
    draws = _positive_draws(posterior, None)
    return _changes(draws, main_periods(list(draws.index)), posterior.interval())


def main_periods(years: list[str]) -> list[tuple[list[str], list[str]]]:
    """The latest year against the one before and the first, recent years against those before,
    and the second half against the first."""
    recent, half = _YEARS_IN_A_RECENT_PERIOD, len(years) // 2
    pairs = [(years[-2:-1], years[-1:]), (years[:1], years[-1:])]
    pairs += [(years[-2 * recent : -recent], years[-recent:])] * (half >= recent)
    pairs += [(years[:half], years[-half:])]
    return [pair for position, pair in enumerate(pairs) if pair not in pairs[:position]]


def _changes(
    draws: pd.DataFrame, periods: list[tuple[list[str], list[str]]], interval: float
) -> pd.DataFrame:
    values, rows = draws.to_numpy(), draws.index.get_indexer
    ratios = np.array([values[rows(b)].mean(0) / values[rows(a)].mean(0) for a, b in periods])
    table = summarise(ratios, interval).rename(columns={"median": "ratio"})
    table["probability_of_decline"] = (ratios < 1).mean(axis=1)
    names = [tuple(period_name(years, draws.index) for years in pair) for pair in periods]
    return table[_CHANGE_COLUMNS].set_axis(
        pd.MultiIndex.from_tuples(names, names=["before", "after"])
    )


def _positive_draws(posterior: Posterior, quantity: str | None) -> pd.DataFrame:
    draws = yearly_draws(posterior, quantity)
    if not (draws > 0).all(axis=None):
        raise InputError(f"{quantity} is not always above zero, so its years have no ratio or log")
    return draws


def _years_of(draws: pd.DataFrame, period: Period) -> list[str]:
    """A range may span years without a survey. A year that is named must have one."""
    known = list(draws.index)
    if isinstance(period, range):
        chosen = {year for year in known if calendar_year(year) in period}
    else:
        named = period if isinstance(period, Iterable) and not isinstance(period, str) else [period]
        chosen = {chosen_year(known, year) for year in named}
    if not chosen:
        raise InputError(f"{period} holds no year of the survey ({known[0]} to {known[-1]})")
    return [year for year in known if year in chosen]


def period_name(years: list[str], known: pd.Index) -> str:
    is_unbroken = np.ptp(known.get_indexer(years)) == len(years) - 1
    return f"{years[0]} to {years[-1]}" if len(years) > 1 and is_unbroken else ", ".join(years)
