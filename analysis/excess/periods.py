"""A pollutant that comes as period means, such as a MAAP's minutes, beside fast CO₂. Lengths are in samples.

No filter can restore a plume from one or two readings. So each plume's CO₂ is averaged over the instrument's
own periods, and the readings are regressed on those means and the neighbours', by generalised least squares.
"""

from dataclasses import dataclass

import numpy as np

from ..detect.background import background
from ..detect.passages import Passages
from ..prepare.grid import Grid, Signal
from ..signals import Floats, Indices, Mask, covered
from .areas import extended
from .excesses import Excesses

_SIDE = 5
"""Readings of background on each side of a plume."""
_NEIGHBOURS = np.array([0, -1, 1, -2, 2, -3, 3])
_MOST_PLUMES = 48
_LAGS_OF_A_VOLUME = -np.log(1 - (np.arange(16) + 0.5) / 16)
_MIXINGS = np.array([0.0, 0.1, 0.2, 0.4, 0.8])
_SMOOTH_PERIODS = np.array([2.0, 4.0, 8.0, 16.0])
_RELATIVE_NOISES = (0.0, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
_RELATIVE_ODDS = np.array([1.0, 1.0, 1.0, 1.0, 0.5, 0.1, 0.01])
"""Before the readings are seen. A few plumes cannot tell these apart."""
_MIXED_ODDS = 0.1
"""Of a plume holding two ships, whose misfit says nothing of the instrument."""
_MOST_INFLATION = 4.0
"""A plume is unresolved when its neighbours make its error this many times as large."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Timing:
    """A reading is the mean of the period that is centred `delay` before its stamp, after one mixing volume."""

    delay: float = 0.0
    mixing: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PeriodFit:
    """The timing that fits, and each plume's pollutant over CO₂."""

    timing: Timing
    follows: bool
    """The plumes stand out from the readings' noise."""
    ratios: Floats
    errors: Floats
    freedom: float
    unresolved: Mask

    def excesses(self, co2_ppm: Floats, co2_share_error: Floats) -> Excesses:
        """Return the ratios as heights. The second argument is the relative error of each plume's CO₂ area."""
        return Excesses(
            co2=co2_ppm,
            species=self.ratios * co2_ppm,
            co2_error=co2_share_error * co2_ppm,
            misfit_error=np.hypot(self.errors, self.ratios * co2_share_error) * co2_ppm,
            freedom=np.full(len(co2_ppm), self.freedom),
            poor_fit=np.zeros(len(co2_ppm), dtype=bool),
        )


def comes_in_periods(grid: Grid, passages: Passages, signal: Signal) -> bool:
    """Return whether the readings are too far apart to show the plumes' shapes."""
    coarse = signal.interval > 0.5 * passages.usual_width or signal.interval * grid.step_s > 25
    return coarse and signal.readings is not None and len(passages) > 0


def fit_periods(grid: Grid, passages: Passages, co2: Signal, signal: Signal) -> PeriodFit:
    """Return each plume's ratio. Whether a stamp begins or ends its period is found from the plumes."""
    problem = _Problem(grid, passages, co2, signal)
    everyone = np.arange(len(passages))
    strongest = np.argsort(-passages.guide[passages.peaks] * passages.widths, kind="stable")[:_MOST_PLUMES]
    period = signal.interval

    whitening = problem.whitening(strongest)

    def best(trials: list[Timing]) -> Timing:
        # A slower instrument must earn its place, since it can also mimic the background.
        return min(trials, key=lambda one: problem.solve(strongest, one, whitening).misfit + 40 * one.mixing / period)

    timing = best([Timing(delay=period * eighths / 8) for eighths in range(-8, 9)])
    timing = best([Timing(delay=timing.delay - 0.7 * m, mixing=m) for m in (period * _MIXINGS).tolist()])
    for step in (period / 12, period / 24, period / 48, period / 96):
        moves = [(0.0, 0.0), (step, 0.0), (-step, 0.0), (-step, 1.5 * step), (step, -1.5 * step)]
        timing = best([Timing(delay=timing.delay + d, mixing=max(timing.mixing + m, 0.0)) for d, m in moves])

    first = problem.solve(strongest, timing, whitening)
    excess = first.excess * ~first.unresolved[:, np.newaxis]
    noisier = (problem.whitening(strongest, share * excess) for share in _RELATIVE_NOISES)
    each = np.array([problem.solve(strongest, timing, one).surprises for one in noisier])
    surprises = -2 * np.logaddexp(-each / 2, np.log(_MIXED_ODDS) - each[-1] / 2).sum(axis=1)
    chances = _RELATIVE_ODDS * np.exp((surprises.min() - surprises) / 2)
    relative = np.sqrt(chances @ np.square(_RELATIVE_NOISES) / chances.sum())
    found = problem.solve(everyone, timing, problem.whitening(everyone), wary=False)
    # Noise that grows with the signal widens the errors. As a weight it would favour low readings.
    errors = np.hypot(found.errors, relative * np.linalg.norm(found.gains * found.excess, axis=1))
    return PeriodFit(
        timing=timing,
        follows=bool(np.median(first.ratios / first.errors) > 2),
        ratios=found.ratios,
        errors=errors,
        freedom=problem.freedom,
        unresolved=found.unresolved,
    )


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class _Solution:
    ratios: Floats
    errors: Floats
    unresolved: Mask
    gains: Floats
    """What each reading counts for in the plume's ratio."""
    excess: Floats
    misfit: float
    """It grows slowly with a plume that fits far worse than the noise allows."""
    surprises: Floats
    """Twice the negative logarithm of the restricted likelihood."""


class _Problem:
    """The same number of readings around every plume, so that all are solved at once."""

    def __init__(self, grid: Grid, passages: Passages, co2: Signal, signal: Signal) -> None:
        assert signal.readings is not None
        at, values = signal.readings
        self._period = period = signal.interval
        flank = round(passages.usual_width / 4)
        windows = extended(passages, flank, flank)
        self._starts = windows.starts
        self._stops = self._starts + windows.lengths
        clean = passages.clean & ~covered(self._starts, self._stops, len(co2.values))
        excess = co2.values - background(co2.values, clean if clean.any() else passages.clean, grid.step_s)
        self._integral = np.append(0.0, np.cumsum(np.nan_to_num(excess)))

        count = 2 * _SIDE + min(int(np.quantile(windows.lengths, 0.95) / period) + 2, 30)
        rows = np.searchsorted(at, (self._starts + self._stops) / 2)[:, np.newaxis] + np.arange(count) - count // 2
        self._at, self._values = at[rows.clip(0, len(at) - 1)], values[rows.clip(0, len(at) - 1)]
        self._values = self._values - np.median(self._values, axis=1, keepdims=True)
        # Readings that a plume beyond the fitted neighbours may reach count for nothing.
        reach = _NEIGHBOURS.max() + 1
        earliest = np.append(np.full(reach, -np.inf), self._stops)[:-reach, np.newaxis] + period
        latest = np.append(self._starts, np.full(reach, np.inf))[reach:, np.newaxis] - period
        self._seen = (rows >= 0) & (rows < len(at)) & (self._at > earliest) & (self._at < latest)

        usual_ppm = np.median(self._integral[self._stops] - self._integral[self._starts]) / period
        self._great_ratio = 3 * np.median(np.ptp(self._values, axis=1)) / max(usual_ppm, 1e-3) + 1e-9
        near = covered(self._starts - round(period), self._stops + round(period), len(co2.values))
        air = ~near[np.rint(at).astype(int)]
        self._sizes, self.freedom = _wander(values, air & (np.diff(at, prepend=at[0] - period) < 1.5 * period), count)

    def whitening(self, plumes: Indices, more_noise: Floats | float = 0.0) -> Floats:
        """Return the matrices that make the background's wander and noise into white noise of size 1."""
        at = self._at[plumes] / self._period
        apart = np.abs(at[:, :, np.newaxis] - at[:, np.newaxis, :])
        covariance = _variograms(apart)[..., 1:] @ self._sizes[1:]
        covariance = 2 * covariance.max(axis=(1, 2), keepdims=True) - covariance
        own = np.where(self._seen[plumes], 1.0, 1e10) * self._sizes[0] + np.square(more_noise)
        return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance + own[..., np.newaxis] * np.eye(at.shape[1]))))

    def _means(self, plumes: Indices, timing: Timing) -> Floats:
        """Return the CO₂ of each plume and of its neighbours, as the instrument would have averaged it."""
        numbers = plumes[:, np.newaxis] + _NEIGHBOURS
        real = numbers.clip(0, len(self._starts) - 1)
        starts, stops = (edges[real][:, np.newaxis, :, np.newaxis] for edges in (self._starts, self._stops))
        lags = timing.delay + (timing.mixing * _LAGS_OF_A_VOLUME if timing.mixing else np.zeros(1))
        centres = self._at[plumes][:, :, np.newaxis, np.newaxis] + 0.5 - lags

        def so_far(until: Floats) -> Floats:
            until = np.clip(until, starts, stops)
            whole = np.minimum(until.astype(int), len(self._integral) - 2)
            before = self._integral[whole]
            return np.asarray(before + (until - whole) * (self._integral[whole + 1] - before))

        means = (so_far(centres + self._period / 2) - so_far(centres - self._period / 2)).mean(axis=-1) / self._period
        return np.asarray(means * (numbers == real)[:, np.newaxis])

    def solve(self, plumes: Indices, timing: Timing, whitening: Floats, *, wary: bool = True) -> _Solution:
        """Return the plumes' ratios at a timing.

        `wary` keeps the last trace of a neighbour from explaining a whole reading, which would reward wrong timings.
        """
        means = self._means(plumes, timing)
        columns = whitening @ np.concatenate([means, np.ones((*means.shape[:2], 1))], axis=2)
        target = whitening @ self._values[plumes][..., np.newaxis]
        normal = columns.swapaxes(1, 2) @ columns
        sizes = np.diagonal(normal, axis1=1, axis2=2)
        # The small ridge removes a neighbour that is not there.
        ridge = np.full(normal.shape[1], 1e-8 / self._sizes.sum())
        if wary:
            ridge[1:-1] += 1 / self._great_ratio**2
        ridged = normal + np.diag(ridge)
        inverse = np.linalg.inv(ridged)
        solving = inverse @ columns.swapaxes(1, 2)
        slopes = solving @ target
        misfits = np.sum((target - columns @ slopes) ** 2, axis=(1, 2)) + slopes[..., 0] ** 2 @ ridge
        whole = (self._integral[self._stops[plumes]] - self._integral[self._starts[plumes]]) / self._period
        sampled = np.sum(means[..., 0] * self._seen[plumes], axis=1) > 0.5 * whole
        determinants = np.linalg.slogdet(ridged)[1] - 2 * np.log(np.diagonal(whitening, axis1=1, axis2=2)).sum(axis=1)
        return _Solution(
            ratios=slopes[:, 0, 0],
            errors=np.sqrt(inverse[:, 0, 0]),
            unresolved=~sampled | (inverse[:, 0, 0] * sizes[:, 0] > _MOST_INFLATION**2),
            gains=(solving @ whitening)[:, 0],
            excess=means[..., 0] * slopes[:, 0],
            misfit=float(2 * means.shape[1] * np.log1p(misfits / means.shape[1]).sum()),
            surprises=misfits + determinants,
        )


def _variograms(apart: Floats) -> Floats:
    """Return half the mean square difference, so many periods apart, of noise, a random walk and smooth drifts."""
    apart = apart[..., np.newaxis]
    return np.concatenate([apart > 0, np.minimum(apart, 1e3), 1 - np.exp(-((apart / _SMOOTH_PERIODS) ** 2))], axis=-1)


def _wander(values: Floats, air: Mask, count: int) -> tuple[Floats, float]:
    """Return the sizes of those parts in the readings of clean air, and the degrees of freedom behind them."""
    from scipy.optimize import nnls  # slow to import, and not needed for reading files

    freedom = max(np.count_nonzero(air[1:] & air[:-1]) / 2, 2.0)
    if freedom < 4:  # the plumes then pass for noise, which errs on the safe side
        air = np.ones_like(air)
    apart, halves = [], []
    for step in range(1, min(count, len(values))):
        squares = ((values[step:] - values[:-step])[air[step:] & air[:-step]]) ** 2
        if len(squares) >= 4 or step == 1:
            apart.append(step)
            halves.append(np.minimum(squares, 8 * np.quantile(squares, 0.8, method="higher")).mean() / 2)
    floor = 1e-10 * np.ptp(values) ** 2 + 1e-18
    scales = np.array(halves) + floor
    sizes = nnls(_variograms(np.array(apart, dtype=float)) / scales[:, np.newaxis], np.ones(len(apart)))[0]
    sizes[0] = max(sizes[0], 0.05 * scales[0])
    return sizes, float(freedom)
