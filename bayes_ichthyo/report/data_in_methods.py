"""What a methods section says of the data: the rows chosen, the cruises and the eggs' ages."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.survey.development import Development
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.tables.table_spec import Condition

# More would fill a page, and are better described in the author's own words.
_MOST_CRUISES = 12


def data_facts(spec: SurveySpec, design: Design) -> dict[str, Any]:
    temperatures = [source.name for source in spec.columns.get("temperature_c") or []]
    return {
        "filters": [f"{name} was {_kept(rule)}" for name, rule in spec.filter.items()],
        "sampled_only": list({grid.sampled_only for grid in spec.grids}),
        "cruises": _cruises(design),
        "temperature_columns": temperatures,
        "age_formula": "" if spec.development is None else _age_formula(spec.development, design),
    }


def _kept(rule: Condition) -> str:
    parts = [
        rule.keep is not None and " or ".join(label or "blank" for label in rule.keep),
        rule.exclude and "not " + " or ".join(label or "blank" for label in rule.exclude),
        rule.min is not None and f"at least {rule.min}",
        rule.max is not None and f"at most {rule.max}",
    ]
    return " and ".join(str(part) for part in parts if part)


def _cruises(design: Design) -> list[dict[str, Any]]:
    """Empty where there are no single tows with dates, or too many cruises."""
    survey = design.survey
    if design.is_summary or not np.isfinite(survey.day).all():
        return []
    tows = pd.DataFrame({"cruise": survey.cruise.values, "day": survey.day.values // 1})
    by_cruise = tows.assign(is_positive=design.n_positive.max(axis=0) > 0).groupby("cruise")
    table = by_cruise.day.agg(first="min", last="max", tows="size")
    table = table.assign(positive=by_cruise.is_positive.sum()).sort_values("first").astype(int)
    return table.reset_index().to_dict("records") if len(table) <= _MOST_CRUISES else []


def _age_formula(development: Development, design: Design) -> str:
    """For a survey of one stage, whose total is inversely proportional to that stage's duration."""
    relation, stage = development.relation, design.stages[0]
    if len(design.stages) > 1 or stage not in relation.intercept:
        return ""
    slope = relation.slope[stage] if isinstance(relation.slope, dict) else relation.slope
    term = r"\ln T" if relation.form == "power" else "T"
    return rf"$\exp({relation.intercept[stage]:g} {slope:+g} \, {term})$ {relation.unit}"
