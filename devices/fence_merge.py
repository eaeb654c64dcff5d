"""The fence to send with a mission: the mission's own zones, and those that the aircraft must not lose.

An autopilot stores nothing of a zone but its corners. So the zones that serve one of our plans alone, its box and the
ship's outline, carry a checksum in the last bits of their corners, and the next upload knows that it may drop them.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ..core.geometry import LocalPlane
from ..core.zones import Zone
from .fence import fence_zones, is_inclusion, obstacles_of
from .mission import Command, Mission, MissionItem
from .mission_path import distance_m, path_of

FenceZone = tuple[MissionItem, ...]
_OWN_CORNERS = 4
_SAME_M, _EXACT_M = 0.5, 0.05


@dataclass(frozen=True, slots=True, kw_only=True)
class MergedFence:
    """What the aircraft will hold, and what to tell its pilot."""

    items: tuple[MissionItem, ...]
    warnings: tuple[str, ...]


def merge_fence(mission: Mission, held: Sequence[MissionItem], *, replace_held: bool = False) -> MergedFence:
    """Keep the exclusion zones that are held, and the inclusion zones unless the mission brings its own.

    A mission with no fence leaves all that is held as it is.
    """
    if not (mission.fence or replace_held):
        return MergedFence(items=tuple(held), warnings=_crossed(mission, fence_zones(held)))
    new = fence_zones(mission.fence)
    pilots = [zone for zone in fence_zones(held) if not _is_ours(zone)]
    gone = [zone for zone in fence_zones(held) if not any(_same(zone, one) for one in new)]
    old = [zone for zone in gone if zone in pilots]
    brings_inclusion = any(map(is_inclusion, new))
    kept = [zone for zone in old if not replace_held and not (is_inclusion(zone) and brings_inclusion)]
    items = _with_ours_marked(mission, pilots) + tuple(item for zone in kept for item in zone)
    if not replace_held and all(item.command != Command.FENCE_RETURN_POINT for item in items):
        items += tuple(item for item in held if item.command == Command.FENCE_RETURN_POINT)[:1]
    warnings = []
    if kept:
        warnings.append(f"Kept {_counted(kept)} that the aircraft already held. Only --replace-fence erases them.")
    if erased := [zone for zone in old if zone not in kept]:
        warnings.append(f"Erased {_counted(erased)} that the aircraft held: {'; '.join(map(_named, erased))}.")
    if ships := [zone for zone in gone if zone not in pilots and not is_inclusion(zone)]:
        warnings.append(f"Dropped the last plan's ship: {'; '.join(map(_named, ships))}.")
    return MergedFence(items=items, warnings=(*warnings, *_crossed(mission, kept)))


def zones_broken(fence: Sequence[MissionItem], places: Sequence[tuple[float, float]]) -> list[str]:
    """Name the zones that a path through these places breaks. A fence's zones have no top."""
    if not places:
        return []
    plane = LocalPlane(*places[0])
    legs = list(pairwise(plane.offset(*place) for place in (places[0], *places)))
    shapes = [Zone(obstacle, plane, 0.0) for obstacle in obstacles_of(fence)]
    broken = (any(shape.room_along_m(*leg) < 0 for leg in legs) for shape in shapes)
    return [_named(zone) for zone, is_broken in zip(fence_zones(fence), broken, strict=True) if is_broken]


def _crossed(mission: Mission, zones: Sequence[FenceZone]) -> tuple[str, ...]:
    names = zones_broken([item for zone in zones for item in zone], path_of(mission))
    if not names:
        return ()
    return (
        f"This mission breaks a fence that the aircraft already held: {'; '.join(names)}. A mission does not steer "
        "round a zone, at any height. Plan round it with --obstacles, or erase it with --replace-fence.",
    )


def _with_ours_marked(mission: Mission, pilots: Sequence[FenceZone]) -> tuple[MissionItem, ...]:
    """The fence of one of our plans opens with its box, and then may have a ship at rest. The rest are obstacles."""
    items, ship_moves = mission.fence, mission.brief.ship_moves if mission.brief else None
    box, ship, rest = items[:_OWN_CORNERS], items[_OWN_CORNERS : 2 * _OWN_CORNERS], items[2 * _OWN_CORNERS :]
    if ship_moves is None or not _is_quadrangle(box, Command.FENCE_POLYGON_INCLUSION):
        return items
    is_ship = not ship_moves and _is_hull(ship) and not any(_same(ship, zone) for zone in pilots)
    return (*_marked(box), *(_marked(ship) if is_ship else ship), *rest)


def _is_quadrangle(zone: FenceZone, command: Command) -> bool:
    return [(item.command, item.params[0]) for item in zone] == [(command, _OWN_CORNERS)] * _OWN_CORNERS


def _is_hull(zone: FenceZone) -> bool:
    """A hull is drawn as an exact rectangle, clockwise from the port bow."""
    if not _is_quadrangle(zone, Command.FENCE_POLYGON_EXCLUSION):
        return False
    plane = LocalPlane(zone[0].lat, zone[0].lon)
    beam, diagonal, length = (plane.offset(item.lat, item.lon) for item in zone[1:])
    askew_m = max((diagonal - beam - length).length, abs(beam.dot(length.unit)))
    return askew_m < _EXACT_M and length.dot(beam.unit.right) > beam.length


def _marked(zone: FenceZone) -> FenceZone:
    """Put a 32-bit checksum into the last 4 bits of the 8 coordinates, which moves each by 17 cm at most."""
    coarse = [value >> 4 for value in _degrees_e7(zone)]
    checksum = zlib.crc32(repr(coarse).encode())
    degrees = [(value << 4 | checksum >> 4 * n & 15) / 1e7 for n, value in enumerate(coarse)]
    return tuple(replace(item, lat=degrees[2 * n], lon=degrees[2 * n + 1]) for n, item in enumerate(zone))


def _is_ours(zone: FenceZone) -> bool:
    return len(zone) == _OWN_CORNERS and _degrees_e7(zone) == _degrees_e7(_marked(zone))


def _degrees_e7(zone: FenceZone) -> list[int]:
    return [round(degrees * 1e7) for item in zone for degrees in (item.lat, item.lon)]


def _same(one: FenceZone, other: FenceZone) -> bool:
    """A circle's first parameter is its radius, and a polygon's is its count of corners."""
    alike = (one[0].command, len(one)) == (other[0].command, len(other))
    return alike and all(
        abs(a.params[0] - b.params[0]) < _SAME_M and distance_m((a.lat, a.lon), (b.lat, b.lon)) < _SAME_M
        for a, b in zip(one, other, strict=True)
    )


def _counted(zones: Sequence[FenceZone]) -> str:
    inclusions = sum(map(is_inclusion, zones))
    counts = {"exclusion": len(zones) - inclusions, "inclusion": inclusions}
    return " and ".join(f"{count} {kind} zone{'s' * (count > 1)}" for kind, count in counts.items() if count)


def _named(zone: FenceZone) -> str:
    shape = "polygon" if len(zone) > 1 else f"circle of {zone[0].params[0]:g} m"
    return f"the {'inclusion' if is_inclusion(zone) else 'exclusion'} {shape} at {zone[0].lat:.5f}, {zone[0].lon:.5f}"
