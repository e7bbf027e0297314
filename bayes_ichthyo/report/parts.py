"""The slow parts of a report, as tasks that need nothing from one another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from bayes_ichthyo.posterior.predictive import posterior_predictive
from bayes_ichthyo.posterior.retrospective import Retrospective
from bayes_ichthyo.posterior.sensitivity import Sensitivity
from bayes_ichthyo.posterior.sensitivity import sensitivity as without_refits
from bayes_ichthyo.posterior.value import Posterior

# A large survey is simulated fewer times, to keep to about this many simulated catches.
_SIMULATED_CATCHES = 10_000_000
_FEWEST_SIMULATIONS, _MOST_SIMULATIONS = 40, 500


@dataclass(frozen=True)
class Part:
    figures: dict[str, str]
    # What they were drawn from, where the tables need it too.
    sensitivity: Sensitivity | None = None
    checks: pd.DataFrame | None = None


@dataclass(frozen=True)
class Subject:
    """What a report is of."""

    posterior: Posterior
    reference_biomass_t: float | None = None
    sensitivity: Sensitivity | None = None
    retrospective: Retrospective | None = None

    @property
    def n_simulations(self) -> int:
        sizes = self.posterior.model.survey.sizes
        affordable = _SIMULATED_CATCHES // (sizes["sample"] * sizes["stage"])
        wanted = min(max(affordable, _FEWEST_SIMULATIONS), _MOST_SIMULATIONS)
        return min(wanted, self.posterior.sample_stats.diverging.size)

    def tasks(self) -> dict[str, Callable[[], Part]]:
        """Sensitivity is first, for a second process that has already imported ArviZ."""
        # Here, so that a plan can be sent off before matplotlib is imported.
        from bayes_ichthyo.report import figures

        posterior = self.posterior

        def sensitivity() -> Part:
            # A quick fit has too few draws to reweight.
            found = self.sensitivity or (None if posterior.is_quick else without_refits(posterior))
            makers = {} if found is None else figures.of_sensitivity(posterior, found)
            return Part(figures.drawn(makers), sensitivity=found)

        def predictive() -> Part:
            found = posterior_predictive(posterior, self.n_simulations)
            return Part(figures.drawn(figures.of_predictive(found)), checks=found.check())

        def drawn(makers: figures.Makers) -> Part:
            return Part(figures.drawn(makers))

        makers = figures.of_fit(posterior, self.reference_biomass_t, self.retrospective)
        return {
            "sensitivity": sensitivity,
            **{name: partial(drawn, {name: make}) for name, make in makers.items()},
            "predictive": predictive,
        }
