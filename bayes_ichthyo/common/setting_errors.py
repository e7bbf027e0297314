"""The validator's findings about a table of settings, in the words of a model file."""

from collections.abc import Mapping, Sequence
from typing import Any

type Key = tuple[str | int, ...]

# By the first word of the validator's name for a value of the wrong kind.
_KINDS = {
    **dict.fromkeys(("float", "finite"), "a number"),
    **dict.fromkeys(("dict", "model", "mapping"), "a table of keys"),
    **dict.fromkeys(("list", "tuple", "set"), "a list"),
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "date": "a date",
    "path": "a path in quotes",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def key_text(key: Key) -> str:
    """As in `survey.stages.order, item 2`."""
    parts = (f", item {part + 1}" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(parts).removeprefix(".")


def _written_key(detail: Any, values: Any) -> Key:
    """The parts of a location that the user wrote; the rest name the validator's own steps."""
    key: list[str | int] = []
    for part in detail["loc"]:
        if isinstance(values, Mapping) and part in values:
            key.append(str(part))
        elif isinstance(values, list | tuple) and part in range(len(values)):
            key.append(part)
        else:
            continue
        values = values[part]
    if detail["type"] == "missing":
        key.append(detail["loc"][-1])
    return tuple(key)


def _wanted_kind(detail: Any) -> str | None:
    if detail["type"] == "literal_error":
        return detail["ctx"]["expected"].replace("'", '"')
    return _KINDS.get(detail["type"].split("_")[0])


def _got(value: Any, wants_number: bool = False) -> str:
    if isinstance(value, bool):
        return f" (got {str(value).lower()})"
    if not isinstance(value, str | int | float):
        return ""
    is_quoted = wants_number and isinstance(value, str) and value[:1].isdigit()
    return f" (got {value!r})" + "; write it with no quotes, unit or commas" * is_quoted


def _cause(detail: Any) -> str:
    context = detail.get("ctx", {})
    if detail["type"] in ("value_error", "assertion_error"):
        return str(context["error"])
    if detail["type"] == "missing":
        return "is missing" if isinstance(detail["loc"][-1], int) else "this key is required"
    for name, words in _BOUNDS.items():
        if name in context:
            return f"must be {words} {context[name]:,.12g}{_got(detail['input'])}"
    for name, words in (("min_length", "at least"), ("max_length", "at most")):
        if name in context:
            return f"must have {words} {context[name]} item{'s' * (context[name] != 1)}"
    return f"is not a value that this key takes{_got(detail['input'])}"


def plain_problems(details: Sequence[Any], values: Any) -> list[str]:
    """One problem for each bad key, however many forms of value were tried for it."""
    by_key: dict[Key, list[Any]] = {}
    for detail in details:
        by_key.setdefault(_written_key(detail, values), []).append(detail)
    problems = []
    for key, found in by_key.items():
        causes = [_cause(detail) for detail in found if _wanted_kind(detail) is None]
        # A fault inside a table shows that a table was meant.
        if not causes and not any(other[: len(key)] == key != other for other in by_key):
            kinds = " or ".join(dict.fromkeys(str(_wanted_kind(detail)) for detail in found))
            causes = [f"must be {kinds}{_got(found[0]['input'], 'number' in kinds)}"]
        problems += [f"{key_text(key)}: {c}" if key else c for c in dict.fromkeys(causes)]
    return problems
