"""How far a background bends over the length of a plume, read from the record's own clean air."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import legendre

from ..prepare.grid import Signal
from ..signals import Floats, Indices, Mask, Windows, runs

ORDERS = (2, 3, 4)
"""The Legendre polynomials that a background is given beyond a straight line."""
_LENGTHS = 2 ** np.arange(5, 11)
_FEWEST_BLOCKS, _MOST_BLOCKS = 12, 400


def bend_columns(windows: Windows) -> list[Floats]:
    """Return each of those polynomials across each window."""
    x = (
        2 * (np.arange(len(windows.index)) - windows.spread(windows.offsets) + 0.5) / windows.spread(windows.lengths)
        - 1
    )
    square = x * x
    return [1.5 * square - 0.5, (2.5 * square - 1.5) * x, (4.375 * square - 3.75) * square + 0.375]


@cache
def _projection(length: int) -> Floats:
    return np.asarray(np.linalg.pinv(legendre.legvander((2 * np.arange(length) + 1) / length - 1, ORDERS[-1]))[2:])


def bend_variances(signal: Signal, clean: Mask, lengths: Indices) -> Floats:
    """Return the variance of each polynomial's coefficient in windows of these lengths, less the noise's share.

    It is zero in a record with too little clean air to tell.
    """
    starts, stops = runs(clean & ~np.isnan(signal.values))
    seen, variances = [], []
    for length in _LENGTHS:
        blocks = Windows(np.zeros_like(starts), (stops - starts) // length)
        firsts = blocks.spread(starts) + length * blocks.index
        if len(firsts) < _FEWEST_BLOCKS:
            break
        values = sliding_window_view(signal.values, int(length))[firsts[:: len(firsts) // _MOST_BLOCKS + 1]]
        projection = _projection(length)
        squares = (values @ projection.T) ** 2
        # A source nearby can spoil a few blocks.
        power = np.minimum(squares, 25 * np.median(squares, axis=0)).mean(axis=0)
        seen.append(length)
        variances.append(np.maximum(power - signal.noise**2 * signal.interval * np.sum(projection**2, axis=1), 0.0))
    if not seen:
        return np.zeros((len(lengths), len(ORDERS)))
    # Bends grow as a power of the length, between the first (a random walk) and the fourth (a smooth curve).
    beyond = np.maximum(lengths / seen[-1], 1.0) ** 2
    roots = np.column_stack([np.interp(lengths, seen, np.cbrt(one)) for one in np.transpose(variances)])
    return np.asarray(roots**3 * beyond[:, np.newaxis])
