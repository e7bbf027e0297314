"""The latest year of a fitted survey, as the pattern for planned ones.

A table of planned tows has `cruise`, `stratum`, `day`, any positions, and `like`: the present tow
whose net, temperature, hour and ship it takes. Its own `effort_m2` or `hour` overrule those.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.survey.area.geometry import Projection, projection_of

KM, DEGREES = ["x_km", "y_km"], ["latitude", "longitude"]
# A daily survey's fit says nothing of production further from its own dates than this.
_DAILY_REACH_DAYS = 30


@dataclass(frozen=True)
class Present:
    posterior: Posterior
    model: SpawningModel

    @classmethod
    def of(cls, posterior: Posterior) -> "Present":
        if not isinstance(model := posterior.model, SpawningModel):
            raise InputError("plan() is for eggs and larvae; a juvenile index cannot be planned")
        if model.design.is_summary:
            raise InputError(
                "plan() needs single tows, and this survey is a table of cruise summaries; fit the "
                "tows, or compare invented surveys with simulate.study"
            )
        if posterior.extension is not None:
            raise InputError(
                "this fit is of an extended model, whose added parts cannot be planned"
            )
        present = cls(posterior, model)
        if not model.design.n_positive[:, present.tows.like].any():
            raise InputError(
                f"no tow caught anything in {present.year}, so the fit knows no ground to plan for"
            )
        return present

    @property
    def design(self) -> Design:
        return self.model.design

    @property
    def year(self) -> str:
        return self.design.years[-1]

    @property
    def is_daily(self) -> bool:
        return self.model.options.season == "constant"

    @property
    def has_map(self) -> bool:
        return self.model.extent.coverage is not None

    @property
    def projection(self) -> Projection:
        return projection_of(self.design.survey)

    @property
    def groups(self) -> np.ndarray:
        """The fit's group for each stratum of that year."""
        return np.flatnonzero(self.design.group_year == len(self.design.years) - 1)

    @cached_property
    def tows(self) -> pd.DataFrame:
        survey, names = self.design.survey, ["cruise", "stratum", "day"]
        names += (DEGREES + KM) * self.has_map
        tows = pd.DataFrame({name: survey[name].values for name in names})
        tows = tows.assign(like=tows.index)[survey.year.values == self.year]
        # In a series, the survey has put the year in front of a cruise's label.
        tows["cruise"] = tows.cruise.str.removeprefix(f"{self.year} ")
        return tows.sort_values("day", kind="stable").reset_index(drop=True)

    @property
    def possible_days(self) -> tuple[float, float]:
        """The first and last on which a tow could meet that season's eggs."""
        calendar, day = self.model.extent.calendar, self.tows.day
        if self.is_daily:
            return day.min() - _DAILY_REACH_DAYS, day.max() + _DAILY_REACH_DAYS
        first = calendar.first_day[self.groups].min()
        last = calendar.last_day[self.groups].max() + 2 * calendar.age_days
        first, last = max(first, day.mean() - 365), min(last, day.mean() + 365)
        return min(first, day.min()), max(last, day.max())

    def most_alike(self, planned: pd.DataFrame) -> np.ndarray:
        """For each planned tow, the present one that is nearest in date and place."""

        def scaled(tows: pd.DataFrame) -> np.ndarray:
            days = tows[["day"]].to_numpy() / max(np.ptp(self.tows.day) / 4, 1)
            if self.has_map:
                return np.hstack([days, tows[KM].to_numpy() / self.design.radius_km])
            strata = pd.Index(self.design.strata).get_indexer(tows.stratum)
            return np.column_stack([days, 100 * strata])

        tree = KDTree(scaled(self.tows))
        if self.has_map:
            return self.tows.like.to_numpy()[tree.query(scaled(planned))[1]]
        # Without places many are equally near, and one of them must not stand for all.
        n_near = min(len(planned), len(self.tows), 20)
        distance, near = tree.query(scaled(planned), np.arange(1, n_near + 1))
        turn = np.arange(len(planned)) % (distance < distance[:, :1] + 1).sum(axis=1)
        return self.tows.like.to_numpy()[near[np.arange(len(planned)), turn]]

    def survey_of(self, planned: pd.DataFrame) -> xr.Dataset:
        """A survey of one year with these tows. Its catches are still those of the present ones."""
        survey = self.design.survey.isel(sample=planned.like.to_numpy())
        survey = survey.drop_vars(["is_outside_area", "days_represented"], errors="ignore")
        if self.has_map:
            survey = self._with_covariates_of_cells(survey, planned)
        columns = {"label": np.arange(1, len(planned) + 1).astype(str)}
        in_the_fit = dict(
            zip(self.tows.cruise, self.design.survey.cruise.values[self.tows.like], strict=True)
        )
        columns["cruise"] = planned.cruise.replace(in_the_fit).to_numpy(str)
        columns["stratum"] = planned.stratum.to_numpy(str)
        for name in {"day", "hour", *DEGREES, *KM} & set(planned) & set(survey):
            columns[name] = np.where(planned[name].isna(), survey[name].values, planned[name])
        survey = survey.assign({name: ("sample", values) for name, values in columns.items()})
        if "effort_m2" in planned and "effort_m2" in survey:
            stated = xr.DataArray(planned.effort_m2.to_numpy(), dims="sample")
            survey["effort_m2"] = survey.effort_m2.where(stated.isnull(), stated)
            # A count that is not whole would have its effort changed to suit it.
            count = (survey.density_per_m2 * survey.effort_m2).round()
            survey["count"] = survey["count"].where(stated.isnull(), count)
            survey["density_per_m2"] = survey.density_per_m2.where(stated.isnull(), count / stated)
        return survey

    def _with_covariates_of_cells(self, survey: xr.Dataset, planned: pd.DataFrame) -> xr.Dataset:
        """A tow at a new place takes those of the grid."""
        covariates, points_km = self.model.data.covariates, planned[KM].to_numpy()
        is_new = (points_km != self.design.tows_km[planned.like]).any(axis=1)
        row = covariates.grid_row(
            len(self.design.years) - 1, KDTree(self.design.cells_km).query(points_km)[1]
        )
        on_grid = {term.column: covariates.on_grid(term)[row] for term in covariates.of_density}
        return survey.assign(
            {
                name: values.copy(data=np.where(is_new, on_grid[column], values.values))
                for name, values in survey.items()
                if values.dims == ("sample",) and (column := values.attrs.get("column")) in on_grid
            }
        )
