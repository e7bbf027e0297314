"""The `[model]` settings of a survey that has lost some of its tows."""

from typing import Any

import xarray as xr

from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.survey.covariates import covariate, holds_labels
from bayes_ichthyo.tables.labels import label_key


def settings_left(options: ModelOptions, whole: xr.Dataset, part: xr.Dataset) -> dict[str, Any]:
    """The changes that take out whatever names a year, a cruise or a ship that `part` lacks."""

    def labels(survey: xr.Dataset, column: str) -> set[str]:
        values = covariate(survey, column)
        values = survey[column].values if values is None else values
        return {label_key(value) for value in set(values.tolist())}

    def varies(column: str) -> bool:
        return len(labels(part, column)) > 1

    def reference(column: str, stated: Any) -> Any:
        is_lost = holds_labels(part, column, False) and label_key(stated) not in labels(
            part, column
        )
        return True if is_lost else stated

    def still_named(stated: Any, columns: list[str]) -> Any:
        """A label means a column as it does in `by_label`: a cruise may share a stratum's."""
        if not isinstance(stated, dict):
            return stated
        kept = {}
        for label, own in stated.items():
            holding = [c for c in columns if c in whole and label_key(label) in labels(whole, c)]
            column = holding[-isinstance(own, dict)] if holding else ""
            if column in ("", "stratum") or label_key(label) in labels(part, column):
                kept[label] = still_named(own, [c for c in columns if c != column])
        return kept

    left = {
        "covariates": {name: form for name, form in options.covariates.items() if varies(name)},
        "catchability": {
            name: reference(name, stated)
            for name, stated in options.catchability.items()
            if varies(name)
        },
        "unsampled": still_named(options.unsampled, ["cruise", "stratum", "year"]),
        "spawning_days": still_named(options.spawning_days, ["stratum", "year"]),
    }
    return {key: value for key, value in left.items() if value != getattr(options, key)}
