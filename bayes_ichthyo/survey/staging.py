"""The table of staging errors: what the eggs of each true stage are recorded as."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.stages import stage_key
from bayes_ichthyo.tables.column import Column
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.table import Table, open_table
from bayes_ichthyo.tables.table_spec import TableSpec

_SCHEMA = {
    "true_stage": Column("label"),
    "recorded_stage": Column("label"),
    "share": Column(required=False, minimum=0, maximum=1),
    "count": Column("integer", required=False, minimum=0, maximum=1e9),
}
# Shares rounded to two places may miss one by this much.
_ROUNDING = 0.0201


def read_staging_errors(
    spec: TableSpec, base_dir: Path, stages: list[str], findings: Findings
) -> np.ndarray:
    """(true stage, recorded stage), each row adding up to one."""
    table = open_table(spec, base_dir, _SCHEMA, findings)
    table.settle()
    if ("share" in table) == ("count" in table):
        raise findings.error(f"{table.name}: needs one column of amounts, share or count")
    amount = "share" if "share" in table else "count"
    true, recorded = (_positions(table, name, stages) for name in ("true_stage", "recorded_stage"))
    findings.raise_problems()
    table.report(
        pd.Series(true * len(stages) + recorded).duplicated(),
        "recorded_stage",
        "repeats an earlier row for this true stage",
    )
    findings.raise_problems()
    matrix = np.zeros((len(stages), len(stages)))
    matrix[true, recorded] = table.numbers(amount)
    totals = matrix.sum(axis=1)
    for stage, label in enumerate(stages):
        if amount == "share" and stage in true and abs(totals[stage] - 1) > _ROUNDING:
            cause = f"is one of true stage {label}'s shares, which add up to {totals[stage]:.3g}"
            table.report(true == stage, "share", f"{cause} and not to 1")
        elif totals[stage] == 0 or not matrix[:, stage].any():
            column = "true_stage" if totals[stage] == 0 else "recorded_stage"
            findings.problems.append(
                f"{table.name}: no egg has {column} {label}; list every stage of the survey, "
                "even one that is never mistaken"
            )
    findings.raise_problems()
    matrix /= totals[:, None]
    findings.note(
        f"By {table.name}, {1 - np.diag(matrix).mean():.0%} of a stage's eggs are recorded as "
        "another, on average."
    )
    return matrix


def _positions(table: Table, column: str, stages: list[str]) -> np.ndarray:
    found = pd.Index(map(stage_key, stages)).get_indexer(table.frame[column].map(stage_key))
    cause = f"is not a stage of the survey, after any merge and leave_out ({', '.join(stages)})"
    table.report(found < 0, column, cause)
    return found
