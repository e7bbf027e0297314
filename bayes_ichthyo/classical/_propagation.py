"""Carry standard errors through sums and products."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError

type Quantity = Estimate | float
type Covariances = Mapping[tuple[str, str], float]


def as_estimate(name: str, quantity: Quantity, domain: _checks.Domain) -> Estimate:
    """A plain number is taken as known without error."""
    if not isinstance(quantity, Estimate):
        return Estimate(_checks.number(name, quantity, domain), 0.0, "", "given")
    _checks.number(name, quantity.estimate, domain)
    _checks.number(f"the se of {name}", quantity.se, "non-negative", missing_ok=True)
    return quantity


def delta_method(
    value: float,
    gradient: Mapping[str, tuple[Estimate, float]],
    unit: str,
    method: str,
    covariances: Covariances | None = None,
) -> Estimate:
    """`value` with its first-order SE. `gradient` pairs each input with the slope against it."""
    variances = [(part.se * slope) ** 2 for part, slope in gradient.values()]
    variance = math.fsum(variances)
    covariances = covariances or {}
    for pair, covariance in covariances.items():
        if len(set(pair)) != 2 or not set(pair) <= set(gradient):
            raise InputError(f"covariances names {pair}; use two of {', '.join(gradient)}")
        if pair[::-1] in covariances:
            raise InputError(f"covariances holds {pair} in both orders; give it once")
        covariance = _checks.number(f"the covariance of {pair}", covariance, "finite")
        variance += 2 * covariance * gradient[pair[0]][1] * gradient[pair[1]][1]
    if variance < -1e-12 * math.fsum(variances):
        raise InputError("covariances are too large for the standard errors: the variance is < 0")
    parts = [part for part, _ in gradient.values()]
    freedom = satterthwaite(variances, [part.degrees_of_freedom for part in parts])
    return Estimate(value, math.sqrt(abs(variance)), unit, method, freedom, merged_flags(parts))


def product(
    powers: Mapping[str, tuple[Estimate, int]],
    unit: str,
    method: str,
    covariances: Covariances | None = None,
) -> Estimate:
    """The product of estimates, each raised to 1 or −1."""
    factors = {name: part.estimate**power for name, (part, power) in powers.items()}
    gradient = {}
    for name, (part, power) in powers.items():
        others = math.prod(factor for other, factor in factors.items() if other != name)
        gradient[name] = part, others * power * part.estimate ** (power - 1)
    return delta_method(math.prod(factors.values()), gradient, unit, method, covariances)


def satterthwaite(variances: ArrayLike, degrees_of_freedom: ArrayLike) -> float:
    """The effective degrees of freedom of a sum of independent variances (Cochran 1977)."""
    parts = np.asarray(variances, dtype=float)
    if not parts.sum() > 0:
        return math.inf
    spread = float(np.sum((parts / parts.sum()) ** 2 / np.asarray(degrees_of_freedom)))
    return 1 / spread if spread else math.inf


def merged_flags(parts: Iterable[Estimate]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(flag for part in parts for flag in part.flags))
