"""Stages or length classes: their labels and order, and which row holds each sample's."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.survey.samples import Samples
from bayes_ichthyo.survey.schemas import wide_column
from bayes_ichthyo.survey.spec import Lengths, SurveySpec
from bayes_ichthyo.tables import limits
from bayes_ichthyo.tables.labels import label_key, label_keys, tidy_label
from bayes_ichthyo.tables.table import Table

_ROMAN_UNITS = ["", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"]
_NUMERAL = re.compile(r"(?:stage[_-]?)?(?:(\d{1,9})|(?=[ivx])(x{0,3})(ix|iv|v?i{0,3}))([a-h]?)")


def _numeral(label: str) -> tuple[int, str] | None:
    match = _NUMERAL.fullmatch(label_key(label))
    if match is None:
        return None
    number = int(match[1]) if match[1] else 10 * len(match[2]) + _ROMAN_UNITS.index(match[3])
    return number, match[4]


def stage_key(label: str) -> str:
    """A stage as it is compared: 1, 1.0, 01, I and 'stage 1' are one stage, and IA is 1a."""
    numeral = _numeral(label)
    return label_key(label) if numeral is None else f"{numeral[0]}{numeral[1]}"


def numeral_order(labels: Iterable[str]) -> list[str] | None:
    """The labels in developmental order, if they are all numerals."""
    numerals = {label: _numeral(label) for label in labels}
    if len(numerals) > 1 and None in numerals.values():
        return None
    return sorted(numerals, key=lambda label: numerals[label] or ())


@dataclass
class StageGrid:
    """The file's stages, and the table's row for each sample and stage (-1 where it has none)."""

    labels: list[str]
    rows: np.ndarray
    wide: bool

    def spread(self, values: np.ndarray) -> np.ndarray:
        """A value for each row -> (sample, stage)."""
        return np.append(values, np.nan)[self.rows]

    def catches(self, table: Table, column: str) -> np.ndarray:
        """The counts or densities, as (sample, stage)."""
        if not self.wide:
            return self.spread(table.numbers(column))
        by_row = np.column_stack([table.numbers(wide_column(stage)) for stage in self.labels])
        return by_row[self.rows[:, 0]]


def refuse_many_stages(table: Table, n_samples: int, n_stages: int) -> None:
    limits.refuse_above(limits.MAX_STAGES, n_stages, "stages", table.name)
    size = n_samples * n_stages
    limits.refuse_above(limits.MAX_SAMPLES_BY_STAGES, size, "samples times stages", table.name)


def length_classes(table: Table, lengths: Lengths) -> tuple[list[str], np.ndarray]:
    """The classes' labels, and each row's class (-1 for none). Counts the rows outside them."""
    edges_mm = lengths.edges_mm
    length_mm = table.numbers("length_mm")
    classes = np.searchsorted(edges_mm, length_mm, side="right") - 1
    outside = (classes < 0) | (classes >= len(edges_mm) - 1) | table.is_haul
    reason = f"length outside {lengths.start_mm:g} to {lengths.end_mm:g} mm"
    table.findings.count_dropped(table.name, reason, (outside & ~np.isnan(length_mm)).sum())
    labels = [f"{edges_mm[i]:g}-{edges_mm[i + 1]:g}" for i in range(len(edges_mm) - 1)]
    return labels, np.where(outside, -1, classes)


def _stages_of_rows(table: Table, spec: SurveySpec) -> tuple[list[str], np.ndarray]:
    if spec.lengths is not None:
        return length_classes(table, spec.lengths)
    if "stage" not in table:
        return ["all"], np.where(table.is_haul, -1, 0)
    codes, spellings = pd.factorize(table.frame["stage"])
    refuse_many_stages(table, 0, len(spellings))
    labels = {stage_key(label): label for label in sorted(spellings, reverse=True)}
    if table.has_hauls:
        # A stage that no haul caught is zero everywhere, if the model file knows of it.
        parts = [part for each in spec.stages.merge.values() for part in each]
        only_merged = set(map(stage_key, spec.stages.merge)) - set(map(stage_key, parts))
        for label in (*parts, *spec.stages.ages_days, *spec.stages.order):
            if stage_key(label) not in only_merged:
                labels.setdefault(stage_key(label), tidy_label(label))
    if not labels:
        raise table.findings.error(f"{table.name}: no catch is listed, so no stage is known")
    keys = sorted(labels)
    positions = np.array([*(keys.index(stage_key(label)) for label in spellings), -1])
    return [labels[key] for key in keys], np.where(table.is_haul, -1, positions[codes])


def stage_grid(table: Table, spec: SurveySpec, samples: Samples) -> StageGrid:
    """Place each row at its sample and stage, reporting rows that share a place."""
    wide = sorted(spec.stages.wide_columns)
    labels, stage_of_row = (
        (["all"], np.where(table.is_haul, -1, 0)) if wide else _stages_of_rows(table, spec)
    )
    refuse_many_stages(table, len(samples), len(wide or labels))
    if len(set(map(stage_key, wide))) < len(wide):
        raise table.findings.error(f"{table.name}: stages: {', '.join(wide)} names one stage twice")
    placed = np.flatnonzero(stage_of_row >= 0)[::-1]
    rows = np.full((len(samples), len(labels)), -1)
    rows[samples.of_row[placed], stage_of_row[placed]] = placed
    first_row = rows[samples.of_row, stage_of_row]
    names = ("stage", "length_mm", "tow", "date", "day", "cruise")
    column = next((name for name in names if name in table), "count")
    what = "sample and stage" if column in names[:2] else "sample"
    table.report(
        (stage_of_row >= 0) & (first_row != np.arange(len(table))),
        column,
        lambda row: (
            f"is a duplicate of the {what} in row {table.row_number(first_row[row], column)}; "
            f"{samples.remedy}"
        ),
    )
    return StageGrid(wide or labels, np.repeat(rows, len(wide) or 1, axis=1), bool(wide))


def stage_groups(table: Table, spec: SurveySpec, grid: StageGrid) -> dict[str, list[int]]:
    """The stages to report, each with the positions of the file's stages that it is made of."""
    free = {stage_key(label): position for position, label in enumerate(grid.labels)}
    known = set(free)
    problems = []

    def claim(label: str, key: str) -> list[int]:
        if stage_key(label) in free:
            return [free.pop(stage_key(label))]
        cause = "is named twice in merge and leave_out"
        if stage_key(label) not in known:
            cause = f"is not in the file; {suggest(label, grid.labels)}"
        problems.append(f"{table.name}: stages.{key}: stage '{label}' {cause}")
        return []

    for label in spec.stages.leave_out:
        for position in claim(label, "leave_out"):
            n_rows = (grid.rows[:, position] >= 0).sum()
            table.findings.count_dropped(table.name, f"stage {label} left out", n_rows)
    groups = {
        tidy_label(label): sorted(position for part in parts for position in claim(part, "merge"))
        for label, parts in spec.stages.merge.items()
    }
    problems += [
        f"{table.name}: stages.merge: '{label}' must list stages, itself too if the file has it"
        for label, parts in spec.stages.merge.items()
        if stage_key(label) in free or not parts
    ]
    groups |= {tidy_label(grid.labels[position]): [position] for position in free.values()}
    if not groups:
        problems.append(f"{table.name}: stages.leave_out: no stage is left")
    if problems:
        raise table.findings.error(*problems)
    return groups


def not_counted(table: Table, spec: SurveySpec, samples: Samples, labels: list[str]) -> np.ndarray:
    """(sample, stage): where `stages.not_counted` makes the catch missing."""
    keys, frame = [stage_key(label) for label in labels], samples.frame
    found = np.zeros((len(samples), len(labels)), bool)
    for when, stages in spec.stages.not_counted.items():
        chosen = (label_keys(frame["year"]) == label_key(when)).to_numpy()
        if not chosen.any():
            chosen = (label_keys(frame["cruise"]) == label_key(when)).to_numpy()
        where = f"{table.name}: stages.not_counted"
        if not chosen.any():
            known = {*frame["year"], *frame["cruise"]}
            raise table.findings.error(
                f"{where}: no year or cruise is '{when}'; {suggest(when, known)}"
            )
        for stage in stages:
            if stage_key(stage) not in keys:
                raise table.findings.error(
                    f"{where}: there is no stage '{stage}'; {suggest(stage, labels)}"
                )
            found[chosen, keys.index(stage_key(stage))] = True
    return found


def substages(labels: list[str], positions: list[int]) -> Iterator[tuple[int, list[int]]]:
    """Among some positions of `labels`, each stage such as 1 that has parts such as 1A and 1B."""
    numerals = {at: numeral for at in positions if (numeral := _numeral(labels[at]))}
    for whole, (number, letter) in numerals.items():
        parts = [at for at, (own, its) in numerals.items() if own == number and its]
        if parts and not letter:
            yield whole, parts


def developmental_order(
    table: Table, spec: SurveySpec, labels: list[str], start_days: np.ndarray | None
) -> list[int]:
    """Positions of `labels`, by `stages.order`, or else by numeral, or else by age."""
    if spec.stages.order:
        stated = [stage_key(label) for label in spec.stages.order]
        if unlisted := [label for label in labels if stage_key(label) not in stated]:
            raise table.findings.error(
                f"{table.name}: stages.order does not list {', '.join(unlisted)}"
            )
        return sorted(range(len(labels)), key=lambda at: stated.index(stage_key(labels[at])))
    if (ordered := numeral_order(labels)) is not None:
        return [labels.index(label) for label in ordered]
    if start_days is None:
        raise table.findings.error(
            f"{table.name}: the order of stages {', '.join(sorted(labels))} is not known; "
            "set stages.order"
        )
    return np.argsort(pd.DataFrame(start_days).mean().to_numpy(), kind="stable").tolist()
