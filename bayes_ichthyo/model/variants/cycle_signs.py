"""Signs, in the tows alone, that a survey cannot ignore the hour of spawning."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from bayes_ichthyo.common.display import listed
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.priors import Prior

_LEAST_TOWS = 10
# The mean resultant of the tows' hours: 0.3 for tows spread evenly over 18 hours, 0.64 over 12.
_LEAST_BUNCHING = 0.3
_LEAST_SHARE_BY_DAY_OR_NIGHT = 0.85
_FALSE_ALARMS = 0.001
# The SD of a stage's share that the hour explains, over its mean share.
_LEAST_SWING = 0.2


def hour_ignored(design: Design, options: ModelOptions, priors: Mapping[str, Prior]) -> str:
    """What speaks against the even spawning of a daily model, as a clause; else nothing."""
    if options.season != "constant" or "spawning_hour" in priors or not design.has_ages:
        return ""
    signs = [_bunching(design)]
    if stages := cycling_stages(design):
        signs.append(f"the share of stage {listed(stages)} changes with the hour of the tow")
    return ", and ".join(filter(None, signs))


def cycling_stages(design: Design) -> list[str]:
    """Those whose share of a tow's eggs follows a daily wave, by an F test."""
    total = design.mean_density.sum(axis=0)
    angle = _angles(design)
    used = np.isfinite(angle) & (total > 0)
    if used.sum() < _LEAST_TOWS or len(design.stages) == 1:
        return []
    shares = (design.mean_density[:, used] / total[used]).T
    # Cruises differ in their stages, and may differ in their hours too.
    visits = np.unique(design.sample_visit[used])[:, None] == design.sample_visit[used]
    level = visits.T @ (visits / visits.sum(axis=1, keepdims=True) @ shares)
    predictors = np.column_stack([visits.T, np.cos(angle[used]), np.sin(angle[used])])
    coefficients, _, rank, _ = np.linalg.lstsq(predictors, shares)
    if (freedom := used.sum() - rank) < 1:
        return []
    fitted = predictors @ coefficients
    explained, left = ((fitted - level) ** 2).mean(axis=0), ((shares - fitted) ** 2).mean(axis=0)
    chance = special.fdtrc(2, freedom, explained / 2 / (left / freedom + 1e-300))
    is_clear = chance < _FALSE_ALARMS / len(design.stages)
    is_large = np.sqrt(explained) > _LEAST_SWING * shares.mean(axis=0)
    return np.array(design.stages)[is_clear & is_large].tolist()


def _angles(design: Design) -> np.ndarray:
    """NaN where unknown. One time for all tows, such as noon, only fills a column."""
    hour = design.survey.get("hour", design.survey.day * np.nan).values
    is_real = len(np.unique(hour[np.isfinite(hour)])) > 1
    return 2 * np.pi / 24 * hour if is_real else hour * np.nan


def _bunching(design: Design) -> str:
    angle = _angles(design)
    if (n_tows := np.isfinite(angle).sum()) >= _LEAST_TOWS:
        mean = np.exp(1j * angle[np.isfinite(angle)]).mean()
        # The second is Rayleigh's test.
        if abs(mean) < _LEAST_BUNCHING or np.exp(-n_tows * abs(mean) ** 2) > 10 * _FALSE_ALARMS:
            return ""
        return f"the tows bunch around {round(np.angle(mean) * 24 / (2 * np.pi)) % 24:02d}:00"
    if "is_night" not in design.survey or design.survey.is_night.count() < _LEAST_TOWS:
        return ""
    at_night = float(design.survey.is_night.mean())
    share, when = max((at_night, "at night"), (1 - at_night, "by day"))
    return f"{share:.0%} of the tows were {when}" * (share >= _LEAST_SHARE_BY_DAY_OR_NIGHT)
