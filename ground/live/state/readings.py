"""One relayed channel: its history, its background, and whether the air is exhaust just now."""

from bisect import bisect_left
from collections import deque
from itertools import islice, pairwise
from statistics import fmean
from typing import Generic, TypeVar

Row = TypeVar("Row")

LEAST_EXCESS = {
    "pn_cm3": 3000.0,
    "bc_ug_m3": 1.0,
    "co2_ppm": 4.0,
    "nox_ppb": 20.0,
    "so2_ppb": 5.0,
    "pm_ug_m3": 10.0,
    "co_ppm": 0.3,
}
"""The channels that can show a plume, the quickest instruments first, and the least excess that counts."""

_KEPT_ROWS, _BACKGROUND_READINGS, _FEWEST_READINGS, _REVIEW_READINGS = 20_000, 900, 8, 8
_NOISES = 8.0


class History(Generic[Row]):
    """The latest rows, from which each reader takes what it has not had."""

    def __init__(self) -> None:
        self.rows: deque[Row] = deque(maxlen=_KEPT_ROWS)
        self.count = 0

    def append(self, row: Row) -> None:
        self.rows.append(row)
        self.count += 1

    def after(self, count: int) -> list[Row]:
        """Return the rows that came since there were so many."""
        return list(islice(reversed(self.rows), self.count - count))[::-1]


class Readings:
    """It guides the pilot, and enters no emission factor.

    The background is the lowest tenth of the last minutes, so it holds through a hover with visits to clean air.
    """

    def __init__(self, channel: str) -> None:
        self.channel = channel
        self.history = History[tuple[float, float, float]]()
        """Flight time, reading, and excess in units of the least that counts as plume."""
        self.heard_s = 0.0
        self.background = 0.0
        self.in_plume: bool | None = None
        self.threshold = LEAST_EXCESS.get(channel, 0.0)
        self._recent: deque[float] = deque(maxlen=_BACKGROUND_READINGS)

    @property
    def value(self) -> float:
        return self.history.rows[-1][1]

    def add(self, time_s: float, value: float, *, now_s: float) -> None:
        """Take a reading. One that is no later than the last is a repeat."""
        if self.history.rows and time_s <= self.history.rows[-1][0]:
            return
        self.heard_s, strength = now_s, 0.0
        if self.channel in LEAST_EXCESS:
            self._recent.append(value)
            if len(self._recent) >= _FEWEST_READINGS:
                if self.in_plume is None or self.history.count % _REVIEW_READINGS == 0:
                    self._review()
                strength = (value - self.background) / self.threshold
                self.in_plume = strength > (0.7 if self.in_plume else 1.0)
        self.history.append((round(time_s, 3), value, round(strength, 2)))

    def since(self, time_s: float) -> list[tuple[float, float, float]]:
        rows = list(self.history.rows)
        return rows[bisect_left(rows, (time_s,)) :]

    def _review(self) -> None:
        ordered = sorted(self._recent)
        self.background, clean = ordered[len(ordered) // 10], ordered[len(ordered) // 4]
        # Steps that start in the cleanest quarter, less the largest, which lead into plumes. Of white noise, their
        # mean is about one standard deviation.
        steps = sorted(abs(later - earlier) for earlier, later in pairwise(self._recent) if earlier <= clean)
        noise = fmean(steps[: len(steps) * 9 // 10] or [0.0])
        self.threshold = max(LEAST_EXCESS[self.channel], _NOISES * noise)
