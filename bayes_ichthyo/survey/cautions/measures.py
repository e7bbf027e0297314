"""Any table's measurements against their plausible ranges, and its years against one another."""

import numpy as np
import pandas as pd

from bayes_ichthyo.common.display import listed, number
from bayes_ichthyo.tables.measures import MEASURES
from bayes_ichthyo.tables.missing_codes import CODES
from bayes_ichthyo.tables.table import Table

# Two kinds of net may differ a hundredfold, and two units differ a thousandfold.
_TELLING_STEP = 200
_MAY_STEP = ("temperature_c", "age_start_days", "trawl_catch_kg", "area_km2", "area_m2")
_LEAST_ROWS = 3


def check_measures(table: Table) -> None:
    for name in (name for name in MEASURES if name in table):
        values, measure = pd.Series(table.numbers(name)), MEASURES[name]
        # Zeros and codes have checks of their own.
        values = values.where((values > 0) & ~values.isin(CODES))
        if name not in _MAY_STEP and any(
            _steps(table, name, values, by) for by in ("year", "cruise")
        ):
            continue
        if (is_odd := (values < measure.lowest) | (values > measure.highest)).any():
            place, others = table.locate(is_odd, name)
            table.findings.caution(
                f"{place} {measure.doubt(values[is_odd].iloc[0])} for {name}{others}. It is used "
                "as it stands. Check its unit, which the column's heading may state in brackets."
            )


def _steps(table: Table, name: str, values: pd.Series, by: str) -> bool:
    """Whether some years or cruises seem to be in another unit; if so, it says so."""
    if by not in table:
        return False
    groups = values.groupby(table.frame[by].to_numpy())
    medians = groups.median()[groups.count() >= _LEAST_ROWS]
    if not medians.max() > _TELLING_STEP * medians.min():
        return False
    is_high = medians > np.sqrt(medians.max() * medians.min())
    odd, usual = sorted([medians[is_high], medians[~is_high]], key=len)
    step = max(odd.median() / usual.median(), usual.median() / odd.median())
    table.findings.caution(
        f"{table.name}, column '{table.heading(name) or name}': {name} is typically "
        f"{number(odd.median())} in {by} {listed(odd.index)}, and {number(usual.median())} in "
        f"{listed(usual.index)}. If the unit changed, one of their totals is about "
        f"{number(float(f'{step:.1g}'))} times off."
    )
    return True
