"""Put a draft together, and write it."""

from pathlib import Path

from bayes_ichthyo.common.output import write_atomically
from bayes_ichthyo.common.settings import UNFILLED
from bayes_ichthyo.draft import ages, catches, dates, rectangles, when_where
from bayes_ichthyo.draft.document import Draft
from bayes_ichthyo.draft.tables import Tables, sort_files
from bayes_ichthyo.draft.trial import draft_bad_rows
from bayes_ichthyo.errors import InputError


def _ask_about_doubts(draft: Draft, tables: Tables) -> None:
    sources = {"survey": tables.catches, "survey.hauls": tables.hauls}
    sources |= {"survey.grid": tables.grid, "survey.periods": tables.periods}
    for table, source in sources.items():
        for setting, (doubt, on_trial) in source.doubts.items() if source else ():
            draft.ask(table, setting, f"{doubt}.", on_trial)


def _compose(tables: Tables, folder: Path) -> Draft:
    draft = Draft()
    layout = f", in the layout of {tables.layout.name}" if tables.layout.name else ""
    draft.remark(
        "",
        f"Drafted from {' and '.join(each.raw.name for each in tables.sources)}{layout}.\n"
        f"Replace each {UNFILLED}, with its quotes, as the comment above it says. Then see what "
        "was understood with: bayes-ichthyo check THIS_FILE",
    )
    when_where.name_file(draft, "survey", tables.catches, folder)
    when_where.draft_hauls(draft, tables, folder)
    draft.state(
        "", "title", catches.draft_species(draft, tables) or f"Survey in {tables.catches.raw.name}"
    )
    when_where.draft_labels(draft, tables)
    when_where.draft_positions(draft, tables)
    dates.draft_dates(draft, tables)
    if tables.find("mean") and not (tables.find("count") or tables.find("density")):
        draft.state("survey", "layout", "summaries")
        catches.draft_unit(draft, tables, tables.find("mean"))
        are_counts, stages = False, list[str]()
    else:
        are_counts, stages = catches.draft_catches(draft, tables)
    uses_temperature = False
    if ages.has_lengths(tables):
        ages.draft_lengths(draft, tables)
    else:
        uses_temperature = ages.draft_ages(draft, tables, are_counts, stages)
    when_where.draft_area(draft, tables, folder)
    rectangles.draft_periods(draft, tables, folder)
    _ask_about_doubts(draft, tables)
    draft_bad_rows(draft, tables, folder, uses_temperature)
    # After the trial, which reads the tows without their grid.
    rectangles.draft_cells(draft, tables)
    comment = "For spawning biomass, give the eggs spawned per gram of female, with their error:"
    draft.offer("adults", "relative_fecundity", {"median": 1000, "cv": 0.15}, comment)
    return draft


def draft_model(
    *files: str | Path, out: str | Path = "model.toml", overwrite: bool = False
) -> Path:
    """Write a commented model file for a survey's files.

    What only their owner can know is marked "FILL IN", and the model file is refused until it is.

    Parameters
    ----------
    *files
        The catches and, in any order, any of hauls, a grid, strata, periods or polygons.
    out
        The model file to write.
    overwrite
        Whether to replace it if it exists.

    Returns
    -------
    pathlib.Path
        Its path.
    """
    out, paths = Path(out), [Path(file) for file in files]
    if out.is_dir():
        raise InputError(f"{out}: is a folder; name the model file, as in {out / 'model.toml'}")
    if out.resolve() in [Path(str(path).partition("#")[0]).resolve() for path in paths]:
        raise InputError(f"{out}: is one of the survey's files; give the draft another name")
    if out.exists() and not overwrite:
        raise InputError(
            f"{out}: exists already; give the draft another name, or replace the file with "
            "--overwrite (in Python, overwrite=True)"
        )
    return write_atomically(out, _compose(sort_files(paths), out.parent.resolve()).text())
