"""Combine independent strata."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._propagation import as_estimate, delta_method
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


def stratified_mean(means: Iterable[Estimate], weights: ArrayLike) -> Estimate:
    """The weighted mean of one estimate per stratum (Bates 1987, eqs. 3.20 to 3.25).

    `weights` need not sum to one: give areas, or area times mean trawl catch for the parameters
    of adults (Lo et al. 1993). Degrees of freedom are Satterthwaite's.

    Parameters
    ----------
    means
        An estimate for each stratum, all in one unit.
    weights
        The size of each stratum.

    Returns
    -------
    Estimate
        The mean over all strata.
    """
    strata = [as_estimate("means", mean, "finite") for mean in means]
    sizes = _checks.vector("weights", weights, "non-negative")
    _checks.same_length(means=strata, weights=sizes)
    if not sizes.any():
        raise InputError("weights are all zero")
    units = {stratum.unit for stratum in strata}
    if len(units) > 1:
        raise InputError(f"means mixes units: {', '.join(map(repr, sorted(units)))}")
    shares = (sizes / sizes.sum()).tolist()
    gradient = {str(i): pair for i, pair in enumerate(zip(strata, shares, strict=True)) if pair[1]}
    mean = sum(stratum.estimate * share for stratum, share in gradient.values())
    return delta_method(mean, gradient, units.pop(), "stratified mean")
