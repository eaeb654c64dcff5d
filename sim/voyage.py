"""A vessel's track, second by second. Places are complex numbers inside: east + i north."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.geometry import Vector

BEFORE_S, AFTER_S = 1200, 4 * 3600
TIME_S = np.arange(-BEFORE_S, AFTER_S + 1.0)


class Voyage:
    """It lies still at `start` until time 0. An order changes all that follows it, and nothing before."""

    def __init__(self, start: Vector, heading_deg: float, speed_m_s: float) -> None:
        self._start = complex(start.east, start.north)
        self._heading_deg, self._speed_m_s = np.full(len(TIME_S), float(heading_deg)), speed_m_s * (TIME_S >= 0)
        self._sail()

    def turn(self, at_s: float, by_deg: float, *, rate_deg_s: float) -> None:
        self._heading_deg += np.sign(by_deg) * np.clip((TIME_S - at_s) * rate_deg_s, 0, abs(by_deg))
        self._sail()

    def change_speed(self, at_s: float, to_m_s: float, *, rate_m_s2: float) -> None:
        at_s = max(at_s, 0.0)
        from_m_s, most_m_s = self.velocity(at_s).length, (TIME_S - at_s) * rate_m_s2
        changed = from_m_s + np.clip(to_m_s - from_m_s, -most_m_s, most_m_s)
        self._speed_m_s = np.where(at_s < TIME_S, changed, self._speed_m_s)
        self._sail()

    def place(self, time_s: float) -> Vector:
        return value_at(self.places, time_s)

    def velocity(self, time_s: float) -> Vector:
        return value_at(self.velocities, time_s)

    def heading_deg(self, time_s: float) -> float:
        return value_at(self._heading_deg, time_s).east % 360

    def _sail(self) -> None:
        self.velocities = towards(self._heading_deg) * self._speed_m_s
        self.places = integral(self.velocities) + self._start


def value_at(series: np.ndarray, time_s: float) -> Vector:
    """Return a series on `TIME_S` between its seconds."""
    whole, part = divmod(min(max(time_s, -BEFORE_S), AFTER_S - 1e-6) + BEFORE_S, 1)
    value = complex(series[int(whole)]) * (1 - part) + complex(series[int(whole) + 1]) * part
    return Vector(value.real, value.imag)


def towards(bearing_deg: ArrayLike) -> np.ndarray:
    return np.asarray(1j * np.exp(-1j * np.radians(bearing_deg)))


def integral(per_second: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(per_second[:-1]))
