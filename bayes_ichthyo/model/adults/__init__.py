"""From eggs to adults. Each method is a block that says how many fish one egg stands for."""

from collections.abc import Mapping

import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.daily_eggs import DailyEggs
from bayes_ichthyo.model.adults.fecundity import AnnualFecundity
from bayes_ichthyo.model.adults.fitted_fecundity import FittedCatch, FittedFecundity
from bayes_ichthyo.model.adults.method import AdultMethod
from bayes_ichthyo.model.adults.realised_fecundity import RealisedFecundity
from bayes_ichthyo.model.adults.reduction_published import PublishedReduction
from bayes_ichthyo.model.adults.reduction_sampled import SampledReduction
from bayes_ichthyo.model.adults.reference_catch import ReferenceCatch
from bayes_ichthyo.model.adults.spec import AdultSpec
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.priors import PriorSet

# The first that applies is used.
METHODS: tuple[type[AdultMethod], ...] = (
    SampledReduction,
    PublishedReduction,
    DailyEggs,
    RealisedFecundity,
    FittedCatch,
    FittedFecundity,
    ReferenceCatch,
    AnnualFecundity,
)


def method_for(spec: AdultSpec) -> type[AdultMethod]:
    for method in METHODS:
        if method.applies(spec.given()):
            return method
    keys = sorted({key for method in METHODS for key in method.selected_by})
    raise InputError(
        f"adults: nothing says how many eggs a fish spawns; give one of {', '.join(keys)}"
    )


def adult_method(
    spec: AdultSpec, design: Design, tables: Mapping[str, xr.Dataset], priors: PriorSet
) -> AdultMethod:
    method = method_for(spec)(spec, design, tables, priors)
    method.check_keys()
    return method
