"""Eggs above and below the reach of a shallow net, from a shallow and a deep tow."""

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats
from bayes_ichthyo.errors import InputError


def paired_net_layers(shallow: ArrayLike, deep: ArrayLike) -> tuple[Floats, Floats]:
    """Densities in the upper and the lower layer of one stratum (Lo et al. 1993, Appendix 1).

    Each argument has a row per station and a column per stage; the deep net sampled both layers.
    The stratum's ratio of shallow to deep catch gives the share of each deep catch that came from
    the upper layer, in the stage mix of that station's shallow catch and never more of a stage
    than was caught. The upper layer is the mean of the two nets. Lo et al. drew that share from
    a binomial; this uses its expectation. Age each layer at its own temperature, then add them.

    Parameters
    ----------
    shallow, deep
        The densities in the two nets.

    Returns
    -------
    tuple of numpy.ndarray
        Those in the upper layer and in the lower, in the same shape.
    """
    upper_net = _checks.array("shallow", shallow, "non-negative")
    deep_net = _checks.array("deep", deep, "non-negative")
    if upper_net.ndim != 2 or upper_net.shape != deep_net.shape:
        raise InputError(
            "shallow and deep must be tables of one shape, stations by stages, not "
            f"{upper_net.shape} and {deep_net.shape}"
        )
    proration = min(1.0, upper_net.sum() / deep_net.sum()) if deep_net.any() else 1.0
    shallow_totals = upper_net.sum(axis=1, keepdims=True)
    stage_mix = upper_net / np.where(shallow_totals > 0, shallow_totals, 1)
    deep_in_upper = np.minimum(deep_net, proration * deep_net.sum(axis=1)[:, None] * stage_mix)
    return (upper_net + deep_in_upper) / 2, deep_net - deep_in_upper
