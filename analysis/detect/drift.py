"""A slowly wandering background, taken out of a fit as far as its own size warrants."""

import numpy as np
from scipy.sparse import csr_array

from ..signals import Floats, Indices

_ONSETS = 2.0 ** np.arange(0.0, 3.6, 0.5)


class Drift:
    """Whitens residuals whose power rises as the cube of the period beyond some onset.

    A background that is wholly free would soak up a long tail, and one that is stiff would pass for one.
    Weighting each slow wave by its expected size (generalised least squares) is the balance between them.
    """

    def __init__(self, samples: Indices, stretches: Indices, shortest_period: float) -> None:
        self._firsts = np.flatnonzero(np.diff(stretches, prepend=-1))
        self._lengths = np.diff(self._firsts, append=len(samples))
        spans = np.maximum(samples[self._firsts + self._lengths - 1] - samples[self._firsts], 1)
        counts = np.minimum(np.maximum(np.rint(2 * spans / shortest_period), 1) + 1, self._lengths).astype(int)
        self._waves = np.zeros((counts.max(), len(samples)))  # each stretch has its own, side by side in these rows
        self._periods = np.zeros((counts.max(), len(counts)))
        for stretch, (first, length, span) in enumerate(zip(self._firsts, self._lengths, spans, strict=True)):
            waves, where = np.arange(counts[stretch]), (samples[first : first + length] - samples[first]) / span
            columns = np.cos(np.pi * np.outer(where, np.maximum(waves - 1, 0)))
            columns[:, 1:2] = where[:, np.newaxis]
            self._waves[waves, first : first + length] = np.linalg.qr(columns)[0].T
            self._periods[waves, stretch] = np.where(waves < 2, np.inf, 2 * span / np.maximum(waves, 1))
        self._periods /= shortest_period
        self._by_stretch = self.waves_by_part(self._firsts)
        self._by_sample = self._by_stretch.T
        self.kept = self._kept_at(2.0)
        """The share of each wave's amplitude that whitening leaves."""

    def _kept_at(self, onset: float) -> Floats:
        return np.asarray((1 + (self._periods / onset) ** 3) ** -0.5)

    def waves_by_part(self, firsts: Indices) -> "csr_array[np.float64, tuple[int, int]]":
        """Return a row for each order of wave and each part, where the parts start at these samples."""
        orders, length = self._waves.shape
        starts = np.append(np.add.outer(length * np.arange(orders), firsts), orders * length)
        return csr_array((self._waves.ravel(), np.tile(np.arange(length), orders), starts))

    def amplitudes(self, values: Floats) -> Floats:
        """Return how much of each wave the values hold, by order and stretch."""
        return np.asarray(self._by_stretch @ values).reshape(self.kept.shape)

    def whitened(self, values: Floats) -> Floats:
        """Return the values, or each row of them, with each slow wave shrunk."""
        removed = (self._by_stretch @ values.T).T * (1 - self.kept).ravel()
        return np.asarray(values - (self._by_sample @ removed.T).T)

    def learn(self, residuals: Floats) -> None:
        """Take the onset that makes these residuals, not yet whitened, most likely."""
        finite = np.isfinite(self._periods) & (self._periods > 0)
        power = self.amplitudes(residuals)[finite] ** 2
        if len(power) < 4:
            return

        def surprise(onset: float) -> float:
            kept = self._kept_at(onset)[finite]
            likelihood = len(power) * np.log(np.mean(power * kept**2) + 1e-300) - 2 * np.log(kept).sum()
            return float(likelihood + np.log2(onset / 3) ** 2)

        self.kept = self._kept_at(min(_ONSETS, key=surprise))
