"""Between labelled (chain, draw, ...) arrays and the flat form that the model takes."""

import numpy as np
import pandas as pd
import xarray as xr


def flatten(values: xr.DataArray) -> np.ndarray:
    return np.moveaxis(values.values.reshape(-1, *values.shape[2:]), 0, -1)


def by_chain(values: np.ndarray, n_chains: int, dim: str | None = None) -> xr.Variable:
    shaped = np.moveaxis(values, -1, 0).reshape(n_chains, -1, *values.shape[:-1])
    return xr.Variable(
        ("chain", "draw") + (() if dim is None else (dim,)), np.ascontiguousarray(shaped)
    )


def summarise(draws: np.ndarray, interval: float) -> pd.DataFrame:
    """A row for each row of (quantity, draw)."""
    median, lower, upper = np.quantile(
        draws, [0.5, (1 - interval) / 2, (1 + interval) / 2], axis=-1
    )
    log_se = np.log(np.where(draws > 0, draws, np.nan)).std(axis=-1)
    columns = {"median": median, "mean": draws.mean(axis=-1), "lower": lower, "upper": upper}
    return pd.DataFrame(columns | {"interval": interval, "log_se": log_se})
