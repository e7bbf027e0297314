"""A survey's own table: which of the files' columns to believe, and which rows are hauls."""

import re
from pathlib import Path

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.survey import taxa
from bayes_ichthyo.survey.cautions.depths import GEAR_DEPTH_HEADER
from bayes_ichthyo.survey.covariates import Wanted, with_covariates, with_kinds
from bayes_ichthyo.survey.schemas import survey_schema
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.tables import rows
from bayes_ichthyo.tables.dates import holds_timestamps
from bayes_ichthyo.tables.files import RawTable
from bayes_ichthyo.tables.findings import Findings
from bayes_ichthyo.tables.labels import header_key
from bayes_ichthyo.tables.rows import JoinedFile
from bayes_ichthyo.tables.table import Table
from bayes_ichthyo.tables.table_files import filter_and_join, read_files
from bayes_ichthyo.tables.table_spec import ColumnSource

_ERDDAP_TIME = "time (UTC)"
# Columns that give no values by their own names, but may show a mistake.
_WITNESSES = re.compile(
    f"{GEAR_DEPTH_HEADER.pattern}|{taxa.TAXON_HEADER.pattern}|{header_key(_ERDDAP_TIME)}"
)

type Columns = dict[str, list[ColumnSource]]


def _located(spec: SurveySpec, raws: list[RawTable], name: str) -> list[tuple[RawTable, int]]:
    found = [(raw, raw.find(source.name)) for source in spec.sources(name) for raw in raws]
    return [(raw, position) for raw, position in found if position is not None]


def _timestamps_as_dates(spec: SurveySpec, raws: list[RawTable]) -> Columns:
    """A column `time` that holds whole timestamps is the date, unless another is named."""
    if {"day", "month"} & {name for name, sources in spec.columns.items() if sources}:
        return {}
    dates = [raw.header[at] for raw, at in _located(spec, raws, "date")]
    times = _located(spec, raws, "time")
    if not (times or dates or _located(spec, raws, "day")):
        times = [(raw, at) for raw in raws if (at := raw.find(_ERDDAP_TIME)) is not None]
    for raw, at in times:
        is_free = "date" not in spec.columns or raw.header[at] in dates
        if is_free and holds_timestamps(raw.cells[at], raw.spec.missing):
            return {
                "date": spec.columns.get("date", [ColumnSource(name=raw.header[at])]),
                "time": [],
            }
    return {}


def _spare_columns(spec: SurveySpec, raws: list[RawTable]) -> Columns:
    """Columns that are not named, and say again what others say."""

    def has(*names: str) -> bool:
        return any(name in spec.fill or _located(spec, raws, name) for name in names)

    spare = []
    if has("effort_m2", "density") or (has("depth_m") and has("volume_m3", "net_area_m2")):
        spare.append("standard_haul_factor")
    for axis in ("latitude", "longitude"):
        degrees = [rows.parse(raw, at, "number").values for raw, at in _located(spec, raws, axis)]
        if not degrees or any((values % 1 > 0).any() for values in degrees):
            spare.append(f"{axis}_minutes")
    return {name: [] for name in spare if name not in spec.columns}


def _parts(
    spec: SurveySpec, raws: list[RawTable], findings: Findings
) -> tuple[list[JoinedFile], bool]:
    """The rows, and whether every haul has a row of its own among them."""
    is_one_table = spec.hauls is None or (
        (raws[0].sha256, raws[0].header) == (raws[1].sha256, raws[1].header)
        and spec.hauls.sheet == spec.sheet
    )
    if is_one_table and (parts := taxa.own_hauls(spec, raws[0], findings)):
        if spec.join is not None:
            other = JoinedFile(raws[-1], rows.filtered(raws[-1], spec.filter, findings))
            parts = rows.join(parts, other, spec.join, findings, append_others=False)
        return parts, True
    for name in spec.filter:
        if spec.hauls is not None and all(raw.find(name) is None for raw in raws[1:]):
            findings.note(f"The filter on {name} selects catches: every haul stays, if only as 0.")
    return filter_and_join(spec, raws, findings, spec.hauls), spec.hauls is not None


def open_survey_table(
    spec: SurveySpec, base_dir: Path, findings: Findings, wanted: Wanted
) -> Table:
    """Problems with single rows are left in `findings`."""
    spec, own = survey_schema(spec)
    schema = with_covariates(own, wanted)
    try:
        raws = read_files(spec, base_dir, schema, findings, spec.hauls, _WITNESSES)
        settled = _timestamps_as_dates(spec, raws) | _spare_columns(spec, raws)
        spec = spec.model_copy(update={"columns": spec.columns | settled})
        taxa.check_spellings(spec, raws[0], findings)
        parts, has_hauls = _parts(spec, raws, findings)
    except InputError as error:
        raise findings.error(*error.problems) from None
    return Table(spec, parts, findings, with_kinds(schema, own, spec, raws), has_hauls)
