"""The jackknife and the bootstrap, as Lo et al. (1993) apply them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._propagation import Quantity, as_estimate, delta_method
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError

type Statistic = Callable[..., Quantity]


def jackknife(statistic: Statistic, sample: ArrayLike, *, unit: str) -> Estimate:
    """`statistic(sample)`, with the SE from leaving out each row in turn (Lo et al. 1993).

    Parameters
    ----------
    statistic
        A function of the sample that gives one number.
    sample
        An array whose rows are the sampling units.
    unit
        The unit to label the result with. Nothing is converted.

    Returns
    -------
    Estimate
        The statistic of the whole sample.
    """
    rows = _rows("sample", sample, at_least=2)
    n = len(rows)
    partial = np.array([_evaluate(statistic, np.delete(rows, i, axis=0)) for i in range(n)])
    se = math.sqrt((n - 1) * partial.var())
    return Estimate(_evaluate(statistic, rows), se, unit, "jackknife", n - 1)


def bootstrap(
    statistic: Statistic,
    samples: Sequence[ArrayLike] = (),
    clustered_samples: Sequence[Sequence[ArrayLike]] = (),
    *,
    unit: str,
    seed: int | np.random.Generator,
    replicates: int = 500,
) -> Estimate:
    """The mean and SD of `statistic(*samples, *clustered_samples)` over resamples.

    Each sample, such as the plankton stations or one stratum's trawls, has its rows redrawn
    independently. A clustered sample is a list of arrays, such as each trawl's fish: trawls are
    redrawn, then fish within them (Lo et al. 1993, Appendix 2). Replicates for which `statistic`
    raises `InputError` are dropped and flagged; more than a tenth is an error.

    Parameters
    ----------
    statistic
        A function of the samples that gives one number.
    samples
        Arrays whose rows are the sampling units.
    clustered_samples
        Lists of arrays, each of which is one cluster.
    unit
        The unit to label the result with. Nothing is converted.
    seed
        The same seed gives the same numbers.
    replicates
        The number of resamples.

    Returns
    -------
    Estimate
        The mean over the resamples, with their SD as its SE.
    """
    tables = [_rows("each of samples", sample, at_least=2) for sample in samples]
    nested = [[_rows("each cluster", rows, 0) for rows in sample] for sample in clustered_samples]
    if not tables and not nested:
        raise InputError("samples and clustered_samples are both empty")
    if any(len(clusters) < 2 for clusters in nested):
        raise InputError("each of clustered_samples needs at least 2 clusters")
    replicates = _checks.count("replicates", replicates, at_least=2)
    rng = np.random.default_rng(seed)

    def redraw(rows: NDArray[Any]) -> NDArray[Any]:
        return rows[rng.integers(len(rows), size=len(rows))]

    values, failures = [], 0
    for _ in range(replicates):
        flat = [redraw(table) for table in tables]
        grouped = [[redraw(each[i]) for i in redraw(np.arange(len(each)))] for each in nested]
        try:
            values.append(_evaluate(statistic, *flat, *grouped))
        except InputError as error:
            failures += 1
            if failures > replicates / 10:
                message = f"statistic fails on over a tenth of the resamples: {error}"
                raise InputError(message) from error
    flags = ("failed_replicates",) if failures else ()
    mean, sd = float(np.mean(values)), float(np.std(values, ddof=1))
    return Estimate(mean, sd, unit, "bootstrap", flags=flags)


def bias_corrected(direct: Estimate, bootstrapped: Estimate) -> Estimate:
    """Twice the direct estimate less the bootstrap mean (Lo et al. 1993, Appendix 2).

    Their variance, 4·V(direct) + V(bootstrap), treats the two as independent. Both come from the
    same data, so it errs on the large side.

    Parameters
    ----------
    direct
        The estimate from the data as they are.
    bootstrapped
        What `bootstrap` gives for the same statistic.

    Returns
    -------
    Estimate
        The corrected estimate.
    """
    direct = as_estimate("direct", direct, "finite")
    bootstrapped = as_estimate("bootstrapped", bootstrapped, "finite")
    if direct.unit != bootstrapped.unit:
        raise InputError(f"direct is in {direct.unit!r} but bootstrapped in {bootstrapped.unit!r}")
    gradient = {"direct": (direct, 2.0), "bootstrapped": (bootstrapped, -1.0)}
    corrected = 2 * direct.estimate - bootstrapped.estimate
    return delta_method(corrected, gradient, direct.unit, "bootstrap bias correction")


def _rows(name: str, sample: ArrayLike, at_least: int) -> NDArray[Any]:
    rows = np.asarray(sample)
    if rows.ndim == 0 or len(rows) < at_least:
        raise InputError(f"{name} must be an array of at least {at_least} rows")
    return rows


def _evaluate(statistic: Statistic, *samples: object) -> float:
    return as_estimate("the result of statistic", statistic(*samples), "finite").estimate
