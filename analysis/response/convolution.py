"""A filter run over the windows of a record alone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..signals import Floats, Windows

_BLOCK, _CACHED_BLOCKS = 32, 512


class Tiling:
    """Windows cut into even blocks. One matrix product filters them all, far quicker than np.convolve does."""

    def __init__(self, windows: Windows) -> None:
        blocks = Windows(np.zeros_like(windows.starts), -(-windows.lengths // _BLOCK))
        self._firsts = blocks.spread(windows.starts) + _BLOCK * blocks.index
        self._kept = Windows(_BLOCK * blocks.offsets, _BLOCK * blocks.offsets + windows.lengths).index

    def convolved(self, values: Floats, kernel: Floats, origin: int) -> Floats:
        """Return the windows' values, filtered by a kernel whose sample `origin` stands for no delay."""
        span, firsts = _BLOCK + len(kernel) - 1, self._firsts - (len(kernel) - 1 - origin)
        if firsts.min(initial=0) < 0 or firsts.max(initial=0) + span > len(values):
            values, firsts = np.pad(values, span, mode="edge"), firsts + span
        taps = np.arange(span)[:, np.newaxis] - np.arange(_BLOCK)
        matrix = np.append(kernel[::-1], np.zeros(_BLOCK))[taps]
        rows, filtered = sliding_window_view(values, span), np.empty((len(firsts), _BLOCK))
        for first in range(0, len(firsts), _CACHED_BLOCKS):
            some = np.s_[first : first + _CACHED_BLOCKS]
            np.matmul(rows[firsts[some]], matrix, out=filtered[some])
        return filtered.take(self._kept)
