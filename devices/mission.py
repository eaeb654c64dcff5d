"""A mission as an autopilot holds it."""

from dataclasses import dataclass, replace
from datetime import datetime
from enum import IntEnum
from typing import Any, Self

MOST_ITEMS = 65534
"""Besides home."""


class Command(IntEnum):
    """The MAV_CMD numbers that our own missions use. Other people's may hold any."""

    WAYPOINT = 16
    RETURN_TO_LAUNCH = 20
    LAND = 21
    TAKEOFF = 22
    JUMP = 177
    CHANGE_SPEED = 178
    FENCE_RETURN_POINT = 5000
    FENCE_POLYGON_INCLUSION = 5001
    FENCE_POLYGON_EXCLUSION = 5002
    FENCE_CIRCLE_INCLUSION = 5003
    FENCE_CIRCLE_EXCLUSION = 5004
    RALLY_POINT = 5100


_PLACED = {
    *range(16, 20),
    21,
    22,
    30,
    31,
    82,
    84,
    85,
    92,
    94,
    179,
    188,
    189,
    191,
    192,
    195,
    201,
    *range(5000, 5005),
    5100,
}


def is_placed(command: int) -> bool:
    """Say whether parameters 5 to 7 of this command are a position."""
    return command in _PLACED


class Frame(IntEnum):
    """MAV_FRAME: what an item's altitude is counted from."""

    ABOVE_SEA = 0
    NO_PLACE = 2
    ABOVE_HOME = 3
    ABOVE_TERRAIN = 10


@dataclass(frozen=True, slots=True, kw_only=True)
class MissionItem:
    """One MAVLink mission item. A parameter that is not set is NaN."""

    command: int
    frame: int = Frame.ABOVE_HOME
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    lat: float = 0.0
    lon: float = 0.0
    alt_m: float = 0.0
    autocontinue: bool = True


@dataclass(frozen=True, slots=True, kw_only=True)
class Brief:
    """What a mission was planned for, which its items do not say. What is not known is None."""

    start: datetime | None = None
    """In UTC: when the mission must be started to meet a ship under way."""
    ship_moves: bool | None = None
    deck_moves: bool | None = None
    """Whether the take-off point moves."""
    range_m: float | None = None
    """The furthest that the aircraft may be from the deck."""
    return_height_m: float | None = None
    """Above the take-off point: the least that clears the mast and the obstacles."""
    reserve_percent: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Mission:
    """Home is never among `items`, and a jump names its target by counting `items` from 1."""

    items: tuple[MissionItem, ...]
    home: tuple[float, float, float] | None = None
    """Latitude, longitude and metres above the sea."""
    fence: tuple[MissionItem, ...] = ()
    rally: tuple[MissionItem, ...] = ()
    brief: Brief | None = None
    """A mission from another program has none."""

    def briefed(self, **stated: Any) -> Self:
        """Return it with these fields of its brief changed, leaving those that are given as None."""
        known = {name: value for name, value in stated.items() if value is not None}
        return replace(self, brief=replace(self.brief or Brief(), **known))
