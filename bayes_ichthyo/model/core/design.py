"""The survey as the model indexes it.

A *group* is one stratum in one year, and a *visit* is one cruise's work in one group. Saved fits
use both words. A *sample* is a tow, or a row of a table that summarises tows.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

M2_PER_KM2 = 1e6
# Five tows give a mean with an SE, so from there on only a far greater shortfall counts.
_FEW_TOWS = 5
_SHORTFALL_OF_FEW, _SHORTFALL_OF_ANY = 5, 20


@dataclass(frozen=True)
class TowSets:
    """Sets of samples that share an expected density, apart from the spatial field."""

    first_sample: np.ndarray
    of_sample: np.ndarray

    @classmethod
    def where_equal(cls, columns: list[np.ndarray]) -> "TowSets":
        rows = np.column_stack(columns)
        _, first, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        return cls(first, inverse.ravel())


def _in_time_order(year: str) -> tuple[list[int], str]:
    """By the calendar year in a label such as "Spring 2020", or else by its numbers."""
    return [int(number) for number in re.findall(r"\d{4}", year) or re.findall(r"\d+", year)], year


class Design:
    def __init__(
        self, survey: xr.Dataset, usual_cruise: str = "median", one_egg: str = "by_year"
    ) -> None:
        self._usual_cruise, self.one_egg = usual_cruise, one_egg
        # A tow with every catch missing has sampled nothing, and must not count as coverage.
        catches = survey["density_per_m2" if "density_per_m2" in survey else "mean_per_m2"]
        has_catch = catches.notnull().any("stage").values
        self.n_without_catch = int((~has_catch).sum())
        is_outside = np.zeros_like(has_catch)
        if "is_outside_area" in survey:
            is_outside = has_catch & survey.is_outside_area.values.astype(bool)
        # They describe other ground, and would raise or lower the total inside.
        self.tows_outside: list[str] = survey.label.values[is_outside].tolist()
        years_with_catch = set(survey.year.values[has_catch].tolist())
        self.survey = survey = survey.isel(sample=has_catch & ~is_outside)
        self.quantity: str = survey.attrs["quantity"]
        self.is_summary = survey.attrs["layout"] == "summaries"
        self.is_larval = self.quantity == "larvae_at_length"
        self.has_ages = "age_start_days" in survey
        self.stages = [str(stage) for stage in survey.stage.values]
        self.strata = [str(stratum) for stratum in survey.area_stratum.values]
        self.years = sorted({str(year) for year in survey.year.values}, key=_in_time_order)
        self.years_outside = sorted(years_with_catch - set(self.years))
        self.area_m2: np.ndarray = survey.area_km2.values * M2_PER_KM2
        self.group_year = np.repeat(np.arange(len(self.years)), len(self.strata))
        self.group_stratum = np.tile(np.arange(len(self.strata)), len(self.years))
        self.sample_visit, self.visits = self._tabulate_visits()

    def by_stage(self, name: str) -> np.ndarray:
        """A survey variable as (stage, sample)."""
        return self.survey[name].transpose("stage", "sample").values.astype(float)

    @cached_property
    def mean_density(self) -> np.ndarray:
        """Each sample's density per m², NaN where missing."""
        return self.by_stage("mean_per_m2" if self.is_summary else "density_per_m2")

    @cached_property
    def n_tows(self) -> np.ndarray:
        """Tows behind each sample. A mean with only an SE counts as the tows it is worth."""
        if not self.is_summary:
            return np.isfinite(self.mean_density).astype(float)
        with np.errstate(invalid="ignore", divide="ignore"):
            worth = np.nan_to_num(
                2 * (self.mean_density / self.by_stage("se_per_m2")) ** 2, nan=1.0
            )
        stated = self.by_stage("n_tows")
        return np.where(np.isfinite(stated), stated, np.minimum(worth, 1e4)) * np.isfinite(
            self.mean_density
        )

    @cached_property
    def n_positive(self) -> np.ndarray:
        positive = self.n_tows * (self.mean_density > 0)
        if not self.is_summary:
            return positive
        stated = self.by_stage("n_positive")
        return np.where(np.isfinite(stated), stated, positive)

    @cached_property
    def is_caught_with_others(self) -> np.ndarray:
        """(stage, sample). Only such catches compare one stage with another."""
        caught = self.n_positive > 0
        return caught & (caught.sum(axis=0) > 1)

    @cached_property
    def ages_days(self) -> tuple[np.ndarray, np.ndarray]:
        """Start and end, (stage, sample). A missing stage still ages the eggs that follow it."""
        start, end = self.by_stage("age_start_days"), self.by_stage("age_end_days")
        typical_start, typical_end = self.typical_ages_days
        known = np.isfinite(end) & np.isfinite(start)
        ratio = np.where(known, end / typical_end[:, None], 0).sum(axis=0)
        pace = np.where(known.any(axis=0), ratio / np.maximum(known.sum(axis=0), 1), 1.0)
        return (
            np.where(known, start, np.outer(typical_start, pace)),
            np.where(known, end, np.outer(typical_end, pace)),
        )

    @cached_property
    def typical_ages_days(self) -> tuple[np.ndarray, np.ndarray]:
        start, end = self.by_stage("age_start_days"), self.by_stage("age_end_days")
        return np.nanmedian(start, axis=1), np.nanmedian(end, axis=1)

    @cached_property
    def cell_stratum(self) -> np.ndarray:
        return pd.Index(self.strata).get_indexer(self.survey.cell_stratum.values)

    @cached_property
    def cells_km(self) -> np.ndarray:
        return np.column_stack([self.survey.cell_x_km, self.survey.cell_y_km])

    @cached_property
    def tows_km(self) -> np.ndarray:
        return np.column_stack([self.survey.x_km, self.survey.y_km])

    def from_centre_km(self, points_km: np.ndarray) -> np.ndarray:
        """East and north of the centre of the survey area."""
        return points_km - np.average(self.cells_km, 0, self.survey.cell_area_km2.values)

    @cached_property
    def radius_km(self) -> float:
        """The root mean square distance of the survey area from its centre."""
        squares = (self.from_centre_km(self.cells_km) ** 2).sum(axis=1)
        return float(np.sqrt(np.average(squares, weights=self.survey.cell_area_km2.values)))

    @cached_property
    def visit_cruise(self) -> tuple[np.ndarray, pd.Index]:
        """Each visit's cruise, and the cruises' labels, which tell the years apart."""
        return pd.factorize(self.visits.year + ", " + self.visits.cruise)

    def usual_tows(self, n_tows: pd.Series) -> float:
        """The median size of the cruises that have enough tows for a mean. So neither many strays
        nor one very dense cruise can set it."""
        sizes = np.sort(n_tows)
        if self._usual_cruise == "median" and sizes[-1] >= _FEW_TOWS:
            return float(np.quantile(sizes[sizes >= _FEW_TOWS], 0.5, method="lower"))
        return float(sizes[np.searchsorted(sizes.cumsum(), sizes.sum() / 2)])

    @property
    def has_components(self) -> bool:
        """Its strata are then parts of a stock that are surveyed apart, each with its own grid."""
        return bool(self.survey.attrs.get("has_components"))

    @cached_property
    def is_stray(self) -> np.ndarray:
        """Visits with too few tows to stand for their stratum and their share of the season.
        Each is judged within its group, which so always keeps one."""
        # Whoever made a table of summaries chose its cruises, and published totals count them all.
        if self.is_summary:
            return np.zeros(len(self.visits), bool)
        n_tows = self.visits.n_tows
        usual = n_tows.groupby(self.visits.group).transform(self.usual_tows)
        shortfall = np.where(n_tows < _FEW_TOWS, _SHORTFALL_OF_FEW, _SHORTFALL_OF_ANY)
        return (n_tows * shortfall <= usual).to_numpy()

    @cached_property
    def group_dates(self) -> pd.DataFrame:
        """The first and last day sampled, strays apart, for each group that has a visit."""
        group = self.visits.group.to_numpy()[self.sample_visit]
        day = pd.Series(self.survey.day.values).mask(self.is_stray[self.sample_visit])
        return day.groupby(group).agg(["min", "max"])

    @cached_property
    def group_labels(self) -> list[str]:
        return [
            self._label(self.years[year], self.strata[stratum])
            for year, stratum in zip(self.group_year, self.group_stratum, strict=True)
        ]

    def _label(self, year: str, stratum: str, cruise: str | None = None) -> str:
        parts = [year] * (len(self.years) > 1) + [stratum] * (len(self.strata) > 1)
        return ", ".join(parts + ([] if cruise is None else [cruise])) or "all"

    def _tabulate_visits(self) -> tuple[np.ndarray, pd.DataFrame]:
        keys = ["year", "stratum", "cruise"]
        samples = pd.DataFrame({key: self.survey[key].values.astype(str) for key in keys})
        samples["day"] = self.survey.day.values
        samples["n_tows"] = self.n_tows.max(axis=0)
        samples["n_positive"] = self.n_positive.max(axis=0)
        samples["density"] = np.nansum(self.mean_density, axis=0)
        grouped = samples.groupby(keys, sort=False)
        visits = grouped.agg(
            day=("day", "mean"),
            n_tows=("n_tows", "sum"),
            n_positive=("n_positive", "sum"),
            density=("density", "mean"),
        ).reset_index()
        visits["year_index"] = pd.Index(self.years).get_indexer(visits.year)
        visits["stratum_index"] = pd.Index(self.strata).get_indexer(visits.stratum)
        visits["group"] = visits.year_index * len(self.strata) + visits.stratum_index
        visits["label"] = [self._label(*row) for row in visits[keys].itertuples(index=False)]
        visits = visits.sort_values(["group", "day", "cruise"])
        position = np.argsort(visits.index.to_numpy())
        return position[grouped.ngroup().to_numpy()], visits.reset_index(drop=True)


def why_no_map(design: Design) -> str:
    """What keeps the tows from being weighted by area; empty if nothing does."""
    survey = design.survey
    if design.is_summary:
        return "the survey holds summaries, and not single tows"
    if "latitude" not in survey or survey.latitude.isnull().all():
        return "the tows have no latitude and longitude"
    if len(unplaced := survey.label.values[survey.latitude.isnull().values]):
        others = f" and {len(unplaced) - 1:,} more" * (len(unplaced) > 1)
        return f"there is no position for tow {unplaced[0]}{others}"
    return "" if "cell" in survey.dims else "the positions span no area"
