"""The ages that each stage spans."""

from dataclasses import dataclass

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context


@dataclass(frozen=True)
class StageAges:
    """Arrays of shape (stage, tow set), or (stage, 1) where all tow sets agree."""

    start_days: Array
    end_days: Array
    previous_end_days: Array

    @property
    def middle_days(self) -> Array:
        return (self.start_days + self.end_days) / 2

    @property
    def duration_days(self) -> Array:
        return self.end_days - self.start_days


def given_ages(ctx: Context, name: str, start_days: np.ndarray, end_days: np.ndarray) -> StageAges:
    """Ages of shape (stage, tow set), or (stage,) for one set."""
    limits = {"start": start_days, "end": end_days, "previous_end": previous_rows(end_days)}
    arrays = [ctx.data(f"{name}_{limit}_days", days) for limit, days in limits.items()]
    return StageAges(*(array[:, None] if end_days.ndim == 1 else array for array in arrays))


def previous_rows(ends: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros_like(ends[:1]), ends[:-1]])
