"""Development from an incubation experiment: eggs of known age, counted by stage."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.errors import InputError

# From coefficients to the chance that each sample's eggs have not passed each stage but the last.
type _Curve = Callable[[Floats], Floats]

# The chance of a stray egg in each stage. Without it, one dead egg would set a normal's spread.
_STRAY_SHARE = 1e-4
_STEP = 1e-5
_WORST_CONDITION = 1e10


@dataclass(frozen=True)
class IncubationFit:
    """`expected` has the shape of the counts. `covariance` is already multiplied by `dispersion`,
    the counts' variance over a multinomial's, which is taken as at least one."""

    coefficients: Floats
    covariance: Floats
    expected: Floats
    dispersion: float

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def fit_incubation(
    counts: ArrayLike,
    ages: ArrayLike,
    warmth: ArrayLike | None = None,
    *,
    form: Literal["durations", "cumulative_logit"] = "durations",
) -> IncubationFit:
    """Fit stage durations to an incubation experiment, by maximum likelihood.

    "cumulative_logit" is logit P(stage ≤ j) = aⱼ + b · age + c · warmth (Candy 1991), and its
    coefficients are the aⱼ, b and c. In "durations", stage j ends at a normal age of mean exp(c ·
    warmth) · Σ exp(dₖ), over k ≤ j, and of CV σ; its coefficients are the dₖ, log σ and c.

    Parameters
    ----------
    counts
        A row for each sample and a column for each stage. They are taken as multinomial. The last
        stage has no end: for eggs it is those that have hatched.
    ages
        The age of each sample.
    warmth
        Each sample's temperature, or its log, less any reference. Without it there is no c.
    form
        "durations" or "cumulative_logit".

    Returns
    -------
    IncubationFit
        The coefficients and their covariance.
    """
    _checks.choice("form", form, "durations", "cumulative_logit")
    eggs = _checks.array("counts", counts, "non-negative")
    if eggs.ndim != 2 or eggs.shape[1] < 2:
        raise InputError("counts needs a row for each sample, and two or more columns of stages")
    age = _checks.vector("ages", ages, "non-negative", at_least=2)
    heat = np.zeros(len(age)) if warmth is None else _checks.vector("warmth", warmth, "finite")
    _checks.same_length(counts=eggs, ages=age, warmth=heat)
    if (eggs % 1 > 0).any():
        raise InputError("counts must be whole numbers of eggs, and not shares")
    if not (eggs.sum(axis=0).all() and eggs.sum(axis=1).all()):
        raise InputError("counts must have an egg in every sample and in every stage")
    if np.ptp(age) == 0:
        raise InputError("ages must hold at least two different ages")
    if warmth is not None and np.ptp(heat) == 0:
        raise InputError("warmth must hold at least two different values, or be left out")
    curve, start, unit = (_durations if form == "durations" else _cumulative_logit)(eggs, age, heat)
    n_free = len(start) - (warmth is None)
    stray = _STRAY_SHARE if form == "durations" else 1e-12

    def shares(scaled: Floats) -> Floats:
        not_past = curve(np.append(scaled, 0.0)[: len(start)] * unit)
        within = np.maximum(np.diff(not_past, axis=1, prepend=0, append=1), 0) + stray
        return within / within.sum(axis=1, keepdims=True)

    found, information = _most_likely(shares, eggs, (start / unit)[:n_free])
    expected = eggs.sum(axis=1, keepdims=True) * shares(found)
    dispersion = _dispersion(eggs, expected, n_free)
    covariance = dispersion * np.linalg.inv(information) * np.outer(unit[:n_free], unit[:n_free])
    return IncubationFit(found * unit[:n_free], covariance, expected, dispersion)


def _rough_ends(eggs: Floats, age: Floats) -> Floats:
    """Halfway between the mean ages of successive stages, and rising."""
    mean_age = age @ eggs / eggs.sum(axis=0)
    if mean_age[-1] <= mean_age[0]:
        raise InputError("the last stage is no older than the first, so development runs backwards")
    steps = np.diff((mean_age[1:] + mean_age[:-1]) / 2, prepend=0)
    return np.cumsum(np.maximum(steps, 0.01 * mean_age[-1]))


def _durations(eggs: Floats, age: Floats, heat: Floats) -> tuple[_Curve, Floats, Floats]:
    """The curve, its starting coefficients, and the size of a large change in each."""

    def curve(coefficients: Floats) -> Floats:
        *log_durations, log_spread, slope = coefficients
        ends = np.outer(np.exp(slope * heat), np.cumsum(np.exp(log_durations)))
        return special.ndtr((1 - age[:, None] / ends) / np.exp(log_spread))

    # Log age on warmth, within stages. The first and last stage are open at one end.
    sample, stage = np.nonzero(eggs[:, 1:-1] * age[:, None])
    predictors = np.column_stack([heat[sample], np.eye(eggs.shape[1])[stage]])
    slope = np.linalg.lstsq(predictors, np.log(age[sample]))[0][0]
    durations = np.diff(_rough_ends(eggs, age * np.exp(-slope * heat)), prepend=0)
    unit = np.append(np.ones(eggs.shape[1]), 1 / (heat.std() or 1))
    return curve, np.array([*np.log(durations), np.log(0.3), slope]), unit


def _cumulative_logit(eggs: Floats, age: Floats, heat: Floats) -> tuple[_Curve, Floats, Floats]:
    def curve(coefficients: Floats) -> Floats:
        return special.expit(
            coefficients[:-2] + (coefficients[-2] * age + coefficients[-1] * heat)[:, None]
        )

    rate = 2 / age.std()
    unit = np.array([*np.ones(eggs.shape[1] - 1), 1 / age.mean(), 1 / (heat.std() or 1)])
    return curve, np.array([*rate * _rough_ends(eggs, age), -rate, 0.0]), unit


def _most_likely(shares: _Curve, eggs: Floats, start: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and Fisher's information there."""
    from scipy.optimize import minimize

    def misfit(coefficients: Floats) -> float:
        return -float((eggs * np.log(shares(coefficients))).sum() / eggs.sum())

    with np.errstate(all="ignore"):
        found = minimize(misfit, start, method="BFGS", jac="3-point", options={"gtol": 1e-8}).x
        steps = _STEP * np.eye(len(found))
        slopes = np.array([shares(found + h) - shares(found - h) for h in steps]) / (2 * _STEP)
        weights = eggs.sum(axis=1, keepdims=True) / shares(found)
        information = np.einsum("aij,bij,ij->ab", slopes, slopes, weights)
    if not np.isfinite(information).all() or np.linalg.cond(information) > _WORST_CONDITION:
        raise InputError(
            "the counts do not show when each stage ends; that needs samples which hold eggs of "
            "two successive stages"
        )
    return found, information


def _dispersion(eggs: Floats, expected: Floats, n_coefficients: int) -> float:
    """Pearson's, over the cells that expect an egg: the others would swamp it, or dilute it."""
    telling = expected >= 1
    freedom = np.maximum(telling.sum(axis=1) - 1, 0).sum() - n_coefficients
    chi_square = ((eggs - expected) ** 2 / expected)[telling].sum()
    return max(float(chi_square / freedom), 1.0) if freedom > 0 else 1.0
