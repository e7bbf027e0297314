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

    named = [name for name in ("year", "cruise") if name in whole]
    lost = set().union(*(labels(whole, name) - labels(part, name) for name in named))

    def still_named(stated: Any) -> Any:
        if not isinstance(stated, dict):
            return stated
        kept = (label for label in stated if label_key(label) not in lost)
        return {label: still_named(stated[label]) for label in kept}

    left = {
        "covariates": {name: form for name, form in options.covariates.items() if varies(name)},
        "catchability": {
            name: reference(name, stated)
            for name, stated in options.catchability.items()
            if varies(name)
        },
        "unsampled": still_named(options.unsampled),
        "spawning_days": still_named(options.spawning_days),
    }
    return {key: value for key, value in left.items() if value != getattr(options, key)}
