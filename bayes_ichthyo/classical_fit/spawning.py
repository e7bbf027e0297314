"""The classical chain of point estimates, applied to the same survey as the model.

Mean density by cruise and stratum, times area and days represented, gives a total for each stage.
Their decline with age gives mortality, and that line's intercept gives production.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.classical_fit.chain import ClassicalChain
from bayes_ichthyo.classical_fit.cruise_means import CruiseMeans
from bayes_ichthyo.classical_fit.stray_visits import describe_strays, handed_on, shortens_season
from bayes_ichthyo.classical_fit.value import ClassicalFit
from bayes_ichthyo.common.display import listed
from bayes_ichthyo.model.adults.method import UNITS
from bayes_ichthyo.model.eggs.season import Curve, GaussianCurve
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.totals.results import BY_COMPONENT, component_name
from bayes_ichthyo.model.variants.season_shapes import OtherCurve


def fit_spawning(model: SpawningModel, kind: type["ClassicalYear"]) -> ClassicalFit:
    chain = ClassicalChain(model)
    years = [kind(chain, index, chain.means) for index in range(len(model.design.years))]
    by_year = {
        label: year.estimates() for label, year in zip(model.design.years, years, strict=True)
    }
    estimates = by_year[model.design.years[-1]]
    return ClassicalFit(
        estimates,
        by_year,
        pd.concat([year.visit_table() for year in years]),
        years[-1].stage_table(),
        tuple(model.design.visits.index[chain.is_stray]),
    )


class ClassicalYear:
    def __init__(
        self, chain: ClassicalChain, year: int, means: CruiseMeans, ends: str = "mirror"
    ) -> None:
        self.chain, self.design, self.year, self.means = chain, chain.design, year, means
        visits = self.design.visits
        self.visits = visits[(visits.year_index == year) & ~chain.is_stray]
        self.strays = visits[(visits.year_index == year) & chain.is_stray]
        self.area_m2 = chain.area_m2[self.visits.index]
        self.days, self.raising = self._days_represented(ends)
        # A stage that a visit lacks is missing, not zero, so that stage has no total.
        self.complete = np.isfinite(means.mean[self.visits.index]).all(axis=0)
        self.mean, self.covariance = self._complete_stages(self.visits.index)
        weight = self.area_m2 * (self.days if np.isfinite(self.days).all() else 1.0)
        self.total = weight @ self.mean
        self.total_covariance = np.tensordot(weight**2, self.covariance, 1)
        self.production_weights, self.mortality = self._back_calculation()

    def _complete_stages(self, visits: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        both = np.outer(self.complete, self.complete)
        covariance = np.where(both, self.means.covariance[visits], 0)
        return np.nan_to_num(self.means.mean[visits]), covariance

    def _days_represented(self, ends: str) -> tuple[np.ndarray, str]:
        """NaN where one cruise stands for a season of unknown length."""
        design, visits, model = self.design, self.visits, self.chain.model
        n_visits = visits.groupby("stratum").day.transform("size").to_numpy()
        cruises = self.chain.extent.presence
        empty = cruises[~cruises.has_eggs]
        if model.options.season == "constant":
            n_empty = visits.group.map(empty.group.value_counts()).fillna(0).to_numpy()
            return 1 / (n_visits + n_empty), "the mean of the cruises"
        if "days_represented" in design.survey:
            given = (
                pd.Series(design.survey.days_represented.values).groupby(design.sample_visit).mean()
            )
            if given[visits.index].notna().all():
                return handed_on(given, visits, self.strays), "days represented"
        if (curve := self._stated_curve(n_visits.max() == 1)) is not None:
            rate = np.exp(curve.log_rate(visits.day.to_numpy() - self.chain.age_days.mean()))
            shape = "logistic" if isinstance(curve, OtherCurve) else "Gaussian"
            # A ratio of sums: a mean of ratios would be ruled by the cruises in the tails.
            seen = pd.Series(rate).groupby(visits.stratum.to_numpy()).transform("sum").to_numpy()
            return (
                1 / np.maximum(seen, 1e-300),
                f"a {shape} season of stated timing",
            )
        days = pd.Series(np.nan, visits.index)
        extent, calendar = self.chain.extent, self.chain.extent.calendar
        tapers = extent.tapers and ends == "mirror"
        for group, day in visits.groupby("group").day:
            # The days on which production is known to be zero are corners of the trapezoids too.
            zeros = [*empty.day[empty.group == group]]
            zeros += [calendar.first_day[group], calendar.last_day[group]] * tapers
            dates = np.r_[day, np.array(zeros) + calendar.age_days]
            dates, position, repeats = np.unique(dates, return_inverse=True, return_counts=True)
            if len(dates) > 1:
                how: Any = "stop" if tapers else ends
                each = classical.days_represented(dates, ends=how) / repeats
                days[day.index] = each[position[: len(day)]]
        return days.to_numpy(), "trapezoids" if ends == "stop" or tapers else "days represented"

    def _stated_curve(self, has_one_cruise: bool) -> Curve | None:
        chain, timing = self.chain, self.chain.model.data.timing
        peak, sd = (
            chain.centre("typical_peak_day", np.nan),
            chain.centre("typical_season_sd_days", np.nan),
        )
        if timing is not None:
            listed = timing.reindex(year=[self.design.years[self.year]]).isel(year=0)
            peak, sd = (
                float(listed.peak.fillna(timing.peak.mean())),
                float(np.exp(listed.log_width.fillna(timing.log_width.mean())).fillna(sd)),
            )
        elif not (has_one_cruise and {"peak_day", "season_sd_days"} <= set(chain.model.priors)):
            return None
        if not np.isfinite(peak):
            return None
        if chain.model.options.season == "logistic":
            return OtherCurve(chain.ctx.xp, "logistic", peak, sd)
        return GaussianCurve(chain.ctx.xp, peak, sd)

    def _back_calculation(self) -> tuple[np.ndarray, dict[str, Estimate]]:
        """Weights that turn the stages' totals into production; they are also its derivatives."""
        chain, caught = self.chain, self.complete & (self.total > 0)
        self.correction = "mortality as corrected in the data"
        if not chain.fits_mortality or caught.sum() < 2:
            survival = np.ones(len(caught))
            if (ages := chain.typical_ages) is not None:
                self.correction = f"mortality assumed to be {chain.assumed_strength:.3g}"
                if chain.fits_mortality:
                    survival = chain.assumed_survival(
                        ages.start_days[:, 0, 0], ages.end_days[:, 0, 0]
                    )
            return self.complete / (survival @ self.complete or np.nan) / chain.hatching, {}
        self.correction = "mortality from the stages"
        ages, total = (
            (np.log1p(chain.age_days) if chain.is_pareto else chain.age_days)[caught],
            self.total[caught],
        )
        line = classical.exponential_mortality(total, ages)
        slope, intercept = np.linalg.pinv(np.column_stack([ages, np.ones_like(ages)])) / total
        weights = np.zeros(len(caught))
        weights[caught] = intercept * line["initial_abundance"].estimate / chain.hatching
        rate = line["mortality_per_day"]
        se = float(np.sqrt(slope @ self.total_covariance[np.ix_(caught, caught)] @ slope))
        rate = replace(
            rate, se=se, degrees_of_freedom=np.inf, method=f"{self.means.method}, {rate.method}"
        )
        return weights, {"pareto_exponent": replace(rate, unit="")} if chain.is_pareto else {
            "mortality_per_day": rate
        }

    def _raised(
        self, by_visit: np.ndarray, unit: str, extra_cv: float = 0.0, source: str = ""
    ) -> Estimate:
        weights, scale = self.production_weights, self.area_m2 * by_visit
        estimate = float(scale @ self.mean @ weights)
        se = np.sqrt(np.einsum("v,i,vij,j", scale**2, weights, self.covariance, weights))
        method = ", ".join(
            part for part in (self.means.method, source or self.raising, self.correction) if part
        )
        flags = ["one_tow"] * bool(np.isnan(se))
        flags += ["stratum_missing"] * (self.visits.stratum.nunique() < len(self.design.strata))
        se = float(np.hypot(se, extra_cv * estimate))
        return Estimate(estimate, se, unit, method, flags=tuple(flags))

    def noting_strays(
        self, found: dict[str, Estimate], sums_days: bool = True
    ) -> dict[str, Estimate]:
        """A fitted curve does not sum the cruises' days, and so loses none with a stray."""
        if self.strays.empty:
            return found
        sums_days &= self.raising in ("days represented", "trapezoids")
        is_short = sums_days and shortens_season(self.visits, self.strays)
        noted = {}
        for name, estimate in found.items():
            method = f"{estimate.method}; {describe_strays(self.design, self.strays)}"
            flags = (*estimate.flags, "cruise_left_out")
            if is_short and name not in (*self.mortality, "daily_egg_production"):
                method += "; the total covers only the season that the rest saw"
                flags += ("part_of_season",)
            noted[name] = replace(estimate, method=method, flags=flags)
        return noted

    def why_no_total(self) -> str:
        """Empty if there is a total."""
        if not np.isfinite(self.production_weights).all():
            return "no stage was recorded on every cruise"
        if np.isfinite(self.days).all():
            return ""
        once = listed(self.visits.stratum[np.isnan(self.days)].unique())
        where = f"stratum {once}" if len(self.design.strata) > 1 else "the area"
        note = "" if self.strays.empty else f" ({describe_strays(self.design, self.strays)})"
        return (
            f"{where} was sampled on one date{note} and the season's timing is not stated, "
            "so no estimator gives a season's total"
        )

    def estimates(self, by_component: bool = True) -> dict[str, Estimate]:
        found = self._estimates(np.ones(len(self.visits)))
        for component in (
            self.visits.stratum.unique() if self.design.has_components * by_component else ()
        ):
            own = self._estimates((self.visits.stratum == component).to_numpy())
            found |= {component_name(n, component): own[n] for n in BY_COMPONENT if n in own}
        return self.noting_strays(found)

    def _estimates(self, is_counted: np.ndarray) -> dict[str, Estimate]:
        model = self.chain.model
        if not np.isfinite(self.production_weights).all():
            return {}
        if not np.isfinite(self.days).all():
            share = 1 / self.visits.groupby("stratum").day.transform("size").to_numpy()
            once = ", ".join(self.visits.stratum[np.isnan(self.days)].unique())
            source = f"mean of the cruises (no season's total: stratum {once} was sampled once)"
            daily = self._raised(share, "eggs per day", source=source)
            return {"daily_egg_production": daily} | self.mortality
        found = {
            "egg_production": self._raised(
                self.days * is_counted, self.chain.ctx.reported_units["egg_production"]
            )
        }
        if model.adults is not None:
            per_egg, cv = model.adults.classical(self.year)
            for name, factor in per_egg.items():
                raised = self._raised(
                    self.days * is_counted * factor[self.visits.stratum_index], UNITS[name], cv
                )
                known = "" if cv else ", taken as known"
                found[name] = replace(
                    raised, method=f"egg production, and {model.adults.description}{known}"
                )
        return found | self.mortality

    def visit_table(self) -> pd.DataFrame:
        """Here every stage is corrected for mortality and counts alike, so no value is negative."""
        caught = self.complete & (self.total > 0)
        total = float(self.total @ self.production_weights)
        weights = self.complete * (total / self.total[caught].sum() if caught.any() else 0.0)
        visits = self.design.visits[self.design.visits.year_index == self.year]
        area_m2 = self.chain.area_m2[visits.index]
        mean, covariance = self._complete_stages(visits.index)
        return visits[["year", "stratum", "cruise", "label", "day"]].assign(
            estimate=area_m2 * (mean @ weights),
            se=area_m2 * np.sqrt(np.einsum("i,vij,j->v", weights, covariance, weights)),
            days_represented=pd.Series(self.days, self.visits.index).reindex(
                visits.index, fill_value=0.0
            ),
        )

    def stage_table(self) -> pd.DataFrame:
        if not self.mortality:
            return pd.DataFrame(columns=["age_days", "survival", "se"])
        spawned = self.total @ self.production_weights * self.chain.hatching
        se = np.sqrt(np.diag(self.total_covariance))
        columns = {
            "age_days": self.chain.age_days,
            "survival": self.total / spawned,
            "se": se / spawned,
        }
        return pd.DataFrame(columns, index=self.design.stages)[self.complete]
