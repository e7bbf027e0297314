"""A survey plan: the calendar, where the stations go, and what is done with each catch."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from bayes_ichthyo.common.settings import Settings
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.simulate.ground import Ground
from bayes_ichthyo.simulate.sea import Sea

NET_RADIUS_M = 0.305

type Share = Annotated[float, Field(ge=0, lt=1)]


class Plan(Settings):
    year: int = 2001
    # The calendar is repeated, with new stations, for this many years from `year` on.
    years: PositiveInt = 1
    cruise_days: list[float] = Field(default=[50.0, 70.0, 90.0, 110.0, 130.0], min_length=1)
    cruise_length_days: PositiveInt = 7
    # One number, or one for each cruise.
    tows: PositiveInt | list[PositiveInt] = 80
    design: Literal["random", "grid", "stratified"] = "random"
    # For "stratified": bands of equal area from west to east, and each one's share of the tows.
    allocation: list[PositiveFloat] = Field(default=[1.0, 2.0, 1.0], min_length=1)
    # This share of each cruise's tows leaves the design, and goes where spawning is dense.
    crowded_share: Share = 0.0
    # For each cruise, the share of the area, from the west, that it fails to reach.
    missed_share: list[Share] | None = None
    volume_m3: PositiveFloat = 180.0
    # The SD of log volume between tows.
    volume_sd: NonNegativeFloat = 0.2
    # A net that filters `small_net_ratio` times less takes this share of the area, from the south,
    # or of the tows, at random.
    small_net_share: Share = 0.0
    small_net_by: Literal["area", "tows"] = "area"
    small_net_ratio: float = Field(default=20.0, ge=1)
    depth_m: PositiveFloat = 60.0
    # Larger catches are counted whole, but only this many of their eggs are staged.
    staged_at_most: PositiveInt | None = None
    # Each tow spends a random share of its time, up to this, dragging at the surface.
    surface_fraction: Share = 0.0

    @model_validator(mode="after")
    def _lists_match_the_cruises(self) -> Self:
        for key in ("tows", "missed_share"):
            if isinstance(values := getattr(self, key), list) and len(values) != len(
                self.cruise_days
            ):
                raise ValueError(
                    f"{key} has {len(values)} values for {len(self.cruise_days)} cruises"
                )
        return self

    def strata(self, ground: Ground) -> np.ndarray:
        n_strata = len(self.allocation) if self.design == "stratified" else 1
        edges = np.quantile(ground.east_km[ground.inside], np.arange(1, n_strata) / n_strata)
        return np.searchsorted(edges, ground.east_km) + 1

    def stations(
        self,
        ground: Ground,
        rng: np.random.Generator,
        spawning_on: Callable[[float], np.ndarray] | None = None,
    ) -> pd.DataFrame:
        """The ship works from south to north. Stations on ground that it misses are lost.

        Crowded stations are drawn in proportion to `spawning_on` the cruise's middle day.
        """
        cruises, strata = [], self.strata(ground)
        for number, middle_day in enumerate(self.cruise_days):
            n_tows = self.tows if isinstance(self.tows, int) else self.tows[number]
            n_crowded = min(round(self.crowded_share * n_tows), n_tows - 1)
            east, north = self._positions(ground, strata, n_tows - n_crowded, rng)
            if n_crowded:
                if spawning_on is None:
                    raise InputError("crowded_share needs the spawning to crowd the stations on")
                eggs = (spawning_on(middle_day) * ground.inside).ravel()
                extra = ground.points_in(rng.choice(eggs.size, n_crowded, p=eggs / eggs.sum()), rng)
                east, north = np.r_[east, extra[0]], np.r_[north, extra[1]]
            if self.missed_share is not None and self.missed_share[number]:
                reached = east > np.quantile(
                    ground.east_km[ground.inside], self.missed_share[number]
                )
                east, north = east[reached], north[reached]
            order, length = np.argsort(north), self.cruise_length_days
            day = (
                middle_day + np.arange(len(order)) * length // max(len(order), 1) - (length - 1) / 2
            )
            cruises.append(
                pd.DataFrame(
                    {
                        "cruise": number + 1,
                        "day": day,
                        "east_km": east[order],
                        "north_km": north[order],
                    }
                )
            )
        stations = pd.concat(cruises, ignore_index=True)
        return stations.assign(stratum=ground.at(strata, stations.east_km, stations.north_km))

    def _positions(
        self, ground: Ground, strata: np.ndarray, n_tows: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        half_pixel = ground.pixel_km / 2
        if self.design == "grid":
            spacing = np.sqrt(ground.area_km2 / n_tows)
            axes = (
                np.arange(
                    km.min() - half_pixel + rng.uniform(0, spacing), km.max() + half_pixel, spacing
                )
                for km in (ground.east_km, ground.north_km)
            )
            east, north = (axis.ravel() for axis in np.meshgrid(*axes))
            inside = ground.at(ground.inside, east, north)
            return east[inside], north[inside]
        shares = np.array(self.allocation if self.design == "stratified" else [1.0])
        counts = np.maximum(np.round(n_tows * shares / shares.sum()).astype(int), 1)
        pixels = np.concatenate(
            [
                rng.choice(np.flatnonzero(ground.inside & (strata == h + 1)), n)
                for h, n in enumerate(counts)
            ]
        )
        return ground.points_in(pixels, rng)

    def tow_years(self, seas: Sequence[Sea], rng: np.random.Generator) -> pd.DataFrame:
        """Survey each year's sea. Tows are numbered throughout, and cruises within their year."""
        tables: list[pd.DataFrame] = []
        for year, sea in enumerate(seas, self.year):
            table, last_tow = self.tow(sea, rng), sum(table.tow.nunique() for table in tables)
            tables.append(table.assign(year=year, tow=table.tow + last_tow))
        return pd.concat(tables, ignore_index=True)

    def tow(self, sea: Sea, rng: np.random.Generator) -> pd.DataFrame:
        """Run the survey: a row for each tow and stage, in the columns that the reader takes."""
        population, stations = sea.population, self.stations(sea.ground, rng, sea.spawning_on)
        east, north, day = (stations[name].to_numpy() for name in ("east_km", "north_km", "day"))
        volume_m3 = self.volume_m3 * rng.lognormal(
            -(self.volume_sd**2) / 2, self.volume_sd, len(day)
        ).round(3)
        if self.small_net_share:
            volume_m3[self._has_small_net(sea.ground, north, rng)] /= self.small_net_ratio
        tows = stations[["cruise", "stratum", "day"]].assign(
            year=self.year,
            **sea.ground.degrees(east, north),
            volume_m3=volume_m3,
            depth_m=self.depth_m,
        )
        tows.insert(0, "tow", np.arange(len(tows)) + 1)
        expected = sea.density_per_m2(east, north, day) * volume_m3[:, None] / self.depth_m
        for factor in population.tow_noise(len(tows), expected.shape[1], rng):
            expected *= factor
        if self.surface_fraction:
            tows["surface_fraction"] = rng.uniform(0, self.surface_fraction, len(tows)).round(4)
            expected *= self._drag_gain(
                tows.surface_fraction.to_numpy(), population.depth_decay_per_m
            )[:, None]
        if population.larvae is not None:
            tows["is_night"] = rng.integers(2, size=len(tows))
            expected *= np.where(tows.is_night, 1, population.larvae.day_catchability)[:, None]
        counts = rng.poisson(expected)
        if self.staged_at_most is not None:
            tows["total_count"] = counts.sum(axis=1)
            counts = np.array(
                [
                    rng.multivariate_hypergeometric(c, min(c.sum(), self.staged_at_most))
                    for c in counts
                ]
            )

        if population.larvae is not None:
            stages = pd.DataFrame(
                {"length_mm": population.larvae.edges_mm[:-1] + population.larvae.width_mm / 2}
            )
        else:
            edges = population.age_edges_days
            stages = pd.DataFrame(
                {
                    "stage": np.arange(1, len(edges)),
                    "age_start_days": edges[:-1],
                    "age_end_days": edges[1:],
                }
            )
        table = tows.merge(stages, how="cross").assign(count=counts.ravel(), simulated=True)
        return table if self.design == "stratified" else table.drop(columns="stratum")

    def _has_small_net(
        self, ground: Ground, north_km: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        if self.small_net_by == "tows":
            return rng.random(len(north_km)) < self.small_net_share
        return north_km < np.quantile(ground.north_km[ground.inside], self.small_net_share)

    def _drag_gain(self, surface_fraction: np.ndarray, decay_per_m: float) -> np.ndarray:
        """The concentration across the mouth of a net at the surface, summed slice by slice,
        against the mean concentration over the depth towed."""
        depth_m = (np.arange(100) + 0.5) / 100 * 2 * NET_RADIUS_M
        chord_m = np.sqrt(NET_RADIUS_M**2 - (depth_m - NET_RADIUS_M) ** 2)
        at_surface = np.average(decay_per_m * np.exp(-decay_per_m * depth_m), weights=chord_m)
        return 1 - surface_fraction + surface_fraction * at_surface * self.depth_m
