"""Where one spawning season ends and the next begins. Days count from 1970."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

CRUISE_GAP_DAYS = 5
HALF_YEAR_DAYS = 183
YEAR_DAYS = 365
# Over all years together, sampling with no longer pause than this goes on all year.
_OFF_SEASON_DAYS = 45
# A pause this long is no missed cruise.
_LONG_PAUSE_DAYS = 120
# Catches are high in a month with this share of the best month's.
_HIGH_SHARE = 0.25


def new_year(years: np.ndarray) -> np.ndarray:
    """1 January of each year."""
    return (years.astype(int) - 1970).astype("M8[Y]").astype("M8[D]").astype(float)


def calendar(days: np.ndarray, unit: str) -> np.ndarray:
    """Whole years or months since 1970."""
    return np.floor(days).astype(int).astype("M8[D]").astype(f"M8[{unit}]").astype(int)


def widest_gap(days: np.ndarray) -> tuple[float, float]:
    """The widest gap between days, and its middle."""
    distinct = np.unique(days)
    gaps = np.diff(distinct, append=distinct[-1])
    return gaps.max(), distinct[gaps.argmax()] + gaps.max() / 2


@dataclass(frozen=True)
class Parting:
    """Each way of parting gives, for each sample, the calendar year in which its season began."""

    days: np.ndarray
    catch: np.ndarray

    def start_years(self, start_month: int | None = None) -> np.ndarray:
        """At a pause in sampling, but never where catches are high if that can be helped."""
        if start_month is not None:
            return _from_month(self.days, start_month)
        if np.ptp(self.days) < YEAR_DAYS:
            return self._within_one_year()
        at_pause = self._at_the_longest_pause()
        pause_days, level = self._where_parted(at_pause)
        is_all_year = self._longest_pause_days < _OFF_SEASON_DAYS
        if self._by_month.sum() > 0 and (
            is_all_year or (pause_days < HALF_YEAR_DAYS and level > _HIGH_SHARE)
        ):
            opposite = _from_month(_middles_of_cruises(self.days), self.month_opposite_the_peak)
            is_calendar = (at_pause == self._years).all() and level <= _HIGH_SHARE
            if not is_calendar and (is_all_year or self._where_parted(opposite)[1] < level):
                return opposite
        return at_pause

    def is_doubtful(self, start_years: np.ndarray) -> bool:
        """Whether two seasons meet where catches are high."""
        pause_days, level = self._where_parted(start_years)
        if np.isinf(pause_days) and self._by_month.min() < _HIGH_SHARE * self._by_month.max():
            # One year's tows that begin and end at a peak hold half of each of two seasons.
            pause_days = YEAR_DAYS - np.ptp(self.days)
            level = min(self._level(self.days.min()), self._level(self.days.max()))
        return pause_days < _LONG_PAUSE_DAYS and level > _HIGH_SHARE

    @property
    def month_opposite_the_peak(self) -> int:
        middles = np.exp(2j * np.pi * (self._by_month.index.to_numpy() + 0.5) / 12)
        return round(6 + 12 * np.angle(self._by_month.to_numpy() @ middles) / (2 * np.pi)) % 12 + 1

    def _within_one_year(self) -> np.ndarray:
        """One season, unless a long pause at New Year is more like an off season than its ends."""
        first, last = self.days.min(), self.days.max()
        pause_days, middle = widest_gap(self.days)
        is_later = self.days > middle
        if self._years.min() < self._years.max() and pause_days > _LONG_PAUSE_DAYS:
            beside = self._level(self.days[~is_later].max()), self._level(self.days[is_later].min())
            if pause_days > HALF_YEAR_DAYS or sum(beside) < self._level(first) + self._level(last):
                return self._at_the_longest_pause()
        if self._is_all_round_new_year:
            return self._at_the_longest_pause()
        return np.full(len(self.days), self._years.min())

    def _at_the_longest_pause(self) -> np.ndarray:
        """Of all years together. That at New Year is measured from one year into the next."""
        quiet_days, quiet_middle = widest_gap(self._day_of_year)
        distinct = np.unique(self.days)
        over_new_year = np.diff(distinct)[np.diff(calendar(distinct, "Y")) > 0]
        is_longest = not len(over_new_year) or over_new_year.min() >= quiet_days
        if is_longest and not self._is_all_round_new_year:
            return self._years
        return self._years - (self._day_of_year < quiet_middle)

    def _where_parted(self, start_years: np.ndarray) -> tuple[float, float]:
        """The shortest pause between two seasons, and the catches at the seasons' ends as a share
        of the best month's. They are high only if they are so on both sides."""
        ends = pd.Series(self.days).groupby(start_years).agg(["min", "max"])
        if len(ends) == 1:
            return np.inf, 0.0
        last, following = ends["max"].to_numpy()[:-1], ends["min"].to_numpy()[1:]
        at = (following - last).argmin()
        return following[at] - last[at], min(self._level(last[at]), self._level(following[at]))

    def _level(self, day: float) -> float:
        month = calendar(np.array([day]), "M")[0] % 12
        return float(self._by_month.get(month, 0) / max(self._by_month.max(), 1e-300))

    @cached_property
    def _by_month(self) -> pd.Series:
        return pd.Series(self.catch).groupby(calendar(self.days, "M") % 12).mean().fillna(0)

    @cached_property
    def _years(self) -> np.ndarray:
        return 1970 + calendar(self.days, "Y")

    @cached_property
    def _day_of_year(self) -> np.ndarray:
        return self.days - new_year(self._years)

    @property
    def _longest_pause_days(self) -> float:
        return max(widest_gap(self._day_of_year)[0], YEAR_DAYS - np.ptp(self._day_of_year))

    @property
    def _is_all_round_new_year(self) -> bool:
        """As with a survey that is made in December in some years, and in January in others."""
        is_short = widest_gap(self._day_of_year)[0] > YEAR_DAYS - _LONG_PAUSE_DAYS
        return is_short and self._years.min() < self._years.max()


def _from_month(days: np.ndarray, start_month: int) -> np.ndarray:
    return 1970 + (calendar(days, "M") - start_month + 1) // 12


def _middles_of_cruises(days: np.ndarray) -> np.ndarray:
    """The mean day of each sample's run of sampling, if that is short enough to be one cruise."""
    in_order = pd.Series(days).sort_values()
    runs = in_order.groupby((in_order.diff() > CRUISE_GAP_DAYS).cumsum())
    is_short = runs.transform("max") - runs.transform("min") < _OFF_SEASON_DAYS
    return runs.transform("mean").where(is_short, in_order).sort_index().to_numpy()
