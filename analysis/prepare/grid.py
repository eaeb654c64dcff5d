"""All channels on one even time grid."""

from dataclasses import dataclass, replace

import numpy as np

from ..signals import Floats, Indices, Mask, bridged, noise_level, shifted
from ..traces import Trace

_FINEST_STEP_S = 0.2
_SPARSE_SAMPLES = 8
_LONGEST_BRIDGE_INTERVALS, _LONGEST_BRIDGE_S = 2.5, 5.5
"""One lost reading is bridged, and so is a step of a few seconds. Anything longer is a gap."""


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Signal:
    """One channel on the grid."""

    values: Floats
    """NaN in gaps."""
    filled: Floats
    """Without NaN, for filters. Nothing measured may rest on the filled samples."""
    saturated: Mask
    bridges: tuple[Indices, Floats]
    """The middle and the length of each step that is longer than usual and was bridged."""
    interval: float
    """Samples between the instrument's own readings, at least 1."""
    noise: float
    readings: tuple[Floats, Floats] | None = None
    """Where they are many samples apart: the instrument's own readings, as places on the grid and values."""


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Grid:
    """A flight's times."""

    time_s: Floats
    step_s: float

    @classmethod
    def following(cls, co2: Trace) -> "Grid":
        """Return the grid that keeps to this trace's own times as far as they are even."""
        step_s = cls.step_for(co2)
        steps = round((co2.time_s[-1] - co2.time_s[0]) / step_s) + 1
        return cls(time_s=co2.time_s[0] + step_s * np.arange(steps), step_s=step_s)

    @staticmethod
    def step_for(co2: Trace) -> float:
        """Return the step of that grid."""
        return max(co2.interval_s, _FINEST_STEP_S)

    @property
    def first(self) -> int:
        """The first sample's number, counted from 1970."""
        return round(float(self.time_s[0]) / self.step_s)

    def samples(self, seconds: float) -> int:
        """Return a length of time in samples, at least 1."""
        return max(1, round(seconds / self.step_s))

    def whole_steps_s(self, seconds: float) -> float:
        """Return the nearest shift that needs no interpolation, which would blunt the peaks."""
        return self.step_s * round(seconds / self.step_s)

    def signal(self, trace: Trace) -> Signal:
        """Return a trace on this grid."""
        trace = without_repeats(trace)
        values = resampled(trace, self.time_s, self.step_s)
        saturated = np.zeros(len(values), dtype=bool)
        at = np.searchsorted(self.time_s, trace.time_s[trace.saturated] - self.step_s / 2)
        saturated[at[(at > 0) & (at < len(values))]] = True
        interval = max(1.0, trace.interval_s / self.step_s)
        steps_s = np.diff(trace.time_s)
        long = np.flatnonzero((steps_s > _LONGEST_BRIDGE_INTERVALS * trace.interval_s) & (steps_s <= _LONGEST_BRIDGE_S))
        middles = np.searchsorted(self.time_s, trace.time_s[long] + steps_s[long] / 2).clip(max=len(values) - 1)
        return Signal(
            values=values,
            filled=bridged(values),
            saturated=saturated,
            bridges=(middles, steps_s[long] / self.step_s),
            interval=interval,
            noise=noise_level(trace.values, apart=1) if interval > 1.5 else noise_level(values),
            readings=self._readings(trace) if interval >= _SPARSE_SAMPLES else None,
        )

    def _readings(self, trace: Trace) -> tuple[Floats, Floats] | None:
        before = np.searchsorted(self.time_s, trace.time_s, side="right") - 1
        past = (trace.time_s - self.time_s[before]) / self.step_s
        on_grid = (before >= 0) & (before < len(self.time_s) - 1) & (past < 1.5)
        places = np.asarray(before + np.minimum(past, 1), dtype=float)
        return (places[on_grid], trace.values[on_grid]) if on_grid.sum() >= 4 else None


def without_repeats(trace: Trace) -> Trace:
    """Return one reading a period, where a logger has written a slower instrument's latest value on every row."""
    changed = trace.values[1:] != trace.values[:-1]
    if not 10 <= np.count_nonzero(changed) <= len(changed) / 1.9:
        return trace
    changes_s = trace.time_s[1:][changed]
    spans_s = np.diff(changes_s)
    period_s = float(np.quantile(spans_s, 0.25, method="lower"))
    periods = np.rint(spans_s / period_s)
    slack_s = np.clip(0.06 * period_s, 0.3 * trace.interval_s, 1.5 * trace.interval_s)
    on_the_beat = np.abs(spans_s - periods * period_s) <= slack_s
    if period_s < 1.9 * trace.interval_s or np.mean(on_the_beat & (periods <= 5)) < 0.9:
        return trace
    # A value that lasts several periods was read anew in each.
    beats = np.append(0, np.cumsum(np.maximum(periods, 1)))
    beats_s = np.interp(np.arange(beats[-1] + 1), beats, changes_s)
    rows = np.unique(np.searchsorted(trace.time_s, beats_s - trace.interval_s / 2))
    return replace(trace.taking(rows), interval_s=period_s)


def _in_step(trace: Trace, time_s: Floats, step_s: float) -> Floats | None:
    """Return the readings themselves, if there is one at each of these times for as long as they last."""
    ahead = round((trace.time_s[0] - time_s[0]) / step_s)
    if len(time_s) != len(trace.time_s) or 2 * abs(ahead) >= len(time_s):
        return None
    both = len(time_s) - abs(ahead)
    apart_s = time_s[max(ahead, 0) :][:both] - trace.time_s[max(-ahead, 0) :][:both]
    if max(apart_s.max(), -apart_s.min()) >= 1e-3:
        return None
    return shifted(trace.values, ahead) if ahead else trace.values


def resampled(trace: Trace, time_s: Floats, step_s: float) -> Floats:
    """Return a trace at these times: averaged where it is faster, interpolated where slower, NaN in gaps."""
    if (values := _in_step(trace, time_s, step_s)) is not None:
        return values
    if trace.interval_s < 0.75 * step_s:
        level = trace.values[0]  # keeps the running integral small enough to take differences of
        pieces = np.diff(trace.time_s) * ((trace.values[1:] + trace.values[:-1]) / 2 - level)
        integral = np.append(0.0, np.cumsum(pieces))
        starts_s, ends_s = (np.clip(time_s + half, *trace.time_s[[0, -1]]) for half in (-step_s / 2, step_s / 2))
        areas = np.interp(ends_s, trace.time_s, integral) - np.interp(starts_s, trace.time_s, integral)
        values = level + areas / np.maximum(ends_s - starts_s, 1e-9)
    else:
        values = np.interp(time_s, trace.time_s, trace.values)
    longest_s = max(_LONGEST_BRIDGE_INTERVALS * trace.interval_s, 1.5 * step_s, _LONGEST_BRIDGE_S)
    gaps = np.flatnonzero(np.diff(trace.time_s) > longest_s)
    slack_s = min(trace.interval_s, step_s) / 2
    last_before = np.concatenate([[-np.inf], trace.time_s[gaps], trace.time_s[-1:]]) + slack_s
    first_after = np.concatenate([trace.time_s[:1], trace.time_s[gaps + 1], [np.inf]]) - slack_s
    for start, stop in zip(*np.searchsorted(time_s, [last_before, first_after]), strict=True):
        values[start:stop] = np.nan
    return np.asarray(values)
