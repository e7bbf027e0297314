"""Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021), for many variables.

The tests hold these to ArviZ's, which take ten times as long over a field's thousands of
variables. Traces are (variable, chain, draw).
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from bayes_ichthyo.sampling.machine import in_threads

_TAILS = (0.05, 0.95)
_VALUES_AT_ONCE = 100_000


def mixing(traces: np.ndarray, cores: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """R-hat, and the lesser of the bulk and tail effective sample sizes."""
    n_pieces = min(len(traces), 1 + traces.size // _VALUES_AT_ONCE)
    with np.errstate(all="ignore"):
        rhat, ess = zip(*in_threads(_mixing, np.array_split(traces, n_pieces), cores), strict=True)
    return np.concatenate(rhat), np.concatenate(ess)


def _mixing(traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    half = traces.shape[-1] // 2
    split = np.concatenate([traces[..., :half], traces[..., -half:]], axis=1)
    bulk, ordered = _normal_scores(split)
    median = ordered[:, ordered.shape[1] // 2 - 1 :][:, :2].mean(axis=1)
    folded, _ = _normal_scores(np.abs(split - median[:, None, None]))
    whole = ordered if split.size == traces.size else traces.reshape(len(traces), -1)
    tails = [split <= limit[:, None, None] for limit in np.quantile(whole, _TAILS, axis=1)]
    ess = np.min([_ess(values.astype(float)) for values in (bulk, *tails)], axis=0)
    is_valid = ~np.isnan(ordered[:, -1])
    rhat = np.fmax(_rhat(bulk), _rhat(folded))
    return np.where(is_valid, rhat, np.nan), np.where(is_valid, ess, np.nan)


def _normal_scores(traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """And each variable's draws in order. Ties, where a chain stood still, share their rank."""
    flat = traces.reshape(len(traces), -1)
    size = flat.shape[1]
    order = flat.argsort(axis=1) + size * np.arange(len(flat))[:, None]
    ordered = flat.ravel()[order]
    is_new = np.ones(flat.shape, bool)
    is_new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.flatnonzero(is_new)
    n_tied = np.diff(first, append=flat.size)
    by_half_rank = _scores_by_half_rank(size)
    scores = np.empty(flat.size)
    scores[order.ravel()] = np.repeat(by_half_rank[2 * (first % size) + n_tied - 1], n_tied)
    return scores.reshape(traces.shape), ordered


@lru_cache(maxsize=1)
def _scores_by_half_rank(size: int) -> np.ndarray:
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _rhat(traces: np.ndarray) -> np.ndarray:
    n = traces.shape[-1]
    within = traces.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(traces.mean(axis=2).var(axis=1, ddof=1) / within + (n - 1) / n)


def _ess(traces: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence."""
    n, size = traces.shape[-1], traces[0].size
    means = traces.mean(axis=2, keepdims=True)
    spectrum = np.fft.rfft(traces - means, 2 * n)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1))[:, :n] / n
    variance = covariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (covariance[:, :1] * n / (n - 1) - covariance) / variance
    correlation[:, 0] = 1
    n_pairs = max((n - 1) // 2, 1)
    even, odd = (correlation[:, start::2][:, :n_pairs] for start in (0, 1))
    is_counted = np.logical_and.accumulate(even + odd > 0, axis=1)
    is_counted[:, -1] = False
    total = (np.minimum.accumulate(even + odd, axis=1) * is_counted).sum(axis=1)
    last = np.arange(len(even)), is_counted.sum(axis=1)
    extra = np.where((even[last] > 0) | ((even + odd)[last] >= 0), even[last], 0)
    ess = size / np.maximum(2 * total - 1 + extra, 1 / np.log10(size))
    return np.where(variance[:, 0] > 0, ess, size)
