"""The `[juveniles]` table of a model file: the sizes of the habitat, and later recruitment."""

from pathlib import Path

import pandas as pd
import xarray as xr

from bayes_ichthyo.common.settings import Settings
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey import Column, Table, TableSpec
from bayes_ichthyo.survey.companions import read_companion

_HABITAT = {
    "region": Column("label", required=False),
    "stream": Column("label", required=False),
    "region_size": Column(positive=True),
    "stream_size": Column(required=False, positive=True),
}
_RECRUITMENT = {"year": Column("label"), "recruits": Column(allow_blank=True, positive=True)}
LEAST_RECRUITMENT_YEARS = 4


class JuvenileSpec(Settings):
    habitat: TableSpec | None = None
    recruitment: TableSpec | None = None


def read_habitat(spec: TableSpec, base_dir: Path, survey: xr.Dataset) -> xr.Dataset:
    """A row for each region, or for each sampled stream. Sizes count the area that a tow sweeps."""
    tows = survey[["year", "region", "stream"]].to_dataframe()
    labels = {name: sorted(set(tows[name])) for name in ("region", "stream")}

    def check(table: Table) -> None:
        frame = table.frame
        if ("stream" in table) != ("stream_size" in table):
            lacking = "stream_size" if "stream" in table else "stream"
            raise InputError(table.absent(lacking, "stream and stream_size go together"))
        if "region" not in table:
            if len(labels["region"]) > 1:
                raise InputError(table.absent("region", "the survey has several"))
            frame["region"] = labels["region"][0]
        by_region = frame.groupby("region")
        differs = frame.region_size != by_region.region_size.transform("first")
        table.reject(differs, "region_size", "differs from an earlier row of its region")
        if "stream" in table:
            crowded = by_region.stream_size.cumsum() > frame.region_size * (1 + 1e-9)
            table.reject(crowded, "stream_size", "takes its region's streams past region_size")
            most = tows.value_counts().groupby(["region", "stream"]).max()
            n_tows = most.reindex(pd.MultiIndex.from_frame(frame[["region", "stream"]])).to_numpy()
            table.reject(pd.isna(n_tows), "stream", "has no tow in this region")
            cause = "is less than its tows of one year (sizes count the area that one tow sweeps)"
            table.reject(frame.stream_size < n_tows, "stream_size", cause)

    habitat = read_companion(spec, base_dir, _HABITAT, labels, ("region", "stream"), check)
    keys = [key for key in ("region", "stream") if key in habitat]
    listed = set(habitat[keys].to_dataframe().itertuples(index=False, name=None))
    if absent := sorted(set(tows[keys].itertuples(index=False, name=None)) - listed):
        raise InputError(
            f"{habitat.attrs['source']}: there is no row for {keys[-1]} {', '.join(place)}, "
            "which has tows"
            for place in absent
        )
    return habitat


def read_recruitment(spec: TableSpec, base_dir: Path, years: list[str]) -> xr.Dataset:
    """Year-class sizes by the survey's year. Years without tows or recruits take no part."""
    table = read_companion(spec, base_dir, _RECRUITMENT, unique=("year",))
    table = table.isel(row=(table.year.isin(years) & table.recruits.notnull()).values)
    if (found := table.sizes["row"]) < LEAST_RECRUITMENT_YEARS:
        raise InputError(
            f"{table.attrs['source']}: {found} years of the survey ({years[0]} to {years[-1]}) "
            f"have recruits, and a correlation needs at least {LEAST_RECRUITMENT_YEARS}"
        )
    if table.recruits.min() == table.recruits.max():
        raise InputError(f"{table.attrs['source']}: recruits is the same in every year")
    return table
