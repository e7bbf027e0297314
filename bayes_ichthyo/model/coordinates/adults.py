"""The adults' means and random effects, from the samples that measure each."""

from typing import Any

import numpy as np

from bayes_ichthyo.model.core.context import Context, Coordinate
from bayes_ichthyo.model.core.priors import to_scale

# Samples fix a mean to about a tenth.
_MEAN_INFORMATION = 100.0
# Roughly the precision that one female gives her laboratory's effect, and the most that it gets.
_INFORMATION_PER_FEMALE = {"fecundity": 10.0, "prevalence": 0.15, "intensity": 1.0}
_MOST_INFORMATION = 400.0


def adult_coordinates(ctx: Context, name: str) -> Coordinate | None:
    if (samples := ctx.samples_of.get(name)) is None:
        return None
    if name == "trawl_log_fecundity":
        n_females = ctx.data("counted_per_trawl", np.bincount(samples))
        return Coordinate(n_females * ctx.drawn["fecundity_cv"] ** -2)
    if name.startswith("laboratory_"):
        return _laboratories(ctx, name.removeprefix("laboratory_"), *samples)
    link = ctx.used_priors[name].normal.link
    mean = np.clip(samples, 0.02, 0.98) if link == "logit" else samples
    return Coordinate(_MEAN_INFORMATION, ctx.data(f"{name}_anchor", to_scale(link, mean)))


def _laboratories(ctx: Context, name: str, rows: Any, n_years: int, by_year: Any) -> Coordinate:
    """`by_year` is the mean that the laboratories read, on its link."""
    member = rows.laboratory.factorize(sort=True)[0]
    n = np.bincount(member, rows.n)
    seen = np.bincount(member, rows.n * rows.value) / n
    seen = to_scale("logit", seen.clip(0.02, 0.98)) if name == "prevalence" else np.log(seen)
    years = np.zeros((len(n), n_years))
    np.add.at(years, (member, rows.group), rows.n / n[member])
    information = np.minimum(n * _INFORMATION_PER_FEMALE[name], _MOST_INFORMATION)
    return Coordinate(
        ctx.data(f"{name}_information", information),
        ctx.data(f"{name}_seen", seen) - ctx.matrix(f"{name}_years", years) @ by_year,
    )
