"""The ages between which each sample's eggs of each stage lie."""

from typing import NamedTuple

import numpy as np

from bayes_ichthyo.survey.development import Development
from bayes_ichthyo.survey.samples import Samples
from bayes_ichthyo.survey.schemas import AGE_COLUMNS
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.survey.stages import StageGrid, numeral_order, stage_key
from bayes_ichthyo.tables.table import Table

_TOLERANCE_DAYS = 1e-6


class AgeLimits(NamedTuple):
    """Where stages begin and end."""

    start_days: np.ndarray
    end_days: np.ndarray


def has_ages(table: Table, spec: SurveySpec) -> bool:
    return bool(spec.development or spec.stages.ages_days) or any(c in table for c in AGE_COLUMNS)


def check_age_inputs(table: Table, spec: SurveySpec) -> None:
    """Reject the rows whose ages, or whose temperature, cannot be used."""
    if spec.development is not None:
        if "temperature_c" not in table:
            raise table.findings.error(table.absent("temperature_c", "needed by development"))
        temperature_c = table.numbers("temperature_c")
        lowest_c, highest_c = spec.development.range_c
        table.reject(
            np.isnan(temperature_c),
            "temperature_c",
            "is missing (ages need it; fill = { temperature_c = ... } states a fallback)",
        )
        setting = "temperatures_c" if spec.development.form == "table" else "temperature_range_c"
        table.reject(
            (temperature_c < lowest_c) | (temperature_c > highest_c),
            "temperature_c",
            f"is outside the development relation's range of {lowest_c:g} to {highest_c:g} °C "
            f"(development.{setting} sets it)",
        )
    elif any(column in table for column in AGE_COLUMNS):
        if absent := [column for column in AGE_COLUMNS if column not in table]:
            raise table.findings.error(table.absent(absent[0], "ages need a start and an end"))
        backwards = table.numbers("age_end_days") <= table.numbers("age_start_days")
        table.reject(backwards, "age_end_days", "is not after age_start_days")


def _from_temperature(
    table: Table, development: Development, samples: Samples
) -> dict[str, AgeLimits]:
    ends = development.end_ages_days(samples.frame["temperature_c"].to_numpy())
    order = numeral_order(ends) or sorted(ends, key=lambda stage: ends[stage].mean())
    ages = {}
    start_days = np.zeros(len(samples))
    for stage in order:
        cause = f"gives stage {stage} no duration in the development relation"
        sound = np.isfinite(ends[stage]) & (ends[stage] > start_days)
        if not sound.all():
            table.report(samples.rows(~sound), "temperature_c", cause)
        ages[stage_key(stage)] = AgeLimits(start_days, ends[stage])
        start_days = ends[stage]
    name = development.preset or development.form
    table.findings.note(f"Ages are from each sample's temperature, by the {name} relation.")
    return ages


def _ages_by_stage(
    table: Table, spec: SurveySpec, samples: Samples, grid: StageGrid
) -> dict[str, AgeLimits]:
    if spec.development is not None:
        return _from_temperature(table, spec.development, samples)
    if spec.stages.ages_days:
        return {
            stage_key(stage): AgeLimits(np.full(len(samples), start), np.full(len(samples), end))
            for stage, (start, end) in spec.stages.ages_days.items()
        }
    starts, ends = (grid.spread(table.numbers(column)) for column in AGE_COLUMNS)
    ages = {}
    for label, start, end in zip(grid.labels, starts.T, ends.T, strict=True):
        known = np.isfinite(start + end)
        if np.isfinite([start, end]).any():
            # The zeros that a haul table supplies have no row to take their ages from.
            if table.has_hauls and len(set(zip(start[known], end[known], strict=True))) == 1:
                start, end = (np.full(len(samples), age[known][0]) for age in (start, end))
            ages[stage_key(label)] = AgeLimits(start, end)
    return ages


def stage_ages(
    table: Table, spec: SurveySpec, samples: Samples, grid: StageGrid, groups: dict[str, list[int]]
) -> AgeLimits:
    """Ages as (sample, stage). A merged stage spans those of its parts that have ages."""
    known = _ages_by_stage(table, spec, samples, grid)
    if grid.labels == ["all"] and len(known) == 1:
        [(stage, only)] = known.items()
        known = {"all": only}
        if stage != "all":
            table.findings.note(f"There is no stage column: all eggs are taken as stage {stage}.")
    starts, ends = [], []
    for label, positions in groups.items():
        keys = [stage_key(grid.labels[position]) for position in positions]
        aged = [key for key in keys if key in known] or [stage_key(label)]
        if aged[0] not in known:
            raise table.findings.error(
                f"{table.name}: stage '{label}' has no ages (stages that have: "
                f"{', '.join(known) or 'none'}); give them, or use stages.merge or stages.leave_out"
            )
        start, end = np.array([known[key] for key in aged]).swapaxes(0, 1)
        starts.append(start.min(axis=0))
        ends.append(end.max(axis=0))
        if np.any(np.abs(ends[-1] - starts[-1] - (end - start).sum(axis=0)) > _TOLERANCE_DAYS):
            table.findings.problems.append(
                f"{table.name}: stages.merge: the stages of '{label}' do not follow on in age"
            )
        if ageless := [key for key in keys if key not in aged and aged[0] in keys]:
            table.findings.note(
                f"Stage {' and '.join(ageless)} has no ages, and takes those of stage {label}."
            )
    return AgeLimits(np.column_stack(starts), np.column_stack(ends))


def check_ages(
    table: Table, labels: list[str], ages: AgeLimits, rows: np.ndarray, observed: np.ndarray
) -> None:
    """Report overlaps, and catches with no age. `rows` is the table's row for each of them."""

    def report(mask: np.ndarray, stage: int, column: str, cause: str) -> None:
        at = rows[mask, stage]
        if column in table and len(at) and at.min() >= 0:
            table.report(np.isin(np.arange(len(table)), at), column, cause)
        elif len(at):
            setting = "stages.ages_days, which also serves zeros from hauls, sets the ages"
            table.findings.problems.append(
                f"{table.name}: {column} of stage {labels[stage]} {cause}; {setting}"
            )

    latest_end_days = np.zeros(len(rows))
    for stage in range(len(labels)):
        for column, days in zip(AGE_COLUMNS, ages, strict=True):
            report(observed[:, stage] & np.isnan(days[:, stage]), stage, column, "is missing")
        overlaps = ages.start_days[:, stage] < latest_end_days - _TOLERANCE_DAYS
        report(overlaps, stage, "age_start_days", "overlaps the ages of an earlier stage")
        latest_end_days = np.fmax(latest_end_days, ages.end_days[:, stage])
