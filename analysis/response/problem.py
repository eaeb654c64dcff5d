"""slower = Σ each plume's ratio × its slowed faster channel + a drifting background. Lengths are in samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..detect.background import background, without_peaks
from ..detect.drift import Drift, Whitening, fit_drift
from ..detect.passages import Passages
from ..prepare.grid import Grid, Signal
from ..signals import Floats, Indices, Spectrum, Windows, covered, running_max, running_mean, runs, shifted, zeroed
from .transfer import Pair

_MARGIN_S = 90.0
_SHAPE_ERROR = 0.01
"""Real plumes misfit in proportion to their height, by about this share until the residuals tell."""
_LARGEST_SAY = 2.0
"""A plume over this many times the median height counts as if it were no higher."""
_MISFIT = 4.0
"""Where the residuals' power is over this many times the usual, it is taken for their variance.
At 32 times, the model does not hold there at all, and those rows count for nothing."""


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Solution:
    """The linear part of the problem, solved for one pair. Rows are whitened."""

    residuals: Floats
    ratios: Floats
    """By stretch and by place in it."""
    columns: Floats
    inverses: Floats
    ratio: float
    """The slower channel over the faster, in the median plume."""
    shares: Floats
    """How much a change in each of the `ratios` stands for in it."""


class Problem:
    """The samples round some plumes, with each row weighted so that no plume, and no misfit, has much of a say.

    Rows are the slower channel's blurred samples, a few apart, or its own readings where those are period means.
    """

    def __init__(
        self, grid: Grid, passages: Passages, slow: Signal, fast: Signal, *, chosen: Indices, start: Pair
    ) -> None:
        """The `chosen` plumes are fitted, with any that lie near them."""
        self.period = slow.interval if start.slow.averaging == slow.interval > 1 else 0.0
        self.width = float(np.median(passages.widths[chosen]))
        length, margin = len(grid.time_s), max(grid.samples(_MARGIN_S), round(5 * self.period), round(2 * self.width))
        windows = Windows(*runs(covered(passages.starts[chosen] - margin, passages.stops[chosen] + margin, length)))
        taken, self._size = windows.index, fft.next_fast_len(len(windows.index) + margin, real=True)
        blurring = start.blurring(frequencies := fft.rfftfreq(self._size))
        self._blurring, self._frequencies = blurring[blurring > 1e-4], frequencies[blurring > 1e-4]

        # Each sample belongs to the latest plume that has begun, or to the next if that is much nearer.
        bounds = np.maximum(passages.stops[:-1], (passages.stops[:-1] + 3 * passages.starts[1:]) // 4)
        owners, clean = np.searchsorted(bounds, taken, side="right"), passages.clean[taken]
        inside = (taken >= passages.starts[owners]) & (taken < passages.stops[owners])
        stretches = windows.spread(np.arange(len(windows.lengths)))
        slots = owners - windows.spread(owners[windows.offsets])
        air = running_max((inside | ~clean).astype(float), self.width) == 0
        calm = without_peaks(air if air.any() else clean, fast.values[taken], grid.step_s)
        level, air = background(fast.values[taken], calm, grid.step_s), air & calm
        self._fast = np.nan_to_num(fast.filled[taken] - level) * ~air
        by_slot = np.zeros((slots.max() + 1, len(taken)))
        by_slot[slots, np.arange(len(taken))] = self._fast
        self._spectra = self._spectrum(by_slot)

        self._at, places, target, noise = self._rows(grid, slow, taken, start)
        lost = np.isnan(slow.values[taken]) | slow.saturated[taken] | (inside & passages.rejected[owners])
        unknown = np.isnan(fast.values[taken]) | fast.saturated[taken]
        self._unknown = self._spectrum(unknown * running_max(np.abs(self._fast), 2 * self.width))
        kept = (self._sampled(self._spectrum(lost.astype(float))) < 0.03) & ~unknown[self._at.astype(int)]
        self._at, self._places, self._target = self._at[kept], places[kept], target[kept]
        rows = self._at.astype(int)
        self._stretches = stretches[rows]
        self._in_plume = running_max((inside & np.isin(owners, chosen)).astype(float), self.period)[rows] > 0
        self.solvable = np.count_nonzero(self._stretches[2:] == self._stretches[:-2]) > 8 and self._in_plume[1:-1].any()
        if not self.solvable:
            return
        self._firsts = np.flatnonzero(np.diff(self._stretches[:-2], prepend=-1))
        self._of_sample = (
            np.searchsorted(self._stretches[self._firsts], stretches).clip(max=len(self._firsts) - 1),
            slots,
        )
        self._zones = np.flatnonzero(np.diff(owners[rows] + self._stretches * len(passages), prepend=-1))
        self._span = max(2 * self.width / float(np.median(np.diff(self._places))), 3.0)
        self._levels, self._says = self._heights()
        self._noise = max(noise, 1e-4 * self._levels.max(), 1e-9) ** 2
        self._fast_noise = (noise * fast.noise / slow.noise) ** 2
        self._shape_error, self._factor, self._inflation = _SHAPE_ERROR, 1.0, np.ones(len(rows))
        self.drift = Drift(bend=self._noise / (3 * self.width + 60) ** 3)
        self._kinks: Floats | float = 0.0
        self._weigh(self._variances)

    def _rows(self, grid: Grid, slow: Signal, taken: Indices, start: Pair) -> tuple[Floats, Floats, Floats, float]:
        """Return the rows as places among the samples taken and on the grid, their values, and their noise."""
        if self.period and slow.readings is not None:
            places, values = slow.readings
            at = np.searchsorted(taken, places.astype(int)).clip(max=len(taken) - 1)
            own = taken[at] == places.astype(int)
            return at[own] + places[own] % 1, places[own], values[own], slow.noise
        stride = max(round(2.5 * np.hypot(start.blur, 0.7)), round(slow.interval))
        # Counted from 1970, so that the rows stay the same when the record's start does not.
        at = np.flatnonzero((taken + grid.first) % stride == 0)
        level = slow.filled[taken] - slow.filled[taken[0]]
        level = np.append(level, np.linspace(level[-1], 0.0, self._size - len(level)))
        values = fft.irfft(self._spectrum(level), self._size)[at]
        return at.astype(float), taken[at].astype(float), values, slow.noise * np.sqrt(slow.interval / stride)

    def _heights(self) -> tuple[Floats, Floats]:
        """Return the plume's height at each row, as far as it counts, and the variance factor that bounds its say."""
        lowest, highest = (one.reduceat(self._target, self._zones) for one in (np.minimum, np.maximum))
        largest = _LARGEST_SAY * float(
            np.median((highest - lowest)[np.logical_or.reduceat(self._in_plume, self._zones)])
        )
        levels = running_max(
            self._target - np.repeat(lowest, np.diff(self._zones, append=len(self._target))), self._span
        )
        return levels.clip(max=largest), np.clip(levels / (largest + 1e-300), 1.0, 1e3) ** 2

    @property
    def _variances(self) -> Floats:
        return (self._noise * self._factor + (self._shape_error * self._levels) ** 2) * self._says

    def _weigh(self, variances: Floats) -> None:
        self._weighed = variances
        self._whitening = Whitening(self.drift, self._places, variances, self._stretches, self._kinks)
        self._whitened = self._whitening(self._target)

    def _spectrum(self, values: Floats) -> Spectrum:
        return np.asarray(fft.rfft(values, self._size)[..., : len(self._blurring)] * self._blurring)

    def _sampled(self, spectra: Spectrum) -> Floats:
        values, whole = fft.irfft(spectra, self._size), self._at.astype(int)
        before = values[..., whole]
        return np.asarray(before + (self._at - whole) * (values[..., whole + 1] - before) if self.period else before)

    def _sums(self, rows: Floats) -> Floats:
        """Return the sums over each stretch, which comes first."""
        return np.moveaxis(np.add.reduceat(rows, self._firsts, axis=-1), -1, 0)

    def solve(self, pair: Pair) -> Solution:
        """Return the ratios for a pair."""
        columns = self._whitening(self._sampled(self._spectra * pair.slowing(self._frequencies)))
        normal = np.array([part @ part.T for part in np.split(columns, self._firsts[1:], axis=1)])
        sizes = np.diagonal(normal, axis1=1, axis2=2)
        usual = float(np.median(sizes.max(axis=1))) + 1e-300
        # The ridge removes a plume that is not there, or that the faster channel does not show.
        inverses = np.linalg.inv(normal + 1e-5 * usual * np.eye(len(columns)))
        ratios = (inverses @ self._sums(columns * self._whitened)[..., np.newaxis])[..., 0]
        residuals = self._whitened - np.einsum(
            "kn,nk->n", columns, np.repeat(ratios, np.diff(self._firsts, append=columns.shape[1]), axis=0)
        )
        # A plume counts by what it explains of the slower channel, and none for more than a usual one.
        says = sizes * ratios**2 * (ratios > 0)
        says = np.minimum(
            says, np.median(says[says > 0.01 * np.sort(says, axis=None)[-min(says.size, 2)]]) if says.any() else 0.0
        )
        order = np.argsort(ratios, axis=None)
        ratio = float(ratios.flat[order[np.searchsorted(np.cumsum(says.flat[order]), says.sum() / 2)]])
        shares = says / (says.sum() + 1e-300) * ratio / np.where(says > 0, ratios, np.inf)
        return Solution(
            residuals=residuals, ratios=ratios, columns=columns, inverses=inverses, ratio=ratio, shares=shares
        )

    def slopes(self, found: Solution, pairs: Sequence[Pair], steps: Floats) -> tuple[Floats, Floats]:
        """Return how the residuals and the ratio change from the first pair to each other one (Kaufman 1975)."""
        slowings = np.array([pair.slowing(self._frequencies) for pair in pairs])
        spectrum = self._spectrum(self._fast * found.ratios[self._of_sample])
        changes = self._whitening(self._sampled(spectrum * (slowings[1:] - slowings[0]) / steps[:, np.newaxis]))
        parts = [np.split(rows, self._firsts[1:], axis=1) for rows in (found.columns, changes)]
        taken_up = found.inverses @ np.array([columns @ own.T for columns, own in zip(*parts, strict=True)])
        left = changes - np.hstack([own.T @ columns for own, columns in zip(taken_up, parts[0], strict=True)])
        return -left, -np.einsum("sk,skp->p", found.shares, taken_up)

    def reweigh(self, pair: Pair, *, learn_drift: bool) -> None:
        """Take the variances from what this pair leaves: noise, a share of the height, and any misfit beyond both."""
        found, slowing = self.solve(pair), pair.slowing(self._frequencies)
        left = self._left(found, pair)
        unknown = (found.ratio * self._sampled(self._unknown * slowing)) ** 2
        power = running_mean(self._whitening.noise(found.residuals) ** 2 / self._says, self._span)
        beyond = (power - self._noise * self._factor) / (self._levels**2 + self._noise)
        self._shape_error = float(np.sqrt(np.clip(np.median(beyond[self._in_plume]), _SHAPE_ERROR**2 / 25, 1.0)))
        misfits = power * self._says / self._variances
        # A response that is still rough misfits every plume alike, and must not be excused that way.
        shares = np.maximum.reduceat(power, self._zones) / (
            np.maximum.reduceat(self._levels, self._zones) ** 2 + self._noise
        )
        odd = shares > _MISFIT**2 * np.median(shares[np.logical_or.reduceat(self._in_plume, self._zones)])
        hopeless = (misfits > _MISFIT**2.5) & np.repeat(odd, np.diff(self._zones, append=len(misfits)))
        self._inflation = np.where(
            running_max(hopeless * 1.0, 2 * self._span) > 0, 1e6, np.maximum(misfits / _MISFIT, 1.0)
        )
        if learn_drift:
            variances = self._variances * self._inflation + unknown
            self.drift, factor, _ = fit_drift(
                self._places, left, variances, self._stretches, least_factor=0.4 / self._factor
            )
            self._factor *= factor
            self._weigh(self._variances * self._inflation + unknown)
            self._kinks = self._kinks_in(left)
        self._weigh(self._variances * self._inflation + unknown)

    def _left(self, found: Solution, pair: Pair) -> Floats:
        """Return the rows less the plumes: the background and the noise."""
        return self._target - self._sampled(
            self._spectrum(self._fast * found.ratios[self._of_sample]) * pair.slowing(self._frequencies)
        )

    def deviance(self, pair: Pair, found: Solution) -> float:
        """Return how unlikely a pair is, with whatever drift suits it best."""
        return fit_drift(self._places, self._left(found, pair), self._weighed, self._stretches).deviance

    def _kinks_in(self, residuals: Floats) -> Floats:
        """Return the further bend for each step near a sharp turn of the background, as when a cell starts to cool."""
        level, apart = residuals - self._whitening.noise(self._whitening(residuals)), max(round(2 * self._span), 2)
        turns = zeroed(shifted(level, apart) - 2 * level + shifted(level, -apart))
        turns *= shifted(self._stretches.astype(float), apart) == shifted(self._stretches.astype(float), -apart)
        length = apart * float(np.median(np.diff(self._places)))
        # A turn seen over this length may have come within a quarter of it.
        bends = running_max(turns**2, 2 * apart)[1:] * 1.5 / length**3
        return np.asarray(4 * bends * (bends > 4 * (self.drift.bend + 3 * self.drift.walk / length**2)))

    def scatter(self, found: Solution) -> float:
        """Return the white noise that would disturb a plume-sized feature as much as these residuals do."""
        span = 2 * int(self._span / 4) + 1
        rows = max(int(self._whitening.within.sum()), 1)
        spent = min(0.7, np.count_nonzero(found.shares > 1e-4) / rows * span)
        power = max(np.sum(running_mean(found.residuals, span) ** 2) * span / (1 - spent), np.sum(found.residuals**2))
        return max(float(np.sqrt(power / rows)), 0.01)

    def by_plume(self, rows: Floats) -> Floats:
        """Return the sums over each plume and the air after it, which come first."""
        return np.moveaxis(np.add.reduceat(rows, self._zones[self._zones < rows.shape[-1]], axis=-1), -1, 0)

    def unexplained(self, found: Solution) -> float:
        """Return the share of the slower channel's variance in the median plume that is left, beyond noise.

        Rows count alike here, so that the two channels can be compared as the slower one.
        """
        noise = self._noise + found.ratio**2 * self._fast_noise
        left, whole = (self._whitening.noise(rows) ** 2 * self._in_plume for rows in (found.residuals, self._whitened))
        left, whole, rows = (self.by_plume(one) for one in (left, whole, self._in_plume * 1.0))
        seen = rows > 0
        # A plume that is lost in the noise is not explained either.
        left = np.maximum(left - noise * rows, 0.0) + (whole < 3 * self._noise * rows) * whole
        return float(np.median(left[seen] / (whole[seen] + 1e-300)))

    def fast_is_noisier(self, found: Solution) -> bool:
        """Return whether most of the residuals' noise is the faster channel's."""
        return found.ratio**2 * self._fast_noise > self._noise

    def score(self, pair: Pair) -> float:
        """Return a misfit in which each plume has the same say, to choose where a fit starts."""
        squares = self.by_plume(self.solve(pair).residuals ** 2)
        return float(np.log(squares + 0.3 * np.median(squares) + 1e-300).sum())
