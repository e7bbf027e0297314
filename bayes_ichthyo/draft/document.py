"""A draft: settings with comments, as the text of a model file."""

import json
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from bayes_ichthyo.common.settings import UNFILLED

_TABLES = (
    *("", "survey", "survey.filter", "survey.columns", "survey.fill", "survey.hauls"),
    *("survey.join", "survey.grid", "survey.strata", "survey.periods"),
    *("model", "priors", "adults"),
)
_WIDTH = 100
_MOST_LISTED = 60


def toml(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml(name)


def listed(items: Iterable[str]) -> str:
    found = list(items)
    more = f" and {len(found) - _MOST_LISTED:,} more" * (len(found) > _MOST_LISTED)
    return ", ".join(found[:_MOST_LISTED]) + more


def _comment(text: str) -> list[str]:
    # A file's own words may hold characters that no comment can.
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", text)
    return [
        f"# {line}"
        for paragraph in text.splitlines()
        for line in textwrap.wrap(paragraph, _WIDTH - 2, break_on_hyphens=False)
    ]


@dataclass
class _Entry:
    table: str
    key: tuple[str, ...]
    # As it is shown, and as it is read on trial; None leaves it out of either.
    shown: Any
    on_trial: Any
    comment: str
    is_offer: bool = False

    def lines(self) -> list[str]:
        line = f"{'.'.join(map(_key, self.key))} = {toml(self.shown)}"
        return _comment(self.comment) + [f"# {line}" if self.is_offer else line] * bool(self.key)


def _path(key: str | tuple[str, ...]) -> tuple[str, ...]:
    return (key,) if isinstance(key, str) else key


@dataclass
class Draft:
    _entries: list[_Entry] = field(default_factory=list)

    def state(self, table: str, key: str | tuple[str, ...], value: Any, comment: str = "") -> None:
        """What the files or their agency's manual say."""
        self._entries.append(_Entry(table, _path(key), value, value, comment))

    def ask(
        self,
        table: str,
        key: str | tuple[str, ...],
        question: str,
        on_trial: Any = None,
        shown: Any = UNFILLED,
    ) -> None:
        """What only the user knows. `on_trial` lets the rest be tried, and is never written."""
        self._entries.append(_Entry(table, _path(key), shown, on_trial, question))

    def offer(self, table: str, key: str | tuple[str, ...], example: Any, comment: str) -> None:
        """A setting that may be wanted, as a comment."""
        self._entries.append(_Entry(table, _path(key), example, None, comment, is_offer=True))

    def remark(self, table: str, comment: str) -> None:
        self._entries.append(_Entry(table, (), None, None, comment))

    def survey_on_trial(self) -> dict[str, Any]:
        settings: dict[str, Any] = {}
        for entry in self._entries:
            if entry.on_trial is not None:
                *tables, key = (*entry.table.split("."), *entry.key)
                table = settings
                for name in tables:
                    table = table.setdefault(name, {})
                table[key] = entry.on_trial
        return settings["survey"]

    def text(self) -> str:
        blocks = []
        for table in _TABLES:
            entries = [entry for entry in self._entries if entry.table == table]
            is_used = any(entry.key and not entry.is_offer for entry in entries)
            # An empty [adults] would be refused; other empty tables are harmless.
            lines = [f"[{table}]" if is_used or table != "adults" else f"# [{table}]"] * bool(table)
            for before, entry in zip([None, *entries], entries, strict=False):
                is_apart = before is not None and bool(before.comment or entry.comment)
                lines += [""] * is_apart + entry.lines()
            blocks += ["\n".join(lines)] * bool(entries)
        return "\n\n".join(blocks) + "\n"
