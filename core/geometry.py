"""Horizontal vectors, and the flat map on which a flight is laid out. Heights are kept apart from both."""

import math
from dataclasses import dataclass

import pymap3d

M_S_PER_KNOT = 1852 / 3600
_WGS84 = pymap3d.Ellipsoid.from_name("wgs84")


@dataclass(frozen=True, slots=True)
class Vector:
    """Metres, or metres per second, to the east and to the north."""

    east: float = 0.0
    north: float = 0.0

    @classmethod
    def towards(cls, bearing_deg: float, length: float = 1.0) -> "Vector":
        """Return the vector along a bearing, clockwise from true north."""
        bearing = math.radians(bearing_deg)
        return cls(length * math.sin(bearing), length * math.cos(bearing))

    @property
    def length(self) -> float:
        return math.hypot(self.east, self.north)

    @property
    def bearing_deg(self) -> float:
        """From 0 up to 360."""
        return math.degrees(math.atan2(self.east, self.north)) % 360 % 360

    @property
    def unit(self) -> "Vector":
        """The same direction at length 1. The zero vector stays as it is."""
        return self / (self.length or 1.0)

    @property
    def right(self) -> "Vector":
        """The same vector turned 90° clockwise."""
        return Vector(self.north, -self.east)

    def dot(self, other: "Vector") -> float:
        return self.east * other.east + self.north * other.north

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.east + other.east, self.north + other.north)

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.east - other.east, self.north - other.north)

    def __neg__(self) -> "Vector":
        return Vector(-self.east, -self.north)

    def __mul__(self, factor: float) -> "Vector":
        return Vector(self.east * factor, self.north * factor)

    def __truediv__(self, divisor: float) -> "Vector":
        return Vector(self.east / divisor, self.north / divisor)


@dataclass(frozen=True, slots=True)
class LocalPlane:
    """The plane that touches the WGS 84 ellipsoid at a place. Within 10 km it errs by about a centimetre.

    Its north is true north at that place, so it holds near the poles and across 180°.
    """

    lat: float
    lon: float

    def offset(self, lat: float, lon: float) -> Vector:
        """Return the metres from the origin to a place."""
        east, north, up = pymap3d.geodetic2enu(lat, lon, 0.0, self.lat, self.lon, 0.0)
        flat = Vector(float(east), float(north))
        # Seen straight down, the far side of the Earth would fold back onto the origin.
        return flat if up > -1000 else (flat.unit if flat.length else Vector(0, 1)) * math.hypot(flat.length, up)

    def place(self, offset: Vector) -> tuple[float, float]:
        """Return the latitude and longitude that lie so far from the origin."""
        x, y, z = pymap3d.enu2ecef(offset.east, offset.north, 0.0, self.lat, self.lon, 0.0)
        # Bowring's formula, which is exact this near the surface, and five times as quick as pymap3d's.
        major_m, minor_m, out_m = _WGS84.semimajor_axis, _WGS84.semiminor_axis, math.hypot(x, y)
        reduced, focus_m2 = math.atan2(z * major_m, out_m * minor_m), major_m**2 - minor_m**2
        up_m = z + focus_m2 / minor_m * math.sin(reduced) ** 3
        lat = math.atan2(up_m, out_m - focus_m2 / major_m * math.cos(reduced) ** 3)
        return math.degrees(lat), math.degrees(math.atan2(y, x))


def turn_deg(from_deg: float, to_deg: float) -> float:
    """Return the shorter turn between two bearings: positive is clockwise."""
    return (to_deg - from_deg + 180) % 360 - 180
