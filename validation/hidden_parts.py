"""Hide part of a real cruise's area, or most of a real season's cruises, and predict the whole.

python validation/hidden_parts.py
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from known_truth import fitted, of_stations, run_all, with_control
from references import RESULTS, SHARED, is_known_population, real, tows
from scipy.spatial import KDTree

import bayes_ichthyo as bi
from bayes_ichthyo.common.display import table_text
from bayes_ichthyo.common.output import write_csv
from bayes_ichthyo.simulate.studies import seed_for

SEED = 20261225
_BANDS, _HIDDEN_SHARE, _LEAST_STATIONS = 16, 0.3, 80
# No method can find a total of which the stations kept hold less than this.
_LEAST_SHARE_SEEN = 0.01
_LEAST_TOWS, _LEAST_MONTHS, _LEAST_CRUISES, _LEAST_POSITIVES = 15, 9, 3, 8
_KM = ["x_km", "y_km"]
MONTHS_KEPT = {
    "January, April, July, October": (1, 4, 7, 10),
    "February, May, August, November": (2, 5, 8, 11),
    "March, June, September, December": (3, 6, 9, 12),
    "January to April": (1, 2, 3, 4),
    "April to July": (4, 5, 6, 7),
}


def large_cruises() -> Iterator[tuple[str, pd.DataFrame]]:
    surveys = {
        "mackerel 2019": (real("western-mackerel-2019"), "34567"),
        "horse mackerel 2019": (real("horse-mackerel-2019-as-wgmegs"), "567"),
        "horse mackerel 2010": (real("horse-mackerel-2010"), "2345"),
        "sole": (real("sole"), None),
        "mackerel 1992": (real("mackerel-1992"), None),
    }
    for name, (analysis, periods) in surveys.items():
        # Horse mackerel's Cantabrian tows are the southern component's, and are left out.
        for cruise, stations in tows(analysis).query("stratum != 'S'").groupby("cruise"):
            is_large = len(stations) > _LEAST_STATIONS and is_known_population(stations)
            if is_large and (periods is None or cruise in periods):
                yield f"{name}, {cruise}", stations[["latitude", "longitude", *_KM, "density"]]


def parts_kept(stations: pd.DataFrame) -> Iterator[tuple[str, str, pd.Series]]:
    band = (stations.latitude.rank(method="first") - 1) * _BANDS // len(stations)
    for parity in (0, 1):
        yield "alternate bands hidden", f"parity {parity}", band % 2 == parity
    sides = {"north": stations.latitude, "east": stations.longitude}
    sides |= {"south": -stations.latitude, "west": -stations.longitude}
    for side, along in sides.items():
        yield "one side hidden", side, along <= along.quantile(1 - _HIDDEN_SHARE)


def fit_area(stations: pd.DataFrame, is_kept: pd.Series, seed: int) -> dict[str, Any]:
    kept = stations[is_kept]
    by_place = kept.groupby(_KM).density.mean()
    nearest = by_place.to_numpy()[KDTree(by_place.index.tolist()).query(stations[_KM])[1]]
    found = fitted(of_stations(kept.drop(columns=_KM), stations), seed)
    return {"truth": stations.density.mean(), "peer": nearest.mean()} | found


def anchovy_seasons() -> Iterator[tuple[int, pd.DataFrame]]:
    table = pd.read_csv(SHARED / "calcofi-anchovy/tows.csv", parse_dates=["time"])
    table = table[table.groupby("cruise").cruise.transform("size") >= _LEAST_TOWS]
    for year, own in table.groupby(table.cruise // 100):
        if own.cruise.nunique() >= _LEAST_MONTHS:
            day = (own.time.dt.tz_localize(None) - pd.Timestamp(year, 1, 1)).dt.days + 1
            yield year, own[["cruise"]].assign(day=day, density=own.eggs_10m2 / 10).dropna()


def fit_season(whole: pd.DataFrame, kept: pd.DataFrame, seed: int) -> dict[str, Any]:
    means = whole.groupby("cruise").mean().sort_values("day")
    closed = np.append(means.density, means.density.iloc[0]), [*means.day, means.day.iloc[0] + 365]
    analysis = bi.Analysis.from_dataframe(
        kept, quantity="daily_production", density_unit="per_m2", area_km2=1
    )
    classical = analysis.classical().estimate["egg_production"] / 1e6
    return {"truth": float(np.trapezoid(*closed)), "peer": classical} | fitted(analysis, seed)


def main() -> None:
    cases: dict[tuple[str, ...], Any] = {}
    for cruise, stations in large_cruises():
        for test, part, is_kept in parts_kept(stations):
            if stations.density[is_kept].sum() < _LEAST_SHARE_SEEN * stations.density.sum():
                print(f"Left out: {cruise}, {part}, where the hidden side holds over 99%")
                continue
            seed = seed_for(SEED, cruise, part)
            cases[test, cruise, part] = partial(fit_area, stations, is_kept, seed)
    for year, whole in anchovy_seasons():
        for part, months in MONTHS_KEPT.items():
            kept = whole[(whole.cruise % 100).isin(months)]
            n_cruises, n_positive = kept.cruise.nunique(), (kept.density > 0).sum()
            if n_cruises >= _LEAST_CRUISES and n_positive >= _LEAST_POSITIVES:
                seed = seed_for(SEED, year, part)
                cases["cruises hidden", str(year), part] = partial(fit_season, whole, kept, seed)
    runs = run_all(cases, ["test", "survey", "part"])
    write_csv(RESULTS / "hidden_parts_each.csv", runs.round(5))
    table = pd.concat(with_control(runs, "test"), names=["model"]).round(3)
    write_csv(RESULTS / "hidden_parts.csv", table)
    print(table_text(table))


if __name__ == "__main__":
    main()
