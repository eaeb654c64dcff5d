"""The rules that find readings which no air gave: error codes, lone false readings, a stuck or a warming instrument."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.channels import POSSIBLE
from ..signals import Floats, Indices, Mask, Windows, covered, noise_level, runs
from ..traces import CO2, Trace
from .lags import NO_LAG, find_lag

_ERROR_CODES = (65_535.0, -999.0, -9999.0)
_SIGMAS = 6.0
"""Noise alone passes this once in sixteen years of readings at 1 Hz."""
_UP, _DOWN = 4.0, 2.5
"""A false reading is this many times as far off as the steps beside it. Air gives sharp peaks, but no sharp holes."""
_REACH = 10
_PERIOD_MEANS_S = 20.0
"""In readings this far apart, a whole plume is a leap."""
_STUCK_READINGS = 20
_WARMING_BLOCK_S = 10.0


def impossible(channel: str, readings: Floats) -> Mask:
    """Return the readings, as yet uncorrected, that are out of any range, or are what an instrument sends for none."""
    low, high = POSSIBLE[channel]
    found = (readings < low) | (readings > high)
    for code in _ERROR_CODES:
        found |= readings == code
    sample = readings[~found][:100_000]
    positive = sample[sample > 0]
    if len(positive) < max(0.7 * np.count_nonzero(sample <= 0) + 12, 0.6 * np.count_nonzero(sample == sample)):
        return found
    air, noise = float(np.quantile(positive, 0.2)), noise_level(positive)
    if air > 2 * _SIGMAS * noise:
        found |= readings <= 0
    if channel == CO2 and air > 200:
        # Half of the air's CO₂ is zero gas or a start. The way down to it and back goes with it.
        starts, stops = runs(found | (readings < air - max(_SIGMAS * noise, 0.02 * air)))
        lowest = np.minimum.reduceat(np.append(readings, 0), np.column_stack([starts, stops]).ravel())[::2]
        found |= covered(starts[lowest < air / 2], stops[lowest < air / 2], len(readings))
    return np.asarray(found)


def stuck(trace: Trace) -> Mask:
    """Return the long runs of one value in a channel that otherwise jitters. At its top, they are a ceiling."""
    starts, stops = _repeats(trace.values)
    lengths, values = stops - starts, trace.values[starts]
    turns = np.diff(np.sign(np.diff(values[:100_000]))) != 0
    long = np.flatnonzero(
        (lengths >= _STUCK_READINGS) & (values < values.max()) & (len(turns) > 20 and turns.mean() > 0.2)
    )
    # A coarse reading can stand still in steady air, but then its neighbours do too.
    beside = np.abs(long[:, np.newaxis] + np.r_[-12:0, 1:13]).clip(max=len(lengths) - 1)
    found = long[lengths[long] > 10 * np.quantile(lengths[beside], 0.9, axis=1)]
    return covered(starts[found] + 1, stops[found], len(trace))


def warming(trace: Trace) -> Mask:
    """Return the start of a trace for as long as it settles, ever more slowly, at a rate that stands out.

    The last half minute of that stays, since a background is better taken from it than from nothing.
    """
    size = max(round(_WARMING_BLOCK_S / trace.interval_s), 3)
    values = trace.values[: min(len(trace) // 2 // size, 180) * size]
    if len(values) < 5 * size:
        return np.zeros(len(trace), dtype=bool)
    noise = noise_level(values)
    steps = np.diff(np.median(values.reshape(-1, size), axis=1))
    steps *= np.sign(steps[0])
    slowing = steps < 1.5 * np.minimum.accumulate(np.append(np.inf, steps[:-1])) + 2 * noise
    blocks = int(np.argmin(np.append((steps > 2 * noise) & slowing, False)))
    settles = blocks >= 3 and steps[0] > 1.3 * steps[blocks - 1] and steps[:blocks].sum() > 4 * _SIGMAS * noise
    return np.arange(len(trace)) < (blocks - 3) * size * settles


def false_readings(traces: Mapping[str, Trace], *, longest_lag_s: float) -> dict[str, Mask]:
    """Return each channel's readings that leap away from their neighbours and straight back.

    A fast aircraft can cross a plume in one reading. So a leap upwards stays if the other channel shows a plume at
    that time, unless most of the leaps in its channel have no such match.
    """
    leaps = {channel: _all_leaps(trace) for channel, trace in traces.items()}
    matched = {channel: np.zeros(len(trace), dtype=bool) for channel, trace in traces.items()}
    for channel in traces.keys() - {CO2}:
        if (leaps[channel] > 0).any() or (leaps[CO2] > 0).any():
            # The leaps themselves settle the lag only where nothing else does.
            pairs = [traces[name].taking(leaps[name] == 0) for name in (CO2, channel)], [traces[CO2], traces[channel]]
            lags = (find_lag(*pair, limit_s=longest_lag_s, one_clock=False) for pair in pairs)
            lag = next((one for one in lags if one.correlation > 0.5), NO_LAG)
            for own, other, lag_s in ((CO2, channel, lag.seconds), (channel, CO2, -lag.seconds)):
                at = np.flatnonzero(leaps[own] > 0)
                matched[own][at] |= _seen_in(traces[other], leaps[other] > 0, traces[own], at, lag_s)
    found = {}
    for channel, leap in leaps.items():
        all_leaps, true_peaks = (len(runs(mask)[0]) for mask in (leap != 0, matched[channel]))
        found[channel] = (leap != 0) & ~(matched[channel] & (all_leaps - true_peaks <= max(true_peaks, 2)))
    return found


def _repeats(values: Floats) -> tuple[Indices, Indices]:
    """Return where each run of one value starts and stops."""
    edges = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
    return edges[:-1], edges[1:]


def _all_leaps(trace: Trace) -> Floats:
    """Where false readings lie thick they hide one another, so the rest is searched again."""
    leaps = _leaps(trace)
    if np.count_nonzero(leaps) > 2:
        leaps[leaps == 0] = _leaps(trace.taking(leaps == 0))
    return leaps


def _leaps(trace: Trace) -> Floats:
    """Return how far each reading lies from the median of seven, and 0 where noise or the slope explains that.

    A value that is repeated counts once, so a false one is found however long it is held.
    """
    starts, stops = _repeats(trace.values)
    values, leaps = trace.values[starts], np.zeros(len(starts))
    if len(values) <= 2 * _REACH or trace.interval_s >= _PERIOD_MEANS_S:
        return np.zeros(len(trace))
    noise = noise_level(values[:200_000])
    jumps = np.flatnonzero(np.abs(np.diff(values)) > _SIGMAS * noise)
    at = np.flatnonzero(covered(jumps - 1, jumps + 3, len(values)))
    around = sliding_window_view(np.pad(values, _REACH, mode="reflect"), 2 * _REACH + 1)
    off = values[at] - np.partition(around[at, _REACH - 3 : _REACH + 4], 3, axis=1)[:, 3]
    at, off = at[np.abs(off) > _SIGMAS * noise], off[np.abs(off) > _SIGMAS * noise]
    medians = np.median(sliding_window_view(around[at, 4:-4], 7, axis=1), axis=2)
    slopes = np.abs(np.diff(medians, axis=1)).max(axis=1, initial=0.0)
    # Noise can grow with the level. The lower half of the bends shows it, even where false readings lie thick.
    bends = np.abs(np.diff(around[at], 2, axis=1))
    local_noise = np.median(np.delete(bends, np.s_[_REACH - 2 : _REACH + 1], axis=1), axis=1) / (0.67 * np.sqrt(6))
    far = np.abs(off) > np.maximum(_SIGMAS * local_noise, np.where(off > 0, _UP, _DOWN) * slopes)
    # Where the air itself has many peaks that are nearly as sharp, a false one must be higher than all of them.
    if np.count_nonzero(nearly := ~far & (off > np.maximum(3 * local_noise, slopes))) > max(8, 0.1 * len(at)):
        far &= (off < 0) | (off > 3 * off[nearly].max())
    leaps[at[far]] = off[far]
    # A true peak is reached or left in several steps, and a false one in one step each way.
    firsts, ends = runs(leaps != 0)
    if len(firsts):
        each = Windows(firsts, ends)
        sizes = each.max(np.abs(leaps[each.index]))
        beside = np.concatenate([firsts - 1, ends]).clip(0, len(values) - 1)
        left = np.abs(values[beside] - np.median(around[beside], axis=1)).reshape(2, -1)
        tailing = (left[1] - left[0] > 0.25 * sizes) & (ends < len(values))
        leaps[each.index] *= ~each.spread(tailing)
    return np.repeat(leaps, stops - starts)


def _seen_in(other: Trace, other_leaps: Mask, own: Trace, at: Indices, lag_s: float) -> Mask:
    """Return which of these readings come with a leap in the other channel, or stand alone under a peak of it."""
    time_s, slack_s = own.time_s[at] + lag_s, 2 * max(own.interval_s, other.interval_s, 1.0)
    leaps_s = other.time_s[other_leaps]
    leaping = np.searchsorted(leaps_s, time_s + slack_s) > np.searchsorted(leaps_s, time_s - slack_s)

    def rise(trace: Trace, times_s: Floats, reach_s: float, share: float) -> Floats:
        """Return a quantile of the readings near these times, in noise levels above the air of the minutes around."""
        near, around = (
            np.interp(times_s[:, np.newaxis] + np.linspace(-span_s, span_s, 25), trace.time_s, trace.values)
            for span_s in (reach_s, 90 * slack_s)
        )
        return np.asarray(
            (np.quantile(near, share, axis=1) - np.quantile(around, 0.25, axis=1)) / noise_level(trace.values[:200_000])
        )

    alone = rise(own, own.time_s[at], 3 * slack_s, 0.5) < _SIGMAS / 2
    return np.asarray(leaping | (alone & (rise(other, time_s, slack_s, 1.0) > _SIGMAS)))
