"""The catches of a tow table, as (sample, stage) arrays."""

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.effort import catch_column
from bayes_ichthyo.survey.samples import Samples, has_row_per_larva
from bayes_ichthyo.survey.spec import Lengths, SurveySpec
from bayes_ichthyo.survey.stages import StageGrid, length_classes, refuse_many_stages, substages
from bayes_ichthyo.tables.table import Table

type Arrays = dict[str, np.ndarray]

_TELLING_SHARE = 0.05


def _row_effort_m2(table: Table) -> np.ndarray:
    return table.numbers("swept_m2") * table.numbers("share")


def _effort_of_zeros_m2(table: Table, samples: Samples) -> np.ndarray:
    """For a stage that a tow does not list: the largest effort of those it does, or its own."""
    effort_m2 = pd.Series(_row_effort_m2(table))
    of_listed = effort_m2.mask(table.is_haul).groupby(samples.of_row).max()
    return of_listed.fillna(effort_m2.groupby(samples.of_row).max()).to_numpy()[:, None]


def _staged_share(table: Table, samples: Samples, counts: np.ndarray) -> np.ndarray:
    """The share of each catch that was staged (Bates 1987, eq. 2.6)."""
    total = samples.frame["total_count"].to_numpy()
    # A total that is written beside the catches has no row in a tow that caught none.
    is_empty = np.bincount(samples.of_row, ~table.is_haul) == 0
    if np.isnan(table.numbers("total_count")[table.is_haul]).all():
        total = np.where(is_empty, 0, total)
    listed = counts.sum(axis=1)
    staged = listed
    if "staged_count" in table:
        staged = samples.frame["staged_count"].to_numpy()
        too_few = np.nansum(counts, axis=1) > staged * (1 + 1e-9)
        table.report(samples.rows(too_few), "staged_count", "is less than the stages' counts")
    else:
        table.findings.note("Each total_count is shared out over the stages that the file lists.")
    counted = np.isfinite(counts).any(axis=1)
    for mask, cause in (
        (counted & np.isnan(total), "is missing"),
        (staged > total * (1 + 1e-9), "is less than the number staged"),
        (
            counted & (total > 0) & np.isnan(staged),
            "cannot be shared out, as the number staged is not known; give every stage's count, "
            "or staged_count",
        ),
    ):
        table.report(samples.rows(mask), "total_count", cause)
    if n_unstaged := ((total > 0) & ~(staged > 0)).sum():
        table.findings.note(f"{n_unstaged} tows caught eggs but none was staged: they are missing.")
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(total == 0, 1, np.where(staged > 0, staged / total, np.nan))[:, None]


def _from_counts(counts: np.ndarray, effort_m2: np.ndarray) -> Arrays:
    density = counts / effort_m2
    missing = np.isnan(density)
    return {
        "density_per_m2": density,
        "count": np.where(missing, np.nan, counts),
        "effort_m2": np.where(missing, np.nan, effort_m2),
    }


def stage_catches(table: Table, spec: SurveySpec, samples: Samples, grid: StageGrid) -> Arrays:
    """The catch of each of the file's stages."""
    column = catch_column(table, spec)
    catches = grid.catches(table, column)
    unlisted = (grid.rows < 0) & table.has_hauls
    if column == "density":
        density = catches * grid.spread(table.numbers("to_per_m2"))
        return {"density_per_m2": np.where(unlisted, 0.0, density)}
    if "total_count" in table:
        unlisted |= np.isnan(catches) & (samples.frame[["total_count"]].to_numpy() == 0)
    effort_m2 = grid.spread(_row_effort_m2(table))
    if unlisted.any():
        catches = np.where(unlisted, 0.0, catches)
        effort_m2 = np.where(unlisted, _effort_of_zeros_m2(table, samples), effort_m2)
    if "total_count" in table:
        effort_m2 = effort_m2 * _staged_share(table, samples, catches)
    return _from_counts(catches, effort_m2)


def _pooled(density: np.ndarray, counts: np.ndarray, effort_if_none: np.ndarray) -> Arrays:
    """Counts that were raised by different factors, with the effort that gives their density."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _from_counts(counts, np.where(counts > 0, counts / density, effort_if_none))


def _in_one_scheme(catches: Arrays, groups: dict[str, list[int]], labels: list[str]) -> Arrays:
    """A tow is staged as 1, or as 1A and 1B. The scheme that it did not use is no gap."""
    is_known = np.isfinite(catches["density_per_m2"])
    is_unused = np.zeros_like(is_known)
    for whole, parts in (found for each in groups.values() for found in substages(labels, each)):
        is_unused[:, whole] = ~is_known[:, whole] & is_known[:, parts].all(axis=1)
        is_unused[:, parts] = (is_known[:, whole] & ~is_known[:, parts].any(axis=1))[:, None]
    return {name: np.where(is_unused, 0, values) for name, values in catches.items()}


def merge_catches(catches: Arrays, groups: dict[str, list[int]], labels: list[str]) -> Arrays:
    """Add up merged stages. A sum with a missing part is missing."""
    if all(len(parts) == 1 for parts in groups.values()):
        kept = [parts[0] for parts in groups.values()]
        return {name: values[:, kept] for name, values in catches.items()}
    catches = _in_one_scheme(catches, groups, labels)

    def combined(values: np.ndarray, how: np.ufunc) -> np.ndarray:
        return np.column_stack([how.reduce(values[:, parts], axis=1) for parts in groups.values()])

    merged = {name: combined(values, np.add) for name, values in catches.items()}
    if "count" not in merged:
        return merged
    largest_m2 = combined(catches["effort_m2"], np.maximum)
    return _pooled(merged["density_per_m2"], merged["count"], largest_m2)


def _note_repeated_lengths(table: Table, samples: Samples, inside: np.ndarray, column: str) -> None:
    rows = table.frame.filter(["length_mm", "share", column]).assign(tow=samples.of_row)[inside]
    if not (n_repeats := rows.duplicated(["tow", "length_mm"]).sum()):
        return
    table.findings.note(f"{n_repeats:,} rows repeat a tow and length, and were added up.")
    is_repeat = rows.duplicated([name for name in rows if name != column], keep=False)
    # A tow that is there twice repeats most of its lengths.
    in_twice = is_repeat.groupby(rows.tow).transform("mean") > 0.5
    share = rows[column][in_twice].sum() / max(rows[column].sum(), 1e-300)
    if share > _TELLING_SHARE and not has_row_per_larva(table):
        table.findings.caution(
            f"{table.name}: {rows.tow[in_twice].nunique():,} tows, with {share:.0%} of the catch, "
            "list most of their lengths more than once. Their catches are added up, and their "
            "effort is not. If they are separate tows, give each its own label, or set "
            "repeat_tows = true."
        )


def length_catches(
    table: Table, spec: SurveySpec, lengths: Lengths, samples: Samples
) -> tuple[list[str], Arrays]:
    """The classes' labels, and the catch in each. A class that a tow does not list is zero."""
    labels, classes = length_classes(table, lengths)
    refuse_many_stages(table, len(samples), len(labels))
    inside = classes >= 0
    places = samples.of_row[inside] * len(labels) + classes[inside]

    def add_up(values: np.ndarray) -> np.ndarray:
        # Sorted, so that rounding does not depend on the order of the rows.
        order = np.argsort(values[inside])
        sums = np.bincount(places[order], values[inside][order], len(samples) * len(labels))
        return sums.astype(float).reshape(len(samples), len(labels))

    if not table.has_hauls:
        table.findings.note("There is no hauls table: tows with no row here are not counted.")
    _note_repeated_lengths(table, samples, inside, catch_column(table, spec))
    if catch_column(table, spec) == "density":
        density = add_up(table.numbers("density") * table.numbers("to_per_m2"))
        return labels, {"density_per_m2": density}
    counts = table.numbers("count")
    density = add_up(counts / _row_effort_m2(table))
    catches = _pooled(density, add_up(counts), _effort_of_zeros_m2(table, samples))
    if "total_count" in table:
        measured = np.bincount(samples.of_row, np.where(table.is_haul, 0, counts))
        share = _staged_share(table, samples, measured[:, None])
        catches = _from_counts(catches["count"], catches["effort_m2"] * share)
    return labels, catches
