"""Where a mission leads, whichever program wrote it."""

import math
from dataclasses import dataclass

from .mission import Command, Frame, Mission, is_placed

_LAST_NAVIGATION_COMMAND = 95
_EARTH_RADIUS_M = 6_371_000.0
_ABOVE_SEA = (Frame.ABOVE_SEA, 5)


@dataclass(frozen=True, slots=True)
class PathPoint:
    """One place that is flown to."""

    place: tuple[float, float]
    height_m: float
    """Above the take-off point. NaN for a landing, and for a height above the sea in a mission with no home."""


def path_of(mission: Mission) -> list[PathPoint]:
    """Return the places in the order of the items, without following jumps. An item at 0, 0 means "here"."""
    home_m = mission.home[2] if mission.home else math.nan
    return [
        PathPoint(
            (item.lat, item.lon),
            math.nan if item.command == Command.LAND else item.alt_m - (home_m if item.frame in _ABOVE_SEA else 0.0),
        )
        for item in mission.items
        if is_placed(item.command) and item.command <= _LAST_NAVIGATION_COMMAND and abs(item.lat) + abs(item.lon) > 0
    ]


def distance_m(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Return the great-circle distance, which unlike a flat map's holds on the far side of the earth too.

    >>> round(distance_m((0, 0), (0, 180)) / 1000)
    20015
    """
    lat, lon, other_lat, other_lon = map(math.radians, (*one, *other))
    across = math.cos(lat) * math.cos(other_lat) * math.sin((other_lon - lon) / 2) ** 2
    return 2 * _EARTH_RADIUS_M * math.asin(min(math.sqrt(math.sin((other_lat - lat) / 2) ** 2 + across), 1.0))
