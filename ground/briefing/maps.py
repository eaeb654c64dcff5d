"""The flight from above: over the ground, and as a ship under way sees it."""

from collections.abc import Sequence
from typing import Any

import shapely

from ...core.geometry import LocalPlane, Vector
from ...planner import Plan
from ..offline_map import Layer, Marker, Path, render_map
from . import shapes
from .shapes import COLOURS

_MERCATOR_LIMIT_DEG = 84.0


def flight_map(plan: Plan, *, from_ship: bool) -> str:
    """Return a map as a page of its own. The ship and its plume are drawn where they are at the start."""
    scene = plan.scene
    on_earth = not from_ship and abs(scene.plane.lat) < _MERCATOR_LIMIT_DEG
    sheet = _Sheet(scene.plane if on_earth else LocalPlane(0.0, 0.0))

    def at(time_s: float, place: Vector) -> Vector:
        return place if from_ship else place + scene.stack_at(time_s)

    across = shapes.plume_edge(plan, lambda section: (0.0, section.sigma_across_m))
    plume = [at(0, scene.axis * along_m + scene.axis.right * across_m) for along_m, across_m in across]
    edge = [at(0, place) for place in shapes.keep_out_edge(scene.keep_out)]
    hull, name = shapes.hull(scene.keep_out), scene.request.ship.name
    path = [at(moment.time_s, moment.place) for moment in plan.path]
    deck_track = [at(time_s, scene.deck_at(time_s)) for time_s in (0, plan.duration_s)]
    middle, size_m = _extent([*plume, *edge, *path, *deck_track])

    if not from_ship:
        _draw_hazards(sheet, plan, middle, size_m)
    sheet.line(plume, "plume", width_px=0, fill_opacity=0.28, tooltip="Predicted plume")
    if from_ship or not scene.under_way:  # over the ground, the path later crosses where a moving keep-out was
        sheet.line(edge, "keep-out", width_px=1.5, fill_opacity=0.1, tooltip="Keep-out")
    sheet.line([at(0, place) for place in hull], "ship", width_px=1, fill_opacity=0.7, tooltip=name)
    if scene.under_way and not from_ship:
        end = scene.stack_at(plan.duration_s)
        sheet.line([scene.stack_at(0), end], "ship", width_px=2, tooltip="The ship's track")
        sheet.line([end + place for place in hull], "ship", width_px=1, fill_opacity=0.2, tooltip=name)
        sheet.mark(end, "ship", radius_px=3, label="Ship at end", label_towards_deg=(end - path[-1]).bearing_deg)
    if scene.request.launch_speed_kn and not from_ship:
        sheet.line(deck_track, "take-off", width_px=1.5, dashed=True, tooltip="The launch boat's track")
    sheet.line(path, "path", width_px=1.5, dashed=True)
    outwards = path[0] - deck_track[0] if (path[0] - deck_track[0]).length > 1 else Vector(0, -1)
    sheet.mark(deck_track[0], "take-off", label="Take-off", label_towards_deg=(-outwards).bearing_deg)

    starts: list[Vector] = []
    sides: dict[Vector, float] = {}
    for number, leg in enumerate(plan.crossings, start=1):
        start, end = at(leg.start_s, leg.start), at(leg.end_s, leg.end)
        tooltip = f"Leg {number}, {leg.height_above_sea_m:.0f} m above the sea"
        if (end - start).length:
            sheet.line([start, end], "leg", tooltip=tooltip)
        else:
            sheet.mark(start, "leg", tooltip=tooltip)
        beyond = (leg.start - leg.end).unit if (leg.start - leg.end).length else scene.axis
        starts.append(start)
        sides[start] = beyond.bearing_deg
    for place, label in shapes.shared_labels(starts, 0.02 * size_m):
        sheet.mark(place, "leg", radius_px=2, label=label, label_towards_deg=sides[place])
    apart = (path[-1] - path[0]).length > 0.05 * size_m
    first = "WP 1" if apart else "WP 1 and end"
    sheet.mark(path[0], "path", radius_px=4, label=first, label_towards_deg=outwards.bearing_deg)
    if apart:
        sheet.mark(path[-1], "path", radius_px=4, label="End", label_towards_deg=(path[-1] - deck_track[1]).bearing_deg)

    wind = scene.apparent_wind if from_ship else scene.wind
    if wind.length >= 0.05:
        # West of all else, where it hides nothing.
        west_m = min(place.east for place in (*plume, *edge, *path, *deck_track))
        centre, half = Vector(west_m - 0.4 * size_m, middle.north), wind.unit * (0.09 * size_m)
        sheet.line(shapes.arrow(centre - half, centre + half), "wind", width_px=2.5)
        label = "Apparent wind" if from_ship else "True wind"
        sheet.mark(
            centre + Vector(0, abs(half.north) + 0.04 * size_m), "wind", radius_px=0, label=label, label_towards_deg=0
        )
    layer = Layer(name="Flight", paths=sheet.paths, markers=sheet.markers)
    return render_map([layer], compact=True, on_earth=on_earth)


def _draw_hazards(sheet: "_Sheet", plan: Plan, middle: Vector, size_m: float) -> None:
    """Draw obstacles and other ships, cut to the flight's surroundings so that a long quay does not shrink it."""
    scene, half_m = plan.scene, 0.6 * size_m + 30
    frame = shapely.box(middle.east - half_m, middle.north - half_m, middle.east + half_m, middle.north + half_m)

    def area(outline: Sequence[Vector], kind: str, tooltip: str) -> None:
        polygon = shapely.Polygon([(corner.east, corner.north) for corner in outline])
        for part in shapely.get_parts(polygon & frame):
            if ring := [Vector(*place) for place in shapely.get_coordinates(part).tolist()]:
                sheet.line(ring, kind, width_px=1.5, fill_opacity=0.35, tooltip=tooltip)

    for zone in scene.hazards.obstacles:
        for outline in zone.drawn():
            area(outline, "obstacle", zone.label)
    for ship in scene.hazards.traffic:
        outline = [ship.place + corner for corner in shapes.hull(ship.keep_out)]
        area(outline, "ship", ship.label)


class _Sheet:
    """Gathers shapes that are given in metres."""

    def __init__(self, plane: LocalPlane) -> None:
        self._plane = plane
        self.paths: list[Path] = []
        self.markers: list[Marker] = []

    def line(self, places: Sequence[Vector], kind: str, **style: Any) -> None:
        lat, lon = zip(*map(self._plane.place, places), strict=True)
        self.paths.append(Path(lat=lat, lon=lon, colour=COLOURS[kind], **style))

    def mark(self, place: Vector, kind: str, **style: Any) -> None:
        lat, lon = self._plane.place(place)
        self.markers.append(Marker(lat=lat, lon=lon, colour=COLOURS[kind], **style))


def _extent(places: Sequence[Vector]) -> tuple[Vector, float]:
    """Return the middle and the longer side of the box round some places."""
    low, high = (Vector(pick(p.east for p in places), pick(p.north for p in places)) for pick in (min, max))
    return (low + high) / 2, max(high.east - low.east, high.north - low.north)
