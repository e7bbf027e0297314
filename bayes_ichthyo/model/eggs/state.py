"""The unknowns behind a survey, as one run of the model drew them."""

from collections.abc import Callable
from dataclasses import dataclass

from bayes_ichthyo.model.core.context import Array
from bayes_ichthyo.model.eggs.data import EggData
from bayes_ichthyo.model.eggs.gear import Gear
from bayes_ichthyo.model.eggs.season import Season
from bayes_ichthyo.model.eggs.space import Field
from bayes_ichthyo.model.eggs.survival import Survival


@dataclass(frozen=True)
class Spawning:
    data: EggData
    season: Season
    survival: Survival
    field: Field | None
    # By visit.
    log_cruise_effect: Array
    # By group, under the curve. With a fixed field it is the mean over the whole area.
    log_production_per_m2: Array
    gear: Gear
    # Gives the catch per m² that each sample expects, (stage, sample).
    log_expected: Callable[[], Array]
