"""The columns that a survey's own table may have."""

from dataclasses import replace

from bayes_ichthyo.survey.spec import AGED_QUANTITIES, SurveySpec
from bayes_ichthyo.tables.column import Column
from bayes_ichthyo.tables.table_spec import ColumnSource

LATITUDE = Column("latitude", minimum=-90, maximum=90)
LONGITUDE = Column("longitude", minimum=-180, maximum=360)
_LABEL = Column("label", required=False)
# The bounds catch fill values such as 1e20, and keep products and quotients finite.
_MEASURE = Column(required=False, allow_blank=True, maximum=1e15)
_POSITIVE = replace(_MEASURE, positive=True, minimum=1e-12)
_AMOUNT = replace(_MEASURE, minimum=0)
_SHARE = replace(_POSITIVE, maximum=1)

_SAMPLE = {
    "cruise": _LABEL,
    "stratum": _LABEL,
    "year": _LABEL,
    "date": Column("date", required=False),
    "month": _LABEL,
    "day": Column(required=False, minimum=-366, maximum=1096),
    "latitude": replace(LATITUDE, required=False, allow_blank=True),
    "longitude": replace(LONGITUDE, required=False, allow_blank=True),
    "latitude_minutes": replace(_AMOUNT, maximum=60),
    "longitude_minutes": replace(_AMOUNT, maximum=60),
    "latitude_hemisphere": replace(_LABEL, allow_blank=True),
    "longitude_hemisphere": replace(_LABEL, allow_blank=True),
    "temperature_c": replace(_MEASURE, minimum=-3, maximum=40),
    "days_represented": replace(_POSITIVE, maximum=366),
}
_TOW = {
    "tow": _LABEL,
    "time": Column("time", required=False, allow_blank=True),
    "hour": replace(_AMOUNT, maximum=24),
    "minute": replace(_AMOUNT, maximum=60),
    "depth_m": replace(_POSITIVE, maximum=11_000),
    "is_night": Column("flag", required=False, allow_blank=True),
    "surface_fraction": replace(_AMOUNT, maximum=1),
}
_SUBSAMPLING = {"count": _AMOUNT, "fraction_sorted": _SHARE, "raising_factor": _POSITIVE}
_EFFORT = {
    "effort_m2": _POSITIVE,
    "standard_haul_factor": _POSITIVE,
    "volume_m3": _POSITIVE,
    "net_area_m2": _POSITIVE,
    "flow_revolutions": _AMOUNT,
    "revolutions_per_m": _AMOUNT,
    "distance_m": _AMOUNT,
    "pump_m3_per_minute": _POSITIVE,
    "pump_minutes": _POSITIVE,
    "pump_stop_date": Column("date", required=False),
    "total_count": _AMOUNT,
    "staged_count": _AMOUNT,
}
_SUMMARY = {
    "n_tows": replace(_POSITIVE, kind="integer"),
    "n_positive": replace(_AMOUNT, kind="integer"),
    "log_mean": replace(_MEASURE, minimum=-50, maximum=50),
    "log_variance": _AMOUNT,
    "mean": _AMOUNT,
    "se": _AMOUNT,
}
AGE_COLUMNS = ("age_start_days", "age_end_days")
# Some things can be given in two ways. Naming one in the model file turns the other off.
_TURNS_OFF = {
    "date": {"day", "month"},
    "day": {"date"},
    "month": {"date"},
    "time": {"hour", "minute"},
    "hour": {"time"},
    "density": {*_SUBSAMPLING, *_EFFORT},
    "count": {"density"},
    "standard_haul_factor": {"density", "effort_m2"},
}
# An empty haul has no row among the catches to take these from.
OF_THE_HAUL = ("cruise", "stratum", "year", "date", "month", "day", "region", "stream", "cell")


def wide_column(stage: str) -> str:
    """Our name for the column that holds one stage of a wide file."""
    return f"stage {stage}"


def survey_schema(spec: SurveySpec) -> tuple[SurveySpec, dict[str, Column]]:
    """The columns to look for, and the settings with a wide file's stages among `columns`."""
    schema = dict(_SAMPLE)
    wide = spec.stages.wide_columns
    if spec.layout == "summaries":
        schema |= _SUMMARY
    elif spec.quantity == "juveniles":
        schema |= _TOW | _SUBSAMPLING | {"region": _LABEL, "stream": _LABEL}
    else:
        schema |= _TOW | _SUBSAMPLING | _EFFORT | {"density": _AMOUNT}
    if spec.grids:
        names_cells = any(grid.sampled_only is True for grid in spec.grids)
        schema["cell"] = Column("label", names_cells, not names_cells)
    if spec.lengths is not None:
        schema["length_mm"] = replace(_AMOUNT, required=True)
    elif wide:
        schema = {name: c for name, c in schema.items() if name not in ("count", "density")}
        schema |= {wide_column(stage): _AMOUNT for stage in wide}
    elif spec.quantity != "juveniles":
        schema["stage"] = _LABEL
        if spec.quantity in (None, *AGED_QUANTITIES) and not (
            spec.development or spec.stages.ages_days
        ):
            schema |= dict.fromkeys(AGE_COLUMNS, _AMOUNT)

    named = {name for name, sources in spec.columns.items() if sources}
    named |= {"density"} if spec.stages.density_columns else set()
    turned_off = {other for name in named for other in _TURNS_OFF.get(name, ())}
    turned_off -= {*spec.columns, *spec.fill, *spec.drop_invalid}
    schema = {name: column for name, column in schema.items() if name not in turned_off}
    stage_columns = {wide_column(stage): [ColumnSource(name=name)] for stage, name in wide.items()}
    return spec.model_copy(update={"columns": spec.columns | stage_columns}), schema
