"""The names that columns go by: at the agencies, and in other people's files.

Each pattern matches a `header_key` without its accents. Of several for one column, the first that
matches is used.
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
    density_unit: str = ""
    # Catches come after this column, and others that look like them before it.
    catches_after: str = ""


_NONE = "$^"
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
    catches_after="nofish10m2",
)
NEFSC = Layout(
    "NOAA NEFSC larvae",
    ("lengthabundance", "totalcount"),
    {
        "tow": "eventpkseq;station",
        "date": "formatt?edeventdate;eventdate",
        # ABUNDANCE and TOTAL_COUNT repeat the tow's total in every row.
        "density": "lengthabundance",
        "count": _NONE,
        "length_mm": "length",
    },
    is_larval=True,
    density_unit="per_10m2",
)
EGG_PUMP = Layout(
    "CalCOFI's egg pump",
    ("pumpspeed(m3permin)?", "stoptime(utc)?"),
    {
        "date": "time(utc)?",
        "count": ".+eggs(count)?",
        "pump_m3_per_minute": "pumpspeed(m3permin)?",
        "pump_stop_date": "stoptime(utc)?",
    },
)
SEAMAP = Layout(
    "NOAA SEAMAP",
    ("pstano", "volfilt"),
    {
        "tow": "sampleno;pstano",
        "date": "gearin",
        "count": "totlarvae",
        "volume_m3": "volfilt",
        # DEPTH_EMAX is the station's, whatever the net.
        "depth_m": "depthimax",
    },
    kinds_of_tow="gearicd|meshicd",
    is_larval=True,
)
AGENCIES = (ICES, CALCOFI, NEFSC, ECOMON, SEAMAP, EGG_PUMP)
OTHER = Layout("")

_START = "(start|shoot|sta|dec|decimal)?"
_END = "(dd|deg|degrees|start|inicial|debut)?"
_CAUGHT = "(eggs?|larvae|larval|huevos|oeufs|ovos|larvas|larves)"
_NUMBER = "(n|no|nb|num|number|numero|nombre)(of|de|d)?"
# A semicolon parts the patterns of one column. These are exact names, in English, Spanish, French
# and Portuguese. A column with one is taken without asking, if its values fit.
USUAL_NAMES = {
    "tow": "tow;(tow|haul|sample|event)(id|no|number)?|id"
    f"|({_NUMBER})?(lance|pesca|arrastre|muestra|trait|echantillon|arrasto|amostra)",
    "cruise": "cruise;cruise(name|id|no|number)|(survey)?period|trip"
    "|campana|crucero|campagne|campanha|cruzeiro",
    "stratum": "stratum|strata|estrato|strate",
    "date": "(sample|tow|haul|start|event)?(date|datetime|timestamp)(utc|local)?|dt|time(utc)?"
    "|(fecha|date|data)(y?hora|heure)?",
    "year": "year|yr|ano|anio|annee",
    "month": "month|mes|mois",
    "day": "day|doy|dayofyear|julianday|yday|dia|jour",
    "hour": "hour|hora|heure",
    "minute": "minute|minuto",
    "latitude": f"latitude;{_START}(latitude?|lat|la){_END}(north)?",
    "longitude": f"longitude;{_START}(longitude?|long|lon|lo){_END}(east)?",
    "latitude_minutes": "lat(itude?)?min(utes|utos)?",
    "longitude_minutes": "lon(g|gitude?)?min(utes|utos)?",
    "latitude_hemisphere": "lat(itude)?(hem|hemisphere|ns)|ns",
    "longitude_hemisphere": "lon(g|gitude)?(hem|hemisphere|ew)|ew",
    "stage": "stage|(egg|dev)stage|estadio|stade",
    "length_mm": "(standard|larval)?(length|talla|longueur|taille|comprimento)(mm)?",
    "count": f"count;{_CAUGHT}?(count|number)|{_NUMBER}{_CAUGHT}",
    "density": f"density;({_CAUGHT}?(dens(ity|idade?|ite)?|abundanc(e|ia)|abondance)"
    f"|{_CAUGHT}(?=.*m[23]))(per|por|par|/)?(10+)?(m[23])?",
    "effort_m2": "effortm2",
    "standard_haul_factor": "standardhaulfactor|shf",
    "volume_m3": "(tow|haul|water|filtered|samp)?vol(umen?)?"
    "(filt|filtered|sampled|strained|filtrado|filtre)?(m3)?",
    "depth_m": f"{GEAR_DEPTH_HEADER.pattern};depthm?",
    "fraction_sorted": "(fraction|proportion|fraccion|fracao)(sorted)?",
    "raising_factor": "(raising|sub|subsampling)factor",
    "temperature_c": r"temperaturec;.*temp(erature)?(?!late).*|t(surf|\d+m?)|sst",
    "age_start_days": "agestartdays",
    "mean": "mean|logmean",
    "area_km2": "areakm2",
    "area_m2": "aream2",
}
_NO_CATCH = "(?!.*(vol|area|effort|biomas|weight|peso|poids|chl|ml/|mg/))"
# Looser patterns, for when no exact name is there. Their columns are only ever offered.
LIKELY_NAMES = {
    "count": f"{_NO_CATCH}(.*(count|recuento|contagem)(?!r).*|{_CAUGHT})",
    "density": f"{_NO_CATCH}(.*(dens|abundan|abondan|(per|por|par|/|10+)m[23]).*|{_CAUGHT})",
    "volume_m3": "(?!.*(bio|plankton|ml|flag)).*vol.*",
    "depth_m": ".*(depth|prof(undidad|ondeur)?).*",
    "latitude": "(?!.*min).*lat.*",
    "longitude": "(?!.*min).*lon.*",
}
COMPONENT = "(stock)?component|stock"
LIKELY_TAXON = ".*(tax[ao]|species|especie|espece).*"
# What the values of a column must lie within, for the most part.
FITTING_VALUES = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "year": (1901, 2100),
    "day": (-366, 1096),
    "hour": (0, 24),
    "minute": (0, 60),
    "count": (0, 1e15),
    "density": (0, 1e15),
    "volume_m3": (0, 1e5),
    "depth_m": (0, 11_000),
    "length_mm": (0, 1000),
    "fraction_sorted": (0, 1),
}
