"""A posterior, with the analysis that it came from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo import display
from bayes_ichthyo.analysis import Analysis
from bayes_ichthyo.checks import FitWarning, fit_warnings
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.inference import breakdown, groups
from bayes_ichthyo.inference.diagnostics import Diagnostics, diagnose
from bayes_ichthyo.inference.draws import flatten, summarise
from bayes_ichthyo.inference.fitted import fitted_catch
from bayes_ichthyo.inference.prediction import predict
from bayes_ichthyo.inference.predictive import Predictive, predictive
from bayes_ichthyo.inputs import provenance
from bayes_ichthyo.model.numpy_context import NumpyContext
from bayes_ichthyo.output import plain, write_csv

if TYPE_CHECKING:
    from bayes_ichthyo.executor import Executor
    from bayes_ichthyo.inference.sensitivity import Sensitivity

SUMMARY_FORMAT_VERSION = 1
_HEADLINE_ORDER = (
    "juvenile_index",
    "spawning_biomass",
    "egg_production",
    "egg_production_sampled",
    "spawners",
    "mature_females",
)


class Fit:
    """Made by `Analysis.fit` or `load`. Intervals are equal-tailed; the headline is a median."""

    def __init__(self, analysis: Analysis, posterior: xr.Dataset, sample_stats: xr.Dataset) -> None:
        self.analysis = analysis
        self._posterior, self._sample_stats = posterior, sample_stats
        self._model = analysis._model

    @property
    def seed(self) -> int:
        return self.analysis._seed(None)

    @cached_property
    def tree(self) -> xr.DataTree:
        """For ArviZ: posterior, sample_stats, log_likelihood (by tow), log_prior, observed_data."""
        return groups.data_tree(self)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self._posterior, self._sample_stats)

    @cached_property
    def warnings(self) -> list[FitWarning]:
        return fit_warnings(self)

    def draws(self, name: str) -> np.ndarray:
        """All draws of a posterior variable, along the last axis."""
        if name not in self._posterior:
            raise InputError(f"this fit has no '{name}'; it has {', '.join(self._result_names())}")
        return flatten(self._posterior[name])

    def summary(self, interval: float | None = None) -> pd.DataFrame:
        """A row for each result. `log_se` is the SD of its log, which assessment models take."""
        names = self._result_names()
        table = summarise(np.array([self.draws(name) for name in names]), self._interval(interval))
        table["unit"] = [self._posterior[name].attrs["unit"] for name in names]
        table.loc[table.unit == "day of year", "log_se"] = np.nan
        return table.set_axis(pd.Index(names, name="quantity"))

    def probability_below(self, reference: float, quantity: str = "spawning_biomass") -> float:
        return float((self.draws(quantity) < reference).mean())

    def production(
        self,
        by: Literal["stratum", "cruise", "day", "cell"],
        *,
        year: str | int | None = None,
        interval: float | None = None,
    ) -> pd.DataFrame:
        """Egg production broken down, in `year` (by default the latest; by cruise, every year)."""
        return breakdown.production(self, by, year, self._interval(interval))

    def series(self, quantity: str | None = None, *, interval: float | None = None) -> pd.DataFrame:
        """A row for each year, with the classical estimate and the probability of a decline."""
        return breakdown.series(self, quantity or self._headline, self._interval(interval))

    def predict(self, table: pd.DataFrame, *, interval: float | None = None) -> pd.DataFrame:
        """`table` with the expected density in the water, and its interval, added to each row.

        Its columns are `latitude` and `longitude`, and `date`, or `day` and `year`. `stage` picks
        one stage, `stratum` overrides the nearest, and `cruise` gives what that cruise met.
        """
        return predict(self, table, self._interval(interval))

    def fitted(self, *, interval: float | None = None) -> pd.DataFrame:
        """The mean catch of each year and cruise: observed, and expected at the same tows."""
        return fitted_catch(self, self._interval(interval))

    def posterior_predictive(self, draws: int = 500, seed: int | None = None) -> Predictive:
        """The survey repeated at the same stations and dates, from posterior draws."""
        given, n_draws = self._given(draws)
        rng = np.random.default_rng(self.seed if seed is None else seed)
        return predictive(self._model, given, n_draws, rng, "posterior")

    def sensitivity(
        self,
        alternatives: Mapping[str, Mapping[str, Any]] | None = None,
        grid: Mapping[str, Sequence[Any]] | None = None,
        *,
        executor: "Executor | None" = None,
        progress: bool = True,
    ) -> "Sensitivity":
        """How much of the result is the priors? Refits are those given here or, failing that,
        those of `[sensitivity]`; `alternatives={}` asks for none."""
        from bayes_ichthyo.inference.sensitivity import sensitivity

        return sensitivity(self, alternatives, grid, executor, progress)

    def to_dict(self) -> dict[str, Any]:
        """The content of summary.json."""
        spec = self.analysis._spec
        estimates = self.summary().drop(columns="interval").to_dict("index")
        content: dict[str, Any] = {
            "format_version": SUMMARY_FORMAT_VERSION,
            "title": spec.title,
            "interval": spec.report.interval,
            "estimates": estimates,
            "classical": self.analysis.classical().to_dict("index"),
            "classical_left_out": self.analysis.classical().attrs["left_out"],
            "diagnostics": asdict(self.diagnostics),
            "warnings": [asdict(warning) for warning in self.warnings],
            "notes": self._model.notes(),
            "data": provenance(self.analysis._tables),
            "seed": self.seed,
            "versions": dict(self._posterior.attrs),
        }
        if (reference_t := spec.report.reference_biomass_t) and "spawning_biomass" in estimates:
            content["reference"] = {
                "biomass_t": reference_t,
                "probability_below": self.probability_below(reference_t),
            }
        if self._is_series:
            content["year"] = self._posterior.year.values[-1]
            content["series"] = self.series().reset_index().to_dict("records")
        return plain(content)

    def to_csv(self, folder: str | Path) -> list[Path]:
        """Write the tables, and the draws of every result, as CSV files."""
        tables = {
            "summary": self.summary(),
            "classical": self.analysis.classical(),
            "priors": self.analysis.priors(),
            "draws": breakdown.draws_table(self),
        }
        tables |= {f"production_by_{by}": self.production(by) for by in breakdown.available(self)}
        if breakdown.available(self):
            tables["fitted"] = self.fitted()
        if self._is_series:
            tables["series"] = self.series()
        return [write_csv(Path(folder) / f"{name}.csv", table) for name, table in tables.items()]

    def save(self, path: str | Path) -> Path:
        """One netCDF file with the draws, the data and the settings. `load` opens it."""
        from bayes_ichthyo.storage import save

        return save(self, path)

    def report(
        self,
        path: str | Path,
        *,
        reference_biomass_t: float | None = None,
        sensitivity: "Sensitivity | None" = None,
    ) -> Path:
        """Write one self-contained HTML file. Pass `sensitivity` to include refits."""
        from bayes_ichthyo.report.document import write_report

        return write_report(self, path, reference_biomass_t, sensitivity)

    @property
    def _headline(self) -> str:
        return self._result_names()[0]

    @property
    def _is_series(self) -> bool:
        return f"{self._headline}_by_year" in self._posterior

    def _result_names(self) -> list[str]:
        names = [
            str(n)
            for n, values in self._posterior.items()
            if values.ndim == 2 and "unit" in values.attrs
        ]
        return [name for name in _HEADLINE_ORDER if name in names] + [
            n for n in names if n not in _HEADLINE_ORDER
        ]

    def _interval(self, interval: float | None) -> float:
        if interval is not None and not 0 < interval < 1:
            raise InputError(f"interval must lie between 0 and 1, such as 0.9, not {interval}")
        return interval or self.analysis._spec.report.interval

    def _given(self, most_draws: int | None = None) -> tuple[dict[str, np.ndarray], int]:
        total = self._posterior.sizes["chain"] * self._posterior.sizes["draw"]
        if most_draws is not None and most_draws < 1:
            raise InputError(f"draws must be at least 1, not {most_draws}")
        kept = np.linspace(0, total - 1, min(most_draws or total, total)).round().astype(int)
        return {
            str(name): flatten(values)[..., kept] for name, values in self._posterior.items()
        }, len(kept)

    def _derive(
        self, quantity: Callable[[NumpyContext, Any], np.ndarray], most_draws: int | None = None
    ) -> np.ndarray:
        """A function of the model's latent state, for each draw (last axis)."""
        pieces: Iterator[tuple[NumpyContext, Any]] = self._model.replay(*self._given(most_draws))
        return np.concatenate([quantity(ctx, state) for ctx, state in pieces], axis=-1)

    def __repr__(self) -> str:
        return display.fit_text(self)

    def _repr_html_(self) -> str:
        return display.fit_html(self)
