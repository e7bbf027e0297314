"""From a setup to its posterior, sampling until the diagnostics pass."""

import json
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.progress import warn_of_stuck
from bayes_ichthyo.posterior.diagnostics import Diagnostics, diagnose, is_too_divergent
from bayes_ichthyo.posterior.value import BEFORE_RUNNING_ON, RESUMED, STARTED_FROM_A_FIT, Posterior
from bayes_ichthyo.sampling.checkpoint import Checkpoint
from bayes_ichthyo.sampling.draws import Extension, Sampler, sampled_quantities
from bayes_ichthyo.sampling.options import SELF_SET, SamplerOptions
from bayes_ichthyo.sampling.sample import choose_engine, open_sampler, with_results
from bayes_ichthyo.sampling.start import LARGE_MODEL, Start

if TYPE_CHECKING:
    import pymc as pm

# The diagnostics are noisy, so chains go this much further than they seem to need, within limits.
_MARGIN, _MOST_GROWTH = 1.2, 4
# Chains that need this many times the greatest length will not get there.
_HOPELESS = 3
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
            mixed = _until_mixed(setup, options, sampler, extension, options is attempts[-1], say)
        if mixed is not None:
            posterior, thin = mixed
            posterior.dataset.attrs |= {RESUMED: "yes"} if is_resumed else {}
            return _with_record(posterior, options, thin, start is not None)
        start = None
        say("Some draws diverged; starting again with smaller steps")
    raise AssertionError("the last attempt always gives a posterior")


def _until_mixed(
    setup: Setup,
    options: SamplerOptions,
    sampler: Sampler,
    extension: Extension | None,
    is_last_attempt: bool,
    say: Callable[[str], None],
) -> tuple[Posterior, int] | None:
    """And its thinning. None if too many draws diverge, and smaller steps are still to try."""
    (draws, thin), *longer = options.lengths()
    while True:
        sampled = sampler(draws, thin)
        if not is_last_attempt and is_too_divergent(sampled.statistics["diverging"]):
            return None
        further: list[tuple[int, int]] = []
        if longer:
            # The results take far longer to compute than what was sampled, and seldom mix worse.
            quantities = sampled_quantities(setup.model, sampled, options.cores)
            found = diagnose(quantities, sampled.sample_stats, options.cores)
            further = _further(found, draws * thin, longer)
        if not further:
            dataset, sample_stats = with_results(setup.model, sampled, options)
            posterior = Posterior(setup, dataset, sample_stats, extension)
            further = longer and _further(posterior.diagnostics, draws * thin, longer)
            if not further:
                return posterior, thin
        (draws, thin), *longer = further
        if found.max_rhat > _STUCK_RHAT:
            warn_of_stuck(
                f"the chains are far apart on {found.worst_variable} (R-hat {found.max_rhat:.1f}). "
                "Most likely the data cannot tell it from other quantities, or allow two answers"
            )
        say(f"The chains have not mixed yet; going on to {draws * thin:,} steps each")


def _with_record(
    posterior: Posterior, attempt: SamplerOptions, thin: int, was_started: bool
) -> Posterior:
    """A first fit takes the settings that give its draws at once. No settings would give those of
    a fit that started from another, so it only notes what it used."""
    stated, attrs = posterior.setup.spec.sampler, posterior.dataset.attrs
    if was_started:
        used = attempt.near_the_posterior().model_dump(include={"tune", "target_accept"})
        attrs[STARTED_FROM_A_FIT] = json.dumps(used | {"thin": thin})
        return posterior
    changes = stated.changes_to(attempt, posterior.dataset.sizes["draw"], thin)
    if changes and attempt is stated and stated.engine == "compiled":
        given = stated.model_dump(exclude_unset=True)
        attrs[BEFORE_RUNNING_ON] = json.dumps({key: given.get(key) for key in SELF_SET})
    return posterior.with_sampler(changes)


def _further(
    found: Diagnostics, n_steps: int, lengths: list[tuple[int, int]]
) -> list[tuple[int, int]]:
    """Those of `lengths` that are worth going on to."""
    most = lengths[-1][0] * lengths[-1][1]
    if found.shortfall <= 1 or (
        n_steps * _MOST_GROWTH >= most and n_steps * found.shortfall > _HOPELESS * most
    ):
        return []
    wanted = min(n_steps * min(_MARGIN * found.shortfall, _MOST_GROWTH), most)
    return [(draws, thin) for draws, thin in lengths if draws * thin >= wanted]
