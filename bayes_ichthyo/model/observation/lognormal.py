"""Δ-lognormal tows (Aitchison 1955; Pennington 1983)."""

from collections.abc import Sequence

import numpy as np

from bayes_ichthyo.model.core.context import Array, Ops
from bayes_ichthyo.model.core.ops import HALF_LOG_2PI
from bayes_ichthyo.model.observation.hurdle import draw_occurrence, log_occurrence, tow_statistics


class DeltaLognormal:
    """Parameters: −log(1 − p), log λ/p, log s and maybe the correlation of a tow's positives."""

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        return tow_statistics(xp, values)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        empty, positive, log_catch = statistics
        encounters, log_mean, log_sd, *correlation = parameters
        sd = xp.exp(log_sd)
        residual = positive * ((log_catch - log_mean) / sd + sd / 2)
        terms = log_occurrence(xp, empty, positive, encounters) - positive * (
            log_sd + HALF_LOG_2PI + log_catch
        )
        if not correlation:
            return (terms - residual**2 / 2).sum(axis=0)
        # An equicorrelated normal has a closed-form determinant and inverse.
        (rho,) = correlation
        others = positive.sum(axis=0) - 1
        joint = 1 + others * rho
        return (
            (terms - residual**2 / (2 * (1 - rho))).sum(axis=0)
            + rho * residual.sum(axis=0) ** 2 / (2 * (1 - rho) * joint)
            - (others * xp.log1p(-rho) + xp.log(joint)) / 2
        )

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        encounters, log_mean, log_sd, *correlation = parameters
        rho = correlation[0] if correlation else 0.0
        shared, own = (
            rng.standard_normal(encounters.shape[1:]),
            rng.standard_normal(encounters.shape),
        )
        residual = np.sqrt(rho) * shared + np.sqrt(1 - rho) * own
        sd = np.exp(log_sd)
        return draw_occurrence(rng, encounters) * np.exp(log_mean + sd * (residual - sd / 2))
