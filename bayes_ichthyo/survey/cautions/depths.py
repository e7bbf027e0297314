"""A sea bed's depth taken for a tow's, which multiplies every density."""

import re

import numpy as np
import pandas as pd

from bayes_ichthyo.survey.influence import Influence
from bayes_ichthyo.tables.labels import header_key
from bayes_ichthyo.tables.table import Table

# These match a `header_key`.
_OF_GEAR = r"(gear|tow|net|haul|sample|sampled|sampling|fishing|fished|s)"
GEAR_DEPTH_HEADER = re.compile(
    rf"(max(imum)?)?({_OF_GEAR}(max)?depth|depth(of)?({_OF_GEAR}|lower|imax))(max)?m?"
)
SEA_BED_HEADER = re.compile(r".*(bottom|botdep|btm|bed|floor|bathy|water|stadpth).*|bdepthm?")
# Few plankton tows go deeper than the first, and standard oblique ones stop at the second.
_DEEP_M, _USUAL_LIMIT_M = 500, 200
_DEEPER_THAN_GEAR = 1.25


def _against_gear(table: Table, effects: Influence, name: str, gear_m: np.ndarray) -> bool:
    depth_m = table.numbers("depth_m")
    is_deeper = (depth_m > _DEEPER_THAN_GEAR * gear_m) & (gear_m > 0)
    if is_deeper.sum() < max(1, 0.1 * (gear_m > 0).sum()):
        return False
    shares = pd.Series(np.where(gear_m > 0, gear_m / depth_m, np.nan))
    factor = shares.groupby(effects.samples.of_row).first().fillna(1).to_numpy()
    place, others = table.locate(is_deeper, "depth_m")
    message = (
        f"{place} is taken as the depth of the tow, but looks like that of the sea bed, as "
        f"'{name}' is {gear_m[is_deeper][0]:g}{others}. {effects.scaled(f'With {name}', factor)} "
        f'To use it, set columns.depth_m = "{name}"'
    )
    if "depth_m" in table.spec.columns or not effects.ratio(factor)[0] < 0.5:
        table.findings.caution(f"{message}.")
    else:
        table.findings.problems.append(f"{message}; to keep this column, name it there")
    return True


def check_depths(table: Table, effects: Influence) -> None:
    """A column that is twice too deep by the file's own account is refused, unless it is named."""
    for name, gear_m in table.other_columns(GEAR_DEPTH_HEADER, "number").items():
        if name in table.unused_columns() and _against_gear(
            table, effects, name, gear_m.to_numpy()
        ):
            return
    depth_m = effects.samples.frame["depth_m"].to_numpy()
    deep_m = _DEEP_M
    if SEA_BED_HEADER.match(header_key(table.heading("depth_m"))):
        deep_m = _USUAL_LIMIT_M
    elif "depth_m" in table.spec.columns:
        # A survey that is deep throughout, in a column that was chosen, may well mean it.
        deep_m = np.clip(3 * np.nanmedian(depth_m), _DEEP_M, 4 * _DEEP_M)
    if (depth_m > deep_m).any():
        place, others = table.locate(effects.samples.rows(depth_m > deep_m), "depth_m")
        factor = np.where(depth_m > deep_m, _USUAL_LIMIT_M / depth_m, 1)
        table.findings.caution(
            f"{place} is very deep for a tow, and may be the depth of the sea bed{others}. "
            f"{effects.scaled(f'Had such tows stopped at {_USUAL_LIMIT_M} m', factor)} "
            "columns.depth_m must name the depth that the net reached."
        )
