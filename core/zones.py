"""Obstacles on a flat map, with their clearance, and the ways round them."""

import heapq
import math
from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from .geometry import LocalPlane, Vector
from .obstacles import Obstacle

_WORLD_M = 200_000.0


class Zone:
    """All within `clearance_m` of an obstacle, from the sea up to as far above it."""

    def __init__(self, obstacle: Obstacle, plane: LocalPlane, clearance_m: float) -> None:
        self.name, self.top_m = obstacle.name, obstacle.height_m + clearance_m
        points = [(place.east, place.north) for place in (plane.offset(*corner) for corner in obstacle.corners)]
        shape: shapely.Geometry = shapely.Point(points[0]) if len(points) == 1 else shapely.LineString(points)
        if len(points) > 2:  # a polygon that crosses itself still forbids all that it encloses
            shape = shapely.make_valid(shapely.Polygon(points))
        self._reach_m = obstacle.radius_m + clearance_m
        if obstacle.keep_in:
            inside = shapely.buffer(shape, obstacle.radius_m, quad_segs=16)
            shape, self._reach_m = shapely.box(-_WORLD_M, -_WORLD_M, _WORLD_M, _WORLD_M) - inside, clearance_m
        self._shape = shape
        self._edge = shapely.boundary(shapely.buffer(shape, 0.01)) if shapely.area(shape) else shape
        self._bounds: list[float] = shapely.bounds(shape).tolist()

    def least_room_m(self, place: Vector) -> float:
        """Return a quick lower bound on the room beside it."""
        west, south, east, north = self._bounds
        off_m = math.hypot(
            max(west - place.east, place.east - east, 0.0), max(south - place.north, place.north - north, 0.0)
        )
        return off_m - self._reach_m if off_m else -math.inf

    def beside(self, place: Vector) -> tuple[float, Vector]:
        """Return the room to the side, which is negative inside, and the unit vector that leads away."""
        point = shapely.Point(place.east, place.north)
        off = place - Vector(*shapely.get_coordinates(shapely.shortest_line(self._edge, point))[0].tolist())
        if self._edge is not self._shape and shapely.intersects(self._shape, point):
            return -off.length - self._reach_m, -off.unit
        return off.length - self._reach_m, off.unit if off.length else Vector(0, 1)

    def room_m(self, place: Vector, height_m: float = 0.0) -> float:
        """Return how far outside a place is, beside or above. Negative: inside."""
        return max(self.beside(place)[0], height_m - self.top_m)

    def room_along_m(self, start: Vector, end: Vector, start_height_m: float = 0.0, end_height_m: float = 0.0) -> float:
        """Return the least room beside the part of a straight line that is below the top: infinite if none is."""
        if start_height_m > end_height_m:
            start, end, start_height_m, end_height_m = end, start, end_height_m, start_height_m
        if start_height_m >= self.top_m:
            return math.inf
        if end_height_m > self.top_m:
            end = start + (end - start) * ((self.top_m - start_height_m) / (end_height_m - start_height_m))
        if not (apart_m := float(shapely.distance(self._shape, _line(start, end)))):
            return -self._reach_m - 0.01
        return apart_m - self._reach_m

    def grown(self, margin_m: float, *, sides: int = 2) -> shapely.Geometry:
        """Return a polygon that holds the zone and a margin. A right-angled corner is cut into so many `sides`."""
        outer_m = max(self._reach_m + margin_m, 0.01) / math.cos(math.pi / 4 / sides)
        return shapely.buffer(self._shape, outer_m, quad_segs=sides)


class Ways:
    """The shortest ways that pass beside some zones, whatever their height, by a margin."""

    def __init__(self, zones: Iterable[Zone], *, margin_m: float) -> None:
        zones = list(zones)
        self._blocked = shapely.union_all([zone.grown(margin_m) for zone in zones])
        self._rounded = shapely.simplify(shapely.union_all([zone.grown(margin_m + 1.0) for zone in zones]), 0.4)
        shapely.prepare(self._blocked)
        self._corners = np.concatenate([np.empty((0, 2)), *(ring[:-1] for ring in _rings(self._rounded))])
        self._seen: dict[int, list[int]] = {}

    def between(self, start: Vector, end: Vector) -> list[Vector] | None:
        """Return the corners to fly by, or None if there is no way. An end within the margin is left by its edge."""
        first, last = self._outside(start), self._outside(end)
        corners = self._search(first, last) if shapely.intersects(self._blocked, _line(first, last)) else []
        if corners is None:
            return None
        return [*([first] if first is not start else []), *corners, *([last] if last is not end else [])]

    def _outside(self, place: Vector) -> Vector:
        point = shapely.Point(place.east, place.north)
        if not shapely.intersects(self._blocked, point):
            return place
        way_out = shapely.shortest_line(shapely.boundary(self._rounded), point)
        return Vector(*shapely.get_coordinates(way_out)[0].tolist())

    def _search(self, start: Vector, end: Vector) -> list[Vector] | None:
        """A* over the corners that see one another."""
        corners, goal = self._corners.tolist(), (end.east, end.north)
        in_sight_of_end, origin = set(self._in_sight(goal)), (start.east, start.north)
        queue: list[tuple[float, float, tuple[int, ...]]] = []
        done: set[int] = set()

        def reach(following: Iterable[int], here: Sequence[float], so_far_m: float, way: tuple[int, ...]) -> None:
            for corner in following:
                if corner not in done:
                    length_m = so_far_m + math.dist(here, corners[corner])
                    heapq.heappush(queue, (length_m + math.dist(corners[corner], goal), length_m, (*way, corner)))

        reach(self._in_sight(origin) if in_sight_of_end else (), origin, 0.0, ())
        while queue:
            _, so_far_m, way = heapq.heappop(queue)
            if (corner := way[-1]) in in_sight_of_end:
                return [Vector(*corners[one]) for one in way]
            if corner not in done:
                done.add(corner)
                if corner not in self._seen:
                    self._seen[corner] = self._in_sight(corners[corner])
                reach(self._seen[corner], corners[corner], so_far_m, way)
        return None

    def _in_sight(self, place: Sequence[float]) -> list[int]:
        lines = shapely.linestrings(np.stack([np.broadcast_to(place, self._corners.shape), self._corners], axis=1))
        return np.flatnonzero(~shapely.intersects(self._blocked, lines)).tolist()


def _line(start: Vector, end: Vector) -> shapely.Geometry:
    if start == end:
        return shapely.Point(start.east, start.north)
    return shapely.LineString([(start.east, start.north), (end.east, end.north)])


def _rings(area: shapely.Geometry) -> list[np.ndarray]:
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(area))]
