"""The draft's stages and ages, or its length classes and growth."""

from typing import get_args

from bayes_ichthyo.draft.catches import draft_measure
from bayes_ichthyo.draft.document import Draft, listed, toml
from bayes_ichthyo.draft.layouts import ICES
from bayes_ichthyo.draft.tables import Tables
from bayes_ichthyo.draft.when_where import COLUMNS
from bayes_ichthyo.survey.development import Preset
from bayes_ichthyo.tables.labels import natural_order

_RANGE = "{ lower = ..., upper = ... }, its 90% range"


def has_lengths(tables: Tables) -> bool:
    """ICES also gives eggs a length, which is their diameter."""
    kinds = [tables.holder(n).values(n, "label") for n in tables.matching("elsampleflag")]
    are_eggs = tables.layout is ICES and kinds and not kinds[0].str.upper().eq("LV").any()
    return bool(tables.find("length_mm")) and not are_eggs


def draft_lengths(draft: Draft, tables: Tables) -> None:
    draft_measure(draft, tables, "length_mm")
    name = tables.find("length_mm")[0]
    lengths = tables.holder(name).values(name)
    low, high = lengths.quantile([0.01, 0.99])
    question = (
        "The length classes that the net catches well, as { start_mm = ..., end_mm = ..., "
        f"width_mm = ... }}. Of the lengths, 98% are from {low:g} to {high:g}."
    )
    draft.ask("survey", "lengths", question, {"start_mm": 0, "end_mm": 1e6, "width_mm": 1e6})
    if lengths.isna().any():
        question = (
            f"{lengths.isna().sum():,} rows have no length. Write 0 to leave those larvae out and "
            'keep their hauls; or delete this line, and add "length_mm" to drop_invalid.'
        )
        draft.ask("survey.fill", "length_mm", question, 0)
    comment = (
        "How far the file's clock is ahead of UTC, to allow for larvae dodging the net by day:"
    )
    draft.offer("survey", "utc_offset_hours", 0, comment)
    draft.ask("model", "hatch_length_mm", "The live length of the larvae at hatching.")
    draft.ask("priors", "growth_mm_per_day", f"How fast the larvae grow, as {_RANGE}.")
    comment = "The day of the year on which hatching peaks, if you know it:"
    draft.offer("priors", "peak_day", {"mean": 100, "sd": 30}, comment)


def _ask_for_temperature(draft: Draft, tables: Tables) -> bool:
    names = [name for name in tables.find("temperature_c") if tables.holder(name).is_numeric(name)]
    if names == ["temperature_c"]:
        draft.state(COLUMNS, "temperature_c", names[0])
    elif names:
        ranges = listed(tables.holder(name).with_range(name) for name in names)
        question = (
            "Needed only with development, else write false: the column of the temperature where "
            f"the eggs are, in °C. Of a list, the first that is not blank is used. Found: {ranges}."
        )
        draft.ask(COLUMNS, "temperature_c", question)
    return bool(names)


def draft_ages(draft: Draft, tables: Tables, are_counts: bool, stages: list[str]) -> bool:
    """Gives whether the ages may come from temperatures."""
    found = f" Stages: {listed(stages)}." if stages else ""
    for name in [] if stages else tables.find("stage")[:1]:
        draft.state(COLUMNS, "stage", name)
        stages = natural_order(tables.holder(name).values(name, "label").dropna())
        found = f" Stages, with their rows: {tables.holder(name).tally(name)}."
    if tables.find("age_start_days"):
        draft.remark("survey", f"Ages are in the columns age_start_days and age_end_days.{found}")
        return False
    on_trial = {stage: [day, day + 1] for day, stage in enumerate(stages or ["all"])}
    example = toml(dict.fromkeys([*on_trial][:3], "[from, to]")).replace(
        '"[from, to]"', "[from, to]"
    )
    if tables.layout.is_larval or tables.matching("larvaecount"):
        question = f"The ages of the larvae caught, in days since hatching, as {example}.{found}"
        draft.ask("survey", ("stages", "ages_days"), question, on_trial)
        question = f"The share of eggs that hatch, as {_RANGE}. If these are eggs, delete the line."
        draft.ask("priors", "egg_survival", question)
        return False
    question = f"The ages of the eggs in days, as {example}.{found}"
    if has_temperatures := _ask_for_temperature(draft, tables):
        question += (
            '\nFor ages from temperature, replace the line with development = "NAME", of '
            f"{listed(get_args(Preset))}; or with a relation of your own. Those of mackerel and "
            "horse mackerel are for stage 1 alone."
        )
    if not are_counts:
        question += (
            "\nIf the densities are already eggs spawned per day, replace the line with "
            'quantity = "daily_production".'
        )
    draft.ask("survey", ("stages", "ages_days"), question, on_trial)
    if len(stages) <= 1:
        comment = "One stage says nothing of mortality, so its prior decides. To state your own:"
        draft.offer("priors", "mortality_per_day", {"lower": 0.1, "upper": 0.4}, comment)
    return has_temperatures
