"""Simulated repeats of a survey, from the prior or the posterior, checked against the real one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from bayes_ichthyo.common import display
from bayes_ichthyo.model.core.context import MISSING
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.eggs.tows import NegativeBinomial
from bayes_ichthyo.model.observation import CATCH
from bayes_ichthyo.model.observation.counts import whole_counts
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.posterior.summaries import summarise
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.machine import check_memory

_TOW_COLUMNS = ("year", "cruise", "stratum", "region", "stream", "day", "latitude", "longitude")
_INTERVAL = 0.9


@dataclass(frozen=True, repr=False)
class Predictive:
    """Repeats of the survey, simulated from the priors or from the posterior.

    Attributes
    ----------
    source
        "prior" or "posterior".
    simulated
        Densities per m², by draw, sample and stage. Summaries add a `statistic` axis.
    observed
        The real survey, in the same form.
    results
        The results, such as biomass, behind each simulated survey.
    """

    source: str
    simulated: xr.DataArray
    observed: xr.DataArray
    results: pd.DataFrame
    _units: dict[str, str]
    _survey: xr.Dataset
    is_quick: bool = False

    @property
    def unit(self) -> str:
        """That of the catches."""
        return catch_unit(self._survey)

    @property
    def checked_by(self) -> str:
        """Whether `check` has a row for each cruise or, in a survey without dates, each year."""
        return "cruise" if np.isfinite(self._survey.day).all() else "year"

    def table(self, draw: int = 0) -> pd.DataFrame:
        """Get one simulated survey.

        Parameters
        ----------
        draw
            Which one, from 0.

        Returns
        -------
        pandas.DataFrame
            A row for each tow and stage, in columns that `Analysis.from_dataframe` reads.
        """
        survey, values = self._survey, self.simulated.isel(draw=draw, drop=True).drop_vars("sample")
        if "statistic" in values.dims:
            measured = values.to_dataset("statistic")
            measured["log_mean"] = np.log(measured.geometric_mean.where(measured.n_positive > 0))
            measured["log_variance"] = measured.log_variance.where(measured.n_positive > 1)
            measured["se"] = measured["mean"] * (survey.se_per_m2 / survey.mean_per_m2).fillna(1)
            measured = measured.drop_vars("geometric_mean")
        else:
            measured = xr.Dataset({"tow": survey.label, "density": values})
        extras = [
            name for name in (*_TOW_COLUMNS, "age_start_days", "age_end_days") if name in survey
        ]
        table = (
            xr.merge([survey[extras], measured])
            .to_dataframe(["sample", "stage"])
            .reset_index("stage")
        )
        # "all" stands for a column that the survey did not have.
        table = table.drop(
            columns=[c for c in ("year", "stratum", "stage") if (table[c] == "all").all()]
        )
        return table.dropna(axis="columns", how="all").reset_index(drop=True).assign(simulated=True)

    def check(self) -> pd.DataFrame:
        """Compare the share of zeros, the mean catch and the largest catch with their simulations.

        Returns
        -------
        pandas.DataFrame
            A row for each, overall and by cruise. `share_above` is the share of simulated surveys
            above the observed value; near 0 or 1 it shows a misfit.
        """
        return self._check.copy()

    @cached_property
    def _check(self) -> pd.DataFrame:
        labels = self._survey[self.checked_by].values
        order = (
            pd.Series(self._survey.day.values).groupby([self._survey.year.values, labels]).mean()
        )
        order = order.sort_values().sort_index(level=0, sort_remaining=False)
        subsets = {"all": np.ones(len(labels), bool)} | {
            str(c): labels == c for _, c in order.index
        }
        real, repeats = _Statistics(self.observed.expand_dims("draw")), _Statistics(self.simulated)
        observed = {
            (name, c): x[0] for c, rows in subsets.items() for name, x in real.of(rows).items()
        }
        draws = np.array([x for rows in subsets.values() for x in repeats.of(rows).values()])
        table = summarise(draws, _INTERVAL).drop(columns=["mean", "log_se"])
        table.insert(0, "observed", list(observed.values()))
        excess = draws - table.observed.to_numpy()[:, None]
        table["share_above"] = ((excess > 0) + 0.5 * (excess == 0)).mean(axis=1)
        index = pd.MultiIndex.from_tuples(observed, names=["statistic", "cruise"])
        return table.set_axis(index).loc[list(index.unique("statistic"))]

    def residuals(self, seed: int = 0) -> pd.DataFrame:
        """Compute a randomised quantile residual for each tow (Dunn and Smyth 1996).

        It is the rank of the tow's catch, summed over its recorded stages, among its simulations,
        on the normal scale. A row of summaries counts as a tow.

        Parameters
        ----------
        seed
            For breaking ties, such as zeros, at random.

        Returns
        -------
        pandas.DataFrame
            A row for each tow, with its `observed` catch, the mean of its simulations as `fitted`,
            and its `residual`.
        """
        real = _Statistics(self.observed.expand_dims("draw")).mean[0]
        recorded = np.isfinite(real)
        observed = real.sum(axis=-1, where=recorded)
        simulated = _Statistics(self.simulated).mean.sum(axis=-1, where=recorded)
        # Equal counts, split differently between stages, differ by rounding.
        tied = np.isclose(simulated, observed, rtol=1e-9, atol=0)
        n_below = ((simulated < observed) & ~tied).sum(axis=0)
        # The catch takes a place among its own ties, so the quantile is uniform and never 0 or 1.
        among_ties = np.random.default_rng(seed).random(len(observed)) * (tied.sum(axis=0) + 1)
        survey = self._survey
        known = [name for name in ("latitude", "longitude") if name in survey]
        table = pd.DataFrame(
            {"tow": survey.label.values}
            | {name: survey[name].values for name in ("year", "cruise", "day", *known)}
            | {"observed": observed, "fitted": simulated.mean(axis=0)}
            | {"residual": ndtri((n_below + among_ties) / (len(simulated) + 1))}
        )
        return table[recorded.any(axis=-1)].reset_index(drop=True)

    def summary(self) -> pd.DataFrame:
        """Tabulate the results that these draws imply.

        Returns
        -------
        pandas.DataFrame
            A row for each result, with its median and 90% interval.
        """
        table = summarise(self.results.to_numpy().T, _INTERVAL).drop(columns=["mean", "log_se"])
        return table.set_axis(self.results.columns).assign(
            unit=[self._units[name] for name in self.results]
        )

    def _sections(self) -> dict[str, pd.DataFrame]:
        return {
            f"Results under the {self.source}": self.summary(),
            f"The survey against {self.simulated.sizes['draw']} simulated ones": self.check().xs(
                "all", level="cruise"
            ),
        }

    def __repr__(self) -> str:
        return display.sections_text(self._sections())

    def _repr_html_(self) -> str:
        return display.sections_html(self._sections())


class _Statistics:
    def __init__(self, values: xr.DataArray) -> None:
        self.is_summary = "statistic" in values.dims
        if not self.is_summary:
            self.mean = values.values
            self.n_tows, self.n_positive = np.isfinite(self.mean), self.mean > 0
            self.weight = self.n_tows
            return
        n_tows, n_positive, geometric_mean, log_variance, bare_mean = np.moveaxis(
            values.values, -1, 0
        )
        self.n_tows, self.n_positive = np.nan_to_num(n_tows), np.nan_to_num(n_positive)
        # The maximum-likelihood Δ-mean: any statistic serves that is the same for both sides.
        log_spread = log_variance * (1 - 1 / np.maximum(self.n_positive, 1)) / 2
        # Priors allow spreads so wide that the geometric mean alone underflows.
        with np.errstate(divide="ignore"):
            positive_mean = np.exp(np.log(geometric_mean) + log_spread)
        self.mean = np.where(self.n_tows > 0, n_positive / n_tows * positive_mean, bare_mean)
        self.weight = np.maximum(self.n_tows, 1) * np.isfinite(self.mean)

    def of(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        def total(values: np.ndarray) -> np.ndarray:
            return np.nansum(values[:, rows], axis=(1, 2))

        found = {}
        if total(self.n_tows).all():
            found["share of zeros"] = 1 - total(self.n_positive) / total(self.n_tows)
        if total(self.weight).all():
            found["mean catch"] = total(self.weight * self.mean) / total(self.weight)
            if not self.is_summary:
                found["largest catch"] = np.nanmax(self.mean[:, rows], axis=(1, 2))
        return found


def catch_unit(survey: xr.Dataset) -> str:
    return {
        "juveniles": "per tow",
        "larvae_at_length": "larvae per m²",
        "abundance": "eggs per m²",
    }.get(survey.attrs["quantity"], "eggs per m² per day")


def predictive(
    model: Model,
    given: Mapping[str, np.ndarray],
    n_draws: int,
    rng: np.random.Generator,
    source: str,
) -> Predictive:
    outline = model.outline
    catch = outline.observations[CATCH]
    check_memory(n_draws * catch.values.size, f"{n_draws:,} simulated surveys")
    names = [name for name in outline.reported_units if outline.dims[name] is None]
    catches, results = [], []
    for ctx, _ in model.replay(given, n_draws, rng):
        catches.append(ctx.simulate(ctx.observations[CATCH], rng))
        results.append(pd.DataFrame({name: ctx.values[name] for name in names}))
    coords = {dim: outline.coords[dim] for dim in catch.dims}
    simulated = xr.DataArray(np.concatenate(catches, axis=-1), coords, (*catch.dims, "draw"))
    observed = xr.DataArray(
        np.where(catch.values == MISSING, np.nan, catch.values), coords, catch.dims
    )
    if isinstance(catch.likelihood, NegativeBinomial):
        assert isinstance(model, SpawningModel)
        simulated = simulated / whole_counts(model.design)[1][..., None]
        observed = observed.copy(data=model.design.mean_density)
    return Predictive(
        source,
        simulated.transpose("draw", "sample", "stage", ...),
        observed.transpose("sample", "stage", ...),
        pd.concat(results, ignore_index=True),
        outline.reported_units,
        model.survey,
    )


def posterior_predictive(
    posterior: Posterior, draws: int = 500, seed: int | None = None
) -> Predictive:
    rng = np.random.default_rng(posterior.seed if seed is None else seed)
    found = predictive(posterior.model, *posterior.given(draws), rng, "posterior")
    return replace(found, is_quick=posterior.is_quick)
