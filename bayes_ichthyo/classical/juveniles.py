"""An index of juvenile abundance, and its test against later recruitment."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.classical.stratified import stratified_mean
from bayes_ichthyo.classical.two_stage import two_stage_sample
from bayes_ichthyo.errors import InputError

_SIGNIFICANCE = 0.10


def juvenile_index(
    catch: ArrayLike,
    *,
    region: ArrayLike,
    stream: ArrayLike,
    region_size: ArrayLike,
    stream_size: ArrayLike,
    mean: Literal["arithmetic", "geometric"] = "arithmetic",
) -> Estimate:
    """The stratified two-stage mean catch per tow (Ahrenholz et al. 1989, Appendix).

    Each row is a tow. Sizes are areas of habitat, counted in the area that one tow sweeps. The
    "geometric" index and its interval are computed on log(catch + 1) and transformed back.

    Parameters
    ----------
    catch
        The fish in each tow.
    region, stream
        Each tow's stratum, and its cluster within that.
    region_size, stream_size
        The size of each tow's region and stream.
    mean
        "arithmetic" or "geometric".

    Returns
    -------
    Estimate
        The mean catch per tow.
    """
    _checks.choice("mean", mean, "arithmetic", "geometric")
    catches = _checks.vector("catch", catch, "non-negative")
    labels, regions = _checks.groups("region", region)
    stream_labels, streams = _checks.groups("stream", stream)
    habitat = _checks.vector("region_size", region_size, "positive")
    sizes = _checks.vector("stream_size", stream_size, "positive")
    _checks.same_length(
        catch=catches, region=regions, stream=streams, region_size=habitat, stream_size=sizes
    )
    habitat = _checks.one_per_group("region_size", habitat, regions, "region")
    values = np.log1p(catches) if mean == "geometric" else catches

    means = []
    for code, label in enumerate(labels):
        rows = regions == code
        names = [stream_labels[i] for i in streams[rows]]
        _, local = _checks.groups("stream", names)
        sampled = _checks.one_per_group("stream_size", sizes[rows], local, "stream")
        if sampled.sum() > habitat[code]:
            raise InputError(f"stream_size sums to more than region_size in region {label}")
        sample = two_stage_sample(
            values[rows],
            cluster=names,
            cluster_size=sizes[rows],
            clusters_in_population=sampled.size * (habitat[code] / sampled.sum()),
        )
        means.append(sample["mean"])

    index = replace(stratified_mean(means, habitat), method=f"stratified two-stage {mean} mean")
    if mean == "arithmetic":
        return index
    se = index.se * math.exp(index.estimate)
    return replace(index, estimate=math.expm1(index.estimate), se=se, interval_scale="log1p")


def recruitment_correlation(index: ArrayLike, recruits: ArrayLike) -> Estimate:
    """Pearson's r between yearly indices and year-class sizes, with Fisher's interval.

    It is flagged "not_significant" where p > 0.10, the test of Ahrenholz et al. (1989).

    Parameters
    ----------
    index, recruits
        The index and the later size of each year class.

    Returns
    -------
    Estimate
        The correlation.
    """
    x = _checks.vector("index", index, "finite", at_least=4)
    y = _checks.vector("recruits", recruits, "finite")
    _checks.same_length(index=x, recruits=y)
    for name, series in (("index", x), ("recruits", y)):
        if series.min() == series.max():
            raise InputError(f"{name} is the same in every year")
    r = float(np.corrcoef(x, y)[0, 1])
    p_value = special.betainc((x.size - 2) / 2, 0.5, 1 - r**2)
    flags = ("not_significant",) if p_value > _SIGNIFICANCE else ()
    se = (1 - r**2) / math.sqrt(x.size - 3)
    return Estimate(r, se, "correlation", "Pearson's r", flags=flags, interval_scale="atanh")
