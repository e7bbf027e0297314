"""Markdown with equations between dollar signs, and the same as LaTeX or as HTML with MathML."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode
from mdit_py_plugins.dollarmath import dollarmath_plugin

from bayes_ichthyo.common.display import kind_of
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.plots._words import number, variable_label

_SPECIAL = re.compile(r"([\\`*\[\]<>$|&#]|(?<![^\W_])_|_(?![^\W_]))")
_SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_FOR_LATEX = str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "\u00a0": "~", "[": "{[}", "]": "{]}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "−": "$-$", "×": r"$\times$", "±": r"$\pm$"}
    | {"Δ": r"$\Delta$", "≥": r"$\ge$", "≤": r"$\le$", "χ": r"$\chi$", "°": r"$^\circ$", '"': "''"}
)
_AROUND = {
    "paragraph": ("", "\n\n"),
    "bullet_list": ("\\begin{itemize}\n", "\\end{itemize}\n\n"),
    "list_item": ("\\item ", ""),
    "em": ("\\emph{", "}"),
    "strong": ("\\textbf{", "}"),
}
# A column with a longer cell is set as paragraphs, so that the table stays within the page.
_LONGEST_CELL, _LETTERS_ON_A_LINE = 24, 76
_NAMED_ROWS = ("quantity", "prior", "variable")


def plain(text: object) -> str:
    """On one line, and with nothing in it that Markdown would act on."""
    return _SPECIAL.sub(r"\\\1", re.sub(r"[^\S\u00a0]+", " ", str(text)))


def format_table(table: pd.DataFrame | pd.Series, format: str = "markdown") -> str:
    """A table as text for a paper, with three significant figures and readable headings.

    Parameters
    ----------
    table
        Any table of ours, such as `fit.summary()`. Choose its rows and columns first.
    format
        "markdown", or "latex" for a `tabular` that needs no LaTeX package.

    Returns
    -------
    str
        The table. Unknown values are dashes.

    Examples
    --------
    >>> import bayes_ichthyo as bi
    >>> classical = bi.Analysis.from_example("silver-hake-1979").classical()
    >>> print(bi.format_table(classical.loc[["spawning_biomass"], ["estimate", "unit"]]))
    | Quantity | Estimate | Unit |
    |:--|--:|:--|
    | Spawning biomass | 364,000 | t |
    """
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise InputError(f"this needs a table, such as fit.summary(), and not {kind_of(table)}")
    if format not in ("markdown", "latex"):
        raise InputError(f"format must be 'markdown' or 'latex', not {format!r}")
    table = table.to_frame("value") if isinstance(table, pd.Series) else table
    if table.index.name in _NAMED_ROWS:
        table = table.rename(index=lambda name: variable_label(str(name)))
    is_counter = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    names = [name or "" for name in table.index.names]
    table = table.reset_index(drop=is_counter, names=names, allow_duplicates=True)
    is_numeric = [kind.kind in "fiu" for kind in table.dtypes]
    lines = [
        _row(plain(_heading(name)) for name in table.columns),
        "|" + "|".join("--:" if right else ":--" for right in is_numeric) + "|",
        *(_row(plain(_cell(value)) for value in row) for row in table.itertuples(index=False)),
    ]
    return "\n".join(lines) if format == "markdown" else as_latex("\n".join(lines)).strip()


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _heading(name: object) -> str:
    words = re.sub(r"(?<![a-z])(mcse|rmse|se|sd|ok)(?![a-z])", lambda m: m[1].upper(), str(name))
    words = words.replace("log_SE", "log-scale SE").replace("_km2", " (km²)").replace("_", " ")
    return words[:1].upper() + words[1:]


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float) and value.is_integer() and abs(value) < 10_000:
        return f"{value:.0f}".replace("-", "−")
    return "–" if value is None or value is pd.NA else number(value)


def _parser() -> MarkdownIt:
    def mathml(latex: str, how: dict[str, Any]) -> str:
        found = convert(latex, display="block" if how["display_mode"] else "inline")
        # The converter sets these as letters, with no space beside them.
        found = found.replace("<mi>&#x0007E;</mi>", "<mo>&#x0223C;</mo>")
        found = re.sub("(<mi>(?:log|exp)</mi>)(?=<m[is])", r'\1<mspace width="0.17em" />', found)
        # HTML needs no namespace, and the report names no address.
        return re.sub(' xmlns="[^"]*"', "", found)

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    return parser.use(dollarmath_plugin, renderer=mathml)


def as_html(markdown: str) -> str:
    """Each heading is one level lower, as a part of a page."""
    tokens = (parser := _parser()).parse(markdown)
    for token in tokens:
        if token.type.startswith("heading"):
            token.tag = f"h{int(token.tag[1]) + 1}"
    return parser.renderer.render(tokens, parser.options, {})


def as_latex(markdown: str) -> str:
    return _latex(SyntaxTreeNode(_parser().parse(markdown))).strip() + "\n"


def _latex(node: SyntaxTreeNode) -> str:
    match node.type:
        case "text" | "text_special":
            return _latex_text(node.content)
        case "code_inline":
            return f"\\texttt{{{_latex_text(node.content)}}}"
        case "softbreak":
            return "\n"
        case "math_inline":
            return f"${node.content}$"
        case "math_block":
            return f"\\begin{{equation}}\n{node.content.strip()}\n\\end{{equation}}\n\n"
        case "table":
            return _tabular([row for part in node.children for row in part.children])
    inside = "".join(map(_latex, node.children))
    if node.type == "heading":
        return f"\\{'sub' * (int(node.tag[1]) - 1)}section{{{inside}}}\n\n"
    if (earlier := node.previous_sibling) and earlier.type == "math_block" and inside[:1].islower():
        inside = f"\\noindent {inside}"
    before, after = _AROUND.get(node.type, ("", ""))
    return before + inside + after


def _latex_text(text: str) -> str:
    raised = str.maketrans(_SUPERSCRIPTS, "-0123456789")
    text = text.translate(_FOR_LATEX)
    return re.sub(f"[{_SUPERSCRIPTS}]+", lambda m: f"$^{{{m[0].translate(raised)}}}$", text)


def _tabular(rows: Sequence[SyntaxTreeNode]) -> str:
    def length(cell: SyntaxTreeNode) -> int:
        return len(re.sub(r"\\[a-z]+|[${}^_\\]", "", cell.children[0].content))

    widths = np.array([[length(cell) for cell in row.children] for row in rows]).max(axis=0)
    is_long = (widths > _LONGEST_CELL) & (np.sum(widths + 2) > _LETTERS_ON_A_LINE)
    left = max(1 - np.sum(widths[~is_long] + 2) / _LETTERS_ON_A_LINE, 0.3) - 0.035 * is_long.sum()
    forms = [
        f"p{{{left * width / widths[is_long].sum():.2f}\\linewidth}}"
        if long
        else "lr"["right" in str(cell.attrs.get("style"))]
        for cell, width, long in zip(rows[0].children, widths, is_long, strict=True)
    ]
    heading, *body = (" & ".join(map(_latex, row.children)) + " \\\\" for row in rows)
    start = f"\\noindent{{\\footnotesize\\begin{{tabular}}{{{''.join(forms)}}}"
    return "\n".join(
        [start, "\\hline", heading, "\\hline", *body, "\\hline", "\\end{tabular}}\n\n"]
    )
