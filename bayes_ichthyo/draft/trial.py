"""Read the files as the draft would, and ask about the rows that it would stop at."""

from pathlib import Path

from bayes_ichthyo.draft.document import Draft, listed, toml
from bayes_ichthyo.draft.tables import Tables
from bayes_ichthyo.draft.unsampled import draft_unsampled
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey import SurveySpec
from bayes_ichthyo.survey.read import try_catches

# Further than this from a column's median, a temperature is probably a slip.
_ODD_DEGREES_C = 15
# Rows with no position are kept, and so need no answer.
_KEPT_IF_BLANK = ("latitude is missing", "longitude is missing")


def _odd_temperatures(tables: Tables) -> list[str]:
    columns = {name: tables.holder(name).values(name) for name in tables.find("temperature_c")}
    odd = [name for name, c in columns.items() if (abs(c - c.median()) > _ODD_DEGREES_C).any()]
    if odd:
        where = f"in {', '.join(odd)}, which matters only if you chose such a column"
        return [f"temperature_c has values far from the rest ({where})"]
    has_blanks = any(values.isna().any() for values in columns.values())
    return ["temperature_c is missing (which matters only with development)"] * has_blanks


def draft_bad_rows(draft: Draft, tables: Tables, folder: Path, uses_temperature: bool) -> None:
    keys = draft.survey_on_trial()
    named = [name for name, source in keys.get("columns", {}).items() if source]
    droppable = named + ["volume_m3"] * ("net_area_m2" in named)
    keys |= {"drop_invalid": droppable, "season_start_month": 1}
    keys |= dict.fromkeys(("grid", "strata", "periods"))
    has_catch = {"count", "density"} & {*named} or "layout" in keys
    if not (has_catch or {"count_columns", "density_columns"} & {*keys.get("stages", {})}):
        keys.setdefault("fill", {})["density" if "density_unit" in keys else "count"] = 0
    if "hauls" in keys:
        keys["hauls"]["drop_unmatched"] = True
    try:
        findings, samples = try_catches(SurveySpec.parse(keys, "the draft"), folder)
    except InputError as error:
        draft.remark("", f"This draft could not be tried on the data: {error}")
        return
    if samples is not None and "latitude" in samples.frame and "layout" not in keys:
        draft_unsampled(draft, samples)
    dropped: dict[str, int] = {}
    for entry in findings.dropped_rows:
        dropped[entry["reason"]] = max(dropped.get(entry["reason"], 0), entry["rows"])
        if entry["reason"].startswith("no match"):
            question = (
                f"{entry['rows']:,} rows of {entry['file']} have {entry['reason']}. Write true to "
                "drop them, or false if you correct the files."
            )
            draft.ask("survey.hauls", "drop_unmatched", question)
    faults = [
        f"{reason} ({n_rows:,})"
        for reason, n_rows in dropped.items()
        if reason.split()[0] in droppable and reason not in _KEPT_IF_BLANK
    ]
    if faults := faults + (_odd_temperatures(tables) if uses_temperature else []):
        columns = list(dict.fromkeys(fault.split()[0] for fault in faults))
        question = (
            f"Some rows, counted over all years, cannot be used: {listed(faults)}. Write "
            f"{toml(columns)} to drop such tows, or [] to have them listed for correction."
        )
        draft.ask("survey", "drop_invalid", question)
    for problem in findings.problems:
        if "repeat_tows" not in problem:
            draft.remark("", f"A trial reading of all years found: {problem}")
    for problem in [each for each in findings.problems if "repeat_tows" in each][:1]:
        question = (
            f"{problem.split(';')[0]}. Write true if such rows are separate tows, or false if you "
            "filter or correct them."
        )
        draft.ask("survey", "repeat_tows", question)
