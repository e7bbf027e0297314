"""A quick formula for the variance of log egg production under a design. Refits confirm it.

Each cruise measures the log of daily production in each stratum, with an error that falls as its
stations grow in number. That log rate is the season's curve, made linear in its level, peak and
width, plus pulses that fade over some weeks. All of this is normal, so the variance that is left
in the total has a closed form. It is averaged over the simulated seas.
"""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.model.core.context import UsedPrior
from bayes_ichthyo.model.observation.counts import whole_counts
from bayes_ichthyo.model.totals.breakdown import Production
from bayes_ichthyo.model.totals.unsampled_days import MEMORY_DAYS
from bayes_ichthyo.planning.ground import Ground
from bayes_ichthyo.planning.next_year import NextYear

_LEVEL_SD = 3.0
_N_SEASON_DAYS = 120
_TINY = 1e-12


@dataclass(frozen=True)
class Approximation:
    """Arrays are (sea, stratum, ...)."""

    # The dates at which `tow_variance` is known, and the days of the whole season.
    tow_days: np.ndarray
    days: np.ndarray
    age_days: float
    # The squared CV of a cruise's mean, times its number of tows.
    tow_variance: np.ndarray
    # Each day's and stratum's share of the total.
    weight: np.ndarray
    peak_day: np.ndarray
    sd_days: np.ndarray
    # The prior SDs of the peak and of the log width; and by sea, those of the cruises' effects.
    timing_sds: tuple[float, float]
    cruise_sd: np.ndarray
    tail_sd: np.ndarray

    @classmethod
    def of(
        cls, seas: NextYear, ground: Ground, priors: dict[str, UsedPrior], rng: np.random.Generator
    ) -> "Approximation":
        """`priors` are those that next year's fit would have."""
        present, n_seas = seas.present, len(seas.eggs)
        production, strata = Production(seas.totals), np.arange(len(present.groups))
        drawn, shape = seas.totals.ctx.drawn, (len(strata), n_seas)
        if present.is_daily:
            days, eggs = np.zeros(1), production.by_group()[present.groups].T[..., None]
            peak_day, sd_days, timing_sds = np.zeros(shape), np.ones(shape), (0.0, 0.0)
            drawn = {}
        else:
            days, year = (
                np.linspace(*present.possible_days, _N_SEASON_DAYS),
                -1 % len(present.design.years),
            )
            eggs = np.array([production.by_day(year, days, strata == h) for h in strata])
            eggs, curve = eggs.transpose(2, 0, 1), seas.season.curve
            peak_day, sd_days = (np.broadcast_to(x, shape) for x in (curve.peak_day, curve.sd_days))
            peak, width = (priors[f"typical_{key}"] for key in ("peak_day", "season_sd_days"))
            timing_sds = peak.normal.scale, width.normal.scale
        return cls(
            ground.days,
            days,
            present.model.extent.calendar.age_days,
            _tow_variance(seas, ground, rng).T,
            eggs / eggs.sum(axis=(1, 2), keepdims=True),
            peak_day.T[..., None],
            sd_days.T[..., None],
            timing_sds,
            *(
                drawn.get(name, np.zeros(n_seas))[:, None, None]
                for name in ("cruise_sd", "tail_sd")
            ),
        )

    def variance(self, days: np.ndarray, n_tows: np.ndarray) -> float:
        """For cruises on `days`, with `n_tows` by cruise and stratum."""
        n_seas, n_strata = self.weight.shape[:2]
        spawned, stratum = days - self.age_days, np.repeat(np.arange(n_strata), len(days))
        is_same, when = stratum[:, None] == stratum, np.tile(spawned, n_strata)
        slopes = self._slopes(spawned).reshape(n_seas, -1, 2)
        of_total = np.einsum("sht,shtj->sj", self.weight, self._slopes(self.days))
        share, pulse = self.weight.sum(axis=2), self.cruise_sd**2

        # The covariances of the cruises' log rates with one another, with the total, and its own.
        among = _LEVEL_SD**2 * is_same + slopes @ slopes.mT
        among = among + pulse * _memory(when, when) * (1 + is_same) / 2
        with_total = self._pulses(spawned).reshape(n_seas, -1)
        with_total += _LEVEL_SD**2 * share[:, stratum] + (slopes @ of_total[..., None])[..., 0]
        total = (self.weight * self._pulses(self.days)).sum(axis=(1, 2))
        total += _LEVEL_SD**2 * (share**2).sum(axis=1) + (of_total**2).sum(axis=1)

        log_fall = ((spawned - self.peak_day) / self.sd_days) ** 2 / 2
        noise = self.at_dates(self.tow_variance, days) / n_tows.T + (self.tail_sd * log_fall) ** 2
        among = among + noise.reshape(n_seas, -1, 1) * np.eye(len(stratum))
        explained = (with_total * np.linalg.solve(among, with_total[..., None])[..., 0]).sum(axis=1)
        return float((total - explained).mean())

    def at_dates(self, values: np.ndarray, days: np.ndarray) -> np.ndarray:
        """Positive values at `tow_days`, which are the last axis, interpolated in logs."""
        position = np.interp(days, self.tow_days, np.arange(len(self.tow_days)))
        weights = np.maximum(1 - np.abs(position - np.arange(len(self.tow_days))[:, None]), 0)
        return np.exp(np.log(values + _TINY) @ weights)

    def _slopes(self, days: np.ndarray) -> np.ndarray:
        """How the log rate changes with one prior SD of the peak, and of the log width."""
        z = (days - self.peak_day) / self.sd_days
        return np.stack([z / self.sd_days, z**2 - 1], axis=-1) * self.timing_sds

    def _pulses(self, days: np.ndarray) -> np.ndarray:
        """The covariance of the total's pulses with those of these days. Strata share half."""
        own = self.weight @ _memory(self.days, days)
        return self.cruise_sd**2 * (own + own.sum(axis=1, keepdims=True)) / 2


def _memory(days: np.ndarray, other_days: np.ndarray) -> np.ndarray:
    return np.exp(-np.abs(days[:, None] - other_days) / MEMORY_DAYS)


def _tow_variance(seas: NextYear, ground: Ground, rng: np.random.Generator) -> np.ndarray:
    """(date, stratum, sea): patchiness, times how few of the stations hold the eggs; plus the
    chance of counting."""
    present = seas.present
    caught, expected = seas.catches(present.tows, rng)
    expected = np.where(np.isnan(caught), 0, expected).sum(axis=0)
    squares = ((np.nansum(caught, axis=0) - expected) ** 2).sum(axis=0)
    cv_squared = np.median(squares / ((expected**2).sum(axis=0) + _TINY))
    stations = ground.station_share(is_even=False)[..., None]
    crowding = ground.by_stratum(ground.egg_share**2 / (stations + _TINY))
    effort_m2 = np.nanmedian(whole_counts(present.design)[1][:, present.tows.like])
    count = effort_m2 * ground.by_stratum(stations * ground.density)
    return cv_squared * crowding + 1 / (count + _TINY)
