"""What a map of a plan shows, in longitude, latitude and metres above the sea."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

from ...core.geometry import Vector, turn_deg
from ..plans import Plan

Position = tuple[float, float, float]
Geometry = Literal["Point", "LineString", "Polygon"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Shape:
    """One thing on the map. It has several parts only where 180° cuts it."""

    kind: str
    name: str
    geometry: Geometry
    parts: list[list[Position]]
    facts: dict[str, str | float] = field(default_factory=dict)


def shapes_of(plan: Plan) -> list[Shape]:
    """Return the flight, the obstacles, and the ships, keep-out and plume where they are at the start."""
    scene, keep_out, stack = plan.scene, plan.scene.keep_out, plan.scene.stack_at(0)

    def position(offset: Vector, height_m: float) -> Position:
        lat, lon = scene.plane.place(offset)
        return round(lon, 8), round(lat, 8), round(height_m, 2)

    def line(kind: str, points: list[Position], **facts: float) -> Shape:
        return Shape(kind=kind, name=kind.capitalize(), geometry="LineString", parts=_cut_line(points), facts={**facts})

    def area(kind: str, name: str, clockwise: list[Vector], height_m: float) -> Shape:
        ring = [position(stack + corner, height_m) for corner in [*clockwise, clockwise[0]][::-1]]
        return Shape(kind=kind, name=name, geometry="Polygon", parts=_cut_ring(ring), facts={"top_m": height_m})

    hull, heading_deg = keep_out.corners(0), keep_out.forward.bearing_deg
    rounded = [
        corner + Vector.towards(heading_deg + 90 * (quarter - 1) + step_deg, keep_out.clearance_m)
        for quarter, corner in enumerate(hull)
        for step_deg in range(0, 91, 10)
    ]
    reach_m = 1.25 * max(crossing.distance_m for crossing in plan.crossings)
    axis = [position(stack, scene.request.ship.stack_height_m)] + [
        position(stack + scene.axis * distance_m, scene.section(distance_m).height_above_sea_m)
        for distance_m in (reach_m * step / 20 for step in range(1, 21))
    ]
    path = [position(waypoint.on_map, waypoint.height_above_sea_m) for waypoint in plan.waypoints]
    shapes = [
        line("path", path, duration_s=round(plan.duration_s, 1)),
        area("ship", scene.request.ship.name, hull, scene.request.ship.top_m),
        area("keep-out", "Keep-out", rounded, keep_out.top_m),
        line("plume axis", axis, towards_deg=round(plan.plume_towards_deg, 1)),
    ]
    if scene.under_way:
        shapes.append(line("ship's track", [position(scene.stack_at(time_s), 0.0) for time_s in (0, plan.duration_s)]))
    for zone in scene.hazards.obstacles:
        obstacle, aircraft = zone.obstacle, scene.request.aircraft
        # One with no top is drawn up to the ceiling.
        limited = math.isfinite(obstacle.height_m)
        drawn_m = obstacle.height_m if limited else aircraft.ceiling_m
        height: dict[str, str | float] = {"height_m": obstacle.height_m if limited else "unlimited"}
        for outline in zone.drawn():
            ring = _cut_ring([position(corner, drawn_m) for corner in outline])
            shapes.append(Shape(kind="obstacle", name=obstacle.name, geometry="Polygon", parts=ring, facts=height))
    for ship in scene.hazards.traffic:
        corners = [ship.place - stack + corner for corner in ship.keep_out.corners(0)]
        shapes.append(area("traffic", "Another ship", corners, ship.top_m - ship.keep_out.clearance_m))
    deck = position(stack + scene.deck, scene.deck_height_m)
    shapes.append(Shape(kind="take-off", name="Take-off", geometry="Point", parts=[[deck]]))
    for number, (waypoint, place) in enumerate(zip(plan.waypoints, path, strict=True), 1):
        facts: dict[str, str | float] = {
            "role": waypoint.role,
            "height_above_sea_m": place[2],
            "height_above_takeoff_m": waypoint.height_above_takeoff_m,
            "speed_m_s": waypoint.speed_m_s,
            "hold_s": waypoint.hold_s,
            "arrive_s": round(waypoint.arrive_s, 1),
        }
        if waypoint.leg is not None:
            facts["leg"] = waypoint.leg
        shapes.append(Shape(kind="waypoint", name=str(number), geometry="Point", parts=[[place]], facts=facts))
    return shapes


def _cut_line(points: Sequence[Position]) -> list[list[Position]]:
    """Cut a line where it crosses 180°, as RFC 7946 section 3.1.9 asks, so that no map draws it round the world."""
    parts = [[points[0]]]
    for (lon, lat, height_m), end in pairwise(points):
        if abs(end[0] - lon) > 180:
            edge, step = (180.0 if lon > 0 else -180.0), turn_deg(lon, end[0])
            share = (edge - lon) / step if step else 0.0
            at = round(lat + share * (end[1] - lat), 8), round(height_m + share * (end[2] - height_m), 2)
            parts[-1].append((edge, *at))
            parts.append([(-edge, *at)])
        parts[-1].append(end)
    return parts


def _cut_ring(ring: Sequence[Position]) -> list[list[Position]]:
    """Cut a closed, convex outline in the same way."""
    first, *others = _cut_line(ring)
    if not others:
        return [first]
    parts = [others.pop() + first, *others]
    if len(parts) == 1:  # It crosses only once, so it goes round a pole.
        (west, lat, height_m), (east, _, _) = parts[0][0], parts[0][-1]
        pole = 90.0 if lat > 0 else -90.0
        parts[0] += [(east, pole, height_m), (west, pole, height_m)]
    return [[*part, part[0]] for part in parts]
