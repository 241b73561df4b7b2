"""The words that tables use for their columns, and what a name says: its role, and perhaps its units or its zone.

Words are compared without case, accents, spaces and punctuation.
"""

import re
import unicodedata
from datetime import tzinfo
from functools import lru_cache
from itertools import pairwise

from riverband.formats.sheets.zones import stated_zone
from riverband.units import is_known
from riverband_models.durations import DAY, HOUR

_MODIFIER = r"daily|hourly|mean|average|avg|instantaneous|observed|obs|simulated|sim|forecast|fcst|measured|modell?ed"
_BRACKET = re.compile(r"([^(\[（]*)[(\[（](.*)[)\]）]")
_LAST_BRACKET = re.compile(r"(.*[)\]]) *[(\[]([^()\[\]]*)[)\]]")
_OTHER_UNITS = re.compile(r"(?i)[°º] ?[cf]|deg ?[cf]|%|‰|hpa|mbar|ntu|fnu|ppm|psu|\w{1,3}/(l|cm|m2|m²)")
_SERIAL = re.compile(r"[A-Za-z]{0,2}[_-]?\d+|[A-Z]{4}\d")
_MAX_NAME = 200


def key(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    if name.isascii() and name.isalnum():
        return name.lower()
    return "".join(letter for letter in unicodedata.normalize("NFKD", name.casefold()) if letter.isalnum())


def _keys(text: str) -> frozenset[str]:
    return frozenset(map(key, text.split()))


DISCHARGE = _keys("""discharge flow flows streamflow riverflow inflow outflow runoff flowrate q qobs qsim dis24 dis06
    qls qmm qmj
    abfluss durchfluss debit caudal vazao portata afvoer debiet vannføring vandføring vattenföring virtaama rennsli
    pretok protok protoka průtok prietok przepływ vízhozam debi vooluhulk caurplūdums debitas расход витрата 流量""")
STAGE = _keys("""stage level waterlevel riverlevel riverstage gaugeheight gageheight gageht height h w wl wasserstand
    pegelstand hauteur hauteurdeau niveau niveaudeau nivel cota livello waterstand waterhoogte vannstand vandstand
    vattenstånd vedenkorkeus vodostaj vodnístav stanwody vízállás veetase уровень 水位""")
_ANY_VALUE = _keys("""value values val obs observed observation reading measured measurement sim simulated simulation
    modelled modeled forecast forecasts fcst predicted prediction result wert messwert valeur valor valore waarde
    mittelwert tagesmittel tagesmittelwert resultatobs resultatobselab numeriekewaarde meetwaarde verdi värde værdi arvo
    wartość hodnota vrednost значение""")
WEATHER = _keys("""precip precipitation prcp rain rainfall temp temperature temperatur temperatura pet peti evap
    evaporation evapotranspiration humidity snow snowmelt swe wind radiation pressure prec tair
    tmin tmax tmean tavg velocity
    turbidity conductivity salinity oxygen ph moisture storage volume niederschlag wassertemperatur lufttemperatur
    verdunstung pluie pluviométrie lluvia precipitación chuva pioggia neerslag nedbør nederbörd padavine opad srážky""")
STATISTICS = _keys("""mean average avg median min max minimum maximum std sd stdev stddev spread var variance sum count
    mittel moyenne media minima maxima percentile quantile error uncertainty""")
# Words that say what kind of value a column holds, and so name no station.
KINDS = _keys("""air water soil daily hourly monthly annual peak raw corrected total specific spec vol
    instantaneous gauge gage course""")
# Words for a part of a forecast, which stand where a place could: flow_lower, flow_control.
PARTS = _keys("lower upper low high lo hi base control ctrl member mem ens trace lead day lag model old new")
FLAGS = _keys("""flag flags quality qc qa cd status statut qualification qualifiers approval symbol grade comment
    remark remarks qualität qualité kvalitet kwaliteit kwaliteitsoordeel calidad interpolation revision modified
    updated""")
UNITS = _keys("""units unit einheit unite unidad unidade unità eenheid uom enhet enhed yksikkö jednostka jednotka enota
    maßeinheit unitofmeasure unitofmeasurement""")
ZONE = _keys("""timezone tz tzcd utcoffset zeitzone zeitbezug fuseau fuseauhoraire tijdzone tidszon tidssone
    zonahoraria husohorario fusohorário fusoorario aikavyöhyke""")
STATION = _keys("""location loc station stations stationens stn site gauge gage pegel messstelle messstellen meetpunt
    meetstation locatie estacion estacao stazione stasjon stasjons målestasjon stacja stacji stanice postaja asema
    станция пост""")
IDENTIFIER = _keys("id ids no nr num number nummer numero code codigo codice kod identifier identificatie ref")
NAME = _keys("name names longname naam nom nombre nome namn navn nazwa nimi libellé")

# Within a role, the first word is our own name.
_ROLES = {
    "location": _keys("""location locationid locid loc locationcode station stationid stationno stationnumber
        stationcode stationnr stn stnid site siteid siteno sitenumber sitecode gauge gaugeid gaugeno gage gageid lid
        nwslid staid usgsid monitoringlocationid pegel pegelnummer pegelnr messstelle messstellennummer stationsnummer
        codestation estacion estacao stazione locatie locatiecode"""),
    "place": _keys("""id code name stationname sitename locationname gaugename pegelname stationsname featureid reach
        reachid comid basin basinid catchment river"""),
    "time": _keys("""time validtime valid validdatetime datetime dateandtime timestamp valuetime targettime obstime
        observationtime phenomenontime measurementtime utc gmt zeit uhrzeit zeitpunkt zeitstempel datumzeit
        datumuhrzeit heure dateheure hora fechahora datahora ora tijd tijdstip datumtijd tid timeofday hhmm hhmmss
        tidspunkt tidpunkt datumtid waarnemingtijd aika czas epoch unixtime unixtimestamp время"""),
    "date": _keys("""date validdate valuedate targetdate obsdate observationdate dates datum fecha data dato yyyymmdd
        dateobs dateobselab waarnemingdatum päivämäärä tarih дата"""),
    "issue_time": _keys("""issuetime issue issued issuedat issuedtime issuedatetime issuance issuancetime forecasttime
        forecastdatetime forecastreferencetime referencetime reftime basetime basistime inittime initializationtime
        initialisationtime init runtime analysistime time0 t0 origin vorhersagezeitpunkt timeofforecast
        referencedatetime"""),
    "issue_date": _keys("""issuedate issueddate issuancedate forecastdate referencedate basedate initdate
        initializationdate initialisationdate rundate"""),
    "year": _keys("year yr yyyy jahr annee ano anno jaar"),
    "month": _keys("month mon mnth mo monat mois mes mese maand"),
    "day": _keys("day dy dd tag jour dia giorno dag"),
    "hour": _keys("hour hr hh stunde uur"),
    "minute": _keys("minute minuut"),
    "zone": ZONE,
    "lead": _keys("lead leadtime horizon"),
    "member": _keys("""member memberid memberindex ensemblemember ensemblememberid ensemblememberindex realization
        realisation trace ens mem"""),
    "ensemble": _keys("ensemble ensembleid ensemblename"),
    "parameter": _keys("""parameter parameterid param variable variablename variableid variablecode parametercode
        parametername parametercd parametertypename parameternamn paramètre parametro grandeur grandeurhydro
        grandeurhydroelab grootheid grootheidcode messgröße observedproperty sensortype"""),
    "qualifier": _keys("qualifier qualifierid"),
    "units": UNITS,
    "value": DISCHARGE | STAGE | _ANY_VALUE,
    "aside": _keys("""flag flags quality qualitycode qualityflag qc status grade approval symbol comment comments
        remark remarks note notes source agency agencycd index row lat lon latitude longitude precip precipitation prcp
        rain rainfall temp temperature pet bemerkung qualitat"""),
}
ROLES = {word: role for role, keys in _ROLES.items() for word in keys}


_UNITS_KEY = (
    rf"(ts|data|values?|measurement|parameter|mess)?({'|'.join(sorted(UNITS))})"
    r"(symbol|name|code|demesure|demedida)?"
)


def _splits(name: str) -> list[tuple[str, str]]:
    """The ways to take a name as a word and a remark: "Q (m3/s)", "flow_cfs", "time UTC+1"."""
    if len(name) > _MAX_NAME or name.isalnum():
        return []
    if match := _LAST_BRACKET.fullmatch(name) or _BRACKET.fullmatch(name):
        return [(match[1].strip(" _,"), re.sub(r"^(?:en|in|em|i) (?=\S)", "", match[2].strip()))]
    return [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r" in |[ _,]+", name)]


def bracketed_units(name: str) -> tuple[str, str]:
    """A station's name and the units after it. Other brackets belong to the name, as in Frankfurt (Oder)."""
    word, remark = _splits(name)[0] if len(name) <= _MAX_NAME and _BRACKET.fullmatch(name) else ("", "")
    return (word, remark) if word and is_known(remark) else (name, "")


def units_in(name: str) -> str:
    """The units in the name of a column of values."""
    remarks = [remark for _, remark in _splits(name)]
    if known := next(filter(is_known, remarks), ""):
        return known
    is_unit = (
        _BRACKET.fullmatch(name[:_MAX_NAME]) and remarks and ("/" in remarks[0] or _OTHER_UNITS.fullmatch(remarks[0]))
    )
    return remarks[0] if is_unit else ""


def zone_in(name: str) -> tzinfo | None:
    """The zone in the name of a column of times."""
    remarks = (name, *(remark for _, remark in _splits(name)))
    return next(filter(None, map(stated_zone, remarks)), None)


def lead_seconds(name: str) -> int | None:
    """The length of the unit in the name of a column of leads."""
    unit = re.fullmatch(r"(?:leadtime|lead|horizon)(?:in)?(?:(h|hrs?|hours?)|(d|days?)|(min|minutes?))", key(name))
    return {1: HOUR, 2: DAY, 3: 60}[unit.lastindex or 1] if unit else None


def stem_text(name: str) -> str:
    """A name without what follows in brackets."""
    bracket = _BRACKET.fullmatch(name[:_MAX_NAME].strip())
    return (bracket[1] if bracket else name[:_MAX_NAME]).strip()


def stem(name: str) -> str:
    """The key of a name without what follows in brackets."""
    return key(stem_text(name))


@lru_cache(maxsize=4096)
def role_of(name: str) -> str:
    """The role that a name is a usual word for; empty if there is none."""
    name = name.strip()
    if len(name) > _MAX_NAME:
        return ""
    if role := ROLES.get(key(name)) or ROLES.get(stem(name)):
        return role
    if is_serial(name):
        return ""
    if lead_seconds(name):
        return "lead"
    for word, remark in [(name, ""), *_splits(name)]:
        role = ROLES.get(key(word), "")
        if role in ("time", "date", "issue_time", "issue_date") and (zone_in(remark) or key(remark) == "local"):
            return role
        bare = re.sub(f"^({_MODIFIER})+|({_MODIFIER}|value)$", "", key(word))
        is_value = role == "value" or (len(bare) > 3 and ROLES.get(bare) == "value")
        if is_value and (not remark or is_known(remark)):
            return "value"
    if key(name) in ("localtime", "utctime") or re.fullmatch(r"(?i)(utc|gmt) ?[-+][\d:]+", name):
        return "time"
    english, slash, french = stem_text(name).partition("/")
    if slash and (role := ROLES.get(key(english), "")) and role == ROLES.get(key(french)):
        return role
    found = [token for token in tokens(name) if token not in IDENTIFIER and token not in ("level", "type")]
    # Grade Creek is a station.
    is_flag = FLAGS.intersection(found[-1:] if name.istitle() and " " in name else found) or key(name).endswith(
        "status"
    )
    return "aside" if is_flag or re.fullmatch(r"(?i)unnamed: \d+", name) else ""


def is_serial(name: str) -> bool:
    """Whether a name is a number after a letter or two at most, and so no word. Tables have thousands of them."""
    return bool(_SERIAL.fullmatch(name))


def names_station(name: str) -> str:
    """Gives "id", "name" or "station" for words like Messstellen-Nr., nom de la station or Gauge; else empty."""
    found = key(
        re.sub(r"(?i)\b(de|la|da|del|della|du|of|der|usgs|nwm|nws|hydro)\b", "", stem_text(name).replace("_", " "))
    )
    if found in STATION:
        return "station"
    parts = [(found[:cut], found[cut:]) for cut in range(1, min(len(found), 30))]
    others = {b for a, b in parts if a in STATION} | {a for a, b in parts if b in STATION}
    return "id" if others & IDENTIFIER else "name" if others & NAME else ""


def is_units_key(name: str) -> bool:
    """Whether a name is a word for the units of the values, such as measurement_unit or Parametereinheit."""
    return bool(re.fullmatch(_UNITS_KEY, stem(name)))


def _pieces(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", stem_text(name)))


@lru_cache(maxsize=4096)
def tokens(name: str) -> list[str]:
    """The keys of the words in a name, without a number of up to two digits after them."""
    return [key(re.sub(r"(?<=\D{3})\d\d?$", "", piece)) for piece in _pieces(name)]


def quantity_in(name: str) -> str:
    """Gives "discharge" or "stage" if a name has a word for it; else empty."""
    if is_serial(name):
        return ""
    found = tokens(name)
    # A letter counts in Q_obs and Ulm_H, and not in H-2041 or W Fork.
    letters = re.findall(r"(?i)^([qhw])(?:[._][a-z]|$)|_([qhw])$", stem_text(name))
    candidates = {token for token in found if len(token) > 1} | {key("".join(pair)) for pair in letters}
    candidates |= {"".join(found), *(a + b for a, b in pairwise(found))}
    return "discharge" if candidates & DISCHARGE else "stage" if candidates & STAGE else ""


def value_and_place(name: str) -> tuple[str, str]:
    """The words of a name that say what a river's values are, and the rest: "flow" and "ulm" for flow_ulm.

    The rest is empty if it says what kind of value this is, as in flow_max or flow_obs.
    """
    pieces = [key(piece) for piece in _pieces(name) if not is_known(piece)]
    if any(piece in kind for piece in pieces for kind in (WEATHER, STATISTICS, KINDS, PARTS)):
        return "", ""
    value = [piece for piece in pieces if ROLES.get(piece) == "value"]
    return " ".join(value), " ".join(piece for piece in pieces if piece not in value)


def is_variable(name: str) -> bool:
    """Whether a name says what was measured and not where: "discharge_vol" or "Air Temp", but not "Snow Creek"."""
    if is_serial(name) or len(name) == 1:
        return False
    known = [
        token in WEATHER or token in STATISTICS or (len(token) > 1 and ROLES.get(token) == "value")
        for token in tokens(name)
    ]
    rest = [
        piece
        for piece, token, is_word in zip(_pieces(name), tokens(name), known, strict=True)
        if not is_word and token not in KINDS and token not in ("q", "h", "w") and not is_known(piece)
    ]
    rest = [piece for piece in rest if key(piece) != "river" or not quantity_in(name)]  # Wind River is a place
    names_place = any(piece[0].isupper() or (re.search(r"\d", piece) and len(piece) > 2) for piece in rest)
    return (any(known) or bool(quantity_in(name))) and not names_place
