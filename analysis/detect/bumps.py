"""Where a signal stands above both its sides, at every width from one sample to ten minutes."""

from dataclasses import dataclass

import numpy as np

from ..signals import Floats, Indices, Mask, quiet_rms, shifted

_SIGMAS = 5.5
_LEAST_CONTRAST_PPM = 0.5
_WIDEST_S = 600.0
_MOST_WANDER_PPM = 2.5
"""How far background CO₂ is taken to wander over two minutes, where the record cannot show that it is less."""


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Bumps:
    """Centres and widths in samples, in order of time. Broad bumps can hold narrow ones."""

    centres: Indices
    widths: Indices
    contrasts: Floats

    def clear_of(self, noise: float, where: Mask) -> "Bumps":
        """Return the bumps that also stand out from a higher noise, which holds in some places only."""
        count = np.append(0, np.cumsum(where))
        first, last = (np.clip(self.centres + side * 2 * self.widths, 0, len(where)) for side in (-1, 1))
        keep = (count[last] == count[first]) | (self.contrasts > _SIGMAS * noise * np.sqrt(1.5 / self.widths))
        return Bumps(centres=self.centres[keep], widths=self.widths[keep], contrasts=self.contrasts[keep])


def find_bumps(values: Floats, *, noise: float, step_s: float, first: int, co2_share: float = 1.0) -> Bumps:
    """Return each bump at the width where it stands out most.

    The contrast at a width is the mean over that width less the mean of two like stretches, one on each
    side, so a sloping background gives none. Its threshold comes from the quietest parts of this record
    at that same width, and so takes in noise, correlated noise and drift alike. `first` is the first sample's
    number since 1970: the widths are stepped from there, so that they do not depend on where a record starts.
    """
    present = ~np.isnan(values)
    level = values[present][0] if present.any() else 0.0
    sums = np.append(0.0, np.cumsum(np.where(present, values - level, 0.0)))
    counts = None if present.all() else np.append(0, np.cumsum(present))
    found = []
    width = 1
    while width == 1 or (width * step_s <= _WIDEST_S and 2 * width <= len(values)):
        stride = max(1, width // 4)
        skip = -first % stride
        contrast, lesser = _contrast(sums[skip:], None if counts is None else counts[skip:], width, stride)
        wander = co2_share * _MOST_WANDER_PPM * np.sqrt(width * step_s / 128)
        threshold = max(_SIGMAS * _spread(contrast, noise, wander, width, stride), _LEAST_CONTRAST_PPM)
        # With one side unseen, a step or a warm-up looks like a bump, so it must be far higher.
        one_sided = np.flatnonzero(np.isnan(contrast))
        score = contrast
        score[one_sided] = np.nan_to_num(lesser[one_sided] / 3)
        tops = np.flatnonzero(score > threshold)
        tops = tops[lesser[tops] > 0.3 * score[tops]]
        around = tops + np.arange(-(width // stride), width // stride + 1)[:, np.newaxis]
        tops = tops[score[tops] >= score.take(around, mode="clip").max(axis=0)]
        found.append((skip + tops * stride + width // 2, np.full(len(tops), width), score[tops]))
        width *= 2
    return _at_best_width(*map(np.concatenate, zip(*found, strict=True)), length=len(values))


def _contrast(sums: Floats, counts: Indices | None, width: int, stride: int) -> tuple[Floats, Floats]:
    """Return the rise over the mean of both sides, and over the higher side that has readings."""
    means = sums[width::stride] - sums[:-width:stride]
    if counts is None:
        means /= width
    else:
        readings = counts[width::stride] - counts[:-width:stride]
        means /= np.where(2 * readings > width, readings, np.nan)
    apart = max(2, 3 * width // 2) // stride
    before, after = shifted(means, apart), shifted(means, -apart)
    higher = np.fmax(before, after)
    before += after
    before /= 2
    return np.subtract(means, before, out=before), np.subtract(means, higher, out=higher)


def _spread(contrast: Floats, noise: float, wander: float, width: int, stride: int) -> float:
    white = noise * np.sqrt(1.5 / width)
    (rms,), chunks = quiet_rms(contrast, max(16, 4 * width // stride), shares=[0.15])
    if chunks < 6:
        return float(np.hypot(max(white, 0.6 * noise), wander))
    # Where plumes leave no quiet chunk, allow no more than noise that an instrument has filtered would give.
    most = np.hypot(2 * noise * min(1.0, np.sqrt(16 / width)), wander)
    # The factors undo the choice of quiet chunks, as found for white noise.
    return float(np.clip((1.3 if width < 4 else 1.65) * rms, white, most))


def _at_best_width(centres: Indices, widths: Indices, contrasts: Floats, *, length: int) -> Bumps:
    """Drop a bump that is only a narrower one blurred, or the cap of one twice as wide."""
    keep = np.ones(len(centres), dtype=bool)
    narrower = np.zeros(length + 1)
    for width in np.unique(widths):
        these = np.flatnonzero(widths == width)
        bounds = np.clip(centres[these, np.newaxis] + [-width, width + 1], 0, length).ravel()
        keep[these] = contrasts[these] > np.maximum.reduceat(narrower, bounds)[::2]
        narrower[centres[these]] = np.maximum(narrower[centres[these]], contrasts[these])
    order = np.flatnonzero(keep)[np.argsort(centres[keep], kind="stable")]
    return Bumps(centres=centres[order], widths=widths[order], contrasts=contrasts[order])
