"""Medians and intervals of draws."""

import numpy as np
import pandas as pd


def summarise(draws: np.ndarray, interval: float) -> pd.DataFrame:
    """A row for each row of (quantity, draw)."""
    median, lower, upper = np.quantile(
        draws, [0.5, (1 - interval) / 2, (1 + interval) / 2], axis=-1
    )
    log_se = np.log(np.where(draws > 0, draws, np.nan)).std(axis=-1)
    columns = {"median": median, "mean": draws.mean(axis=-1), "lower": lower, "upper": upper}
    return pd.DataFrame(columns | {"interval": interval, "log_se": log_se})
