"""What was understood from a survey's files, for a person to check."""

import json
import re

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.survey.covariates import column_kinds_text

_QUANTITIES = {
    "abundance": "eggs per m² between two ages",
    "daily_production": "eggs spawned per m² per day, already corrected for mortality",
    "daily_abundance": "eggs per m² per day of development, not corrected for mortality",
    "larvae_at_length": "larvae per m² in each length class",
    "juveniles": "catch per tow",
}


def survey_overview(survey: xr.Dataset) -> pd.DataFrame:
    """Tabulate a survey by cruise and stage.

    Parameters
    ----------
    survey
        What `read_survey` returned.

    Returns
    -------
    pandas.DataFrame
        The days, tows, positive tows, gaps and plain mean density. For summaries the mean is that
        of the rows, and a number that is not printed is NaN.
    """
    if survey.attrs["layout"] == "tows":
        density = survey["density_per_m2"].to_numpy()
        n_tows, n_positive = np.isfinite(density), density > 0
    else:
        density = survey["mean_per_m2"].to_numpy()
        n_tows, n_positive = survey["n_tows"].to_numpy(), survey["n_positive"].to_numpy()
    codes, cruises = pd.factorize(survey["cruise"].to_numpy())

    def total(values: np.ndarray) -> np.ndarray:
        counted = pd.DataFrame(np.where(np.isnan(density), 0.0, values))
        return counted.groupby(codes).sum(skipna=False).to_numpy().ravel()

    days = pd.Series(survey["day"].to_numpy()).groupby(codes)
    by_cruise = {
        "year": survey["year"].to_numpy()[np.unique(codes, return_index=True)[1]],
        "cruise": cruises,
        "first_day": days.min().to_numpy(),
        "last_day": days.max().to_numpy(),
    }
    return pd.DataFrame(
        {name: np.repeat(values, survey.sizes["stage"]) for name, values in by_cruise.items()}
        | {
            "stage": np.tile(survey["stage"].to_numpy(), len(cruises)),
            "n_tows": total(n_tows),
            "n_positive": total(n_positive),
            "n_missing": pd.DataFrame(density).isna().groupby(codes).sum().to_numpy().ravel(),
            "mean_per_m2": pd.DataFrame(density).groupby(codes).mean().to_numpy().ravel(),
        }
    )


def _shown_day(year: str, day: float) -> str:
    """A day with its date, when the season's label tells the year that days count from."""
    if np.isnan(day):
        return "-"
    if not re.fullmatch(r"(19|20)\d\d(/\d\d)?", year) or (day > 366 and "/" not in year):
        return f"{day:.1f}"
    return f"{day:.1f} ({pd.Timestamp(int(year[:4]), 1, 1) + pd.Timedelta(days=day - 1):%d %b})"


def _span(values: xr.DataArray) -> str:
    lowest, highest = float(values.min()), float(values.max())
    return f"{lowest:.4g}" if lowest == highest else f"{lowest:.4g} to {highest:.4g}"


def _facts(survey: xr.Dataset) -> list[str]:
    about = survey.attrs
    rows = "tows" if about["layout"] == "tows" else "summaries"
    n_cruises, n_years = (len(pd.unique(survey[name].to_numpy())) for name in ("cruise", "year"))
    lines = [
        f"{about['source']}: {survey.sizes['sample']:,} {rows}; cruises: {n_cruises}; "
        f"seasons: {n_years}; stages: {survey.sizes['stage']}",
        f"Quantity: {_QUANTITIES[about['quantity']]} (given as {about['input_unit']})",
    ]
    if "area_km2" in survey:
        area_km2 = survey["area_km2"].to_series()
        cells = f", in {survey.sizes['cell']:,} cells" if "cell" in survey.sizes else ""
        lines.append(f"Area: {area_km2.sum():,.0f} km², from {about['area_source']}{cells}")
        if len(area_km2) > 1:
            lines += [f"  stratum {name}: {km2:,.0f} km²" for name, km2 in area_km2.items()]
    ranged = ("latitude", "longitude", "temperature_c", "tow_depth_m", "effort_m2")
    lines += [f"{name}: {_span(survey[name])}" for name in ranged if name in survey]
    lines += column_kinds_text(survey)
    if "hour" in survey:
        lines.append(f"hour: {_span(survey['hour'])}, in {about['clock']}")
    if "is_night" in survey:
        lines.append(f"Tows at night: {int(survey['is_night'].sum()):,}")
    if "age_start_days" in survey:
        for stage in survey["stage"].to_numpy():
            start, end = (survey[f"age_{at}_days"].sel(stage=stage) for at in ("start", "end"))
            lines.append(
                f"Stage {stage} starts at age {_span(start)} and ends at {_span(end)} days"
            )
    return lines


def survey_cautions(survey: xr.Dataset) -> list[str]:
    """List the values that were read but are hard to believe.

    Parameters
    ----------
    survey
        What `read_survey` returned, or the Dataset of a table that goes with it, such as its
        adults.

    Returns
    -------
    list of str
        Each names its row and its effect on the total.
    """
    # Fits saved by earlier releases have none.
    return json.loads(survey.attrs.get("cautions", "[]"))


def describe_survey(survey: xr.Dataset) -> str:
    """Say what was understood of a survey.

    Parameters
    ----------
    survey
        What `read_survey` returned.

    Returns
    -------
    str
        The units, area and ages, `survey_overview`, the rows left out and the assumptions.
    """
    overview = survey_overview(survey)
    for column in ("first_day", "last_day"):
        overview[column] = list(map(_shown_day, overview["year"], overview[column]))
    if survey.attrs["quantity"] == "juveniles":
        overview = overview.rename(columns={"mean_per_m2": "mean_per_tow"})
    table = overview.to_string(index=False, na_rep="-", float_format=lambda value: f"{value:.6g}")
    if "is_outside_area" in survey and (n_outside := int(survey["is_outside_area"].sum())):
        table += (
            f"\nThis includes the tows outside the area ({n_outside:,}), which a fit leaves out."
        )
    dropped = [
        f"  {entry['file']}: {entry['rows']:,} ({entry['reason']})"
        for entry in json.loads(survey.attrs["dropped_rows"])
    ]
    cautions = survey_cautions(survey)
    notes = [f"  - {note}" for note in json.loads(survey.attrs["notes"]) if note not in cautions]
    notes += ["Check the data:", *(f"  ! {caution}" for caution in cautions)] if cautions else []
    lines = [*_facts(survey), "", table, "", "Dropped rows:" if dropped else "No row was dropped."]
    return "\n".join([*lines, *dropped, *(["Notes:", *notes] if notes else [])])
