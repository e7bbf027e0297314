"""What is known of a quantity that takes a prior."""

from dataclasses import dataclass

from bayes_ichthyo.model.core.priors import Link, Prior


@dataclass(frozen=True)
class Quantity:
    link: Link
    unit: str
    meaning: str
    # A 90% range. Without one, the default follows from the survey's design or must be given.
    default_range: tuple[float, float] | None = None
    # Nuisance quantities may stay at their prior without a warning.
    drives_result: bool = False
    # For adults: the line of the variance budget that it belongs to.
    budget_source: str = "fecundity"

    @property
    def default(self) -> Prior | None:
        if self.default_range is None:
            return None
        return Prior(lower=self.default_range[0], upper=self.default_range[1])
