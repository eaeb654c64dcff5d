"""The least squares that fit one slowing to two channels. Lengths are in samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import fft

from ..detect.background import background
from ..detect.drift import Drift
from ..detect.passages import Passages
from ..prepare.grid import Grid, Signal
from ..signals import Floats, Indices, Spectrum, Windows, covered, running_mean, runs
from .transfer import Slowing

_SLOWEST_S = 90.0
_SLOPE_STEP = 1e-5
"""With a smaller one, rounding decides where a fit ends in the directions that the data hardly fix."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit:
    """A slowing, and how far it can be trusted."""

    slowing: Slowing
    unexplained: float
    """The share of the slower channel's variance about its background that is left."""
    ratio: float
    """Pollutant over CO₂ across the plumes that were fitted."""
    ratio_error: float
    """The relative standard error that the uncertain response gives every ratio."""


class SlowingProblem:
    """slower = ratio of the plume × slowed faster + background, with all but the slowing solved linearly."""

    def __init__(
        self,
        grid: Grid,
        passages: Passages,
        co2: Signal,
        species: Signal,
        rows: tuple[Indices, Indices],
        slowing: Slowing,
    ) -> None:
        chosen, samples = rows
        slow, fast = (co2, species) if slowing.co2_is_slower else (species, co2)
        self._slowest = _SLOWEST_S / grid.step_s
        self._width = float(np.median(passages.widths[chosen]))
        # The faster channel's past goes into each stretch, so it is taken from well before.
        length, lead = len(fast.values), grid.samples(120)
        starts, stops = runs(covered(samples - lead, samples + lead // 4, length))
        taken = Windows(starts, stops).index
        self._size = fft.next_fast_len(len(taken), real=True)
        self._frequencies = fft.rfftfreq(self._size)

        spoilt = np.isnan(slow.values[taken] + fast.values[taken]) | slow.saturated[taken] | fast.saturated[taken]
        bad = np.flatnonzero(spoilt)
        unsafe = covered(bad - int(3 * slowing.blur) - 2, bad + int(2 * self._width) + 2, len(taken))
        self._at = np.flatnonzero(np.isin(taken, samples, assume_unique=True) & ~unsafe)
        if len(self._at) < 12:
            self._at = np.flatnonzero(np.isin(taken, samples, assume_unique=True))
        samples = taken[self._at]
        blurring = slowing.blurring(self._frequencies)
        self._blurring = blurring[blurring > 1e-5]
        self._frequencies = self._frequencies[: len(self._blurring)]
        stretches = np.cumsum(np.diff(samples, prepend=samples[0]) > lead // 2, dtype=np.intp)
        self.scattered = bool(stretches[-1] >= 3)
        """The plumes lie far apart, with clean air between them, as at a station."""
        clean = passages.clean[taken]
        level = background(fast.filled[taken], clean, grid.step_s)
        self._fast_plumes = (fast.filled[taken] - level) * ~clean
        # Over hours the level moves, and what is left of it would be multiplied by each plume's ratio.
        self._fast_excess = fast.filled[taken] - (level if self.scattered else np.quantile(fast.filled[samples], 0.1))
        self._fast = self._spectrum(self._fast_excess)
        target = fft.irfft(self._spectrum(slow.filled[taken]), self._size)[self._at]

        # Each sample belongs to the latest plume that has begun, or to the next if that is much nearer.
        bounds = np.maximum(passages.stops[:-1], (passages.stops[:-1] + 3 * passages.starts[1:]) // 4)
        owners = np.searchsorted(bounds, samples, side="right")
        self._firsts = np.flatnonzero(np.diff(owners + stretches * len(passages), prepend=-1))
        self._counts = np.diff(self._firsts, append=len(samples))
        self._chosen = np.isin(owners[self._firsts], chosen)
        heights = np.maximum.reduceat(target, self._firsts) - np.minimum.reduceat(target, self._firsts)
        # Real plumes misfit in proportion to their size, so one giant must not decide for all.
        sizes = np.zeros(stretches[-1] + 1)
        np.maximum.at(sizes, stretches[self._firsts], heights)
        self._weights = 1 / np.hypot(slow.noise, 0.02 * sizes)[stretches]
        self._stretches = stretches
        self._scales = np.ones(len(self._firsts))
        self._target = target * self._weights
        self._drift = Drift(samples, stretches, max(grid.samples(60), 3 * self._width))
        self._waves = self._drift.waves_by_part(self._firsts)
        self._target_waves = self._drift.amplitudes(self._target)[:, stretches[self._firsts]]

    def _spectrum(self, values: Floats) -> Spectrum:
        whole = fft.rfft(np.pad(values, (0, self._size - len(values)), mode="edge"))
        return np.asarray(whole[: len(self._blurring)] * self._blurring)

    def _unwhitened(self, slowings: Sequence[Slowing]) -> tuple[Floats, Floats, Floats]:
        """Return the residuals, each plume's ratio, and the ratio across the plumes, in a row for each slowing."""
        spectra = np.zeros((len(slowings), self._size // 2 + 1), dtype=complex)
        for slowing, spectrum in zip(slowings, spectra, strict=True):
            np.multiply(self._fast, slowing.transfer(self._frequencies), out=spectrum[: len(self._fast)])
        slowed = fft.irfft(spectra, self._size).take(self._at, axis=1)
        slowed *= self._weights
        homes, own = self._stretches[self._firsts], np.arange(len(self._firsts))
        shared = np.asarray(self._waves @ slowed.T).T.reshape(len(slowings), -1, len(own))
        removed = shared * (1 - self._drift.kept[:, homes] ** 2)
        normal = -removed.swapaxes(1, 2) @ shared * np.equal.outer(homes, homes)
        normal[:, own, own] += np.add.reduceat(slowed**2, self._firsts, axis=1) * (1 + 1e-9) + 1e-12
        pulls = np.add.reduceat(slowed * self._target, self._firsts, axis=1)
        pulls -= np.sum(removed * self._target_waves, axis=1)
        ratios = np.linalg.solve(normal, pulls[..., np.newaxis])[..., 0]
        weights = normal[:, own, own] / self._scales**2 * self._chosen + 1e-30
        slowed *= np.repeat(ratios, self._counts, axis=1)
        ratios = ratios * self._scales
        return self._target - slowed, ratios, np.sum(ratios * weights, axis=1) / weights.sum(axis=1)

    def solved(self, slowings: Sequence[Slowing]) -> tuple[Floats, Floats]:
        """Return the weighted residuals, and the slower channel over the faster across the plumes, for each."""
        residuals, _, ratios = self._unwhitened(slowings)
        return self._drift.whitened(residuals), ratios

    def learn_ratios(self, slowing: Slowing) -> None:
        """Scale unlike plumes before they are slowed, so that each tail keeps its own plume's ratio."""
        _, (ratios,), (usual,) = self._unwhitened([slowing])
        scales = np.clip(ratios / (usual or np.inf), 0.05, 20.0)
        if np.ptp(np.log(scales[self._chosen])) > 0.5:
            self._scales = scales
            owners = np.searchsorted(self._at[self._firsts], np.arange(len(self._fast_excess)), side="right") - 1
            each = scales[np.maximum(owners, 0)]
            # Only the plumes are scaled: a step in the background would pass for a signal.
            self._fast = self._spectrum(self._fast_excess + (each - 1) * self._fast_plumes)

    def learn_weights(self, slowing: Slowing) -> bool:
        """Weigh down the stretches that fit far worse than most, as two ships in one plume do. Return if any."""
        squares = running_mean(self.solved([slowing])[0][0], self._width / 2) ** 2
        power = np.bincount(self._stretches, squares) / np.bincount(self._stretches)
        excess = np.maximum(power / (2 * np.median(power) + 1e-300), 1.0)
        if not self.scattered or excess.max() < 2:
            return False
        self._weights, self._target = (values / excess[self._stretches] for values in (self._weights, self._target))
        self._target_waves = self._drift.amplitudes(self._target)[:, self._stretches[self._firsts]]
        return True

    def learn_drift(self, slowing: Slowing) -> None:
        """Weigh the background by what this slowing leaves."""
        self._drift.learn(self._unwhitened([slowing])[0][0])

    def solve(self, start: Slowing, free: tuple[str, ...]) -> Fit:
        """Return the best slowing near `start`, with the named fields free."""
        from scipy.optimize import least_squares  # slow to import, and not needed for reading files

        reach = self._width + self._slowest / 6
        limits = {
            "centre": (start.centre - reach, start.centre + reach, self._width),
            "mixing": (0.0, self._slowest, self._width),
            "second_mixing": (0.0, self._slowest, 0.5 * self._width),
            "own_mixing": (0.0, 0.5 * self._width, 0.15 * self._width),
            "own_averaging": (0.0, self._width, 0.5 * self._width),
            "averaging": (0.0, self._slowest, 2 * self._width),
            "tail_share": (0.0, 0.5, 0.25),
            "tail_factor": (2.0, 10.0, 2.5),
        }
        low, high, scales = np.array([limits[name] for name in free]).T
        # What the data cannot settle stays near these values, and its doubt goes into the error.
        usual = np.array([{"centre": start.centre, "tail_factor": 4.0}.get(name, 0.0) for name in free])

        def slowing_at(values: Floats) -> Slowing:
            return replace(start, **dict(zip(free, values.tolist(), strict=True)))

        def around(values: Floats, steps: Floats) -> tuple[Floats, Floats]:
            return self.solved([slowing_at(row) for row in (values, *(values + np.diag(steps)))])

        @lru_cache(maxsize=2)
        def linearised(*values: float) -> Floats:
            """Return the residuals' slope by each field and, last, themselves."""
            steps = _SLOPE_STEP * np.maximum(np.abs(values), 1)
            residuals, _ = around(np.array(values), steps)
            return np.vstack([(residuals[1:] - residuals[0]) / steps[:, np.newaxis], residuals[0]])

        first = np.clip([getattr(start, name) for name in free], low + 1e-3, high - 1e-3)
        scatter = self._scatter(linearised(*first)[-1], start)

        @lru_cache(maxsize=1)
        def misfit(*values: float) -> Floats:
            """Return slopes and residuals as columns, turned into a few rows with the same sums of products."""
            priors = np.column_stack([np.diag(1 / scales), (values - usual) / scales])
            return np.asarray(np.linalg.qr(np.hstack([linearised(*values) / scatter, priors.T]).T, mode="r"))

        def misses(values: Floats) -> Floats:
            return misfit(*values)[:, -1]

        def gradients(values: Floats) -> Floats:
            return misfit(*values)[:, :-1]

        best = least_squares(misses, first, gradients, bounds=(low, high), x_scale=scales, ftol=1e-4, max_nfev=25).x
        slowing, ((residuals, *_), (ratio, *moved)) = slowing_at(best), around(best, 1e-3 * scales)
        slopes = linearised(*best)[:-1] / self._scatter(residuals, slowing)
        covariance = np.linalg.inv(slopes @ slopes.T + np.diag(scales**-2.0))
        gradient = (np.array(moved) - ratio) / (1e-3 * scales)
        ratio = float(ratio) or 1e-30
        # The faster instrument is taken to be first-order. If it is not, the error grows with its own slowness.
        unseen = 0.15 * slowing.own_mixing / self._width if "own_mixing" in free else 0.0
        return Fit(
            slowing=slowing,
            unexplained=float(residuals @ residuals / max(np.sum(self._drift.whitened(self._target) ** 2), 1e-30)),
            ratio=1 / ratio if slowing.co2_is_slower else ratio,
            ratio_error=float(np.hypot(np.sqrt(gradient @ covariance @ gradient) / abs(ratio), unseen)),
        )

    def _scatter(self, residuals: Floats, slowing: Slowing) -> float:
        """Return the white noise that would disturb a plume-sized feature as much as these residuals do."""
        span = 2 * int(self._width / 2) + 1
        independent = len(residuals) / span
        spent = min(0.7, (len(self._firsts) + np.sum(1 - self._drift.kept**2)) / independent)
        power = np.mean(running_mean(residuals, span) ** 2) * np.hypot(span, 3.5 * slowing.blur + 1)
        return float(np.sqrt(power / (1 - spent))) + 1e-9
