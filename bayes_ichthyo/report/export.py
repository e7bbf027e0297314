"""A series in the layout that a stock assessment program reads."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_ichthyo.checks import FitWarning
from bayes_ichthyo.common.output import write_atomically, write_csv
from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.years import NO_YEAR, calendar_year
from bayes_ichthyo.posterior.breakdown import central_days, chosen_year, series
from bayes_ichthyo.posterior.value import Posterior

FORMATS = ("sam", "ss3", "wham", "csv")
_ERRORS = {"total": "log_se", "own": "own_log_se"}
# The names of a fleet in SAM.
_QUANTITIES = {"spawning_biomass": "SSB-egg-survey", "egg_production": "Egg-production"}
_MARK = "Exported by bayes_ichthyo"
_WHAM_COLUMNS = ["year", "agg_indices", "agg_index_cv", "use_indices", "fracyr_indices"]
_CSV_COLUMNS = ["season", "median", "lower", "upper", "interval", "log_se", "cv"]
_CSV_COLUMNS += ["shared_log_se", "own_log_se", "fraction_of_year", "quantity", "unit", "warnings"]
# How each of our files begins. An assessment's own data file may well be given by mistake.
_OURS = re.compile(
    f"(# )?{_MARK}|{','.join(_WHAM_COLUMNS)}(,units_indices|\\s*$)|year,season,median,"
)
_DAYS_PER_YEAR, _MONTHS_PER_YEAR = 365, 12
_SAM_ONE_FLEET, _SAM_MISSING = 101, -1
_SS3_SPAWNING_OUTPUT, _SS3_LOGNORMAL = 30, 0
# WHAM reads no value where use_indices is 0, but takes the log of every CV.
_WHAM_MISSING, _WHAM_UNUSED_CV = -999, 1
_WHAM_BIOMASS = 1
# What each program needs beyond the file. Without it the index is misread, and nothing says so.
INSTRUCTIONS = {
    "sam": (
        "In SAM, give the second file's log_variance to this fleet as its attribute 'weight'. Set "
        "fixVarToWeight to 1 for this fleet alone, since a single value applies to all fleets, and "
        "hold the fleet's SD parameter fixed. SAM ignores the time of a biomass index."
    ),
    "ss3": (
        "Merge this into the index section of your Stock Synthesis data file, and do not paste it "
        "over that section, which needs a row of units for every fleet. Put the row of units in "
        "place of this fleet's, and add the yearly rows above your own -9999 line. Units 30 needs "
        "a catchability line and selectivity pattern 0. Our tonnes are of both sexes, and a model "
        "of two sexes counts only females, so estimate the catchability or scale it to suit."
    ),
    "wham": (
        "In WHAM, set units_indices = 1 for this index, or it is read as numbers of fish. WHAM has "
        "no index of spawning biomass, so fix its selectivity at the maturity ogive. Catchability "
        "is capped at 1,000: divide an index of eggs by a constant that brings it near the stock's "
        "tonnes, or raise q_upper. fracyr_indices here counts from 1 January, and WHAM counts from "
        "the start of its season."
    ),
}


@dataclass(frozen=True)
class _Index:
    # A row for every calendar year from the first to the last; NaN where there is no survey.
    # `se` is the log-scale error that was asked for.
    table: pd.DataFrame
    # One line of ASCII.
    heading: str


def export_series(
    posterior: Posterior,
    format: str,
    path: Path,
    quantity: str | None,
    error: str,
    omit: Iterable[str | int],
    fleet: int,
    warnings: list[FitWarning],
) -> list[Path]:
    for name, value, known in (("format", format, FORMATS), ("error", error, _ERRORS)):
        if value not in known:
            raise InputError(f"there is no {name} '{value}'; {suggest(value, known)}")
    if posterior.is_quick:
        raise InputError("a quick fit is only an approximation; fit again without quick to export")
    quantity = quantity or posterior.main_result
    if format != "csv" and quantity not in _QUANTITIES:
        raise InputError(
            f"{format} takes {' or '.join(_QUANTITIES)}, not {quantity}; csv takes any series"
        )
    if fleet < 1:
        raise InputError(f"fleet must be at least 1, not {fleet}")
    omit = [omit] if isinstance(omit, str | int) else list(omit)
    _check_replaceable([path])
    parts = posterior.components_of(quantity)
    paths = {quantity: path} | {
        name: path.with_stem(f"{path.stem}-{name.partition('_in_')[2]}") for name in parts.values()
    }
    codes = " ".join(dict.fromkeys(warning.code for warning in warnings))
    files: dict[Path, str | pd.DataFrame] = {}
    for name, own in paths.items():
        index = _index(posterior, name, error, omit, codes)
        if format == "sam":
            files[own] = _sam(index, _QUANTITIES[quantity])
            files[own.with_name(f"{own.stem}-weight.txt")] = _sam_weight(index)
        elif format == "csv":
            files[own] = index.table[_CSV_COLUMNS]
        else:
            files[own] = _ss3(index, fleet) if format == "ss3" else _wham(index)
    _check_replaceable(files)
    return [
        write_atomically(name, each) if isinstance(each, str) else write_csv(name, each)
        for name, each in files.items()
    ]


def _check_replaceable(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name the file to write")
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                is_ours = _OURS.match(file.readline(1000).decode("utf-8-sig", "replace"))
            if not is_ours:
                raise InputError(
                    f"{path}: is not an earlier export, and would be overwritten; move it, or "
                    "choose another name"
                )


def _index(
    posterior: Posterior, quantity: str, error: str, omit: Iterable[str | int], codes: str
) -> _Index:
    table = _by_season(posterior, quantity, error)
    seasons = list(table.index)
    is_omitted = table.index.isin([chosen_year(seasons, year) for year in omit])
    if is_omitted.all():
        raise InputError("omit leaves no year to export")
    # A season that began in December may well be centred in the next calendar year.
    in_years = (central_days(posterior) - 1) / _DAYS_PER_YEAR
    years_on = np.floor(in_years.mean())
    fraction = (in_years - years_on).round(3).clip(0, 0.999)
    table = table.assign(season=seasons, se=table[_ERRORS[error]], fraction_of_year=fraction)
    if (is_exact := ~(table.se > 0) & ~is_omitted).any():
        raise InputError(
            f"{quantity} has no {error} error on the log scale in {table.index[is_exact][0]}, and "
            "an assessment needs one"
        )
    table["cv"] = _cv(table.log_se)
    table.index = pd.Index(_calendar_years(seasons) + int(years_on), name="year")
    every_year = pd.RangeIndex(table.index.min(), table.index.max() + 1, name="year")
    heading = f"{_MARK}: {posterior.setup.spec.title}; median {quantity} in {table.unit.iloc[0]}"
    heading += f"; {error} error" + "; SAMPLING FAILED ITS CHECKS" * (not posterior.diagnostics.ok)
    heading += f"; warnings: {codes}" * bool(codes)
    heading = " ".join(heading.encode("ascii", "replace").decode().split())
    return _Index(table[~is_omitted].assign(warnings=codes).reindex(every_year), heading)


def _cv(log_se: pd.Series) -> pd.Series:
    return np.sqrt(np.expm1(log_se**2))


def _by_season(posterior: Posterior, quantity: str, error: str) -> pd.DataFrame:
    if posterior.is_series:
        return series(posterior, quantity)
    if error == "own":
        raise InputError("error = 'own' needs a survey of more than one year; this fit has one")
    summary = posterior.summary()
    if quantity not in summary.index:
        raise InputError(f"this fit has no '{quantity}'; {suggest(quantity, summary.index)}")
    row = summary.loc[[quantity]].set_axis([str(posterior.model.survey.year.values[0])])
    return row.assign(quantity=quantity, shared_log_se=np.nan, own_log_se=np.nan)


def _calendar_years(seasons: list[str]) -> np.ndarray:
    years = [calendar_year(season) for season in seasons]
    if None in years:
        season = seasons[years.index(None)]
        cause = "the survey has no year" if season == NO_YEAR else f"'{season}' is no calendar year"
        raise InputError(
            f"an export needs calendar years, and {cause}; give the tows a date or a year such as "
            "2021 (fill in [survey] can state it), and fit again"
        )
    if repeated := [season for season, y in zip(seasons, years, strict=True) if years.count(y) > 1]:
        raise InputError(
            f"an export has one value a year, and {' and '.join(repeated[:2])} began in the same "
            "one; fit each kind of survey as a series of its own"
        )
    return np.array(years)


def _sam(index: _Index, fleet: str) -> str:
    """SAM takes one time of year for a whole fleet."""
    table, when = index.table, f"{index.table.fraction_of_year.mean():.3g}"
    lines = [index.heading, _SAM_ONE_FLEET, fleet]
    lines += [f"{table.index[0]} {table.index[-1]}", f"1 1 {when} {when}", "-1 -1"]
    lines += [f"1 {value:.7g}" for value in table["median"].fillna(_SAM_MISSING)]
    return "".join(f"{line}\n" for line in lines)


def _sam_weight(index: _Index) -> str:
    """SAM's survey file has no place for errors. They go in the fleet's R attribute `weight`."""
    variances = (index.table.se**2).rename("log_variance")
    return (
        f"# {index.heading}\n# This fleet's attribute 'weight', with its fixVarToWeight = 1\n"
        + variances.to_csv(sep=" ", na_rep="NA", float_format="%.7g", lineterminator="\n")
    )


def _ss3(index: _Index, fleet: int) -> str:
    lines = [
        f"# {index.heading}",
        "#_fleet units error sd_report: in place of this fleet's row; keep every other fleet's",
        f"{fleet} {_SS3_SPAWNING_OUTPUT} {_SS3_LOGNORMAL} 0",
        "#_year month fleet value se: add these above the -9999 line of your own index section",
    ]
    lines += [
        f"{year} {1 + _MONTHS_PER_YEAR * row.fraction_of_year:.5g} {fleet} "
        f"{row['median']:.7g} {row.se:.7g}"
        for year, row in index.table.dropna(subset="median").iterrows()
    ]
    return "".join(f"{line}\n" for line in [*lines, "-9999 0 0 0 0"])


def _wham(index: _Index) -> str:
    table = index.table.reset_index()
    columns = (
        table.year,
        table["median"].fillna(_WHAM_MISSING),
        _cv(table.se).fillna(_WHAM_UNUSED_CV),
        table["median"].notna().astype(int),
        table.fraction_of_year.fillna(round(table.fraction_of_year.mean(), 3)),
    )
    rows = pd.DataFrame(dict(zip(_WHAM_COLUMNS, columns, strict=True)))
    rows = rows.assign(units_indices=_WHAM_BIOMASS, warnings=table.warnings)
    return rows.to_csv(index=False, float_format="%.7g", lineterminator="\n")
