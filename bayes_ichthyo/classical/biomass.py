"""From egg production to tonnes of fish. Every input may be an `Estimate` or an exact number."""

from numpy.typing import ArrayLike

from bayes_ichthyo.classical import _checks
from bayes_ichthyo.classical._propagation import (
    Covariances,
    Quantity,
    as_estimate,
    delta_method,
    product,
)
from bayes_ichthyo.classical.estimate import Estimate
from bayes_ichthyo.errors import InputError

GRAMS_PER_TONNE = 1e6


def spawning_biomass(egg_production: Quantity, eggs_per_gram_of_stock: Quantity) -> Estimate:
    """Tonnes of both sexes, with a delta-method SE (Lo et al. 1993, eqs. 1 and 1a).

    Both inputs cover the season, or both cover a day. The second is relative fecundity times the
    female fraction, or the result of `population_fecundity`. They are taken as independent.

    Parameters
    ----------
    egg_production
        Eggs spawned, as an estimate or as a number without error.
    eggs_per_gram_of_stock
        Likewise.

    Returns
    -------
    Estimate
        Biomass in tonnes.

    Examples
    --------
    >>> from bayes_ichthyo import classical
    >>> round(classical.spawning_biomass(1e12, 500).estimate)
    2000
    """
    eggs = as_estimate("egg_production", egg_production, "non-negative")
    fecundity = as_estimate("eggs_per_gram_of_stock", eggs_per_gram_of_stock, "positive")
    method = "egg production / population fecundity"
    grams = product({"eggs": (eggs, 1), "fecundity": (fecundity, -1)}, "g", method)
    return grams.scaled(1 / GRAMS_PER_TONNE, "t")


def population_fecundity(
    eggs_per_female: Quantity,
    female_weight_g: Quantity,
    female_fraction: Quantity,
    *,
    spawning_fraction: Quantity = 1.0,
    covariances: Covariances | None = None,
) -> Estimate:
    """Eggs per gram of stock, over the time that `eggs_per_female` covers.

    That is a season in Bates (1987, eqs. 6.5 and 6.7) and a day in Lo et al. (1993, eqs. 7 and
    8). For the daily egg production method give the batch fecundity, and the `spawning_fraction`
    of females that spawn each day. `covariances` is keyed by pairs of these arguments' names.

    Parameters
    ----------
    eggs_per_female
        In a season, a day or a batch.
    female_weight_g
        The mean weight of a mature female.
    female_fraction
        The share of the stock that is female.
    spawning_fraction
        The share of females that spawn each day.
    covariances
        Between those estimates; by default none.

    Returns
    -------
    Estimate
        Eggs per gram of both sexes.
    """
    inputs: list[tuple[str, Quantity, _checks.Domain, int]] = [
        ("eggs_per_female", eggs_per_female, "positive", 1),
        ("female_weight_g", female_weight_g, "positive", -1),
        ("female_fraction", female_fraction, "positive fraction", 1),
        ("spawning_fraction", spawning_fraction, "positive fraction", 1),
    ]
    powers = {name: (as_estimate(name, x, domain), power) for name, x, domain, power in inputs}
    return product(powers, "eggs per g of stock", "population fecundity", covariances)


def mean_fecundity_and_weight(
    catch: ArrayLike, fecundity: ArrayLike, weight_g: ArrayLike
) -> dict[str, Estimate]:
    """`eggs_per_female` and `weight_g` averaged over a catch at length (Bates 1987, eq. 6.6).

    A length frequency says nothing of how its fish were clustered, so the SEs are NaN.

    Parameters
    ----------
    catch
        The females at each length.
    fecundity, weight_g
        The eggs and the weight of a female of each length.

    Returns
    -------
    dict of Estimate
        `eggs_per_female` and `weight_g`.
    """
    numbers = _checks.vector("catch", catch, "non-negative")
    eggs = _checks.vector("fecundity", fecundity, "non-negative")
    weights = _checks.vector("weight_g", weight_g, "positive")
    _checks.same_length(catch=numbers, fecundity=eggs, weight_g=weights)
    if not numbers.any():
        raise InputError("catch is zero at every length")
    shares, method = numbers / numbers.sum(), "mean over the catch at length"
    return {
        "eggs_per_female": Estimate(float(shares @ eggs), float("nan"), "eggs", method),
        "weight_g": Estimate(float(shares @ weights), float("nan"), "g", method),
    }


def realised_fecundity(
    potential_eggs_per_gram: Quantity,
    *,
    atretic_eggs_per_gram: Quantity,
    atresia_prevalence: Quantity,
    spawning_days: float,
    atresia_days: float,
) -> Estimate:
    """Relative fecundity less the oocytes that a female resorbs while she spawns.

    The loss is the standing stock of atretic oocytes in affected females, times the fraction of
    females affected, times the turnovers in her season, `spawning_days / atresia_days`. Lo et
    al. (1993) name this loss as a risk of the annual method.

    Parameters
    ----------
    potential_eggs_per_gram
        Oocytes per gram of female before spawning.
    atretic_eggs_per_gram
        Atretic oocytes per gram of an affected female.
    atresia_prevalence
        The share of spawning females that are affected.
    spawning_days
        The time for which one female spawns.
    atresia_days
        The time for which an oocyte is seen as atretic.

    Returns
    -------
    Estimate
        Eggs spawned per gram of female.
    """
    potential = as_estimate("potential_eggs_per_gram", potential_eggs_per_gram, "positive")
    intensity = as_estimate("atretic_eggs_per_gram", atretic_eggs_per_gram, "non-negative")
    prevalence = as_estimate("atresia_prevalence", atresia_prevalence, "fraction")
    turnovers = _checks.number("spawning_days", spawning_days, "positive")
    turnovers /= _checks.number("atresia_days", atresia_days, "positive")
    loss = intensity.estimate * prevalence.estimate * turnovers
    if loss >= potential.estimate:
        raise InputError(f"atresia removes {loss:g} eggs per g: all of potential_eggs_per_gram")
    gradient = {
        "potential": (potential, 1.0),
        "intensity": (intensity, -prevalence.estimate * turnovers),
        "prevalence": (prevalence, -intensity.estimate * turnovers),
    }
    unit, method = "eggs per g of female", "potential fecundity less atresia"
    return delta_method(potential.estimate - loss, gradient, unit, method)
