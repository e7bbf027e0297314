"""When a simulated stock spawns: a skew-normal peak with pulses, over an even background."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

_PULSE_DAYS = 7.0


@dataclass(frozen=True)
class Background:
    """A share of the season's eggs, spread evenly over a span of days."""

    share: float
    middle_day: float
    span_days: float

    def daily_share(self, day: np.ndarray) -> np.ndarray:
        return self.share / self.span_days * (np.abs(day - self.middle_day) < self.span_days / 2)

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Days, and weights that add up to the share."""
        nodes, weights = special.roots_legendre(200)
        return self.middle_day + nodes * self.span_days / 2, self.share * weights / 2


def draw_peak(
    mean_day: float, sd_days: float, skew: float, pulse_sd: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A fine grid of days, and the share of the peak's eggs spawned per day on each."""
    days, step = np.linspace(-9, 9, 3601, retstep=True)
    mean = np.sqrt(2 / np.pi) * skew / np.hypot(1, skew)
    scale_days = sd_days / np.sqrt(1 - mean**2)
    share = np.exp(-(days**2) / 2) * special.ndtr(skew * days)
    noise = ndimage.gaussian_filter1d(
        rng.standard_normal(len(days)), _PULSE_DAYS / 2 / (step * scale_days), mode="wrap"
    )
    share *= np.exp(pulse_sd * noise / noise.std())
    return mean_day + (days - mean) * scale_days, share / (share.sum() * step * scale_days)
