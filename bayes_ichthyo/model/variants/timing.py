"""The `[timing]` table: each year's spawning dates from another source, usually the adults."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat
from scipy.special import ndtri

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.context import Array, Context, Observation
from bayes_ichthyo.model.core.likelihoods import Normal
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.variants.gonads import has_gonads
from bayes_ichthyo.survey import Column, Table, TableSpec, read_table
from bayes_ichthyo.survey.companions import read_companion
from bayes_ichthyo.survey.gonads import GONAD_COLUMN, read_gonads

_DAYS_PER_YEAR = 365.0
# A peak this share of the season from its middle is nearly one SD off.
_LARGEST_OFFSET = 0.2
_OPTIONAL = Column(required=False, allow_blank=True)
_SCHEMA = {
    "year": Column("integer"),
    "peak_day": Column(allow_blank=True),
    "season_sd_days": Column(required=False, allow_blank=True, positive=True),
    "start_day": _OPTIONAL,
    "end_day": _OPTIONAL,
}


class TimingSpec(TableSpec):
    # How far the table's values may be from the truth.
    peak_se_days: PositiveFloat = 5.0
    width_cv: PositiveFloat = 0.2
    # The share of spawning that falls between start_day and end_day.
    share_between: float = Field(default=0.95, gt=0, lt=1)
    # For a table of fish: those whose gonads are this percentage of their weight are left out.
    largest_index_percent: PositiveFloat | None = None


def nearest_season_day(day: Any, sampled_day: Any) -> Any:
    """Day 20 means 20 January of the next year to a survey that began in December."""
    return day + _DAYS_PER_YEAR * np.round((sampled_day - day) / _DAYS_PER_YEAR)


def in_season_sampled(peak_day: Prior | None, sampled_day: float) -> Prior | None:
    """A stated peak, moved by whole years."""
    if peak_day is None:
        return None
    normal = peak_day.on_scale("identity")
    moved = nearest_season_day(normal.location, sampled_day)
    return peak_day if moved == normal.location else Prior(mean=float(moved), sd=normal.scale)


def listed_timing(
    timing: xr.Dataset | None, years: list[str], feature: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of "peak" or "log_width": the positions of the years that have one, its values and SEs."""
    if timing is None:
        return np.zeros(0, int), np.zeros(0), np.zeros(0)
    estimate, se = (timing[name].reindex(year=years).values for name in (feature, f"{feature}_se"))
    listed = np.flatnonzero(np.isfinite(estimate))
    return listed, estimate[listed], se[listed]


def observe_timing(
    ctx: Context, timing: xr.Dataset | None, years: list[str], feature: str, by_year: Array
) -> None:
    """Each listed value is an independent, normal estimate of its year's."""
    listed, estimate, se = listed_timing(timing, years, feature)
    if listed.size and not has_gonads(timing):
        name = f"year_{feature}"
        dim = ctx.dimension(f"{name}_listed", np.array(years)[listed])
        normal = by_year[ctx.index(f"{name}_rows", listed)], ctx.data(f"{name}_se", se)
        ctx.observe(Observation(f"{name}_estimate", estimate, (dim,), Normal(), lambda: normal))


def read_timing(spec: TimingSpec, base_dir: Path, survey: xr.Dataset) -> xr.Dataset:
    """`peak` and `log_width`, each with its `_se`, along `year`; NaN where the table is silent."""
    is_of_fish = _is_of_fish(spec, base_dir)
    others = (
        ("peak_se_days", "width_cv", "share_between") if is_of_fish else ("largest_index_percent",)
    )
    if unused := [key for key in others if key in spec.model_fields_set]:
        kind = "fish with gonad weights" if is_of_fish else "spawning dates"
        raise InputError(f"timing.{key} is not used with a table of {kind}" for key in unused)
    if is_of_fish:
        return read_gonads(spec, spec.largest_index_percent, base_dir, survey)

    def check(table: Table) -> None:
        if "start_day" in table and "end_day" in table:
            backwards = table.frame.end_day <= table.frame.start_day
            table.reject(
                backwards, "end_day", "is not after start_day (past New Year, count on from 365)"
            )
            _check_symmetry(table)

    table = read_companion(spec, base_dir, _SCHEMA, unique=("year",), check=check)
    blank = xr.full_like(table.peak_day, np.nan)
    span_days = table.get("end_day", blank) - table.get("start_day", blank)
    sd_days = table.get("season_sd_days", blank).fillna(
        span_days / (2 * ndtri(0.5 + spec.share_between / 2))
    )
    # A season that crosses New Year, "2019/20", is listed under the year in which it began.
    sampled_day = survey.day.groupby(survey.year).mean()
    years = sampled_day.year.values.tolist()
    row_of = {f"{year:.0f}": row for row, year in enumerate(table.year.values)}
    listed = {year: row_of[year[:4]] for year in years if year[:4] in row_of}
    if not listed:
        raise InputError(
            f"{table.attrs['source']}: no row is for a year of the survey ({', '.join(years[:10])})"
        )
    rows = list(listed.values())
    columns = {
        "peak": nearest_season_day(
            table.peak_day.values[rows], sampled_day.sel(year=list(listed)).values
        ),
        "peak_se": np.full(len(rows), spec.peak_se_days),
        "log_width": np.log(sd_days.values[rows]),
        "log_width_se": np.full(len(rows), np.sqrt(np.log1p(spec.width_cv**2))),
    }
    variables = {name: ("year", values) for name, values in columns.items()}
    return xr.Dataset(variables, coords={"year": list(listed)}, attrs=table.attrs)


def _is_of_fish(spec: TimingSpec, base_dir: Path) -> bool:
    if spec.columns.keys() & {GONAD_COLUMN, "peak_day"}:
        return bool(spec.columns.get(GONAD_COLUMN))
    if GONAD_COLUMN in {*spec.fill, *spec.drop_invalid}:
        return True
    bare = spec.model_copy(update={"columns": {}, "fill": {}, "drop_invalid": []})
    probe = {GONAD_COLUMN: Column(required=False, allow_blank=True)}
    return GONAD_COLUMN in read_table(bare, base_dir, probe)


def _check_symmetry(table: Table) -> None:
    start, peak, end = (table.numbers(name) for name in ("start_day", "peak_day", "end_day"))
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = (nearest_season_day(peak, (start + end) / 2) - (start + end) / 2) / (end - start)
    is_far = (np.abs(offset) > _LARGEST_OFFSET) & (end > start)
    if is_far.any():
        place, others = table.locate(is_far, "peak_day")
        row = is_far.argmax()
        table.findings.caution(
            f"{place} is far from day {(start[row] + end[row]) / 2:g}, the middle of that year's "
            f"start and end{others}. The season is taken as symmetric about its peak, and a total "
            "from one cruise is in proportion to its width. Check what start and end mean, or give "
            "season_sd_days."
        )
