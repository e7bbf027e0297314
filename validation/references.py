"""The real surveys, and answers for them that need no model. They are read from ../shared/data."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import bayes_ichthyo as bi

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared/data"
RESULTS = Path(__file__).parent / "results"
_LEAST_STATIONS, _LEAST_POSITIVES = 50, 25


def real(name: str) -> bi.Analysis:
    return bi.Analysis.from_toml(ROOT / "models/real" / f"{name}.toml")


def tows(analysis: bi.Analysis) -> pd.DataFrame:
    """`density` is per m² over all stages, and `daily` that per day of age, with no mortality."""
    survey = analysis.survey
    names = ["year", "cruise", "stratum", "day", "latitude", "longitude", "x_km", "y_km"]
    table = (
        survey[names].to_pandas().assign(density=survey.density_per_m2.sum("stage", min_count=1))
    )
    days = 1.0
    if "age_end_days" in survey:
        days = (survey.age_end_days - survey.age_start_days).sum("stage").values
    return table.assign(daily=table.density / days).dropna()


def nearest_tow(analysis: bi.Analysis) -> pd.DataFrame:
    """By cruise: its mean day, and the eggs a day if each cell is like its nearest tow."""
    survey, rows = analysis.survey, {}
    cells = np.column_stack([survey.cell_x_km, survey.cell_y_km])
    for cruise, own in tows(analysis).groupby("cruise"):
        stations = own.groupby(["x_km", "y_km"]).daily.mean()
        nearest = KDTree(stations.index.tolist()).query(cells)[1]
        eggs = stations.to_numpy()[nearest] @ survey.cell_area_km2.values * 1e6
        rows[cruise] = {"year": own.year.iloc[0], "day": own.day.mean(), "nearest_tow": eggs}
    return pd.DataFrame.from_dict(rows, orient="index").sort_values(["year", "day"])


def is_known_population(stations: pd.DataFrame) -> bool:
    return len(stations) >= _LEAST_STATIONS and (stations.density > 0).sum() >= _LEAST_POSITIVES


def known_populations() -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The survey, the cruise and its stations, for each cruise large enough to stand as a truth."""
    surveys = {
        "St. Lawrence": tows(real("st-lawrence-mackerel")).query("cruise.str.endswith('T1')"),
        "herring": _herring(),
        "mackerel": tows(real("western-mackerel-2019")),
        "horse mackerel": tows(real("horse-mackerel-2010")),
        "sole": tows(real("sole")),
    }
    for name, table in surveys.items():
        for cruise, stations in table.groupby("cruise"):
            if is_known_population(stations):
                yield name, str(cruise), stations[["latitude", "longitude", "density"]]


def _herring() -> pd.DataFrame:
    """Larvae of all lengths per m², with each year as a cruise."""
    folder = SHARED / "mik-herring-larvae"
    hauls = pd.read_csv(folder / "hauls.csv", low_memory=False).drop_duplicates("HaulID")
    caught = pd.read_csv(folder / "lengths.csv").eval("raised = number * SubSamplingFactor")
    larvae = caught.groupby("HaulID").raised.sum().reindex(hauls.HaulID, fill_value=0).to_numpy()
    for column in ("FlowRevsInt", "FlowCalInt", "Distance.m", "Sdepth", "netopeningArea"):
        hauls[column] = pd.to_numeric(hauls[column], errors="coerce")
    by_flowmeter = hauls.EVolFlag.str.lower() == "f"
    path_m = (hauls.FlowRevsInt / hauls.FlowCalInt).where(by_flowmeter, hauls["Distance.m"])
    columns = {"cruise": hauls.Year, "latitude": hauls.ShootLat, "longitude": hauls.ShootLong}
    table = pd.DataFrame(
        columns | {"density": larvae * hauls.Sdepth / (hauls.netopeningArea * path_m)}
    )
    return table[np.isfinite(table).all(axis=1)]
