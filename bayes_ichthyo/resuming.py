"""A fit that keeps its progress in a folder, and goes on from there after it is killed."""

import hashlib
from pathlib import Path

from bayes_ichthyo.analysis import Analysis
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.results_folder import PROGRESS
from bayes_ichthyo.executor import code_digest
from bayes_ichthyo.fit import Fit
from bayes_ichthyo.posterior.fitting import fit_posterior
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.checkpoint import Checkpoint


def fit_resumably(analysis: Analysis, folder: Path, seed: int | None, earlier: Fit | None) -> Fit:
    """Without a seed, given or stated, a run takes that of the one that it goes on from."""
    setup, start = Setup.of(analysis), None if earlier is None else Posterior.of(earlier).as_start()
    identity = f"{code_digest()} {setup.identity} {seed} {start and start.identity}"
    own = folder / PROGRESS / hashlib.sha256(identity.encode()).hexdigest()[:16]
    seeds = sorted(int(path.name) for path in own.glob("*") if path.name.isdecimal())
    seed = seeds[0] if seeds else setup.seed(seed)
    seeded, checkpoint = setup.changed(sampler={"seed": seed}), Checkpoint(own / str(seed))
    posterior = fit_posterior(seeded, True, start=start, checkpoint=checkpoint)
    return Fit(Analysis(posterior.setup), posterior)
