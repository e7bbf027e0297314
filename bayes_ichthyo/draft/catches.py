"""The draft's species, catches and effort."""

import re

from bayes_ichthyo.common.settings import UNFILLED
from bayes_ichthyo.draft.document import Draft, listed, toml
from bayes_ichthyo.draft.layouts import COMPONENT, EGG_PUMP, ICES, LIKELY_TAXON
from bayes_ichthyo.draft.tables import Tables
from bayes_ichthyo.draft.when_where import COLUMNS, propose
from bayes_ichthyo.survey.cautions.depths import GEAR_DEPTH_HEADER
from bayes_ichthyo.survey.effort import UNIT_SIZES
from bayes_ichthyo.survey.taxa import TAXON_HEADER
from bayes_ichthyo.tables.labels import header_key
from bayes_ichthyo.tables.units import stated_density_unit

# For each measure: how a heading states its unit, and what it must hold.
_MEASURES = {
    "volume_m3": (r"m\^?[3³]|cubic met", "the volume filtered, in m³"),
    "depth_m": (
        r"[\W_](m|met(er|re)s)\W*$",
        "the depth that the net reached, in m, and not that of the sea bed",
    ),
    "length_mm": (r"mm|millimet", "the larvae's length, in mm"),
    "fraction_sorted": (r"sorted", "the share of the sample that was sorted, from 0 to 1"),
}
_NUMBERED = re.compile(r"(.*?(?:stage|st|egg|eggs|[a-z]{3}))[ _.]?(\d{1,2}[ab]?)", re.IGNORECASE)


def draft_species(draft: Draft, tables: Tables) -> str:
    """Gives the species, where the file has only one."""
    for name in tables.matching(tables.layout.kinds_of_tow or "$^"):
        source = tables.holder(name)
        if (labels := source.values(name, "label")).nunique() > 1:
            question = f"Which kind of sample? Delete the line to mix them: {source.tally(name)}."
            draft.ask("survey.filter", name, question, labels.mode()[0])
    for name in tables.matching(COMPONENT):
        source = tables.holder(name)
        if (labels := source.values(name, "label")).nunique() > 1:
            comment = f"To fit one of these alone, with their rows: {source.tally(name)}."
            draft.offer("survey.filter", name, labels.mode()[0], comment)
    source = tables.catches
    names = sorted(source.matching(TAXON_HEADER.pattern), key=source.is_numeric)
    if not names:
        # A taxon has many rows, and a column of its catches has many values.
        names = [
            name
            for name in source.matching(LIKELY_TAXON)
            if 1 < source.values(name, "label").nunique() <= len(source.raw.row_numbers) / 2
            and name not in (*tables.find("count"), *tables.find("density"))
        ]
        if not names:
            return ""
        draft.state("survey", "taxon_column", names[0])
    labels = source.values(names[0], "label")
    if labels.nunique() == 1:
        draft.remark("survey.filter", f"Species, with its rows: {source.tally(names[0])}.")
        return labels.mode()[0]
    question = (
        "Which species? A tow with no row for it is a zero. Found, with their rows: "
        f"{source.tally(names[0])}."
    )
    draft.ask("survey.filter", names[0], question, labels.mode()[0])
    return ""


def draft_measure(draft: Draft, tables: Tables, ours: str) -> None:
    """A column is named only if the file or its agency says what its unit is."""
    found, (unit, meaning) = tables.find(ours), _MEASURES[ours]
    if len(found) == 1:
        is_stated = re.search(unit, tables.holder(found[0]).heading(found[0]), re.IGNORECASE)
        may_be_sea_bed = ours == "depth_m" and not GEAR_DEPTH_HEADER.match(header_key(found[0]))
        is_known = ours in tables.layout.columns or found[0] == ours
        if tables.is_sure(found[0], ours) and (is_known or (is_stated and not may_be_sea_bed)):
            draft.state(COLUMNS, ours, found[0])
            return
    if found:
        ranges = listed(tables.holder(name).with_range(name) for name in found)
        question = f"The column of {meaning}. Perhaps {ranges}, but the file does not say."
        draft.ask(COLUMNS, ours, question, found[0])
    else:
        question = (
            f"No column was found for {meaning}. Give one value for all tows; or delete this "
            "line, and name the column in [survey.columns]."
        )
        draft.ask("survey.fill", ours, question, 1)


def _draft_ices_volume(draft: Draft, tables: Tables) -> None:
    hauls = tables.hauls or tables.catches
    [flag] = hauls.columns_like("elvolflag|evolflag")
    named = {ours: found[0] for ours in ICES.columns if (found := tables.find(ours))}
    is_unknown = hauls.values(flag, "label").isna()
    if "volume_m3" in named:
        is_unknown &= hauls.values(named["volume_m3"]).isna()
        source = {"name": named["volume_m3"], "where": {flag: {"exclude": "D"}}}
        draft.state(COLUMNS, "volume_m3", source, "Where it is blank, the volume is worked out.")
    for ours in ("net_area_m2", "revolutions_per_m"):
        propose(draft, tables, ours)
    if "flow_revolutions" in named:
        flow = {"name": named["flow_revolutions"], "where": {flag: "F"}}
        if is_unknown.any():
            question = (
                f"{is_unknown.sum():,} hauls have no volume, and no {flag} to say whether the "
                'flowmeter (F) or the distance (D) gives it. Write ["F", ""] to use their '
                'flowmeter, or "F" to use their distance.'
            )
            shown = flow | {"where": {flag: UNFILLED}}
            draft.ask(COLUMNS, "flow_revolutions", question, flow, shown)
        else:
            draft.state(COLUMNS, "flow_revolutions", flow)
    if "distance_m" in named:
        source = {"name": named["distance_m"], "where": {flag: {"exclude": "F"}}}
        draft.state(COLUMNS, "distance_m", source)
    areas = hauls.values(named["net_area_m2"]) if "net_area_m2" in named else None
    if areas is None or areas.isna().any():
        sizes = "" if areas is None else f" The file has {hauls.with_range(named['net_area_m2'])}."
        question = (
            f"The net's mouth in m², for hauls that give none.{sizes} To drop those hauls, "
            'delete this line, and add "volume_m3" to drop_invalid.'
        )
        draft.ask("survey.fill", "net_area_m2", question, 1)
    for name in hauls.matching("elhaulflag"):
        draft.state("survey.filter", name, "", "As in ICES's index, flagged hauls are left out.")


def _draft_effort(draft: Draft, tables: Tables) -> None:
    if tables.layout is ICES:
        _draft_ices_volume(draft, tables)
        draft_measure(draft, tables, "depth_m")
    elif tables.layout is EGG_PUMP:
        propose(draft, tables, "pump_m3_per_minute")
        propose(draft, tables, "pump_stop_date")
        question = "The depth of water that the pump's concentration stands for, in m."
        draft.ask("survey.fill", "depth_m", question, 1)
    elif given := [ours for ours in ("effort_m2", "standard_haul_factor") if tables.find(ours)]:
        propose(draft, tables, given[0])
    else:
        draft_measure(draft, tables, "volume_m3")
        draft_measure(draft, tables, "depth_m")
    if tables.find("fraction_sorted"):
        draft_measure(draft, tables, "fraction_sorted")
    propose(draft, tables, "raising_factor")
    others = tables.matching(".*(factor|split|aliquot|subsampl).*")
    known = [tables.find(ours) for ours in ("raising_factor", "standard_haul_factor")]
    if not any(known) and others:
        ranges = listed(tables.holder(name).with_range(name) for name in others)
        question = (
            f"The column that counts are multiplied by: {ranges}. Write false if there is none, or "
            "if the counts that you chose are raised already. If its blanks mean 1, also write "
            "fill.raising_factor = 1 under [survey]."
        )
        draft.ask(COLUMNS, "raising_factor", question, False)


def draft_unit(draft: Draft, tables: Tables, names: list[str]) -> None:
    stated = {stated_density_unit(tables.holder(name).heading(name)) for name in names}
    unit = stated.pop() if len(stated) == 1 else None
    if tables.layout.density_unit:
        draft.state("survey", "density_unit", tables.layout.density_unit)
    elif unit in UNIT_SIZES:
        draft.state("survey", "density_unit", unit, f"As the heading of {names[0]} says.")
    else:
        question = (
            f"The file does not say what the densities are per: {listed(map(toml, UNIT_SIZES))}. "
            "Those per m³ also need depth_m in [survey.columns]."
        )
        draft.ask("survey", "density_unit", question, "per_m2")
    if str(unit).endswith("m3"):
        draft_measure(draft, tables, "depth_m")


def _stage_columns(tables: Tables) -> list[dict[str, str]]:
    """The families of columns such as Mac1, Mac2 and Mac3, by stage. The largest is first."""
    families: dict[str, dict[str, str]] = {}
    for name in tables.catches.names:
        if (match := _NUMBERED.fullmatch(name)) and tables.catches.is_numeric(name):
            families.setdefault(match[1].lower(), {})[match[2]] = name
    from_first = [each for each in families.values() if len(each) > 1 and {"1", "1a"} & {*each}]
    return sorted(from_first, key=len, reverse=True)


def draft_catches(draft: Draft, tables: Tables) -> tuple[bool, list[str]]:
    """Gives whether the catches are counts, and the stages if they are columns."""
    source, counts, densities = tables.catches, tables.find("count"), tables.find("density")
    is_raised = bool(tables.find("effort_m2") or tables.find("standard_haul_factor"))
    has_effort = is_raised or tables.layout in (ICES, EGG_PUMP) or bool(tables.find("volume_m3"))
    is_effort_whole = is_raised or (has_effort and bool(tables.find("depth_m")))
    # Counts also tell how sure a zero is, so they come first where their effort is known.
    are_counts = bool(counts and is_effort_whole) if densities else bool(counts or has_effort)
    ours, found = ("count", counts) if are_counts else ("density", densities)
    is_named = any(tables.is_sure(name, ours) for name in found)
    stages, *others = ([] if is_named else _stage_columns(tables)) or [{}]
    if stages:
        question = f"The column of each stage's {ours}, perhaps {toml(stages)}."
        if others:
            firsts = (toml(next(iter(each.values()))) for each in others)
            question += f" Other sets of columns begin with {listed(firsts)}."
        question += " List only the stages whose ages you know."
        draft.ask("survey", ("stages", f"{ours}_columns"), question, stages)
    elif found:
        propose(draft, tables, ours)
    else:
        numeric = [name for name in source.names if source.is_numeric(name)]
        question = (
            f"Which column is the {ours}? {listed(map(source.with_range, numeric))}. For a column "
            f"for each stage, delete this line, and write stages.{ours}_columns = "
            '{ 1 = "...", 2 = "..." } in [survey].'
        )
        draft.ask(COLUMNS, ours, question)
    if are_counts:
        _draft_effort(draft, tables)
    else:
        draft_unit(draft, tables, [*stages.values()] or found)

    if len(found) == 1 and tables.hauls is None and source.values(found[0]).min() > 0:
        draft.remark(
            "survey",
            "No catch is zero. If the file lists only what was caught, the total will be too "
            "high: draft again, with the table of all hauls too.",
        )
    return are_counts, [*stages]
