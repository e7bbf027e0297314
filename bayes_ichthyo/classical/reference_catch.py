"""Numbers of fish from egg production and a catch at length."""

from dataclasses import replace

from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._propagation import Quantity, as_estimate
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError


def reference_catch_population(
    egg_production: Quantity,
    *,
    catch: ArrayLike,
    female_fraction: ArrayLike,
    mature_fraction: ArrayLike,
    fecundity: ArrayLike,
    male_mature_fraction: ArrayLike | None = None,
) -> dict[str, Estimate]:
    """Raise a catch at length until it would spawn `egg_production` (Berrien 1981, 1983).

    Gives the `raising_factor`, and numbers of `fish`, `females` and `mature_females`; also of
    `spawners`, if male maturity is given. A fraction may be one number for all lengths. The SEs
    reflect egg production alone, as in Pennington and Berrien (1984).

    Parameters
    ----------
    egg_production
        The eggs spawned in the season.
    catch
        The fish at each length.
    female_fraction
        The share that are female.
    mature_fraction, male_mature_fraction
        The shares of females, and of males, that are mature.
    fecundity
        The eggs of a mature female of each length.

    Returns
    -------
    dict of Estimate
        `raising_factor`, `fish`, `females`, `mature_females` and perhaps `spawners`.
    """
    eggs = as_estimate("egg_production", egg_production, "non-negative")
    numbers = _checks.vector("catch", catch, "non-negative")

    def at_length(name: str, values: ArrayLike, domain: _checks.Domain) -> _checks.Floats:
        column = _checks.array(name, values, domain)
        if column.ndim and column.shape != numbers.shape:
            raise InputError(f"{name} has shape {column.shape}, but catch has {numbers.shape}")
        return column

    females = numbers * at_length("female_fraction", female_fraction, "fraction")
    mature = females * at_length("mature_fraction", mature_fraction, "fraction")
    eggs_of_catch = float((mature * at_length("fecundity", fecundity, "non-negative")).sum())
    if eggs_of_catch == 0:
        raise InputError("catch holds no mature female with a fecundity above zero")
    groups = {"fish": numbers, "females": females, "mature_females": mature}
    if male_mature_fraction is not None:
        male_maturity = at_length("male_mature_fraction", male_mature_fraction, "fraction")
        groups["spawners"] = mature + (numbers - females) * male_maturity

    factor = replace(eggs, method="reference catch").scaled(1 / eggs_of_catch, "catches")
    raised = {name: factor.scaled(float(group.sum()), "fish") for name, group in groups.items()}
    return {"raising_factor": factor, **raised}
