"""What the instruments say of the air: excess over background, silence, and nearness to saturation."""

import math
from collections.abc import Mapping

from ...core.detector import LEAST_EXCESS, PlumeDetector
from ...core.errors import InputError
from ...devices.payload import InstrumentSettings

_CO2 = "co2_ppm"
_USUAL_DELAY_S = 2.0


class Sense:
    """One instrument's main channel, as air at the inlet. Readings faster than 2 Hz are averaged."""

    def __init__(self, name: str, settings: InstrumentSettings) -> None:
        self.name, self.settings, self.traits = name, settings, settings.traits
        self.lag_s = self.traits.time_constant_s + (_USUAL_DELAY_S if settings.delay_s is None else settings.delay_s)
        self.heard_s = -math.inf
        self.detector = PlumeDetector(self.traits.channel)
        self.area = 0.0
        """The excess, summed over time."""
        self.clean_s = self._stretch_s = 0.0
        """The longest stretch of clean air so far."""
        self.share_of_range = 0.0
        """The highest since it was last set to 0."""
        self._waiting: list[float] = []
        self._added_s = -math.inf

    def is_silent(self, now_s: float) -> bool:
        return now_s - self.heard_s > max(5.0, 3 * self.traits.interval_s)

    def hear(self, value: float, now_s: float) -> bool:
        """Take a reading as the instrument gave it. Return whether the detector has taken it."""
        settings, self.heard_s = self.settings, now_s
        self.share_of_range = max(self.share_of_range, value / (self.traits.upper_limit or math.inf))
        self._waiting.append((value * settings.gain + settings.offset) * settings.dilution)
        if (since_s := abs(now_s - self._added_s)) < 0.45:
            return False
        self.detector.add(sum(self._waiting) / len(self._waiting))
        self._waiting, self._added_s = [], now_s
        step_s = min(since_s, 3 * max(self.traits.interval_s, 0.5))
        self.area += self.detector.excess * step_s
        self._stretch_s = 0.0 if self.detector.in_plume else self._stretch_s + step_s
        self.clean_s = max(self.clean_s, self._stretch_s)
        return True


class Senses:
    """The guide is the instrument that shows exhaust soonest."""

    def __init__(self, instruments: Mapping[str, InstrumentSettings]) -> None:
        self.all = {
            name: Sense(name, one)
            for name, one in instruments.items()
            if one.live and one.traits.channel in LEAST_EXCESS
        }
        if not self.all:
            raise InputError("The payload has no live instrument for CO₂ or a pollutant to find the plume by. Add one.")
        by_speed = sorted(self.all.values(), key=lambda sense: sense.lag_s + sense.traits.interval_s / 2)
        self.guide = by_speed[0]
        self.co2 = next((sense for sense in by_speed if sense.traits.channel == _CO2), None)
        self.pollutant = next((sense for sense in by_speed if sense.traits.channel != _CO2), None)
        self.slowest_s = max(one.traits.time_constant_s for one in instruments.values())

    def silent(self, now_s: float) -> str | None:
        """Return the name of a silent instrument that sampling cannot do without."""
        return next((sense.name for sense in (self.co2, self.pollutant) if sense and sense.is_silent(now_s)), None)

    def forget(self) -> None:
        """Count every instrument as silent until it speaks again: the clock has gone back."""
        for sense in self.all.values():
            sense.heard_s = -math.inf

    def take_share_of_range(self) -> float:
        """Return the nearest that any instrument came to the top of its range since the last call."""
        share = max(sense.share_of_range for sense in self.all.values())
        for sense in self.all.values():
            sense.share_of_range = 0.0
        return share
