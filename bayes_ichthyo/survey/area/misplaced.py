"""Tows that do not lie where the other tables, or the map, say that they should."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from bayes_ichthyo.common.display import counted
from bayes_ichthyo.survey.area import coast
from bayes_ichthyo.survey.area.geometry import Projection
from bayes_ichthyo.survey.samples import Samples
from bayes_ichthyo.tables.labels import label_keys
from bayes_ichthyo.tables.table import Table

_KM = ["x_km", "y_km"]
# A tow by a border may well be a cell or so nearer to the other stratum.
_MARGIN_CELLS = 1.5
_INLAND_KM, _MOST_TOWS = 5, 0.9
_TOWS_TRIED = 200


def check_strata(table: Table, samples: Samples, cells: pd.DataFrame) -> None:
    tows, points_km = samples.frame, samples.frame[_KM].to_numpy()
    nearest_km, nearest = KDTree(cells[_KM]).query(points_km)
    own_km, of_tows = nearest_km.copy(), label_keys(tows["stratum"]).to_numpy()
    for key, own in cells.groupby(label_keys(cells["stratum"]).to_numpy()):
        if (is_own := of_tows == key).any():
            own_km[is_own] = KDTree(own[_KM]).query(points_km[is_own])[0]
    width_km = np.sqrt(cells["area_km2"].to_numpy()[nearest])
    is_elsewhere = (nearest_km < width_km) & (own_km > nearest_km + _MARGIN_CELLS * width_km)
    if is_elsewhere.any():
        rows = samples.rows(is_elsewhere)
        place, others = table.locate(rows, "stratum")
        found = cells["stratum"].iloc[nearest[samples.of_row[rows.argmax()]]]
        table.findings.caution(
            f"{place} is not where that tow lies, which is stratum {found} of the map{others}. "
            f"So the catch of {counted(is_elsewhere.sum(), 'tow')} of {len(tows):,} is raised to "
            "another stratum's area. Correct the labels, or set columns.stratum = false to go by "
            "position."
        )


def is_inland(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    projection = Projection(latitude, longitude)
    points = shapely.points(projection.to_km(latitude, longitude))
    land_km = coast.land_km(projection, shapely.multipoints(points).envelope.buffer(1))
    shapely.prepare(land_km)
    return shapely.contains(land_km, shapely.buffer(points, _INLAND_KM, quad_segs=2))


def check_at_sea(table: Table, samples: Samples) -> None:
    tows = samples.frame[["latitude", "longitude"]].drop_duplicates()
    north, east = tows.iloc[:: -(-len(tows) // _TOWS_TRIED)].to_numpy().T
    if (share := is_inland(north, east).mean()) < _MOST_TOWS:
        return
    slips = {
        "the longitudes' sign changed": (north, -east),
        "the latitudes' sign changed": (-north, east),
    }
    if (np.abs(east) <= 90).all():
        slips["latitude and longitude swapped"] = east, north
    at_sea = [slip for slip, place in slips.items() if is_inland(*place).mean() < 1 - _MOST_TOWS]
    hint = f" They would be at sea with {', or with '.join(at_sea)}." if at_sea else ""
    table.findings.caution(
        f"{table.name}: {share:.0%} of the positions are on land, about {np.median(north):.1f}°, "
        f"{np.median(east):.1f}°, so the area is not bounded by any coast.{hint} If this is a "
        "river or a small lake, give its area as a polygon."
    )
