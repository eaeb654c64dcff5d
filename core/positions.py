"""Positions as people write them: decimal degrees, or degrees and minutes as a ship's bridge shows them."""

import re
from contextlib import suppress

from .errors import InputError

_MARKS = str.maketrans(
    {"−": "-", "–": "-", "º": "°", "˚": "°", "*": "°"} | dict.fromkeys("′’‘´`", "'") | dict.fromkeys("″”“", '"')
)
_NUMBER = r"(\d+(?:[.,]\d*)?|\.\d+)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_NUMBER}(?:(?: ?[°:-] ?| ){_NUMBER}(?:(?: ?[':-] ?| ){_NUMBER} ?\"?| ?'?)| ?°?) ?([NSEW]?)",
    re.ASCII,
)
_AXES = {"latitude": ("NS", 90, "57 33.0 N or 57.55"), "longitude": ("EW", 180, "011 27.0 E or 11.45")}
_LONGEST = 80


def read_latitude(text: str) -> float:
    """Return degrees north, or raise InputError.

    >>> [round(read_latitude(text), 6) for text in ("57,55", "57 33.0 N", "57°33′00″", "S 57°33.0′")]
    [57.55, 57.55, 57.55, -57.55]
    """
    return _angle(text, "latitude")[0]


def read_longitude(text: str) -> float:
    """Return degrees east, or raise InputError."""
    return _angle(text, "longitude")[0]


def read_position(text: str) -> tuple[float, float]:
    """Return latitude and longitude from one text, or raise InputError. Latitude is first, unless letters say not.

    >>> read_position("57°30.0′N 011°15.0′W"), read_position("57,5 -11,25"), read_position("57.5,-11.25")
    ((57.5, -11.25), (57.5, -11.25), (57.5, -11.25))
    """
    plain, found = _plain(text).strip("()[] "), set()
    # Two bare whole numbers are as likely the degrees and minutes of one angle.
    if len(plain) <= _LONGEST and not re.fullmatch(r"-?\d+ \d+[.,]?\d*", plain):
        for cut in re.finditer(r" ?[,;/] ?| |(?<=[NSEW])(?=\d)|(?<=[\d'\"°])(?=[NSEW])", plain):
            lat, lon = plain[: cut.start()], plain[cut.end() :]
            if "." in plain and "," in lat + lon:
                continue
            if re.search("[EW]", lat) and re.search("[NS]", lon):
                lat, lon = lon, lat
            with suppress(InputError):
                (north, parts), (east, other_parts) = _angle(lat, "latitude"), _angle(lon, "longitude")
                if parts == other_parts or (re.search("[NS]", lat) and re.search("[EW]", lon)):
                    found.add((north, east))
    if len(found) != 1:
        fault = "can be read in several ways" if found else "is no place"
        raise InputError(
            f"{text[:_LONGEST]!r} {fault}. Give latitude, then longitude, as in 57.55,11.45 or 57 33.0 N 011 27.0 E."
        )
    return found.pop()


def position_text(lat: float, lon: float) -> str:
    """Return a position as a bridge shows it, to 2 m.

    >>> position_text(57.55, -11.999999)
    '57°33.000′N 012°00.000′W'
    """

    def written(value: float, digits: int, ends: str) -> str:
        degrees, thousandths = divmod(round(abs(value) * 60_000), 60_000)
        return f"{degrees:0{digits}d}°{thousandths / 1000:06.3f}′{ends[value < 0]}"

    return f"{written(lat, 2, 'NS')} {written(lon, 3, 'EW')}"


def decimals_as_minutes(lat: float, lon: float) -> tuple[float, float] | None:
    """Return what was meant if 57.33 was typed for 57°33′, or None if the decimals cannot be minutes.

    >>> decimals_as_minutes(57.30, -11.15), decimals_as_minutes(57.75, 11.15)
    ((57.5, -11.25), None)
    """
    minutes = [round(100 * (value - int(value)), 7) for value in (lat, lon)]
    if max(map(abs, minutes)) >= 60:
        return None
    return int(lat) + minutes[0] / 60, int(lon) + minutes[1] / 60


def _plain(text: str) -> str:
    return " ".join(text.translate(_MARKS).replace("''", '"').upper().split())


def _angle(text: str, axis: str) -> tuple[float, int]:
    """Return the degrees, and how many numbers they were written with."""
    ends, most_deg, example = _AXES[axis]

    def refused(why: str) -> InputError:
        return InputError(f"{text[:_LONGEST]!r} is no {axis}{why}. Write it as {example}.")

    # Some bridges put the minute mark before the decimals: 57°33′.5
    plain = re.sub(r"'([.,]\d+)", r"\1'", _plain(text))
    if len(plain) > _LONGEST or not (match := _ANGLE.fullmatch(plain)):
        raise refused("")
    before, *written, after = match.groups()
    numbers = [number.replace(",", ".") for number in written if number]
    if (before and after) or (before + after) not in ("", "+", "-", *ends):
        raise refused(f": it takes one of {ends[0]}, {ends[1]} or a minus sign")
    degrees, minutes, seconds = [*map(float, numbers), 0.0, 0.0][:3]
    if any("." in number for number in numbers[:-1]):
        raise refused(": only its last number may have decimals")
    if max(minutes, seconds) >= 60:
        raise refused(": minutes and seconds are below 60")
    if (value := degrees + minutes / 60 + seconds / 3600) > most_deg:
        raise refused(f": it is over {most_deg}°")
    return -value if before + after in ("-", ends[1]) else value, len(numbers)
