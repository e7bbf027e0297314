"""Catches that look uncounted, or counted twice."""

import numpy as np
import pandas as pd

from bayes_ichthyo.common.display import listed
from bayes_ichthyo.survey.samples import Samples
from bayes_ichthyo.survey.tows import Arrays
from bayes_ichthyo.tables.table import Table

# A stage that is in half of the tows with eggs misses so many by chance once in 250 times.
_LEAST_TOWS, _USUAL_SHARE = 8, 0.5
_LEAST_TOWS_ALIKE, _MOST_TOWS = 5, 0.9
# By chance, under half of raw counts are within an egg's rounding of a multiple of such a factor.
_TELLING_FACTOR, _ROUNDING_EGGS, _LEAST_SUBSAMPLES, _MOST_SUBSAMPLES = 3, 0.6, 15, 0.8


def check_years(table: Table, samples: Samples, labels: list[str], arrays: Arrays) -> None:
    density = arrays.get("density_per_m2", arrays.get("mean_per_m2"))
    assert density is not None
    year = samples.frame["year"].to_numpy()
    is_blank = pd.Series(np.isnan(density).all(axis=1)).groupby(year).all()
    if is_blank.any():
        table.findings.caution(
            f"{table.name}: every catch of {listed(is_blank.index[is_blank])} is missing, so there "
            "is no result for then. If they are zeros, write them so."
        )
    if "length_mm" in table or "density_per_m2" not in arrays:
        return
    has_eggs = (density > 0).any(axis=1)
    is_in = pd.DataFrame(density > 0, columns=labels).where(np.isfinite(density))[has_eggs]
    by_year = is_in.astype(float).groupby(year[has_eggs])
    n_positive, n_tows = by_year.sum(), by_year.count()
    elsewhere = (n_positive.sum() - n_positive) / (n_tows.sum() - n_tows)
    is_absent = (n_positive == 0) & (n_tows >= _LEAST_TOWS) & (elsewhere > _USUAL_SHARE)
    for name, row in is_absent[is_absent.any(axis=1)].iterrows():
        stages = [f'"{stage}"' for stage in row.index[row]]
        table.findings.caution(
            f"{table.name}: no tow of {name} has stage {listed(row.index[row])}, which most tows "
            "with eggs have in other years. As zeros they bend mortality, and so the total. "
            f'If they were not counted, set stages.not_counted = {{ "{name}" = '
            f"[{', '.join(stages)}] }}."
        )


def check_raised_twice(table: Table, columns: list[str]) -> None:
    """Files often have the counts both before and after they were raised for subsampling."""
    factor = 1 / table.numbers("share")
    for column in columns:
        count = table.numbers(column)
        is_telling = (count > 0) & (factor >= _TELLING_FACTOR)
        own, by = count[is_telling], factor[is_telling]
        is_multiple = np.abs(own - by * np.round(own / by)) <= _ROUNDING_EGGS + 0.001 * own
        if len(own) >= _LEAST_SUBSAMPLES and is_multiple.mean() >= _MOST_SUBSAMPLES:
            ratio = np.nansum(count * factor) / np.nansum(count)
            table.findings.caution(
                f"{table.name}, column '{table.heading(column)}': {is_multiple.sum():,} of "
                f"{len(own):,} subsampled counts are multiples of the factor that raises them. If "
                f"they are raised already, the total is about {ratio:.2g} times too high; name the "
                "raw counts, or set raising_factor and fraction_sorted to false."
            )
            return


def check_repeated_totals(table: Table, samples: Samples) -> None:
    """Some files write a tow's total beside each of its lengths or stages."""
    part = next((name for name in ("length_mm", "stage") if name in table), None)
    column = next((name for name in ("count", "density") if name in table), None)
    if part is None or column is None:
        return
    rows = table.frame[[part, column]].assign(tow=samples.of_row)[table.numbers(column) > 0]
    # With a row for each larva, lengths repeat, or every count is one.
    if rows.duplicated(["tow", part]).any() or (rows[column] == 1).all():
        return
    tows = rows.groupby("tow")[column].agg(["size", "nunique", "first"]).query("size > 1")
    is_alike = tows["nunique"] == 1
    if len(tows) >= _LEAST_TOWS_ALIKE and is_alike.mean() >= _MOST_TOWS:
        ratio = np.average(tows["size"], weights=tows["first"])
        table.findings.caution(
            f"{table.name}, column '{table.heading(column)}': {is_alike.sum():,} of {len(tows):,} "
            f"tows have one value in all their rows. If that is the tow's total, ours is about "
            f"{ratio:.2g} times too high; name the column that has each row's own {column}."
        )
