"""A fence's mission items as obstacles."""

from collections.abc import Sequence

from ..core.obstacles import Obstacle
from .mission import Command, MissionItem

_CIRCLES = (Command.FENCE_CIRCLE_INCLUSION, Command.FENCE_CIRCLE_EXCLUSION)
_POLYGONS = (Command.FENCE_POLYGON_INCLUSION, Command.FENCE_POLYGON_EXCLUSION)
_INCLUSIONS = (Command.FENCE_CIRCLE_INCLUSION, Command.FENCE_POLYGON_INCLUSION)


def fence_zones(fence: Sequence[MissionItem]) -> list[tuple[MissionItem, ...]]:
    """Return the items of each circle and each whole polygon."""
    zones, at = [], 0
    while at < len(fence):
        item = fence[at]
        count = int(item.params[0]) if item.command in _POLYGONS and 3 <= item.params[0] <= len(fence) - at else 1
        if item.command in _CIRCLES or count > 1:
            zones.append(tuple(fence[at : at + count]))
        at += count
    return zones


def is_inclusion(zone: Sequence[MissionItem]) -> bool:
    """Say whether the aircraft must stay inside this zone."""
    return zone[0].command in _INCLUSIONS


def obstacles_of(fence: Sequence[MissionItem]) -> tuple[Obstacle, ...]:
    """Return a fence's zones, which have no top. Those that include are `keep_in`."""
    return tuple(
        Obstacle(
            corners=tuple((item.lat, item.lon) for item in zone),
            radius_m=max(0.0, zone[0].params[0]) if zone[0].command in _CIRCLES else 0.0,
            name=f"fence zone {number}",
            keep_in=is_inclusion(zone),
        )
        for number, zone in enumerate(fence_zones(fence), start=1)
    )
