"""What a plan found."""

import html
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_ichthyo.common import display
from bayes_ichthyo.common.results_folder import PLAN_FILES, write_tables
from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.planning.present import DEGREES, Present
from bayes_ichthyo.planning.settings import PlanSettings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class SurveyPlan:
    """Made by `Fit.plan`. All of its surveys are simulated.

    Attributes
    ----------
    runs
        A row for each design and simulated survey, with the errors of the log of the headline.
    budget
        In the unit of the costs, if there was one.
    by_budget
        With a budget: what the search's approximation expects of it, and of others.
    """

    runs: pd.DataFrame
    budget: float | None
    by_budget: pd.DataFrame | None
    _sizes: pd.DataFrame
    _tows: dict[str, pd.DataFrame]
    _present: Present
    _settings: PlanSettings

    def summary(self) -> pd.DataFrame:
        """The size, cost and precision of each design.

        Returns
        -------
        pandas.DataFrame
            A row for each design. `log_se` is the headline's mean posterior SD in logs, and `rmse`
            and `bias` are of its median. `detects` is the chance of detecting the stated decline.
            Each has a Monte Carlo standard error, in the column whose name ends in `_mcse`.
        """
        scores = self.runs.groupby("design", sort=False).apply(_scores).astype({"surveys": int})
        return self._present.posterior.labelled(self._sizes.join(scores).assign(simulated=True))

    @property
    def best(self) -> str:
        """The name of the most accurate design, among those within any budget."""
        table = self.summary()
        table = table[~(table.cost > (self.budget or np.inf) * (1 + 1e-9))]
        # A few surveys give a noisy RMSE, and log_se alone cannot see a bias, so both count.
        merit = (table.rmse**2 + table.log_se**2).dropna()
        if merit.empty:
            raise InputError(f"no simulated survey could be fitted: {self.runs.error.max()}")
        return str(merit.idxmin())

    def tows(self, design: str | None = None) -> pd.DataFrame:
        """The planned tows of one design.

        Parameters
        ----------
        design
            Its name; by default that of the `best`.

        Returns
        -------
        pandas.DataFrame
            A row for each tow, with its cruise, its day as the survey counts them, and any stratum
            and position. `Fit.plan` takes this table as a design.
        """
        if (design := design or self.best) not in self._tows:
            raise InputError(f"this plan has no design '{design}'; {suggest(design, self._tows)}")
        columns = ["cruise", "day", *["stratum"] * (len(self._present.design.strata) > 1)]
        tows = self._tows[design].dropna(axis="columns", how="all")
        tows = tows[columns + [name for name in (*DEGREES, "effort_m2", "hour") if name in tows]]
        tows = tows.sort_values("day", kind="stable").round(4)
        return tows.set_axis(pd.RangeIndex(1, len(tows) + 1, name="tow"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Precision against cost, or against ship days if no costs were stated.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on; by default new ones.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from bayes_ichthyo.plots._plans import precision_against_cost

        posterior = self._present.posterior
        return precision_against_cost(posterior, ax, self.summary(), self.budget, self.by_budget)

    def to_csv(self, folder: str | Path) -> list[Path]:
        """Write the summary, the runs, the best design's tows and any table of budgets.

        Parameters
        ----------
        folder
            The files of an earlier plan there are replaced.

        Returns
        -------
        list of pathlib.Path
        """
        tables = {"plan": self.summary(), "plan_runs": self.runs, "plan_tows": self.tows()}
        tables |= {} if self.by_budget is None else {"plan_budgets": self.by_budget}
        return write_tables(Path(folder), tables, PLAN_FILES)

    def report(self, path: str | Path) -> Path:
        """Write a short, self-contained HTML report, with a map of the best design.

        Parameters
        ----------
        path
            The file to write.

        Returns
        -------
        pathlib.Path
        """
        from bayes_ichthyo.report.plan import write_plan_report

        about = {
            "best": self.best,
            "budget": self.budget,
            "decline": self._settings.decline,
            "costs": self._settings.costs,
            "failures": self._failures(),
            "caution": self._caution(),
        }
        posterior = self._present.posterior
        return write_plan_report(posterior, self.summary(), self.tows(), self.plot, about, path)

    def _failures(self) -> pd.DataFrame:
        failed = self.runs[self.runs.error != ""].groupby("design", sort=False).error
        return failed.agg(["size", "first"]).set_axis(["surveys", "error"], axis="columns")

    def _caution(self) -> str:
        """If the best design's own refits show a bias that its intervals do not allow for."""
        if not self.summary().surveys.any():
            return ""
        row, interval = self.summary().loc[self.best], self._present.posterior.interval()
        if not (abs(row.bias) > 2 * row.bias_mcse and row.coverage < interval):
            return ""
        return (
            f"Caution: in its {row.surveys} simulated surveys, '{self.best}' gave totals "
            f"{abs(np.expm1(row.bias)):.0%} too {'high' if row.bias > 0 else 'low'}, and its "
            f"{interval:.0%} intervals held the truth in {row.coverage:.0%}. It is less precise "
            "than its standard error says."
        )

    def _sections(self) -> dict[str, pd.DataFrame]:
        table, name = self.summary(), self._present.posterior.main_result.replace("_", " ")
        heading = (
            f"Simulated: errors in log {name} over {self._settings.surveys} surveys of each "
            f"design. 'detects' is for a decline of {self._settings.decline:.0%}"
        )
        shown = [*self._sizes, "log_se", "rmse", "rmse_mcse", "bias", "coverage", "detects"]
        sections = {heading: table[shown].dropna(axis="columns", how="all")}
        if self.budget is not None and table.surveys.any():
            heading = f"The best within a budget of {display.number(self.budget)} is '{self.best}'"
            cruises = self.tows().groupby("cruise", sort=False).day
            sections[heading] = cruises.agg(first_day="min", last_day="max", tows="size")
        return sections | ({"Failed fits": failed} if len(failed := self._failures()) else {})

    def __repr__(self) -> str:
        text = display.sections_text(self._sections())
        return f"{text}\n\n{display.paragraph(self._caution())}".rstrip()

    def _repr_html_(self) -> str:
        caution = html.escape(self._caution())
        return display.sections_html(self._sections()) + f"<p>{caution}</p>" * bool(caution)


def _scores(runs: pd.DataFrame) -> pd.Series:
    runs = runs[runs.error == ""]
    rmse = np.sqrt((runs.log_error**2).mean())
    scores = {"log_se": runs.log_se.mean(), "log_se_mcse": runs.log_se.sem()}
    scores |= {"rmse": rmse, "rmse_mcse": (runs.log_error**2).sem() / (2 * rmse)}
    for name, column in {"bias": "log_error", "coverage": "covered", "detects": "detects"}.items():
        scores |= {name: runs[column].mean(), f"{name}_mcse": runs[column].sem()}
    return pd.Series(scores | {"surveys": len(runs)})
