"""The user's incubation experiment -> a development relation, and how well it is known."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.classical.incubation import IncubationFit, fit_incubation
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey.development import Development
from bayes_ichthyo.survey.stages import numeral_order, stage_key
from bayes_ichthyo.tables.column import Column
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.table import Table, open_table

HATCHED = "hatched"
_SCHEMA = {
    "temperature_c": Column(minimum=-3, maximum=40),
    "age_hours": Column(required=False, minimum=0, maximum=24 * 366),
    "age_days": Column(required=False, minimum=0, maximum=366),
    "replicate": Column("label", required=False),
    "stage": Column("label"),
    "count": Column("integer", minimum=0, maximum=1e9),
    "total_count": Column("integer", required=False, minimum=0, maximum=1e9),
}
# Of a stage's log duration. Beyond it the experiment has not timed that stage.
_LARGEST_SE = 1.0
# A stage is out of order if it is younger than the last by these SEs and this share of its age.
_SES_TO_BE_YOUNGER, _LEAST_GAP = 3, 0.05
# A count is out of place if it has this many eggs, and this many times those expected.
_LEAST_MISPLACED_EGGS, _LEAST_MISPLACED_RATIO = 3, 100


@dataclass(frozen=True)
class Incubation:
    stages: list[str]
    is_power: bool
    temperatures_c: np.ndarray
    fit: IncubationFit

    @property
    def _durations_days(self) -> np.ndarray:
        return np.exp(self.fit.coefficients[:-2])

    def warmth(self, temperature_c: Any) -> np.ndarray:
        return _warmth(temperature_c, self.temperatures_c, self.is_power)

    def relation(self, range_c: tuple[float, float] | None) -> Development:
        slope = self.fit.coefficients[-1]
        at_zero = slope * self.warmth(1.0 if self.is_power else 0.0)
        intercepts = np.log(np.cumsum(self._durations_days)) + at_zero
        return Development(
            form="power" if self.is_power else "log_linear",
            unit="days",
            intercept=dict(zip(self.stages, intercepts.tolist(), strict=True)),
            slope=float(slope),
            temperature_range_c=range_c or (self.temperatures_c.min(), self.temperatures_c.max()),
        )

    def variables(self, temperature_c: np.ndarray, ages: dict[str, np.ndarray]) -> dict[str, Any]:
        """For the survey's Dataset: what the model needs to carry the relation's error.

        The errors of the log durations, and then of the slope, are `incubation_loading` times
        standard normals. The shares say what each duration adds to a stage's start and end.
        """
        warmth, durations = self.warmth(temperature_c), self._durations_days
        edges_days = np.cumsum([0, *durations]) * np.exp(self.fit.coefficients[-1] * warmth[0])
        kept = np.delete(np.arange(len(self.fit.coefficients)), -2)
        loading = np.linalg.cholesky(self.fit.covariance[np.ix_(kept, kept)])
        variables: dict[str, Any] = {
            "incubation_warmth": ("sample", warmth),
            "incubation_loading": (("incubation_term", "incubation_error"), loading),
            "incubation_spread": ((), np.exp(self.fit.coefficients[-2])),
        }
        for limit in ("start", "end"):
            n_before = np.abs(ages[f"age_{limit}_days"][0, :, None] - edges_days).argmin(axis=1)
            passed = durations * (np.arange(len(durations)) < n_before[:, None])
            shares = passed / np.where(n_before > 0, passed.sum(axis=1), 1)[:, None]
            variables[f"incubation_{limit}_share"] = (("stage", "incubation_stage"), shares)
        return variables


def _warmth(temperature_c: Any, tested_c: np.ndarray, is_power: bool) -> np.ndarray:
    scale = np.log if is_power else np.asarray
    return scale(temperature_c) - scale(tested_c).mean()


def read_incubation(development: Development, base_dir: Path, findings: Findings) -> Incubation:
    assert development.incubation is not None
    is_power = development.form == "power"
    table = open_table(development.incubation, base_dir, _SCHEMA, findings)
    findings.raise_problems()
    if ("age_hours" in table) == ("age_days" in table):
        raise findings.error(f"{table.name}: needs one column of ages, age_hours or age_days")
    age = "age_hours" if "age_hours" in table else "age_days"
    keys = ["temperature_c", age, *["replicate"] * ("replicate" in table)]
    # A row that `drop_invalid` removes would read as a zero, so its sample goes with it.
    is_blank = table.frame.isna().any(axis=1).to_numpy()
    sample = table.frame.groupby(keys, dropna=False).ngroup().to_numpy()
    table.drop(np.isin(sample, sample[is_blank]), "in a sample with a dropped row")
    table.settle()
    sample = table.frame.groupby(keys).ngroup().to_numpy()
    stage = table.frame["stage"].map(stage_key).to_numpy(str)
    _check_rows(table, sample, stage, is_power)
    stages = _stages_in_order(table, stage)
    position = pd.Index([*stages, HATCHED]).get_indexer(stage)
    counts = np.zeros((sample.max() + 1, len(stages) + 1))
    counts[sample, position] = table.numbers("count")
    first_row = np.unique(sample, return_index=True)[1]
    temperature_c = table.numbers("temperature_c")[first_row]
    age_days = table.numbers(age)[first_row] / (24 if age == "age_hours" else 1)
    tested_c = np.unique(temperature_c)
    warmth = _warmth(temperature_c, tested_c, is_power)
    try:
        fit = fit_incubation(counts, age_days, warmth)
    except InputError as error:
        raise findings.error(f"{table.name}: {error}") from None
    _check_order(table, stages, counts, age_days * np.exp(-fit.coefficients[-1] * warmth))
    _check_fit(table, stages, fit, fit.expected[sample, position])
    findings.note(
        f"The development relation is fitted to {counts.sum():,.0f} eggs in {table.name}, at "
        f"{len(tested_c)} temperatures. A stage that a sample does not list there had no eggs."
    )
    return Incubation(stages, is_power, tested_c, fit)


def _check_rows(table: Table, sample: np.ndarray, stage: np.ndarray, is_power: bool) -> None:
    counts, temperature_c = table.frame["count"], table.numbers("temperature_c")
    in_sample = counts.groupby(sample).transform("sum").to_numpy()
    unknown = [s for s in set(stage) if s != HATCHED and numeral_order([s, "0"]) is None]
    table.report(np.isin(stage, unknown), "stage", f"is neither a numeral nor '{HATCHED}'")
    table.report(
        pd.DataFrame({"sample": sample, "stage": stage}).duplicated(),
        "stage",
        "repeats a stage at one temperature and age; a replicate column tells samples apart",
    )
    table.report(in_sample == 0, "count", "belongs to a sample with no eggs; remove its rows")
    if "total_count" in table:
        table.report(
            in_sample != table.numbers("total_count"),
            "total_count",
            lambda row: f"is not the sum of its sample's counts, {in_sample[row]:,.0f}",
        )
    table.report(
        (counts.groupby(stage).transform("sum") == 0) & (in_sample > 0),
        "count",
        lambda row: f"leaves stage {stage[row]} without an egg in any sample, so it has no age",
    )
    table.report(is_power & (temperature_c <= 0), "temperature_c", "is too cold for a power law")
    if np.ptp(temperature_c) == 0:
        table.findings.problems.append(
            f"{table.name}: temperature_c is {temperature_c[0]:g} in every row, and a relation "
            "needs two or more temperatures"
        )
    table.findings.raise_problems()


def _stages_in_order(table: Table, stage: np.ndarray) -> list[str]:
    stages = numeral_order(sorted(set(stage.tolist()) - {HATCHED}))
    if not stages or HATCHED not in stage:
        raise table.findings.error(
            f"{table.name}: stage needs rows for the eggs' stages and for '{HATCHED}', which show "
            "when the last stage ends"
        )
    return stages


def _check_order(table: Table, stages: list[str], counts: np.ndarray, age: np.ndarray) -> None:
    """`age` is each sample's, as at one temperature."""
    n_eggs, labels = counts.sum(axis=0), [*stages, HATCHED]
    mean = age @ counts / n_eggs
    variance = ((age[:, None] - mean) ** 2 * counts).sum(axis=0) / n_eggs**2
    margin = _SES_TO_BE_YOUNGER * np.sqrt(variance[1:] + variance[:-1]) + _LEAST_GAP * mean[:-1]
    if len(earlier := np.flatnonzero(-np.diff(mean) > margin)):
        raise table.findings.error(
            *(
                f"{table.name}: stage {labels[at + 1]} is younger than stage {labels[at]}, on "
                "average over their eggs; check the columns stage and count"
                for at in earlier
            )
        )


def _check_fit(table: Table, stages: list[str], fit: IncubationFit, expected: np.ndarray) -> None:
    findings, counts = table.findings, table.numbers("count")
    if untimed := [s for s, se in zip(stages, fit.se, strict=False) if not se < _LARGEST_SE]:
        raise findings.error(
            f"{table.name}: the counts do not show how long stage {', '.join(untimed)} lasts; "
            "count it with its neighbour, here and in the survey"
        )
    if fit.coefficients[-1] > 0:
        findings.caution(f"{table.name}: the eggs developed more slowly in warmer water.")
    misplaced = (counts >= _LEAST_MISPLACED_EGGS) & (counts > _LEAST_MISPLACED_RATIO * expected)
    if misplaced.any():
        place, others = table.locate(misplaced, "count")
        findings.caution(
            f"{place} is of a stage that the other samples rule out at this age and "
            f"temperature{others}; check for a slip, or for dead eggs."
        )
