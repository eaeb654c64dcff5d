"""The shift in time that lines a pollutant up with CO₂."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..signals import Floats, Spectrum, bridged, running_mean
from ..traces import Trace
from .grid import resampled

INSTRUMENT_LAG_S = 30.0
"""Inlets and cells account for this much. More is taken for a clock that is off."""

_EXCERPT_S = 4 * 3600.0
_TRIAL_RESPONSES_S = (3.0, 8.0, 20.0)
_AS_GOOD = 1.25
"""Two shifts fit alike when the variance that they leave unexplained is within this factor."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Lag:
    """Positive seconds: the pollutant comes after CO₂."""

    seconds: float
    correlation: float
    """With the faster channel roughly slowed. 0 where it is no more than chance would give."""
    rival_s: float | None = None
    """Another shift that fits about as well."""


NO_LAG = Lag(seconds=0.0, correlation=0.0)


def find_lag(co2: Trace, other: Trace, *, limit_s: float) -> Lag:
    """Return the lag within ±`limit_s`, from the liveliest hours that the two have in common.

    Evenly spaced passes also line up one pass out of step. Trying a few response times makes the true
    shift stand out, since only there do the passes agree in size and shape as well.
    """
    step_s = float(np.clip(co2.interval_s, 0.5, 2.0))
    time_s = _excerpt(co2, other, limit_s, step_s)
    if len(time_s) < 20:
        return NO_LAG
    x, y = (_variation(resampled(trace, time_s, step_s), step_s) for trace in (co2, other))
    if not (x.any() and y.any()):
        return NO_LAG
    reach = min(round(limit_s / step_s), len(time_s) - 1)
    size = fft.next_fast_len(len(time_s) + reach + 200, real=True)
    x_spectrum, y_spectrum = fft.rfft(x, size), fft.rfft(y, size)
    turns = 2j * np.pi * fft.rfftfreq(size, step_s)

    def correlations(x_response_s: float, y_response_s: float) -> Floats:
        # Each slowing is moved back by most of its delay, so that all peak near the same shift.
        slow_x, slow_y = (
            spectrum * np.exp(turns * min(0.6 * response_s, 6.0)) / (1 + turns * response_s)
            for spectrum, response_s in ((x_spectrum, x_response_s), (y_spectrum, y_response_s))
        )
        norm = 2 * np.linalg.norm(slow_x) * np.linalg.norm(slow_y) / size
        return np.asarray(np.roll(fft.irfft(slow_y * slow_x.conj(), size), reach)[: 2 * reach + 1] / norm)

    plain = correlations(0.0, 0.0)
    slowed = [correlations(*pair) for s in _TRIAL_RESPONSES_S for pair in ((s, 0.0), (0.0, s))]
    best = np.max([plain, *slowed], axis=0)
    shifts_s = np.arange(-reach, reach + 1, dtype=np.float64) * step_s
    spread = _chance_spread(x_spectrum, y_spectrum, len(time_s))
    # The more shifts are tried, the better the best of them looks by chance alone.
    for searched, sigmas in ((np.full(len(best), True), 4.5), (np.abs(shifts_s) <= INSTRUMENT_LAG_S, 2.0)):
        top, rival = _best_and_rival(np.where(searched, best, -1.0), shifts_s)
        summit = _summit(plain, top)
        height = np.arctanh(min(plain[round(summit)], 0.999))
        if best[top] > 0.85 or height > max(sigmas * spread, 0.15):
            return Lag(
                seconds=float((summit - reach) * step_s),
                correlation=float(best[top]),
                rival_s=None if rival is None else float(shifts_s[rival]),
            )
    return NO_LAG


def _excerpt(co2: Trace, other: Trace, limit_s: float, step_s: float) -> Floats:
    start_s = max(co2.time_s[0], other.time_s[0]) - limit_s
    end_s = min(co2.time_s[-1], other.time_s[-1]) + limit_s
    if end_s - start_s > _EXCERPT_S + 2 * limit_s:
        liveliness = np.ones(int((end_s - start_s) / _EXCERPT_S) + 1)
        edges_s = start_s + _EXCERPT_S * np.arange(len(liveliness) + 1)
        for trace in (co2, other):
            thin = max(1, round(10 / trace.interval_s))
            moves = np.append(0.0, np.cumsum(np.abs(np.diff(trace.values[::thin]))))
            liveliness *= np.diff(moves[np.searchsorted(trace.time_s[::thin], edges_s).clip(max=len(moves) - 1)])
        start_s = edges_s[np.argmax(liveliness)]
        end_s = start_s + _EXCERPT_S
    # In step with CO₂'s own readings.
    start_s += (co2.time_s[np.searchsorted(co2.time_s, start_s).clip(max=len(co2.time_s) - 1)] - start_s) % step_s
    return np.asarray(np.arange(0.0, end_s - start_s, step_s) + start_s)


def _variation(values: Floats, step_s: float) -> Floats:
    """Return what changes within minutes, and 0 in gaps."""
    filled = bridged(values)
    slow = running_mean(running_mean(filled, 180 / step_s), 180 / step_s)
    variation = np.where(np.isnan(values), 0.0, filled - slow)
    return variation if np.abs(variation).max() > 1e-9 * np.abs(filled).max() else np.zeros_like(values)


def _best_and_rival(correlations: Floats, shifts_s: Floats) -> tuple[int, int | None]:
    padded = np.pad(correlations, 1, constant_values=-1.0)
    peaks = np.flatnonzero((correlations >= padded[:-2]) & (correlations > padded[2:]))
    unexplained = 1.002 - np.clip(correlations[peaks], 0, 1) ** 2
    alike = peaks[(unexplained <= _AS_GOOD * unexplained.min()) & (correlations[peaks] >= 0.8 * correlations.max())]
    if not len(alike):
        return int(np.argmax(correlations)), None
    # Clocks that may be right are taken to be right.
    near = alike[np.abs(shifts_s[alike]) <= INSTRUMENT_LAG_S]
    choices = near if len(near) else alike
    top = int(choices[np.argmax(correlations[choices])])
    rivals = choices[np.abs(shifts_s[choices] - shifts_s[top]) > 15.0]
    return top, int(rivals[np.argmax(correlations[rivals])]) if len(rivals) else None


def _chance_spread(x_spectrum: Spectrum, y_spectrum: Spectrum, samples: int) -> float:
    """Return the spread of correlations between unrelated signals with these spectra (Bartlett's formula)."""
    x_power, y_power = np.abs(x_spectrum) ** 2, np.abs(y_spectrum) ** 2
    return float(np.sqrt(np.mean(x_power * y_power) / (x_power.mean() * y_power.mean()) / samples))


def _summit(values: Floats, at: int) -> float:
    """Return the nearest top uphill from `at`, between samples."""
    while True:
        around = values[max(at - 1, 0) : at + 2]
        if around.max() <= values[at]:
            break
        at = max(at - 1, 0) + int(np.argmax(around))
    if len(around) < 3 or (bend := around[0] - 2 * around[1] + around[2]) == 0:
        return float(at)
    return float(at + (around[0] - around[2]) / (2 * bend))
