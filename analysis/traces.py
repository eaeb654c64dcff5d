"""Each file's channels as corrected readings at their own times, and the choice between files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.analysis_settings import Calibration, ChannelSettings
from ..core.channels import CHANNELS, size_bin_edges_nm
from ..core.errors import InputError
from .prepare.calibrations import calibrated
from .recording import Recording
from .signals import Floats, Mask, runs

CO2 = "co2_ppm"


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Trace:
    """One channel of one recording. Times are seconds since 1970, strictly rising."""

    source: int
    """Which recording it came from."""
    time_s: Floats
    values: Floats
    saturated: Mask
    interval_s: float

    def moved(self, seconds: float) -> "Trace":
        """Return the same readings on a clock that is so many seconds ahead."""
        return replace(self, time_s=self.time_s + seconds) if seconds else self

    def overlap_s(self, other: "Trace") -> float:
        """Return how long both run. Negative: the time between them."""
        return float(min(self.time_s[-1], other.time_s[-1]) - max(self.time_s[0], other.time_s[0]))


def as_recording(given: Recording | pd.DataFrame, number: int) -> Recording:
    """Return a tidy DataFrame, with a `time` column or index, as a recording."""
    if isinstance(given, Recording):
        return given
    name = f"table {number}"
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"{name}: found a {type(given).__name__}. Give a DataFrame, or what read() returns.")
    times = given["time"] if "time" in given else given.index.to_series()
    if not isinstance(times.dtype, pd.DatetimeTZDtype):
        raise InputError(
            f"{name}: needs a `time` column or index of times with a zone, and found {times.dtype}. "
            "Use pandas.to_datetime(..., utc=True) or .dt.tz_localize(ZONE)."
        )
    known = [*(name for name in CHANNELS if name in given), *filter(size_bin_edges_nm, map(str, given))]
    try:
        columns = {name: given[name].to_numpy(dtype=float, na_value=np.nan) for name in known}
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: a channel holds something other than numbers ({error}).") from error
    data = pd.DataFrame({"time": pd.DatetimeIndex(times).tz_convert("UTC").as_unit("ns"), **columns})
    others = [str(column) for column in given if column not in (*known, "time", "source")]
    notes = (f"Left out {', '.join(others)}: not named like a channel, such as pn_cm3.",) if others else ()
    data = data.dropna(subset="time").sort_values("time", kind="stable", ignore_index=True)
    return Recording(name=name, data=data, format="DataFrame", notes=notes)


def seconds(times: "pd.Series[pd.Timestamp] | pd.DatetimeIndex") -> Floats:
    """Return times as seconds since 1970."""
    return np.asarray(times.to_numpy(dtype="datetime64[ns]").view(np.int64) / 1e9)


def timestamps(time_s: Floats) -> pd.DatetimeIndex:
    """Return seconds since 1970 as UTC times, to the millisecond."""
    nanoseconds = np.rint(time_s * 1e3).astype(np.int64) * 1_000_000
    return pd.DatetimeIndex(nanoseconds, dtype="datetime64[ns, UTC]", name="time", copy=False)


def trace_of(
    recording: Recording, source: int, channel: str, settings: ChannelSettings, calibrations: Sequence[Calibration] = ()
) -> Trace | None:
    """Return a channel with its corrections applied, or None where it has fewer than two readings."""
    if channel not in recording.data:
        return None
    time_s, readings = seconds(recording.data["time"]), recording.data[channel].to_numpy(dtype=float)
    usable = np.isfinite(readings)
    if channel == CO2 and usable.any() and np.median(readings[usable][::7]) > 350:
        usable &= readings > 200  # no outdoor air is this low: the analyser is starting or on zero gas
    if not usable.all():
        time_s, readings = time_s[usable], readings[usable]
    steps_s = np.diff(time_s)
    if not (steps_s > 0).any():
        return None
    saturated = _saturated(readings, settings.upper_limit or recording.upper_limits.get(channel))
    if not steps_s.all():
        firsts = np.flatnonzero(np.concatenate([[True], steps_s > 0]))
        readings = np.add.reduceat(readings, firsts) / np.diff(firsts, append=len(readings))
        time_s, saturated = time_s[firsts], np.logical_or.reduceat(saturated, firsts)
        steps_s = np.diff(time_s)
    return Trace(
        source=source,
        time_s=time_s,
        values=(calibrated(readings, time_s, calibrations) * settings.gain + settings.offset) * settings.dilution,
        saturated=saturated,
        interval_s=_interval_s(steps_s[:: len(steps_s) // 20_000 * 2 + 1]),
    )


def _interval_s(steps_s: Floats) -> float:
    """Return the usual time between readings: the median, or the mean where they come in bursts."""
    median_s = np.median(steps_s)
    mean_s = steps_s[steps_s <= 2 * np.quantile(steps_s, 0.9, method="lower")].mean()
    return round(float(mean_s if mean_s > 1.5 * median_s else median_s), 3) or 1e-3


def _saturated(readings: Floats, upper_limit: float | None) -> Mask:
    """Return the readings at the top of the range: the stated one, or a ceiling that the readings show."""
    top = readings.max()
    if upper_limit and top >= 0.99 * upper_limit:
        return readings >= 0.99 * upper_limit
    sample = readings[:100_000]
    rise, changes = top - np.quantile(sample, 0.05), np.abs(np.diff(sample))
    if changes.any() and rise > 12 * changes[changes > 0].min():
        # Values thin out towards the top of a peak, and pile up under a ceiling.
        at_top = readings == top
        starts, stops = runs(at_top)
        held = len(sample) / (np.count_nonzero(changes) + 1)
        near = np.count_nonzero(readings >= top - 0.05 * rise)
        if (stops - starts).max() > 2.5 * min(held, 4) and 3 * at_top.sum() > near:
            return np.asarray(at_top)
        # Counters stop at a power of ten, which a later correction can leave a few readings above.
        ceiling = 10 ** np.floor(np.log10(max(top, 1.0)))
        if 1e5 <= ceiling < top < 1.1 * ceiling and np.count_nonzero(readings == ceiling) >= 5:
            return np.asarray(readings >= 0.99 * ceiling)
    return np.zeros(len(readings), dtype=bool)


def without_rivals(traces: Iterable[Trace]) -> tuple[list[Trace], list[tuple[Trace, Trace]]]:
    """Return the traces to use, in order of time, and each one left out with the one that replaces it.

    Files that follow one another join up. Two that run at once come from two instruments, whose readings
    must not be shuffled together: the one that comes first in `traces` is kept.
    """
    kept: list[Trace] = []
    dropped = []
    for trace in traces:
        rival = next((other for other in kept if _run_together(trace, other)), None)
        if rival is None:
            kept.append(trace)
        else:
            dropped.append((trace, rival))
    return sorted(kept, key=lambda trace: trace.time_s[0]), dropped


def _run_together(one: Trace, other: Trace) -> bool:
    if one.overlap_s(other) <= 0:
        return False
    short, long = sorted((one, other), key=lambda trace: trace.time_s[-1] - trace.time_s[0])
    first, last = np.searchsorted(long.time_s, short.time_s[[0, -1]])
    return bool((last - first) * long.interval_s > 0.25 * (short.time_s[-1] - short.time_s[0]))


def joined(traces: Sequence[Trace]) -> Trace:
    """Return traces that follow one another as one. Where two meet, the earlier keeps its readings."""
    if len(traces) == 1:
        return traces[0]
    time_s = np.concatenate([trace.time_s for trace in traces])
    keep = np.concatenate([[True], time_s[1:] > np.maximum.accumulate(time_s)[:-1]])
    longest = max(traces, key=lambda trace: len(trace.time_s))
    return Trace(
        source=longest.source,
        time_s=time_s[keep],
        values=np.concatenate([trace.values for trace in traces])[keep],
        saturated=np.concatenate([trace.saturated for trace in traces])[keep],
        interval_s=longest.interval_s,
    )
