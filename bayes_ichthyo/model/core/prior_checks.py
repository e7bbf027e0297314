"""Priors that a quantity cannot take, or that are hard to believe."""

from collections.abc import Mapping

from bayes_ichthyo.model.core.context import UsedPrior
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.tables.measures import MEASURES

# The likelihood repeats every 24 hours, so a wider prior would hold several copies of the answer.
_WIDEST_HOUR_SD = 6


def check_prior(key: str, prior: Prior) -> None:
    """Raise ValueError unless the quantity can take this prior."""
    link = QUANTITIES[key].link
    may_be_zero = key in (
        "mortality_per_day",
        "shrinkage",
        "spent_gonad_index",
        "spreading_per_day",
        "transport_per_day",
        "off_peak_share",
        "development_spread",
    )
    never_zero = ("season_sd_days", "tow_sd", "recruitment_sd", "spawning_hour_sd", "gonad_fish_sd")
    is_spread = key.endswith(("_sd", "_sd_days")) and key not in never_zero
    if prior.fixed == 0 and link != "identity" and not (may_be_zero or is_spread):
        raise ValueError("cannot be fixed at zero")
    if prior.fixed == 1 and link == "logit" and key not in ("egg_survival", "female_fraction"):
        raise ValueError("cannot be fixed at one")
    prior.on_scale(link)
    if key == "spawning_hour":
        _check_hour(prior)


def _check_hour(prior: Prior) -> None:
    if prior.cv is not None:
        raise ValueError("an hour has no cv; give mean and sd, or lower and upper")
    if not 0 <= (hour := prior.centre("identity") if prior.lower is None else prior.lower) <= 24:
        raise ValueError(f"must be an hour from 0 to 24, such as 22.5 for 22:30, not {hour:g}")
    if prior.on_scale("identity").scale > _WIDEST_HOUR_SD:
        raise ValueError(f"is wider than the day; give an sd of at most {_WIDEST_HOUR_SD} hours")


def prior_cautions(used_priors: Mapping[str, UsedPrior]) -> list[str]:
    """Stated priors whose centre no fish or sea has. They are used as they stand."""
    cautions = []
    for name, used in used_priors.items():
        if used.key in MEASURES and not used.is_default:
            measure, centre = MEASURES[used.key], used.stated.centre(QUANTITIES[used.key].link)
            if centre != 0 and not measure.lowest <= centre <= measure.highest:
                cautions.append(
                    f"The prior of {name.removeprefix('typical_')} ({used.stated}) "
                    f"{measure.doubt(centre)}. It is used as it stands. Check its unit."
                )
    return cautions
