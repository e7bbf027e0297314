"""A setting that may differ by cruise, stratum or year."""

from typing import Any

import pandas as pd

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables.labels import label_key

OTHERS = "others"


def by_label(key: str, stated: Any, rows: pd.DataFrame, default: Any) -> list[Any]:
    """The value for each row. A table's keys are labels in the columns of `rows`, or "others".

    A label that is in several columns means the first of them, or the last if it holds a table.
    """
    if not isinstance(stated, dict):
        return [default if stated is None else stated] * len(rows)
    if rows.columns.empty:
        raise InputError(f"model.{key}: give one value here, and not a further table")
    keys, values = rows.map(label_key), by_label(key, stated.get(OTHERS), rows, default)
    found = []
    for label, own in stated.items():
        columns = [name for name in keys if (keys[name] == label_key(label)).any()]
        if columns:
            found.append((columns[-isinstance(own, dict)], label, own))
        elif label != OTHERS:
            raise InputError(
                f"model.{key}: the survey has no {' or '.join(rows.columns)} '{label}'; "
                + suggest(label, {*rows.to_numpy().ravel(), OTHERS})
            )
    # The narrowest has the last word: a table of further labels, and else the first column.
    found.sort(key=lambda each: (isinstance(each[2], dict), -list(rows).index(each[0])))
    for column, label, own in found:
        chosen = (keys[column] == label_key(label)).to_numpy().nonzero()[0]
        within = by_label(f"{key}.{label}", own, rows.iloc[chosen].drop(columns=column), None)
        for row, value in zip(chosen, within, strict=True):
            values[row] = values[row] if value is None else value
    return values
