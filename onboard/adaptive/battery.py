"""What is left of the battery, and how fast it goes."""

from collections import deque

from ...core.craft import Aircraft

_SPAN_S = 120.0


class Battery:
    def __init__(self, aircraft: Aircraft) -> None:
        self._aircraft = aircraft
        self._reports: deque[tuple[float, float]] = deque()
        self.armed_s = 0.0
        """When it was last heard disarmed. If it never was, it may have been flying since it booted."""

    def hear(self, percent: float, now_s: float) -> None:
        self._reports.append((now_s, percent))
        while abs(now_s - self._reports[0][0]) > _SPAN_S:
            self._reports.popleft()

    def charge(self, now_s: float, airspeed_m_s: float) -> tuple[float, float]:
        """Return the percent and its measured fall per second. With no report, it was full at arming."""
        modelled = self._aircraft.drain_percent_s(min(airspeed_m_s + 2, self._aircraft.max_airspeed_m_s))
        if not self._reports:
            return 100 - modelled * max(now_s - self.armed_s, 0.0), 0.0
        (first_s, first), (last_s, last) = self._reports[0], self._reports[-1]
        measured = (first - last) / (last_s - first_s) if last_s - first_s > _SPAN_S / 2 else 0.0
        return last - max(modelled, measured) * max(now_s - last_s, 0.0), measured
