"""Values that can be read but are hard to believe: each is named, with its effect on the total."""

import numpy as np
import pandas as pd

from bayes_ichthyo.survey import effort, taxa
from bayes_ichthyo.survey.area.stratum_areas import Area
from bayes_ichthyo.survey.cautions import depths, strays
from bayes_ichthyo.survey.cautions.catches import check_raised_twice, check_repeated_totals
from bayes_ichthyo.survey.cautions.measures import check_measures
from bayes_ichthyo.survey.influence import Influence, change_text
from bayes_ichthyo.survey.schemas import wide_column
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.tables.missing_codes import CODES, code_caution, suspect_codes
from bayes_ichthyo.tables.table import Table
from bayes_ichthyo.tables.units import stated_density_unit

# Any value of these is ordinary somewhere, and wrong ones show up as strays.
_NEVER_CODED = ("day", "hour", "minute", "latitude_minutes", "longitude_minutes")
_SMALL_EFFORT = 50


def _check_codes(table: Table, effects: Influence) -> None:
    for name, column in table.schema.items():
        if column.kind not in ("number", "integer") or name in _NEVER_CODED:
            continue
        values = table.numbers(name)
        if not table.heading(name) or not np.isin(values, CODES).any():
            continue
        # A tow's value is repeated in the row of each stage, and counts once.
        once = pd.DataFrame({"sample": effects.samples.of_row, "value": values}).drop_duplicates()
        for code in suspect_codes(once["value"].to_numpy()):
            if code != table.spec.fill.get(name):
                effect = effects.without(effects.of_rows(values == code))
                place, others = table.locate(values == code, name)
                table.findings.caution(code_caution(place, others, code, effect))


def _check_unit(table: Table, spec: SurveySpec) -> None:
    for name in ("density", "mean", *map(wide_column, spec.stages.density_columns)):
        stated, given = stated_density_unit(table.heading(name)), str(spec.density_unit)
        if stated in effort.UNIT_SIZES and given in effort.UNIT_SIZES and stated != given:
            ratio = effort.UNIT_SIZES[given] / effort.UNIT_SIZES[stated]
            per_tow = "" if stated[-1] == given[-1] else ", apart from the tows' depths"
            table.findings.caution(
                f"{table.name}, column '{table.heading(name)}': the file says {stated}, but "
                f'density_unit is "{given}". With "{stated}" the total would be '
                f"{change_text(ratio)}{per_tow}."
            )
            return


def _check_small_efforts(table: Table, effects: Influence) -> None:
    swept_m2 = pd.Series(table.numbers("swept_m2")).groupby(effects.samples.of_row).first()
    usual_m2 = swept_m2.groupby(effects.samples.frame["cruise"]).transform("median")
    is_small = (_SMALL_EFFORT * swept_m2 < usual_m2).to_numpy() & (effects.density > 0)
    if is_small.any() and effects.ratio(np.where(is_small, np.nan, 1))[0] < 0.95:
        sources = ("standard_haul_factor", "effort_m2", "volume_m3", "flow_revolutions")
        column = next((name for name in sources if name in table), "distance_m")
        place, others = table.locate(effects.samples.rows(is_small), column)
        table.findings.caution(
            f"{place} leaves this tow with under 1/{_SMALL_EFFORT} of the sea surface that is "
            f"usual on its cruise{others}. {effects.without(is_small)} Check its effort and depth."
        )


def _check_one_taxon(table: Table, spec: SurveySpec) -> None:
    if spec.taxon_column is False or taxa.taxon_filters(spec):
        return
    for name, labels in table.other_columns(taxa.TAXON_HEADER, "label").items():
        caught = labels[np.fmax(table.numbers("count"), table.numbers("density")) > 0]
        if name in table.unused_columns() and len(found := caught.dropna().unique()) > 1:
            table.findings.caution(
                f"{table.name}, column '{name}': {len(found):,} taxa are in the total, such as "
                f"{found[0]} and {found[1]}. Choose one with filter, or set taxon_column = false."
            )
            return


def check_plausibility(table: Table, spec: SurveySpec, effects: Influence, area: Area) -> None:
    _check_codes(table, effects)
    check_measures(table)
    _check_unit(table, spec)
    if spec.layout == "summaries":
        return
    _check_one_taxon(table, spec)
    check_repeated_totals(table, effects.samples)
    check_raised_twice(table, ["count", *map(wide_column, spec.stages.count_columns)])
    if effort.uses_depth(table, spec):
        depths.check_depths(table, effects)
    if spec.quantity != "juveniles":
        _check_small_efforts(table, effects)
        strays.check_dates_fit(table, effects)
        strays.check_positions_fit(table, effects, area)
