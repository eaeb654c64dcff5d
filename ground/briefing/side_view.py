"""The flight from the side, looking across the plume. This lays it out, and side_view.html draws it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import shapely

from ...core.geometry import Vector
from ...core.obstacles import Obstacle
from ...planner import Plan
from . import shapes

_NEAR_M = 30.0


@dataclass(frozen=True, slots=True)
class Scale:
    """From metres to pixels."""

    low_m: float
    high_m: float
    low_px: float
    high_px: float

    def __call__(self, metres: float) -> float:
        share = (metres - self.low_m) / (self.high_m - self.low_m)
        return round(self.low_px + share * (self.high_px - self.low_px), 1)

    def ticks(self, most: int, *, zero_m: float = 0.0) -> list[tuple[int, float]]:
        """Return round numbers of metres counted from `zero_m`, each with its pixel."""
        span_m = self.high_m - self.low_m
        step = next(n * 10**power for power in range(7) for n in (1, 2, 5) if n * 10**power * most >= span_m)
        first, last = math.ceil((self.low_m - zero_m) / step), math.floor((self.high_m - zero_m) / step)
        return [(n * step, self(n * step + zero_m)) for n in range(first, last + 1)]


class SideView:
    """Ship, obstacles, plume and legs along the plume's axis. The way to a far take-off point runs out of the frame."""

    def __init__(self, plan: Plan, *, width_px: int) -> None:
        scene, axis = plan.scene, plan.scene.axis
        ship = scene.request.ship
        plume = shapes.plume_edge(plan, lambda section: (section.height_above_sea_m, section.sigma_up_m))
        edge = [place.dot(axis) for place in shapes.keep_out_edge(scene.keep_out)]
        hull = [place.dot(axis) for place in shapes.hull(scene.keep_out)]
        left_m, right_m = min(edge), max(*edge, *(along_m for along_m, _ in plume))
        # The take-off point and the obstacles may widen the frame, but not until the pattern is lost in it.
        spare_m, near = 1.5 * (right_m - left_m), list(_obstacles_passed(plan))
        others_m = [scene.deck.dot(axis), *(along_m for *ends_m, _ in near for along_m in ends_m)]
        shown_m = [along_m for along_m in others_m if left_m - spare_m < along_m < right_m + spare_m]
        left_m, right_m = min([left_m, *shown_m]), max([right_m, *(along_m + 10 for along_m in shown_m)])
        highest_m = max(scene.keep_out.top_m, scene.deck_height_m, *(one.height_above_sea_m for one in plan.waypoints))
        # A ceiling far overhead would flatten all else.
        top_m = 1.12 * max(highest_m, min(scene.request.aircraft.ceiling_m, max(3 * highest_m, 120)))
        self.width_px = width_px
        self.x = Scale(left_m - 0.06 * (right_m - left_m), right_m, 46, width_px - 46)
        self.y = Scale(0, top_m, 184, 6)
        self.obstacles = [
            (self.x(from_m), self.x(to_m), self.y(min(one.height_m, top_m)), one.name) for from_m, to_m, one in near
        ]
        self.keep_out_px = self.x(min(edge)), self.x(max(edge))
        self.hull_px = self.x(min(hull)), self.x(max(hull))
        self.freeboard_m = min(ship.deck_height_m, 0.6 * ship.stack_height_m)
        # Only the mast's height is known, so it is drawn amidships.
        self.mast_px = sum(self.hull_px) / 2
        self.plume = self._points(plume)
        self.path = self._points((moment.place.dot(axis), moment.height_above_sea_m) for moment in plan.path)
        self.legs = [
            self._points((place.dot(axis), leg.height_above_sea_m) for place in (leg.start, leg.end))
            for leg in plan.crossings
        ]
        middles = [
            Vector(self.x((leg.start + leg.end).dot(axis) / 2), self.y(leg.height_above_sea_m))
            for leg in plan.crossings
        ]
        self.labels = shapes.shared_labels(middles, 10)

    def _points(self, places: Iterable[tuple[float, float]]) -> str:
        return " ".join(f"{self.x(along_m)},{self.y(height_m)}" for along_m, height_m in places)


def _obstacles_passed(plan: Plan) -> Iterator[tuple[float, float, Obstacle]]:
    """Return the parts of obstacles near the path, with their ends along the plume when the aircraft is nearest."""
    scene = plan.scene
    places = [moment.place + scene.stack_at(moment.time_s) for moment in plan.path]
    path = shapely.points([(place.east, place.north) for place in places])
    near = shapely.LineString(shapely.get_coordinates(path)).simplify(1.0).buffer(_NEAR_M + scene.keep_out.clearance_m)
    for zone in scene.hazards.obstacles:
        for outline in zone.drawn():
            if not (part := shapely.Polygon([(corner.east, corner.north) for corner in outline]) & near).is_empty:
                stack = scene.stack_at(plan.path[int(shapely.distance(part, path).argmin())].time_s)
                along_m = [(Vector(*place) - stack).dot(scene.axis) for place in shapely.get_coordinates(part).tolist()]
                yield min(along_m), max(along_m), zone.obstacle
