"""The names that columns go by: at the agencies, and in other people's files.

Each pattern matches a `header_key`. Of several for one column, the first that matches is used.
"""

from dataclasses import dataclass, field

from bayes_ichthyo.survey.cautions.depths import GEAR_DEPTH_HEADER


@dataclass(frozen=True)
class Layout:
    """An agency's manual gives the units of its `columns`, so they need not be asked for."""

    name: str
    # Columns that together show the layout.
    signs: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    # The columns that join catches to hauls.
    keys: str = ""
    # Columns whose values are different surveys, and should seldom be mixed.
    kinds_of_tow: str = ""
    is_larval: bool = False


ICES = Layout(
    "ICES eggs and larvae (EH and EM)",
    ("haulid", "elvolflag|evolflag"),
    {
        "tow": "haulid",
        "cruise": "surveyperiod",
        "count": "number",
        "raising_factor": "subfactor|subsamplingfactor",
        "length_mm": "length",
        "stage": "devstage",
        "depth_m": "depthlower|sdepth",
        "volume_m3": "volumefiltint",
        "net_area_m2": "netopeningarea",
        "flow_revolutions": "flowintrevs|flowrevsint",
        "revolutions_per_m": "flowintcalibr|flowcalint",
        "distance_m": "distancem?",
    },
    keys="haulid",
    kinds_of_tow="elsampleflag",
)
CALCOFI = Layout(
    "CalCOFI",
    ("standardhaulfactor", "orderoccupied"),
    {
        # Its tow_number starts again at each station: time and position tell the tows apart.
        "tow": "tow",
        "count": "eggstagecount;eggcount;larvaecount",
        "stage": "eggstage",
        "length_mm": "larvaesize",
        "standard_haul_factor": "standardhaulfactor",
        "fraction_sorted": "(proportion|percent)sorted",
    },
    keys="cruise|shipcode|orderoccupied|nettype|townumber|netlocation",
    kinds_of_tow="towtype",
)
ECOMON = Layout(
    "NOAA EcoMon",
    ("cruisename", "ichgear|zoogear"),
    {"tow": "station", "density": r"(?!volume).+10m2"},
    is_larval=True,
)
SEAMAP = Layout(
    "NOAA SEAMAP",
    ("pstano", "volfilt"),
    {
        "tow": "sampleno;pstano",
        "date": "gearin",
        "count": "totlarvae",
        "volume_m3": "volfilt",
        "depth_m": "depthemax",
    },
    kinds_of_tow="gearicd|meshicd",
    is_larval=True,
)
AGENCIES = (ICES, CALCOFI, ECOMON, SEAMAP)
OTHER = Layout("")

_START = "(start|shoot|sta|dec|decimal)?"
_CAUGHT = "(eggs?|larvae|larval)"
# A semicolon parts the patterns of one column.
USUAL_NAMES = {
    "tow": "tow;(tow|haul|sample|event)(id|no|number)?|id",
    "cruise": "cruise;cruise(name|id|no|number)|(survey)?period|trip",
    "stratum": "stratum|strata",
    "date": "date;(sample|tow|haul|start)?(date|datetime|timestamp)(utc|local)?|dt",
    "year": "year|yr",
    "month": "month",
    "day": "day|doy|dayofyear|julianday|yday",
    "hour": "hour",
    "minute": "minute",
    "latitude": f"latitude;{_START}(latitude|lat|la)(dd|deg|degrees|start)?",
    "longitude": f"longitude;{_START}(longitude|long|lon|lo)(dd|deg|degrees|start)?",
    "latitude_minutes": "lat(itude)?min(utes)?",
    "longitude_minutes": "lon(g|gitude)?min(utes)?",
    "latitude_hemisphere": "lat(itude)?(hem|hemisphere|ns)|ns",
    "longitude_hemisphere": "lon(g|gitude)?(hem|hemisphere|ew)|ew",
    "stage": "stage|(egg|dev)stage",
    "length_mm": "(standard|larval)?length(mm)?",
    "count": f"count;{_CAUGHT}?(count|number)|(n|no|num|numberof){_CAUGHT}",
    "density": f"density;{_CAUGHT}?(dens|density|abundance).*|(?!vol|area|effort).*(per|10+)m[23]",
    "effort_m2": "effortm2",
    "standard_haul_factor": "standardhaulfactor|shf",
    "volume_m3": "vol(ume)?(filt|filtered|sampled|strained)?(m3)?|(filtered|samp)vol(ume)?(m3)?",
    "depth_m": f"{GEAR_DEPTH_HEADER.pattern};depthm?",
    "fraction_sorted": "(fraction|proportion)(sorted)?",
    "raising_factor": "(raising|sub|subsampling)factor",
    "temperature_c": r"temperaturec;.*temp(erature)?(?!late).*|t(surf|\d+m?)|sst",
    "age_start_days": "agestartdays",
    "mean": "mean|logmean",
    "area_km2": "areakm2",
    "area_m2": "aream2",
}
