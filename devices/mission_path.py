"""Where a mission leads, whichever program wrote it."""

import math

from .mission import Command, Frame, Mission, MissionItem, is_placed

_LAST_NAVIGATION_COMMAND = 95
_EARTH_RADIUS_M = 6_371_000.0
_ABOVE_SEA = (Frame.ABOVE_SEA, 5)


def path_of(mission: Mission) -> list[tuple[float, float]]:
    """Return the places in the order of the items, without following jumps. An item at 0, 0 means "here"."""
    return [(item.lat, item.lon) for item in _flown_to(mission) if abs(item.lat) + abs(item.lon) > 0]


def top_of(mission: Mission) -> float | None:
    """Return the greatest height above the take-off point. One above the sea counts only if home is known."""
    home_m = mission.home[2] if mission.home else math.nan
    items = (item for item in _flown_to(mission) if item.command != Command.LAND)
    heights_m = (item.alt_m - (home_m if item.frame in _ABOVE_SEA else 0.0) for item in items)
    return max(filter(math.isfinite, heights_m), default=None)


def _flown_to(mission: Mission) -> list[MissionItem]:
    return [item for item in mission.items if is_placed(item.command) and item.command <= _LAST_NAVIGATION_COMMAND]


def distance_m(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Return the great-circle distance, which unlike a flat map's holds on the far side of the earth too.

    >>> round(distance_m((0, 0), (0, 180)) / 1000)
    20015
    """
    lat, lon, other_lat, other_lon = map(math.radians, (*one, *other))
    across = math.cos(lat) * math.cos(other_lat) * math.sin((other_lon - lon) / 2) ** 2
    return 2 * _EARTH_RADIUS_M * math.asin(min(math.sqrt(math.sin((other_lat - lat) / 2) ** 2 + across), 1.0))
