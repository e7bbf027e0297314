"""Adults by date, with body and gonad weight -> each sample's mean gonadosomatic index."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo import classical
from bayes_ichthyo.classical.gonads import LEAST_SAMPLES
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey.cautions.measures import check_measures
from bayes_ichthyo.survey.seasons.of_tows import epoch_days, in_survey_seasons
from bayes_ichthyo.tables.column import Column
from bayes_ichthyo.tables.table import Table, read_table
from bayes_ichthyo.tables.table_spec import TableSpec

GONAD_COLUMN = "gonad_weight_g"
_LABEL = Column("label", required=False)
_SCHEMA = {
    "date": Column("date", required=False),
    "year": _LABEL,
    "month": _LABEL,
    "day": Column(required=False, minimum=1, maximum=366),
    "sample": _LABEL,
    "weight_g": Column(positive=True),
    GONAD_COLUMN: Column(positive=True),
}
# A year's own curve counts as known up to these SEs, of its peak in days and of its log width.
_LARGEST_PEAK_SE, _LARGEST_WIDTH_CV = 15, 1.0


def read_gonads(
    spec: TableSpec, largest_percent: float | None, base_dir: Path, survey: xr.Dataset
) -> xr.Dataset:
    """The samples along `gonad_sample`; and along `year`, the classical estimates from them."""

    def check(table: Table) -> None:
        frame = table.frame
        frame["epoch_days"] = np.floor(epoch_days(table))
        frame["index"] = 100 * frame[GONAD_COLUMN] / frame["weight_g"]
        if largest_percent is not None:
            table.drop((frame["index"] >= largest_percent).to_numpy(), "gonad index too high")
        cause = "is no less than the fish's weight (are both in grams?)"
        table.reject(frame["index"] >= 100, GONAD_COLUMN, cause)

    table = read_table(spec, base_dir, _SCHEMA, check)
    check_measures(table)
    if "sample" not in table:
        table.findings.note(
            f"{table.name} has no sample column: the fish of one date are one sample."
        )
    fish = table.frame.assign(**_seasons(table, survey), sample=table.frame.get("sample", ""))
    samples = fish.groupby(["year", "day", "sample"], as_index=False).agg(
        index=("index", "mean"), fish=("index", "size")
    )
    _check_fall(table.name, samples)
    years = sorted(set(samples.year) & set(survey.year.values.tolist()))
    if not years:
        raise InputError(
            f"{table.name}: no fish is from a year of the survey "
            f"({', '.join(sorted(set(survey.year.values.tolist()))[:10])})"
        )
    columns = ["peak", "peak_se", "log_width", "log_width_se"]
    by_year = pd.DataFrame(np.nan, years, columns)
    for year in years:
        own = samples[samples.year == year]
        with suppress(InputError):
            found = classical.gonad_season(own.day, own["index"], own.fish)
            peak, width = found["peak_day"], found["season_sd_days"]
            if 0 < peak.se < _LARGEST_PEAK_SE and width.cv < _LARGEST_WIDTH_CV:
                by_year.loc[year] = peak.estimate, peak.se, np.log(width.estimate), width.cv
    variables = {name: ("year", by_year[name].to_numpy()) for name in columns}
    variables["gonad_year"] = "gonad_sample", samples.year.to_numpy(str)
    for name in ("day", "index", "fish"):
        variables[f"gonad_{name}"] = "gonad_sample", samples[name].to_numpy(float)
    attrs = {"source": table.name, "checksum": table.sha256, **table.findings.attributes()}
    return xr.Dataset(variables, {"year": years}, attrs)


def _seasons(table: Table, survey: xr.Dataset) -> dict[str, np.ndarray]:
    """Each fish's `year` and `day`, in the season whose tows are nearest to it."""
    year, day = in_survey_seasons(table.numbers("epoch_days"), survey)
    if set(survey.year.values.tolist()) != {"all"}:
        return {"year": year, "day": day}
    if len(set(year)) > 1:
        raise InputError(
            f"{table.name}: has fish of several years, and the tows have no year; give them one "
            "(fill in [survey] can state it), or filter the fish"
        )
    return {"year": np.full(len(year), "all"), "day": day}


def _check_fall(source: str, samples: pd.DataFrame) -> None:
    if len(samples) < LEAST_SAMPLES:
        raise InputError(
            f"{source}: has {len(samples)} samples of fish, and a curve needs {LEAST_SAMPLES}"
        )
    try:
        classical.gonad_season(samples.day, samples["index"], samples.fish)
    except InputError as error:
        raise InputError(
            f"{source}, {GONAD_COLUMN}: {error} (days {samples.day.min():g} to "
            f"{samples.day.max():g}); give mature fish from before spawning to after it"
        ) from None
