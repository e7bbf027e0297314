"""The classical chain of point estimates, applied to the same survey as the model.

Mean density by cruise and stratum, times area and days represented, gives a total for each stage.
Their decline with age gives mortality, and that line's intercept gives production.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import exprel

from bayes_ichthyo import classical
from bayes_ichthyo.checks.cruise_means import CruiseMeans, cruise_means
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.model.adults.method import UNITS
from bayes_ichthyo.model.assemble import SpawningModel
from bayes_ichthyo.model.numpy_context import PointContext
from bayes_ichthyo.model.season import Curve


@dataclass(frozen=True)
class Twin:
    # For the latest year; then for each year.
    estimates: dict[str, Estimate]
    by_year: dict[str, dict[str, Estimate]] = field(default_factory=dict)
    # A row per visit: eggs spawned a day in its stratum (estimate, se), and the days it stands for.
    visits: pd.DataFrame = field(default_factory=pd.DataFrame)
    # A row per stage, in the latest year: age_days, and survival to that age with its se.
    stages: pd.DataFrame = field(default_factory=pd.DataFrame)


def spawning_twin(model: SpawningModel) -> Twin:
    chain = Chain(model)
    years = [Year(chain, index, chain.delta_means) for index in range(len(model.design.years))]
    by_year = {
        label: year.estimates() for label, year in zip(model.design.years, years, strict=True)
    }
    estimates = by_year[model.design.years[-1]]
    return Twin(
        estimates,
        by_year,
        pd.concat([year.visit_table() for year in years]),
        years[-1].stage_table(),
    )


class Chain:
    """What all years share. Whatever has a prior is taken at that prior's centre."""

    def __init__(self, model: SpawningModel) -> None:
        self.model, self.design = model, model.design
        self.ctx = PointContext(model.priors)
        self.state = model.run(self.ctx)
        design, ages = self.design, self.state.typical_ages
        self.is_pareto = model.options.mortality == "pareto"
        stated = model.priors.get("pareto_exponent" if self.is_pareto else "mortality_per_day")
        self.fits_mortality = (
            ages is not None and len(design.stages) > 1 and not (stated and stated.is_fixed)
        )
        self.hatching = self.centre("egg_survival", 1.0)
        self.age_days = np.zeros(len(design.stages)) if ages is None else ages.middle_days[:, 0, 0]
        self.assumed_strength = self.centre(
            "pareto_exponent", self.centre("typical_mortality_per_day", 0.0)
        )

    def centre(self, name: str, default: float) -> float:
        return float(self.ctx.values[name][0]) if name in self.ctx.values else default

    @cached_property
    def divisor(self) -> np.ndarray:
        """(stage, sample): turns a density into a density per day of age, in the water."""
        design, state = self.design, self.state
        divisor = np.ones_like(design.mean_density)
        if state.log_catchability is not None:
            shape = len(design.stages), len(self.model.spawning.occasions.first_sample)
            by_occasion = np.broadcast_to(np.exp(state.log_catchability[..., 0]), shape)
            divisor = by_occasion[:, self.model.spawning.occasions.of_sample]
        if state.typical_ages is None:
            return divisor
        if state.growth is not None:
            start, end = state.growth.ages.start_days[..., 0], state.growth.ages.end_days[..., 0]
        else:
            start, end = design.ages_days
        if design.quantity != "daily_abundance":
            divisor = divisor * (end - start)
        return divisor if self.fits_mortality else divisor * self.assumed_survival(start, end)

    def assumed_survival(self, start_days: np.ndarray, end_days: np.ndarray) -> np.ndarray:
        """The mean over an interval of age."""
        strength, span = self.assumed_strength, end_days - start_days
        if not self.is_pareto:
            return np.exp(-strength * start_days) * exprel(-strength * span)
        low, width = np.log1p(start_days), np.log1p(end_days) - np.log1p(start_days)
        return np.exp((1 - strength) * low) * width * exprel((1 - strength) * width) / span

    @cached_property
    def delta_means(self) -> CruiseMeans:
        return cruise_means(
            self.design, self.divisor, "Δ-means", lambda values, _: classical.delta_mean(values)
        )


class Year:
    def __init__(self, chain: Chain, year: int, means: CruiseMeans, ends: str = "mirror") -> None:
        self.chain, self.design, self.year, self.means = chain, chain.design, year, means
        self.visits = self.design.visits[self.design.visits.year_index == year]
        self.area_m2 = self.design.area_m2[self.visits.stratum_index]
        self.days, self.raising = self._days_represented(ends)
        # A stage that a visit lacks is missing, not zero, so that stage has no total.
        self.mean, self.covariance = (
            means.mean[self.visits.index],
            means.covariance[self.visits.index],
        )
        self.complete = np.isfinite(self.mean).all(axis=0)
        self.mean, self.covariance = (
            np.nan_to_num(self.mean),
            np.where(np.outer(self.complete, self.complete), self.covariance, 0),
        )
        weight = self.area_m2 * (self.days if np.isfinite(self.days).all() else 1.0)
        self.total = weight @ self.mean
        self.total_covariance = np.tensordot(weight**2, self.covariance, 1)
        self.production_weights, self.mortality = self._back_calculation()

    def _days_represented(self, ends: str) -> tuple[np.ndarray, str]:
        """NaN where one cruise stands for a season of unknown length."""
        design, visits, model = self.design, self.visits, self.chain.model
        n_visits = visits.groupby("stratum").day.transform("size").to_numpy()
        if model.options.season == "constant":
            return 1 / n_visits, "the mean of the cruises"
        if "days_represented" in design.survey:
            given = (
                pd.Series(design.survey.days_represented.values).groupby(design.sample_visit).mean()
            )
            if given[visits.index].notna().all():
                return given[visits.index].to_numpy(), "days represented"
        if (curve := self._stated_curve(n_visits.max() == 1)) is not None:
            rate = np.exp(curve.log_rate(visits.day.to_numpy() - self.chain.age_days.mean()))
            # A ratio of sums: a mean of ratios would be ruled by the cruises in the tails.
            seen = pd.Series(rate).groupby(visits.stratum.to_numpy()).transform("sum").to_numpy()
            return 1 / np.maximum(seen, 1e-300), "a Gaussian season of stated timing"
        days = pd.Series(np.nan, visits.index)
        for _, day in visits.groupby("stratum").day:
            dates, position, repeats = np.unique(day, return_inverse=True, return_counts=True)
            if len(dates) > 1:
                days[day.index] = (
                    classical.days_represented(dates, ends="stop" if ends == "stop" else "mirror")
                    / repeats
                )[position]
        return days.to_numpy(), "trapezoids" if ends == "stop" else "days represented"

    def _stated_curve(self, has_one_cruise: bool) -> Curve | None:
        chain, timing = self.chain, self.chain.model.spawning.timing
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
        return Curve(chain.ctx.xp, "gaussian", peak, sd) if np.isfinite(peak) else None

    def _back_calculation(self) -> tuple[np.ndarray, dict[str, Estimate]]:
        """Weights that turn the stages' totals into production; they are also its derivatives."""
        chain, caught = self.chain, self.complete & (self.total > 0)
        self.correction = "mortality as corrected in the data"
        if not chain.fits_mortality or caught.sum() < 2:
            survival = np.ones(len(caught))
            if (ages := chain.state.typical_ages) is not None:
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

    def estimates(self) -> dict[str, Estimate]:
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
                self.days, self.chain.ctx.reported_units["egg_production"]
            )
        }
        if model.adults is not None:
            per_egg, cv = model.adults.classical()
            for name, factor in per_egg.items():
                raised = self._raised(
                    self.days * factor[self.visits.stratum_index], UNITS[name], cv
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
        return self.visits[["year", "stratum", "cruise", "label", "day"]].assign(
            estimate=self.area_m2 * (self.mean @ weights),
            se=self.area_m2 * np.sqrt(np.einsum("i,vij,j->v", weights, self.covariance, weights)),
            days_represented=self.days,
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
