"""Whether the aircraft goes where it is sent. The wind may be more than was typed, or the aircraft weaker."""

import math
from collections import deque

from ...core.craft import Aircraft
from ...core.geometry import Vector
from .view import LAG_S, View

_SHORT_M_S, _LEAST_GAIN_M_S, _BLOWN_S = 0.5, 0.2, 6.0
_SPEEDING_UP_M_S, _STEADY_M_S = 0.6, 1.0
_SPAN_S, _SETTLED_S, _GALE_S = 25.0, 2.0, 12.0


class Headway:
    def __init__(self, view: View, aircraft: Aircraft) -> None:
        self._airspeed_m_s, self._gale, self._overpowered_s = aircraft.max_airspeed_m_s, (Vector(), -math.inf), 0.0
        self._expected = self._earlier = view.velocity
        self._now_s = self._following_s = view.now_s
        self._to_go: deque[tuple[float, float]] = deque()

    @property
    def is_blown(self) -> bool:
        """For some seconds it has fallen short of its setpoint, and gained neither ground nor speed towards it."""
        return self._overpowered_s > _BLOWN_S - _SETTLED_S

    @property
    def gale(self) -> Vector | None:
        """The wind that has lately overpowered it: its drift, less its top speed the way that it leans."""
        return self._gale[0] if self._now_s - self._gale[1] < _GALE_S else None

    @property
    def made_good_m_s(self) -> float:
        """How fast the way back has lately shortened: infinite until that is known."""
        if not self._to_go or (span_s := self._to_go[-1][0] - self._to_go[0][0]) < _SPAN_S:
            return math.inf
        return (self._to_go[0][1] - self._to_go[-1][1]) / span_s

    def follow(self, view: View, sent: Vector, pace: Vector) -> None:
        """Take each setpoint, and the velocity of the place that it leads to."""
        step_s = abs(view.now_s - self._now_s)
        share = min(step_s / (LAG_S / 2), 1.0)
        self._expected += (sent - self._expected) * share
        self._earlier += (view.velocity - self._earlier) * share
        self._now_s, short = view.now_s, self._expected - view.velocity
        gaining = (view.velocity - pace).dot(short.unit) > _LEAST_GAIN_M_S
        speeding_up = (view.velocity - self._earlier).dot(short.unit) > _SPEEDING_UP_M_S
        if short.length < _SHORT_M_S or gaining or speeding_up:
            self._following_s = view.now_s
        elif view.now_s - self._following_s > _SETTLED_S:
            self._overpowered_s += step_s
            if (sent - self._expected).length < _STEADY_M_S:  # or it is still leaning the way that it was sent before
                wind, earlier = view.velocity - short.unit * self._airspeed_m_s, self.gale
                self._gale = earlier + (wind - earlier) * (share / 2) if earlier else wind, view.now_s
            else:
                self._gale = self._gale[0], view.now_s if self.gale else -math.inf
        if self.gale is None and self._following_s == view.now_s:
            self._overpowered_s = 0.0

    def note_way(self, now_s: float, to_go_m: float | None) -> None:
        """Take the length of the way back, or None while it is not on it."""
        if to_go_m is None:
            self._to_go.clear()
            return
        self._to_go.append((now_s, to_go_m))
        while now_s - self._to_go[0][0] > _SPAN_S + 1:
            self._to_go.popleft()
