"""What a column's header says that it holds."""

import re
from dataclasses import dataclass

from ...core.channels import CHANNELS, size_bin_edges_nm
from ...core.errors import InputError
from ...core.units import CONVERSIONS, parse_unit, plain, split_unit

_ABSORPTION = r"(light )?absorption( coeff\w*)?|(b|sigma|σ) ?(abs|ap)\d*|abs\d*( coeff\w*)?"
# The first that matches wins.
_NAMES = {
    "wind_from_deg": r"wind ?(dir(ection)?( from)?|from( direction)?)|[ta]?wd|wdir|wnd",
    "wind_speed_m_s": r"wind ?(speed|spd|vel(ocity)?)|[ta]?ws|wspd?|wns",
    "co2_ppm": r"x?co ?2|carbon dioxide",
    "so2_ppb": r"so ?2|sul(ph|f)ur dioxide",
    "nox_ppb": r"no ?x|nitrogen oxides",
    "no2_ppb": r"no ?2|nitrogen dioxide",
    "o3_ppb": r"o3|ozone",
    "ch4_ppm": r"ch4|methane",
    "h2o_mmol_mol": r"h2o|water vapou?r",
    "co_ppm": r"co|carbon monoxide",
    "bc_ug_m3": r"[ec]?bc\d?|black carbon|maap",
    "absorption_per_megametre": _ABSORPTION,
    "pm_ug_m3": r"pm ?(2 ?5|10|1|4)?|particle mass",
    "ldsa_um2_cm3": r"ldsa",
    "diameter_nm": r"((mean|average) )?(particle )?(diam(eter)?|size)",
    "pn_cm3": r"pnc?|ufp|cpc|ntot|particles?( (number|count))?|number",
    "no_ppb": r"no|nitric oxide",
    "lat": r"lat(itude)?\d?",
    "lon": r"(lon|long|lng|longitude)\d?",
    "height_above_takeoff_m": r"(height|alt(itude)?) above take ?off"
    r"|rel(ative)? alt(itude)?|alt(itude)? rel(ative)?",
    "alt_m": r"alt(itude)?|elevation|ele",
    "temperature_c": r"t|temp(erature)?|tair",
    "pressure_hpa": r"p|pres(s|sure)?|bp",
    "rh_percent": r"rh|(rel(ative)? )?humidity",
    "mission_item": r"mission item",
}
_PATTERNS = {channel: re.compile(rf"\b(?:{name})\b") for channel, name in _NAMES.items()}
_FILLER = {
    "conc", "concentration", "mixing", "mole", "fraction", "in", "value", "air", "ambient", "total", "gps",
    "msl", "amsl", "asl", "above", "sea", "level", "sealevel", "barometric", "atmospheric",
    "wgs84", "wgs", "84", "mixingratio", "molefraction",
}  # fmt: skip
# Any other word makes these the instrument's own temperature, a home position, a serial number.
_ALONE = {
    "lat",
    "lon",
    "alt_m",
    "height_above_takeoff_m",
    "temperature_c",
    "pressure_hpa",
    "rh_percent",
    "diameter_nm",
}
# Any other word may make the wind apparent, magnetic, a gust, or where it blows to.
_TRUE_WIND = re.compile(r"true|mean|avg|average|vector|scalar|horizontal|sonic|met|at|\d+m?")
_DERIVED = re.compile(
    r"δ|∆|delta|\b(d|diff|excess|enh\w*|bg|bkg|background|baseline|std\w*|sd|sigma|err\w*|unc|uncertainty|flags?|"
    r"status|qc|abs\w*|ratio|ef|flux|min|max|volts?|voltage|mv|zero|span|temp\w*|flow|pres\w*|lod|per|d13c|y|z)\b"
)
TIME_WORDS = re.compile(
    r"time|date|stamp|epoch|unix|utc|gmt|clock|zeit|datum|heure|fecha|hora|^(t|ts|dt|lst|sod)\b|^sec"
)
SHORT_NAMES = {
    channel: "height_above_takeoff" if channel.startswith("height") else channel.split("_")[0] for channel in CHANNELS
} | {"mission_item": "mission_item", "wind_from_deg": "wind_from", "wind_speed_m_s": "wind_speed"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Meaning:
    """A header's channel. Among several of one channel, the lowest `rank` is the plainest."""

    channel: str
    unit: str | None = None
    rank: int = 0
    doubtful: bool = False
    """Derived from the reading, or in a unit that we do not know: taken only when the user says so."""


def meaning_of(header: str, unit_cell: str = "") -> Meaning | None:
    """Return what a header and the cell of units under it name, or None."""
    if (name := plain(header)) in CHANNELS and not parse_unit(unit_cell):
        return Meaning(channel=name, unit=next(iter(CONVERSIONS[name])), rank=-1)
    if re.match(r"pn_[\d.p]+_[\d.p]+nm", name):  # one size bin is not the particle number
        return None
    name, unit = split_unit(header[:200])
    name = name.rstrip(" /") if unit else name  # "CO2 / ppm" is the quantity in that unit
    unit = parse_unit(unit_cell) or unit
    text = " ".join(re.findall(r"[^\W_]+", name.replace("mixing ratio", "").replace("co?", "")))
    text = re.sub(r"^(delta|d|δ)(?=co|so2|no|pn|bc|pm)", r"\1 ", text)
    if unit == "1/cm3" and (text == "n" or set(text.split()) <= _FILLER):
        text = "pn"
    if unit == "1/Mm" and re.search(_ABSORPTION, text):
        text = re.sub(r"\b(e?bc|maap)\b", "", text)
    text = re.sub(r"\b(h2o )?relative ?humidity\b", "rh", text)
    for channel, pattern in _PATTERNS.items():
        if not (match := pattern.search(text)):
            continue
        extra = [word for word in pattern.sub(" ", text).split() if word not in _FILLER]
        vague = match[0] in ("no", "number", "t", "p", "size", "abs") and unit not in CONVERSIONS[channel]
        if (extra and (channel in _ALONE or vague)) or (vague and header.strip() not in ("NO", "Number", "number")):
            continue
        if channel.startswith("wind"):
            extra = [word for word in extra if not _TRUE_WIND.fullmatch(word)] + ["apparent"] * (match[0][0] == "a")
        scaled = re.search(r"\d[e^]|[x×*]\s*10|10\s*[e^*]|\b100+\b|[(\[]\s*10\d|/", name)
        unread_unit = unit is None and bool(re.search(r"[(\[].*\w", name) or unit_cell.strip("-() "))
        return Meaning(
            channel=channel,
            unit=unit,
            rank=2 * len(extra) + (channel == "pm_ug_m3" and not re.search("2 ?5", match[0])),
            doubtful=bool(_DERIVED.search(" ".join(extra)) or "∆" in name or scaled)
            or (channel.startswith("wind") and bool(extra))
            or (unread_unit and channel not in ("lat", "lon"))
            or (unit is not None and unit not in CONVERSIONS[channel]),
        )
    return None


def is_known(header: str) -> bool:
    """Say whether this could head a column that we read."""
    return len(header) < 60 and bool(
        TIME_WORDS.search(plain(header)) or meaning_of(header) or size_bin_edges_nm(plain(header))
    )


def given_meaning(header: str, target: str) -> Meaning:
    """Return the meaning that the user gave as CHANNEL or CHANNEL:UNIT."""
    name, _, unit_text = target.partition(":")
    name = plain(name)
    channel = name if name in CHANNELS else next((c for c, short in SHORT_NAMES.items() if short == name), None)
    if channel is None:
        raise InputError(
            f"--column {header}={target}: {name!r} is not a channel. "
            f"Use time, ignore or one of {', '.join(SHORT_NAMES.values())}."
        )
    units = CONVERSIONS[channel]
    unit = parse_unit(unit_text)
    if unit_text and unit not in units:
        raise InputError(
            f"--column {header}={target}: {name} cannot be in {unit_text!r}. Use one of {', '.join(units)}."
        )
    if not unit_text and (name == channel or len(units) == 1):
        unit = next(iter(units))
    return Meaning(channel=channel, unit=unit, rank=-3)
