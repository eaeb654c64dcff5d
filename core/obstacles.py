"""What stands still and must not be flown into: cranes, quays, cables, closed areas."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class Obstacle:
    """A point, a line or a polygon, grown by `radius_m`, from the sea up to `height_m` above it."""

    corners: tuple[tuple[float, float], ...]
    """Latitude and longitude. One is a point, two are a line, and more are a polygon whose first is not repeated."""
    radius_m: float = 0.0
    height_m: float = math.inf
    name: str = "obstacle"
    keep_in: bool = False
    """All but this shape is forbidden, as by an inclusion fence."""
