"""From a setup to its posterior, sampling until the diagnostics pass."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import xarray as xr

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.progress import warn_of_stuck
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.posterior.diagnostics import (
    Diagnostics,
    is_too_divergent,
    judged,
    mixing_by_variable,
)
from bayes_ichthyo.posterior.value import BEFORE_RUNNING_ON, RESUMED, STARTED_FROM_A_FIT, Posterior
from bayes_ichthyo.sampling.checkpoint import Checkpoint
from bayes_ichthyo.sampling.draws import Sampler, flatten, sampled_quantities
from bayes_ichthyo.sampling.options import SELF_SET, SamplerOptions
from bayes_ichthyo.sampling.sample import choose_engine, open_sampler, with_results
from bayes_ichthyo.sampling.start import LARGE_MODEL, Start

if TYPE_CHECKING:
    import pymc as pm

# The diagnostics are noisy, so chains go this much further than they seem to need.
_MARGIN = 1.2
# Chains that have run this share of the greatest length, and need this many times it, are lost.
_FAIR_TRIAL, _HOPELESS = 0.25, 3
_STUCK_RHAT = 1.5


def fit_posterior(
    setup: Setup,
    progress: bool,
    extended: "pm.Model | None" = None,
    start: Start | None = None,
    checkpoint: Checkpoint | None = None,
) -> Posterior:
    """The setup states its seed."""
    extension = None
    if extended is not None:
        from bayes_ichthyo.sampling.extension import extension_of

        extension = extension_of(setup.model, extended)
    engine = choose_engine(setup.spec.sampler, extended is not None)
    if engine != setup.spec.sampler.engine:
        setup = setup.changed(sampler={"engine": engine})
    if extension is not None and not extension.names:
        extension = None

    def say(text: str) -> None:
        if progress:
            print(text, file=sys.stderr, flush=True)

    stated, start = setup.spec.sampler, start if engine == "compiled" else None
    attempts = stated.attempts()
    if start and setup.model.n_parameters >= LARGE_MODEL and (brisk := stated.for_a_refit()):
        attempts.insert(0, brisk)
    for options in attempts:
        with open_sampler(setup.model, options, progress, extended, start, checkpoint) as sampler:
            if is_resumed := checkpoint is not None and bool(checkpoint.resumed):
                say("Going on from where the last run stopped")
            run = _until_mixed(setup.model, options, sampler, options is attempts[-1], say)
        if run is not None:
            changes, notes = _record(stated, options, run, start is not None)
            dataset = run.dataset.assign_attrs(notes | ({RESUMED: "yes"} if is_resumed else {}))
            posterior = Posterior(
                setup.changed(sampler=changes), dataset, run.sample_stats, extension
            )
            vars(posterior)["diagnostics"] = run.diagnostics
            return posterior
        start = None
        say("Some draws diverged; starting again with smaller steps")
    raise AssertionError("the last attempt always gives a posterior")


@dataclass(frozen=True)
class _Run:
    dataset: xr.Dataset
    sample_stats: xr.Dataset
    diagnostics: Diagnostics
    thin: int


def _until_mixed(
    model: Model,
    options: SamplerOptions,
    sampler: Sampler,
    is_last_attempt: bool,
    say: Callable[[str], None],
) -> _Run | None:
    """None if too many draws diverge, and smaller steps are still to be tried."""
    (draws, thin), *longer = options.lengths()
    while True:
        sampled = sampler(draws, thin)
        if not is_last_attempt and is_too_divergent(sampled.statistics["diverging"]):
            return None
        # The results take far longer to compute than what was sampled, and seldom mix worse.
        quantities = sampled_quantities(model, sampled, options.cores)
        mixing = mixing_by_variable(quantities, options.cores)
        found = judged(mixing, sampled.sample_stats)
        if not (further := _further(found, draws * thin, longer, options.most_growth)):
            natural = {str(name): flatten(values) for name, values in quantities.items()}
            # PyMC also samples variables of the totals, which are in no block.
            known = replace(sampled, raw=sampled.raw | natural)
            dataset, sample_stats = with_results(model, known, options)
            mixing |= mixing_by_variable(dataset.drop_vars(list(natural)), options.cores)
            # In the draws' order, so that a tie names the same variable once the fit is saved.
            found = judged({str(n): mixing[str(n)] for n in dataset if n in mixing}, sample_stats)
            if not (further := _further(found, draws * thin, longer, options.most_growth)):
                return _Run(dataset, sample_stats, found, thin)
        (draws, thin), *longer = further
        if found.max_rhat > _STUCK_RHAT:
            warn_of_stuck(
                f"the chains are far apart on {found.worst_variable} (R-hat {found.max_rhat:.1f}). "
                "Most likely the data cannot tell it from other quantities, or allow two answers"
            )
        say(f"The chains have not mixed yet; going on to {draws * thin:,} steps each")


def _record(
    stated: SamplerOptions, attempt: SamplerOptions, run: _Run, was_started: bool
) -> tuple[dict[str, Any], dict[str, str]]:
    """Changes to the settings, and attributes of the draws. A first fit takes the settings that
    give its draws at once. None would give those of a refit, so it only notes what it used."""
    if was_started:
        used = attempt.near_the_posterior().model_dump(include={"tune", "target_accept"})
        return {}, {STARTED_FROM_A_FIT: json.dumps(used | {"thin": run.thin})}
    changes = stated.changes_to(attempt, run.dataset.sizes["draw"], run.thin)
    if not changes or attempt is not stated or stated.engine != "compiled":
        return changes, {}
    given = stated.model_dump(exclude_unset=True)
    return changes, {BEFORE_RUNNING_ON: json.dumps({key: given.get(key) for key in SELF_SET})}


def _further(
    found: Diagnostics, n_steps: int, lengths: list[tuple[int, int]], most_growth: float
) -> list[tuple[int, int]]:
    """Those of `lengths` that are worth going on to."""
    if not lengths:
        return []
    most = lengths[-1][0] * lengths[-1][1]
    if found.shortfall <= 1 or (
        n_steps >= _FAIR_TRIAL * most and n_steps * found.shortfall > _HOPELESS * most
    ):
        return []
    wanted = min(n_steps * min(_MARGIN * found.shortfall, most_growth), most)
    return [(draws, thin) for draws, thin in lengths if draws * thin >= wanted]
