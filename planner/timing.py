"""How long a multirotor takes from one stop to the next, on a jerk-limited S-curve as ArduCopter flies it."""

import math
from dataclasses import dataclass

from ..core.craft import Aircraft

_EASING_S = 0.35
"""Jerk itself is eased in and out."""
_VERTICAL_ACCELERATION_M_S2 = 1.0
SPOOLING_UP_S = 4.0
"""What a take-off takes beyond its climb, as measured on ArduCopter 4.6 SITL."""
_SLOW_LANDING_M, _LANDING_M_S = 10.0, 0.5


@dataclass(frozen=True, slots=True, kw_only=True)
class Move:
    """A straight move. Speeding up takes `ramp_s`, and so does slowing down."""

    even_s: float
    """The time that it would take at its top speed throughout."""
    ramp_s: float

    @property
    def duration_s(self) -> float:
        return self.even_s + self.ramp_s

    def share_done(self, elapsed_s: float) -> float:
        """Return how much of the way lies behind."""

        def ramped(time_s: float) -> float:
            part = min(max(time_s / self.ramp_s, 0.0), 1.0)
            return self.ramp_s * (part**3 - part**4 / 2) + max(time_s - self.ramp_s, 0.0)

        return (ramped(elapsed_s) - ramped(elapsed_s - self.even_s)) / self.even_s if self.even_s else 1.0


def ramp_s(aircraft: Aircraft, speed_m_s: float, acceleration_m_s2: float | None = None) -> float:
    """Return the time from a stop to a speed."""
    acceleration, jerk = acceleration_m_s2 or aircraft.acceleration_m_s2, aircraft.jerk_m_s3
    if speed_m_s < acceleration**2 / jerk:
        return 2 * math.sqrt(speed_m_s / jerk) + _EASING_S
    return speed_m_s / acceleration + acceleration / jerk + _EASING_S


def move(aircraft: Aircraft, *, across_m: float, climb_m: float, speed_m_s: float) -> Move:
    """Return the move at a ground speed, or slower where the climb or its short length holds it back."""
    length_m = math.hypot(across_m, climb_m)
    if length_m < 1e-6:
        return Move(even_s=0.0, ramp_s=0.0)
    level, steep = across_m / length_m + 1e-12, abs(climb_m) / length_m + 1e-12
    top = min(speed_m_s / level, (aircraft.climb_m_s if climb_m > 0 else aircraft.descent_m_s) / steep)
    acceleration = min(aircraft.acceleration_m_s2 / level, _VERTICAL_ACCELERATION_M_S2 / steep)
    if top * ramp_s(aircraft, top, acceleration) > length_m:
        low = 0.0
        for _ in range(24):
            middle = (low + top) / 2
            low, top = (middle, top) if middle * ramp_s(aircraft, middle, acceleration) < length_m else (low, middle)
    return Move(even_s=length_m / top, ramp_s=ramp_s(aircraft, top, acceleration))


def landing_s(aircraft: Aircraft, height_m: float) -> float:
    """Return the time from a hover to the ground. ArduCopter flies the last 10 m slowly."""
    slow_m = min(height_m, _SLOW_LANDING_M)
    return (height_m - slow_m) / aircraft.descent_m_s + slow_m / min(_LANDING_M_S, aircraft.descent_m_s)
