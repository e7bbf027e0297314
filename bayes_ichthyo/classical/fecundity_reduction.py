"""The daily fecundity reduction method: eggs spawned are oocytes lost from the ovaries."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.classical._propagation import Quantity, as_estimate, delta_method
from bayes_ichthyo.classical._regression import LinearFit
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


def regraded_active_females(
    deck_active: ArrayLike, deck_inactive: ArrayLike, *, regrading: ArrayLike
) -> Floats:
    """The females a laboratory would call active, from deck grades (Lo et al. 1993, Appendix 1).

    `regrading` counts a subsample graded twice: rows are the deck's grade and columns the
    laboratory's, active first.

    Parameters
    ----------
    deck_active, deck_inactive
        The females in each grade on deck.
    regrading
        The two-by-two table of counts.

    Returns
    -------
    numpy.ndarray
        The expected numbers of active females.
    """
    active = _checks.array("deck_active", deck_active, "non-negative")
    inactive = _checks.array("deck_inactive", deck_inactive, "non-negative")
    _checks.broadcastable(deck_active=active, deck_inactive=inactive)
    table = _checks.array("regrading", regrading, "non-negative")
    if table.shape != (2, 2) or not table.sum(axis=1).all():
        raise InputError("regrading must be a 2 by 2 table with ovaries of both deck grades")
    truly_active = table[:, 0] / table.sum(axis=1)
    return active * truly_active[0] + inactive * truly_active[1]


def ovary_trend(
    values: ArrayLike,
    days: ArrayLike,
    weight_g: ArrayLike | None = None,
    *,
    at_day: float,
    at_weight_g: float | None = None,
    unit: str = "oocytes",
) -> dict[str, Estimate]:
    """Regress oocytes per fish, or the active fraction per trawl, on day and optionally weight.

    Gives the `level` on `at_day` for a female of `at_weight_g`, and its `change_per_day`
    (Lo et al. 1993, eqs. 4 and 5).

    Parameters
    ----------
    values
        Oocytes of each fish, or the active fraction of each trawl.
    days, weight_g
        The day of each and, optionally, the female weight.
    at_day, at_weight_g
        Where the line is read.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    dict of Estimate
        `level` and `change_per_day`.
    """
    response = _checks.vector("values", values, "non-negative", at_least=3)
    columns = {"days": _checks.vector("days", days, "finite")}
    columns["days"] = columns["days"] - _checks.number("at_day", at_day, "finite")
    if weight_g is not None and at_weight_g is not None:
        reference = _checks.number("at_weight_g", at_weight_g, "positive")
        columns["weight_g"] = _checks.vector("weight_g", weight_g, "positive") - reference
    elif weight_g is not None or at_weight_g is not None:
        raise InputError("give both weight_g and at_weight_g, or neither")
    _checks.same_length(values=response, **columns)
    names = " and ".join(columns)
    fit = LinearFit(response, list(columns.values()), names)
    pick, method = np.eye(len(columns) + 1), f"regression on {names}"
    return {
        "level": fit.combination(pick[0], unit, method),
        "change_per_day": fit.combination(pick[1], f"{unit} per day", method),
    }


def daily_fecundity(
    *,
    oocytes: Quantity,
    oocytes_change_per_day: Quantity,
    active_fraction: Quantity,
    active_change_per_day: Quantity,
    covariance: float = 0.0,
) -> Estimate:
    """Eggs per female per day: the fall in oocytes × active fraction (Lo et al. 1993, eq. 6).

    The variance is their eq. A3, where `covariance` is that of `oocytes` and `active_fraction`.

    Parameters
    ----------
    oocytes, oocytes_change_per_day
        Advanced oocytes per active female, and their change. A decline is negative.
    active_fraction, active_change_per_day
        The share of females with active ovaries, and its change.
    covariance
        Of the estimates of `oocytes` and `active_fraction`.

    Returns
    -------
    Estimate
        Eggs per female per day.
    """
    stock = as_estimate("oocytes", oocytes, "non-negative")
    stock_change = as_estimate("oocytes_change_per_day", oocytes_change_per_day, "finite")
    active = as_estimate("active_fraction", active_fraction, "fraction")
    active_change = as_estimate("active_change_per_day", active_change_per_day, "finite")
    change = stock.estimate * active_change.estimate + active.estimate * stock_change.estimate
    gradient = {
        "oocytes": (stock, active_change.estimate),
        "active_change": (active_change, stock.estimate),
        "active_fraction": (active, stock_change.estimate),
        "oocytes_change": (stock_change, active.estimate),
    }
    covariances = {("oocytes", "active_fraction"): covariance}
    unit, method = "eggs per female per day", "daily fecundity reduction"
    result = delta_method(-change, gradient, unit, method, covariances)
    if change >= 0:
        return replace(result, flags=(*result.flags, "fecundity_not_falling"))
    return result
