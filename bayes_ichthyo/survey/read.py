"""A `[survey]` table and its files -> the one dataset that every estimator works from."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey import ages, effort, stages, summaries, tows
from bayes_ichthyo.survey.area.stratum_areas import Area, survey_area
from bayes_ichthyo.survey.cautions.catches import check_years
from bayes_ichthyo.survey.cautions.plausibility import check_plausibility
from bayes_ichthyo.survey.covariates import Wanted, covariate_variables, refuse_unsuited
from bayes_ichthyo.survey.hours import tow_hours
from bayes_ichthyo.survey.incubation import Incubation, read_incubation
from bayes_ichthyo.survey.influence import Influence
from bayes_ichthyo.survey.opening import open_survey_table
from bayes_ichthyo.survey.periods import rectangle_variables
from bayes_ichthyo.survey.samples import Samples, check_positions, group_samples
from bayes_ichthyo.survey.schemas import OF_THE_HAUL
from bayes_ichthyo.survey.seasons.of_tows import assign_seasons, check_dates, season_origins
from bayes_ichthyo.survey.spec import AGED_QUANTITIES, SurveySpec
from bayes_ichthyo.survey.staging import read_staging_errors
from bayes_ichthyo.survey.tows import Arrays
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.table import Table

_ALWAYS = ("label", "cruise", "stratum", "year", "day")
_WHEN_KNOWN = (
    *("region", "stream", "latitude", "longitude", "x_km", "y_km", "temperature_c"),
    *("days_represented", "tow_depth_m", "hour", "is_night", "surface_fraction"),
)


def read_survey(spec: SurveySpec, base_dir: Path, wanted: Wanted | None = None) -> xr.Dataset:
    """Read, check and standardise a survey. One `InputError` lists every problem found.

    Parameters
    ----------
    spec
        The keys of `[survey]`.
    base_dir
        The folder that file names are relative to.
    wanted
        Further columns, each with whether the grid has it too.

    Returns
    -------
    xarray.Dataset
        The survey. The manual's "Survey data" lists its variables.
    """
    findings, wanted = Findings(), wanted or {}
    refuse_unsuited(spec, wanted)
    spec, incubation = _with_relation(spec, base_dir, findings)
    table, quantity, samples = _read_samples(spec, base_dir, findings, wanted)
    # Catches and areas fail apart from each other, and the user should hear of both at once.
    try:
        labels, arrays = _by_stage(table, spec, samples, quantity)
    except InputError as error:
        findings.problems += error.problems
    try:
        area = survey_area(spec, base_dir, table, samples)
    except InputError as error:
        findings.problems += error.problems
    findings.raise_problems()
    _note_gaps(table, arrays)
    check_years(table, samples, labels, arrays)
    density = pd.DataFrame(_densities(arrays)).sum(axis=1, min_count=1).to_numpy()
    check_plausibility(table, spec, Influence(samples, density), area)
    further = covariate_variables(wanted, table, spec, samples, area.covariates)
    findings.raise_problems()
    if incubation is not None:
        further |= incubation.variables(samples.frame["temperature_c"].to_numpy(), arrays)
    if spec.staging_errors is not None:
        shares = read_staging_errors(spec.staging_errors, base_dir, labels, findings)
        further["recorded_share"] = (("true_stage", "stage"), shares)
    if spec.periods is not None and area.whole_grid is not None:
        origins, has_components = season_origins(table), bool(spec.components)
        further |= rectangle_variables(
            spec.periods,
            base_dir,
            samples.frame,
            area.whole_grid,
            origins,
            has_components,
            findings,
        )
    return _dataset(table, spec, samples, quantity, labels, arrays, area).assign(further)


def try_catches(spec: SurveySpec, base_dir: Path) -> tuple[Findings, Samples | None]:
    """What reading would turn up short of the area, with its problems listed and not raised."""
    findings, samples = Findings(), None
    try:
        spec, _ = _with_relation(spec, base_dir, findings)
        table, quantity, samples = _read_samples(spec, base_dir, findings, {})
        _by_stage(table, spec, samples, quantity)
    except InputError as error:
        findings.problems = findings.error(*error.problems).problems
    return findings, samples


def _with_relation(
    spec: SurveySpec, base_dir: Path, findings: Findings
) -> tuple[SurveySpec, Incubation | None]:
    """The settings with any incubation table replaced by the relation that it gives."""
    if spec.development is None or spec.development.incubation is None:
        return spec, None
    incubation = read_incubation(spec.development, base_dir, findings)
    relation = incubation.relation(spec.development.temperature_range_c)
    return spec.model_copy(update={"development": relation}), incubation


def _read_samples(
    spec: SurveySpec, base_dir: Path, findings: Findings, wanted: Wanted
) -> tuple[Table, str, Samples]:
    try:
        table = _read_rows(spec, base_dir, findings, wanted)
        quantity = _quantity(table, spec)
        assign_seasons(table, spec)
        return table, quantity, group_samples(table, spec)
    except InputError as error:
        raise findings.error(*error.problems) from None


def _read_rows(spec: SurveySpec, base_dir: Path, findings: Findings, wanted: Wanted) -> Table:
    """The table, after every check that needs only one row at a time."""
    table = open_survey_table(spec, base_dir, findings, wanted)
    table.settle()
    needed = [c for c in OF_THE_HAUL if c in table and not table.schema[c].allow_blank]
    if lacking := [c for c in needed if table.frame[c].isna().any()]:
        raise InputError(f"{table.name}: {', '.join(lacking)} must be in the hauls table")
    checks = [
        lambda: check_dates(table, spec),
        lambda: check_positions(table),
        lambda: ages.check_age_inputs(table, spec),
    ]
    if spec.layout == "summaries":
        checks.append(lambda: summaries.check_summaries(table))
    else:
        checks.append(lambda: effort.check_effort(table, spec))
    fatal = []
    for check in checks:
        try:
            check()
        except InputError as error:
            fatal += error.problems
    if fatal:
        raise InputError(fatal)
    table.settle()
    return table


def _quantity(table: Table, spec: SurveySpec) -> str:
    aged = ages.has_ages(table, spec)
    if spec.lengths is not None:
        return "larvae_at_length"
    if aged:
        return spec.quantity or "abundance"
    if spec.quantity is None and spec.layout == "summaries":
        table.findings.note(
            "With no ages and no quantity, the means are taken as eggs spawned per day, "
            "already corrected for mortality."
        )
        return "daily_production"
    if spec.quantity is None or spec.quantity in AGED_QUANTITIES:
        table.findings.problems.append(
            f"{table.name}: the eggs have no ages; give the columns age_start_days and "
            "age_end_days, or stages.ages_days, or development; or, if these are eggs spawned "
            'per day, set quantity = "daily_production"'
        )
    return spec.quantity or "abundance"


def _by_stage(
    table: Table, spec: SurveySpec, samples: Samples, quantity: str
) -> tuple[list[str], Arrays]:
    """The stages in developmental order, and every (sample, stage) variable."""
    if spec.lengths is not None and spec.layout == "tows":
        return tows.length_catches(table, spec, spec.lengths, samples)
    grid = stages.stage_grid(table, spec, samples)
    groups = stages.stage_groups(table, spec, grid)
    if spec.layout == "summaries":
        arrays = summaries.summary_statistics(table, spec, grid)
    else:
        arrays = tows.stage_catches(table, spec, samples, grid)
    if spec.stages.not_counted:
        is_uncounted = stages.not_counted(table, spec, samples, grid.labels)
        arrays = {name: np.where(is_uncounted, np.nan, each) for name, each in arrays.items()}
    arrays = tows.merge_catches(arrays, groups, grid.labels)
    labels = list(groups)
    if spec.lengths is not None:
        return labels, arrays
    if aged := quantity in AGED_QUANTITIES and ages.has_ages(table, spec):
        arrays["age_start_days"], arrays["age_end_days"] = ages.stage_ages(
            table, spec, samples, grid, groups
        )
    order = stages.developmental_order(table, spec, labels, arrays.get("age_start_days"))
    labels = [labels[position] for position in order]
    arrays = {name: values[:, order] for name, values in arrays.items()}
    if aged:
        rows = grid.rows[:, [groups[label][0] for label in labels]]
        limits = ages.AgeLimits(arrays["age_start_days"], arrays["age_end_days"])
        ages.check_ages(table, labels, limits, rows, np.isfinite(_densities(arrays)))
    return labels, arrays


def _densities(arrays: Arrays) -> np.ndarray:
    return arrays["density_per_m2" if "density_per_m2" in arrays else "mean_per_m2"]


def _note_gaps(table: Table, arrays: Arrays) -> None:
    missing = np.isnan(_densities(arrays))
    if missing.all():
        raise InputError(f"{table.name}: every catch is missing")
    if missing.any():
        table.findings.note(
            f"{missing.sum():,} of {missing.size:,} values by sample and stage are missing, "
            "and are not taken as zero."
        )
    if "count" in arrays and (n_fractional := (arrays["count"] % 1 > 0).sum()):
        table.findings.note(f"{n_fractional:,} counts are not whole numbers.")
    if unused := table.unused_columns():
        table.findings.note(f"Columns that were unused, or only filtered: {', '.join(unused)}.")


def _plain(values: pd.Series) -> np.ndarray:
    return values.to_numpy(dtype=float if values.dtype == float else str, copy=True)


def _dataset(
    table: Table,
    spec: SurveySpec,
    samples: Samples,
    quantity: str,
    labels: list[str],
    arrays: Arrays,
    area: Area,
) -> xr.Dataset:
    frame = samples.frame.rename(columns={"depth_m": "tow_depth_m"})
    about_hours = {}
    if spec.layout == "tows" and quantity in AGED_QUANTITIES:
        hours = tow_hours(table, spec, samples)
        frame["hour"], about_hours = hours.hour, hours.attributes()
    if quantity == "juveniles":
        frame = frame.assign(**{name: "all" for name in ("region", "stream") if name not in frame})
    known = [name for name in _WHEN_KNOWN if name in frame and frame[name].notna().any()]
    variables: dict[str, Any] = {n: ("sample", _plain(frame[n])) for n in (*_ALWAYS, *known)}
    if "is_outside_area" in frame:
        variables["is_outside_area"] = ("sample", frame["is_outside_area"].to_numpy(dtype=bool))
    variables |= {name: (("sample", "stage"), values) for name, values in arrays.items()}
    coordinates = {"stage": np.array(labels)}
    if spec.lengths is not None:
        variables["length_start_mm"] = ("stage", spec.lengths.edges_mm[:-1])
        variables["length_end_mm"] = ("stage", spec.lengths.edges_mm[1:])
    if area.km2 is not None:
        variables["area_km2"] = ("area_stratum", _plain(area.km2))
        coordinates["area_stratum"] = area.km2.index.to_numpy(dtype=str)
    if area.cells is not None:
        variables |= {f"cell_{name}": ("cell", _plain(v)) for name, v in area.cells.items()}
    input_unit = "counts" if "count" in arrays else str(spec.density_unit)
    attributes = {
        "layout": spec.layout,
        "quantity": quantity,
        "input_unit": input_unit,
        "source": table.name,
        "checksum": table.sha256,
        "area_source": area.source,
        **about_hours,
        **table.findings.attributes(),
    }
    if origins := season_origins(table):
        attributes["season_origins"] = json.dumps(origins)
    return xr.Dataset(variables, coordinates, attributes | area.attributes)
