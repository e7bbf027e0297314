"""Raw counts with effort: a negative binomial total, shared among stages with extra scatter."""

from collections.abc import Callable, Sequence

import numpy as np

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.context import MISSING, Array, Context, Observation, Ops
from bayes_ichthyo.model.design import Design

# Keeps logs and log-gammas finite for stages that are missing, or far outside the season.
_LEAST_EXPECTED = 1e-100
_MOST_SIMULATED = 1e15


class NegativeBinomial:
    """Parameters: the expected counts, the total's shape and, with several stages, the
    concentration of the Dirichlet-multinomial that shares the total among them."""

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        counts = xp.maximum(values, 0.0)
        return counts, counts.sum(axis=0), xp.gammaln(counts + 1).sum(axis=0)

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        counts, total, log_factorials = statistics
        expected, shape, *concentration = parameters
        mean = expected.sum(axis=0)
        terms = (
            xp.gammaln(total + shape)
            - xp.gammaln(shape)
            - log_factorials
            + total * xp.log(mean / shape)
            - (total + shape) * xp.log1p(mean / shape)
        )
        if not concentration:
            return terms
        alpha = concentration[0] * xp.maximum(expected / mean, _LEAST_EXPECTED)
        shares = (xp.gammaln(counts + alpha) - xp.gammaln(alpha)).sum(axis=0)
        return terms + shares + xp.gammaln(concentration[0]) - xp.gammaln(total + concentration[0])

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        expected, shape, *concentration = parameters
        mean = expected.sum(axis=0)
        total = rng.poisson(np.minimum(rng.gamma(shape, mean / shape), _MOST_SIMULATED))
        if not concentration:
            return total[None].astype(float)
        alpha = concentration[0] * np.maximum(expected / mean, _LEAST_EXPECTED)
        log_weights = np.log(rng.gamma(alpha + 1)) + np.log(rng.random(alpha.shape)) / alpha
        weights = np.exp(log_weights - log_weights.max(axis=0))
        shares = np.moveaxis(weights / weights.sum(axis=0), 0, -1)
        return np.moveaxis(rng.multinomial(total, shares), -1, 0).astype(float)


def observe_counts(
    ctx: Context, design: Design, name: str, log_density: Callable[[], Array]
) -> None:
    source = design.survey.attrs["source"]
    if "count" not in design.survey:
        raise InputError(
            f"{source}: observation = 'negative_binomial' needs raw counts with volume_m3 and "
            "depth_m, but this survey gives densities"
        )
    counts = np.where(np.isfinite(design.mean_density), design.by_stage("count"), np.nan)
    if (fractional := np.argwhere(np.abs(counts - np.round(counts)) > 1e-6)).size:
        stage, tow = fractional[0]
        raise InputError(
            f"{source}: tow {design.survey.label.values[tow]}, stage {design.stages[stage]}: the "
            f"count {counts[stage, tow]:g} is not a whole number, as the negative binomial needs"
        )
    effort_m2 = ctx.data("effort_m2", np.where(np.isnan(counts), 0, design.by_stage("effort_m2")))
    extras = [ctx.prior("count_cv") ** -2]
    extras += [ctx.prior("stage_concentration")] if len(design.stages) > 1 else []

    def parameters() -> tuple[Array, ...]:
        return effort_m2 * ctx.xp.exp(log_density()) + _LEAST_EXPECTED, *extras

    values = np.nan_to_num(np.round(counts), nan=MISSING)
    ctx.observe(Observation(name, values, ("stage", "sample"), NegativeBinomial(), parameters))
