"""Rows of a published summary table, completed from whichever statistics they print."""

import numpy as np

from bayes_ichthyo import classical
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey.effort import unit_size
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.survey.stages import StageGrid
from bayes_ichthyo.tables.table import Table

_COLUMNS = ("n_tows", "n_positive", "log_mean", "log_variance", "mean", "se")


def check_summaries(table: Table) -> None:
    """Reject rows that hold no whole form of summary, or that contradict themselves."""
    if "mean" not in table and "log_mean" not in table:
        raise table.findings.error(table.absent("mean", "summaries need mean or log_mean"))
    n_tows, n_positive, log_mean, log_variance, mean, se = map(table.numbers, _COLUMNS)
    has_logs = ~np.isnan(log_mean)
    neither = ~has_logs & np.isnan(mean) & (n_positive != 0)
    needs_se = (mean > 0) & ~has_logs & ~(n_positive <= 1)
    for mask, column, cause in (
        (n_positive > n_tows, "n_positive", "is more than n_tows"),
        (np.isnan(n_tows) & ~np.isnan(n_positive), "n_tows", "is missing beside n_positive"),
        (has_logs & np.isnan(n_positive), "n_positive", "is missing beside log_mean"),
        (has_logs & (n_positive > 1) & np.isnan(log_variance), "log_variance", "is missing"),
        (
            neither,
            "mean" if "mean" in table else "log_mean",
            "is missing (a row needs mean or log_mean)",
        ),
        ((n_positive == 0) & (mean > 0), "mean", "is above zero, though no tow is positive"),
        ((n_positive > 0) & (mean == 0), "mean", "is zero, though a tow is positive"),
        (needs_se & np.isnan(se), "se", "is missing, so this mean cannot be weighed"),
        (needs_se & (se == 0) & np.isnan(n_positive), "se", "is zero, but no survey is exact"),
        ((mean == 0) & (se > 0), "se", "is above zero, though the mean is zero"),
        (
            # Reports often print 0 for the logs of no tows, and for the variance of one.
            (n_positive == 0) & has_logs & (log_mean != 0),
            "log_mean",
            "is given, though no tow is positive",
        ),
        ((n_positive < 2) & (log_variance > 0), "log_variance", "needs two positive tows"),
    ):
        table.reject(mask, column, cause)
    if "length_mm" in table:
        table.reject(np.isnan(table.numbers("length_mm")), "length_mm", "is missing")


def summary_statistics(table: Table, spec: SurveySpec, grid: StageGrid) -> dict[str, np.ndarray]:
    """Every statistic that follows from those given, per m², as (sample, stage)."""
    n_tows, n_positive, log_mean, log_variance, mean, se = (
        table.numbers(column).copy() for column in _COLUMNS
    )
    empty = (n_positive == 0) | (mean == 0)
    mean[empty], se[empty], log_mean[empty] = 0, 0, np.nan
    log_variance[n_positive < 2] = np.nan
    unusable: dict[str, dict[int, str]] = {}
    for row in np.flatnonzero(n_positive > 0):
        sizes = int(n_tows[row]), int(n_positive[row])
        from_logs = not np.isnan(log_mean[row])
        try:
            if not from_logs and (sizes[1] == 1 or not np.isnan(se[row])):
                moments = classical.delta_log_moments(*sizes, mean[row], se[row])
                log_mean[row], log_variance[row] = moments
            if not np.isnan(log_mean[row]) and np.isnan(mean[row] + se[row]):
                delta = classical.delta_mean_from_summary(*sizes, log_mean[row], log_variance[row])
                mean[row] = delta.estimate if np.isnan(mean[row]) else mean[row]
                se[row] = delta.se if np.isnan(se[row]) else se[row]
        except InputError as error:
            remedy = "" if from_logs else "; if it is not a Δ-mean, leave n_positive blank"
            column = "log_variance" if from_logs else "se"
            unusable.setdefault(column, {})[int(row)] = f"cannot be used: {error}{remedy}"
    for column, causes in unusable.items():
        table.report(np.isin(np.arange(len(table)), [*causes]), column, causes[min(causes)])
    size_m2 = unit_size(spec)
    statistics = {
        "n_tows": n_tows,
        "n_positive": n_positive,
        "log_mean": log_mean - np.log(size_m2),
        "log_variance": log_variance,
        "mean_per_m2": mean / size_m2,
        "se_per_m2": se / size_m2,
    }
    return {name: grid.spread(values) for name, values in statistics.items()}
