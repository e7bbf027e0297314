"""How numbers, lists and tables look in a terminal and in Jupyter."""

import html
import math
import textwrap
from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayes_ichthyo.common.output import printable

_WIDTH = 100
# Numbers from here on get a power of ten.
_LARGE = 1e7
_MOST_LISTED = 6


def number(value: Any) -> str:
    """Three significant figures: no survey here is better than that."""
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return "–"
    if abs(value) >= _LARGE:
        exponent = 3 * (math.floor(math.log10(abs(float(f"{value:.3g}")))) // 3)
        return f"{value / 10**exponent:.3g}e{exponent}"
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def with_error(estimate: float, se: float) -> str:
    """Both in the estimate's power of ten, if it has one."""
    text = number(estimate)
    if abs(estimate) >= _LARGE and math.isfinite(estimate + se):
        exponent = int(text.partition("e")[2])
        return f"{text} ± {number(se / 10**exponent)}e{exponent}"
    return f"{text} ± {number(se)}"


def table_text(table: pd.DataFrame) -> str:
    return (
        table.map(number).rename_axis(index=[None] * table.index.nlevels).to_string()
        if len(table)
        else "(none)"
    )


def table_html(table: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", None):
        return (
            table.map(number)
            .rename_axis(index=[None] * table.index.nlevels)
            .to_html(escape=True, border=0)
        )


def sections_text(sections: dict[str, pd.DataFrame]) -> str:
    parts = (f"{heading}\n{table_text(table)}" for heading, table in sections.items())
    return printable("\n\n".join(parts))


def sections_html(sections: dict[str, pd.DataFrame]) -> str:
    return "".join(
        f"<h4>{html.escape(heading)}</h4>{table_html(table)}" for heading, table in sections.items()
    )


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=" " * len(indent))


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def kind_of(value: object) -> str:
    name = type(value).__name__
    return f"{'an' if name[0] in 'AEIOUaeiou' else 'a'} {name}"


def listed(labels: Iterable[object]) -> str:
    words = [str(label) for label in labels]
    more = f" and {len(words) - _MOST_LISTED} more" if len(words) > _MOST_LISTED else ""
    return ", ".join(words[:_MOST_LISTED]) + more
