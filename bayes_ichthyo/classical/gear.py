"""From a catch to a density under the sea surface."""

import numpy as np
from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._checks import Floats


def standard_haul_factor(
    *,
    depth_m: ArrayLike,
    revolutions: ArrayLike,
    metres_per_revolution: ArrayLike,
    mouth_area_m2: ArrayLike,
) -> Floats:
    """Tow depth over volume filtered: a catch times this is a density per m².

    Lo et al. (1993, Appendix 1) and Morse (1982, eq. 1) print ten times this, for 10 m².

    Parameters
    ----------
    depth_m
        The greatest depth of the net.
    revolutions, metres_per_revolution
        The flowmeter's reading, and its calibration.
    mouth_area_m2
        Of the net.

    Returns
    -------
    numpy.ndarray
        The factor of each tow.
    """
    given = {
        "depth_m": depth_m,
        "revolutions": revolutions,
        "metres_per_revolution": metres_per_revolution,
        "mouth_area_m2": mouth_area_m2,
    }
    arrays = {name: _checks.array(name, values, "positive") for name, values in given.items()}
    _checks.broadcastable(**arrays)
    depth, turns, calibration, mouth = arrays.values()
    return depth / (turns * calibration * mouth)


def surface_drag_bias(
    *, drag_fraction: ArrayLike, depth_m: ArrayLike, decay_per_m: ArrayLike, net_radius_m: ArrayLike
) -> Floats:
    """Measured over true density, for a net dragged just under the surface at the end of a tow.

    Divide densities by it. Eggs thin out as `exp(-decay_per_m * depth)`, the tow reaches below
    nearly all of them, and `drag_fraction` is the share of its time spent at the surface. This is
    eq. 10 of D'Amours and Grégoire (1992) over their eq. 3, as in their example. Their eq. 11
    drops the mouth term, 1 + (ka)²/8, from the oblique part: 0.03% for a bongo net at k = 0.15.

    Parameters
    ----------
    drag_fraction
        From 0 to 1.
    depth_m
        The greatest depth of the net.
    decay_per_m
        The fall of log egg concentration with depth.
    net_radius_m
        Of the net's mouth.

    Returns
    -------
    numpy.ndarray
        The bias of each tow.
    """
    drag = _checks.array("drag_fraction", drag_fraction, "fraction")
    depth = _checks.array("depth_m", depth_m, "positive")
    decay = _checks.array("decay_per_m", decay_per_m, "positive")
    radius = _checks.array("net_radius_m", net_radius_m, "positive")
    _checks.broadcastable(drag_fraction=drag, depth_m=depth, decay_per_m=decay, net_radius_m=radius)
    surface_over_mean = depth * decay * np.exp(-decay * radius)
    return (1 - drag + drag * surface_over_mean) * (1 + (decay * radius) ** 2 / 8)
