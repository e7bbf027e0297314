"""From a setup to its posterior, with a second attempt if the diagnostics fail."""

import sys
from typing import TYPE_CHECKING

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.sample import choose_engine, sample_posterior

if TYPE_CHECKING:
    import pymc as pm


def fit_posterior(setup: Setup, progress: bool, extended: "pm.Model | None" = None) -> Posterior:
    """The setup states its seed. That of the result has the settings which gave its draws."""
    extension = None
    if extended is not None:
        from bayes_ichthyo.sampling.extension import extension_of

        extension = extension_of(setup.model, extended)
    engine = choose_engine(setup.spec.sampler, extended is not None)
    if engine != setup.spec.sampler.engine:
        setup = setup.changed(sampler={"engine": engine})
    if extension is not None and not extension.names:
        extension = None

    def attempt(setup: Setup) -> Posterior:
        draws = sample_posterior(setup.model, setup.spec.sampler, progress, extended)
        return Posterior(setup, *draws, extension)

    first, options = attempt(setup), setup.spec.sampler
    if not options.may_retry or (found := first.diagnostics).ok:
        return first
    if progress:
        print("The diagnostics failed; sampling again, for longer", file=sys.stderr)
    return attempt(setup.changed(sampler=options.more_careful(found.min_ess, found.divergences)))
