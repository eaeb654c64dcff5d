"""Whether the aircraft goes where it is sent. The wind may be more than was typed, or the aircraft weaker."""

import math
from collections import deque

from ...core.geometry import Vector
from .view import LAG_S, View

_SHORT_M_S, _LEAST_GAIN_M_S, _BLOWN_S = 0.5, 0.2, 6.0
_SPAN_S = 25.0


class Headway:
    def __init__(self, view: View) -> None:
        self._expected = self._earlier = view.velocity
        self._now_s = self._following_s = view.now_s
        self._to_go: deque[tuple[float, float]] = deque()

    @property
    def is_blown(self) -> bool:
        """For some seconds it has fallen short of its setpoint, and gained neither ground nor speed towards it."""
        return self._now_s - self._following_s > _BLOWN_S

    @property
    def made_good_m_s(self) -> float:
        """How fast the way back has lately shortened: infinite until that is known."""
        if not self._to_go or (span_s := self._to_go[-1][0] - self._to_go[0][0]) < _SPAN_S:
            return math.inf
        return (self._to_go[0][1] - self._to_go[-1][1]) / span_s

    def follow(self, view: View, sent: Vector, pace: Vector) -> None:
        """Take each setpoint, and the velocity of the place that it leads to."""
        share = min(abs(view.now_s - self._now_s) / (LAG_S / 2), 1.0)
        self._expected += (sent - self._expected) * share
        self._earlier += (view.velocity - self._earlier) * share
        self._now_s, short = view.now_s, self._expected - view.velocity
        gain_m_s = max((view.velocity - other).dot(short.unit) for other in (pace, self._earlier))
        if short.length < _SHORT_M_S or gain_m_s > _LEAST_GAIN_M_S:
            self._following_s = view.now_s

    def note_way(self, now_s: float, to_go_m: float | None) -> None:
        """Take the length of the way back, or None while it is not on it."""
        if to_go_m is None:
            self._to_go.clear()
            return
        self._to_go.append((now_s, to_go_m))
        while now_s - self._to_go[0][0] > _SPAN_S + 1:
            self._to_go.popleft()
