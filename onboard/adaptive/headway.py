"""Whether the aircraft goes where it is sent. The wind may be more than was typed, or the aircraft weaker."""

import math
from collections import deque

from ...core.craft import Aircraft
from ...core.geometry import Vector
from .view import LAG_S, View

_SHORT_M_S, _UNSETTLED_SHARE, _LEAST_GAIN_M_S = 0.5, 0.5, 0.2
_SLOWEST_LAG_S, _BLOWN_S, _GALE_S, _SPAN_S = 1.2 * LAG_S, 4.0, 25.0, 25.0


class Headway:
    """An aircraft that follows its setpoints has a velocity between the latest and a slow average of them."""

    def __init__(self, view: View, aircraft: Aircraft) -> None:
        self._airspeed_m_s, self._now_s = aircraft.max_airspeed_m_s, view.now_s
        self._halfway = self._slowest = view.velocity
        self._short_s, self._wind, self._blown_s = 0.0, Vector(), -math.inf
        self._to_go: deque[tuple[float, float]] = deque()

    @property
    def gale(self) -> Vector | None:
        """The wind that has lately overpowered it: its drift, less its top speed the way that it leans."""
        return self._wind if self._now_s - self._blown_s < _GALE_S else None

    @property
    def made_good_m_s(self) -> float:
        """How fast the way back has lately shortened: infinite until that is known."""
        if not self._to_go or (span_s := self._to_go[-1][0] - self._to_go[0][0]) < _SPAN_S:
            return math.inf
        return (self._to_go[0][1] - self._to_go[-1][1]) / span_s

    def follow(self, view: View, sent: Vector, pace: Vector) -> None:
        """Take each setpoint, and the velocity of the place that it leads to."""
        step_s, self._now_s = abs(view.now_s - self._now_s), view.now_s
        share = min(2 * step_s / _SLOWEST_LAG_S, 1.0)
        self._halfway += (sent - self._halfway) * share
        self._slowest += (self._halfway - self._slowest) * share
        change = sent - self._slowest
        done_m_s = min(max((view.velocity - self._slowest).dot(change.unit), 0.0), change.length)
        short = self._slowest + change.unit * done_m_s - view.velocity
        falls_short = short.length > _SHORT_M_S + _UNSETTLED_SHARE * change.length
        if not falls_short or (view.velocity - pace).dot(short.unit) > _LEAST_GAIN_M_S:
            self._short_s = max(self._short_s - step_s, 0.0)
            return
        wind = view.velocity - short.unit * self._airspeed_m_s
        self._wind += (wind - self._wind) * (share if self._short_s or self.gale else 1.0)
        self._short_s = min(self._short_s + step_s, _BLOWN_S)
        if self._short_s >= _BLOWN_S:
            self._blown_s = view.now_s

    def note_way(self, now_s: float, to_go_m: float | None) -> None:
        """Take the length of the way back, or None while it is not on it."""
        if to_go_m is None:
            self._to_go.clear()
            return
        self._to_go.append((now_s, to_go_m))
        while now_s - self._to_go[0][0] > _SPAN_S + 1:
            self._to_go.popleft()
