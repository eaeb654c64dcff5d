"""A sizer and the CO₂ analyser made to respond alike, so that one window serves both."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..prepare.grid import resampled
from ..prepare.lags import find_lag
from ..signals import Floats, bridged, running_mean
from ..traces import Trace
from .sizers import FOLLOWING_CORRELATION

_LONGEST_LAG_S = 120.0
_TRIAL_S = np.geomspace(0.5, 40.0, 16)
_EXCERPT_SAMPLES = 15_000


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Pairing:
    """Slowing keeps areas, and gives both channels the same share of a tail that a window cuts off."""

    time_s: Floats
    step_s: float
    interval_s: float
    """Between the sizer's readings."""
    delay_s: float = 0.0
    time_constant_s: float = 0.0
    """Positive: the sizer is the slower."""
    found: bool = False

    def co2(self, values: Floats) -> Floats:
        """Return CO₂, which is on `time_s`, as the sizer would have read it."""
        filled = _slowed(bridged(values), self.time_constant_s / self.step_s)
        for _ in range(3):  # one box for the sizer's averaging, and two for the lines between its readings
            filled = running_mean(filled, 0.99 * self.interval_s / self.step_s)
        return np.where(np.isnan(values), np.nan, filled)

    def sizer(self, trace: Trace) -> Floats:
        """Return a sizer's readings on `time_s`, as the CO₂ analyser would have read them. Gaps stay NaN."""
        values = resampled(trace.moved(-self.delay_s), self.time_s, self.step_s)
        return np.where(np.isnan(values), np.nan, _slowed(bridged(values), -self.time_constant_s / self.step_s))


def pair(co2: Trace, total: Trace, time_s: Floats, co2_ppm: Floats) -> Pairing:
    """Return the delay and response that make a sizer's total most like CO₂."""
    step_s = co2.interval_s
    plain = Pairing(time_s=time_s, step_s=step_s, interval_s=total.interval_s)
    lag = find_lag(co2, total, limit_s=_LONGEST_LAG_S)
    if lag.correlation < FOLLOWING_CORRELATION:
        return plain
    rough_s = step_s * round(lag.seconds / step_s)
    x, y = plain.co2(co2_ppm), replace(plain, delay_s=rough_s).sizer(total)
    both = ~np.isnan(x + y)
    x, y = (np.where(both, v - running_mean(v, 300 / step_s), 0.0) for v in (bridged(x), bridged(y)))
    start = max(int(np.argmax(running_mean(x * y, _EXCERPT_SAMPLES))) - _EXCERPT_SAMPLES // 2, 0)
    x, y = x[start : start + _EXCERPT_SAMPLES], y[start : start + _EXCERPT_SAMPLES]
    reach = round(30 / step_s)
    size = fft.next_fast_len(len(x) + 2 * reach + 1, real=True)
    fits = []
    for trial_s in (0.0, *_TRIAL_S, *-_TRIAL_S):
        slow_x, slow_y = _slowed(x, trial_s / step_s), _slowed(y, -trial_s / step_s)
        products = np.roll(fft.irfft(fft.rfft(slow_y, size) * fft.rfft(slow_x, size).conj(), size), reach)
        shift = int(np.argmax(products[: 2 * reach + 1]))
        correlation = products[shift] / (np.linalg.norm(slow_x) * np.linalg.norm(slow_y) + 1e-300)
        fits.append((correlation, rough_s + (shift - reach) * step_s, float(trial_s)))
    _, delay_s, time_constant_s = max(fits)
    return replace(plain, delay_s=delay_s, time_constant_s=time_constant_s, found=True)


def _slowed(values: Floats, samples: float) -> Floats:
    """Return the values through a first-order response with this mean delay, and unchanged where it is negative."""
    if samples <= 0:
        return values
    from scipy.signal import lfilter  # it takes as long to import as the rest of scipy, and only sizers need it

    keep = samples / (1 + samples)
    return np.asarray(lfilter([1 - keep], [1, -keep], values - values[0]) + values[0])
