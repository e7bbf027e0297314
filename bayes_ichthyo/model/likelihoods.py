"""Plain likelihoods, for measurements other than tows."""

from collections.abc import Sequence

import numpy as np

from bayes_ichthyo.model.context import Array, Ops
from bayes_ichthyo.model.ops import HALF_LOG_2PI


class Normal:
    """Parameters: mean, sd."""

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        return (values,)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        mean, sd = parameters
        return -0.5 * ((statistics[0] - mean) / sd) ** 2 - xp.log(sd) - HALF_LOG_2PI

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        return np.asarray(rng.normal(*parameters))
