"""Ship, wind and take-off point, on a flat map whose origin is the stack at the moment of the fix."""

import math
from dataclasses import dataclass

from ..core.errors import PlanError
from ..core.geometry import LocalPlane, Vector
from ..core.keep_out import KeepOut
from ..core.plume import PlumeSection, plume_section
from ..core.wind import LEAST_APPARENT_WIND_M_S, apparent_wind
from .hazards import TIMING_MARGIN_S, Hazards
from .request import PlanRequest
from .timing import ramp_s

MARGIN_M = 5.0
"""Beyond the clearance, at the corners of a way round something."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Scene:
    """Times count from the start of the mission. The ship's frame has its origin at the stack as it moves."""

    request: PlanRequest
    plane: LocalPlane
    wind: Vector
    ship_velocity: Vector
    keep_out: KeepOut
    deck: Vector
    """The take-off point at the start, in the ship's frame."""
    deck_drift: Vector
    """Its velocity in the ship's frame."""
    deck_height_m: float
    hazards: Hazards

    @classmethod
    def of(cls, request: PlanRequest) -> "Scene":
        """Return the scene, or refuse a wind that gives the plume no direction."""
        ship, plane, velocity = request.ship, LocalPlane(request.lat, request.lon), request.ship_velocity
        keep_out = KeepOut.round_ship(ship, heading_deg=request.heading_deg, clearance_m=request.aircraft.clearance_m)
        deck, drift = keep_out.forward * (ship.deck_from_stern_m - ship.stack_from_stern_m), Vector()
        if request.launch is not None:
            drift = request.deck_velocity - velocity
            deck = plane.offset(*request.launch) + drift * request.start_in_s
        usual_height_m = ship.deck_height_m if request.launch is None else 0.0
        height_m = usual_height_m if request.deck_height_m is None else request.deck_height_m
        scene = cls(
            request=request,
            plane=plane,
            wind=request.true_wind,
            ship_velocity=velocity,
            keep_out=keep_out,
            deck=deck,
            deck_drift=drift,
            deck_height_m=height_m,
            hazards=Hazards.of(request, plane, deck=deck + velocity * request.start_in_s, deck_height_m=height_m),
        )
        if not scene.apparent_wind.length >= LEAST_APPARENT_WIND_M_S:
            raise PlanError(
                f"The ship feels only {scene.apparent_wind.length:.1f} m/s of wind, so its plume has no direction. "
                f"It takes at least {LEAST_APPARENT_WIND_M_S:g} m/s: wait for wind, or for the ship to change "
                "course or speed."
            )
        return scene

    @property
    def apparent_wind(self) -> Vector:
        return apparent_wind(self.wind, self.ship_velocity)

    @property
    def axis(self) -> Vector:
        """The unit vector along the plume."""
        return self.apparent_wind.unit

    @property
    def under_way(self) -> bool:
        return self.ship_velocity.length > 0

    @property
    def timed(self) -> bool:
        """Whether anything moves that the path is laid out for."""
        return self.under_way or any(one.velocity.length for one in (self.hazards.takeoff, *self.hazards.traffic))

    @property
    def berth(self) -> KeepOut:
        """The keep-out, with room for the aircraft to slip fore and aft of its line as it speeds up or slows down."""
        slip_s = TIMING_MARGIN_S + 1 + ramp_s(self.request.aircraft, 2 * self.ship_velocity.length)
        return self.keep_out.swept(self.ship_velocity * slip_s)

    def over_m(self, top_m: float) -> float | None:
        """Return the height at which to pass over a zone or a keep-out, or None if the ceiling forbids it."""
        ceiling_m = self.request.aircraft.ceiling_m
        return min(math.floor(top_m) + 1.0, ceiling_m) if top_m <= ceiling_m else None

    def stack_at(self, time_s: float) -> Vector:
        """Return where the stack is on the map."""
        return self.ship_velocity * (self.request.start_in_s + time_s)

    def deck_at(self, time_s: float) -> Vector:
        """Return where the take-off point is in the ship's frame."""
        return self.deck + self.deck_drift * time_s

    def section(self, distance_m: float) -> PlumeSection:
        """Return the predicted plume so far from the stack."""
        return plume_section(self.request.ship, apparent_wind_m_s=self.apparent_wind.length, distance_m=distance_m)

    def above_takeoff_m(self, height_above_sea_m: float) -> float:
        """Return the height that an autopilot is given. This is the only place where heights change datum."""
        # ArduPilot reads exactly 0 as "stay at this height".
        return round(height_above_sea_m - self.deck_height_m, 2) or 0.05
