"""The filter that makes a faster instrument read like a slower one. Lengths are in samples."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ..signals import Floats, Spectrum
from .convolution import Tiling

_UNDONE = 0.03


# A fit changes one field at a time, so most of these are asked for again.
@lru_cache(maxsize=4)
def _running_mean(count: int, step: float, samples: float) -> Floats:
    return np.sinc(np.arange(count) * step * samples)


@lru_cache(maxsize=8)
def _delay(count: int, step: float, samples: float) -> Spectrum:
    # Exponentials are slow, and the phase turns evenly: coarse steps times fine ones give them all.
    turn, fine = -2j * np.pi * step * samples, np.arange(64)
    return np.outer(np.exp(turn * np.arange(0, count, len(fine))), np.exp(turn * fine)).ravel()[:count]


@lru_cache(maxsize=16)
def _mixing(count: int, step: float, samples: float) -> Spectrum:
    return np.asarray(1 / _unmixing(count, step, samples))


@lru_cache(maxsize=16)
def _unmixing(count: int, step: float, samples: float) -> Spectrum:
    factors = np.ones(count, dtype=complex)
    factors.imag = np.arange(count) * (2 * np.pi * step * samples)
    return factors


@dataclass(frozen=True, slots=True, kw_only=True)
class Slowing:
    """A delay, a running mean and two mixing volumes, less the faster instrument's own mixing or mean.

    A share of the first volume lingers `tail_factor` times as long. `blur` is a Gaussian that both
    channels get, to take out what lies between readings and most of the noise.
    """

    co2_is_slower: bool
    blur: float
    centre: float = 0.0
    """The delay plus all the stages' time constants: the data fix this sum far better than its parts."""
    mixing: float = 0.0
    second_mixing: float = 0.0
    averaging: float = 0.0
    tail_share: float = 0.0
    tail_factor: float = 4.0
    own_mixing: float = 0.0
    own_averaging: float = 0.0

    @property
    def _stages(self) -> float:
        return self.mixing + self.second_mixing - self.own_mixing

    @property
    def delay(self) -> float:
        """The time before the slower channel starts to answer."""
        return self.centre - self._stages - (self.averaging - self.own_averaging) / 2

    @property
    def mean_response(self) -> float:
        """The mean time that it then takes, beyond what the faster channel takes."""
        tail = self.mixing * self.tail_share * (self.tail_factor - 1)
        return max(self._stages + tail + (self.averaging - self.own_averaging) / 2, 0.0)

    def blurring(self, frequencies: Floats) -> Floats:
        """Return the transfer function that the slower channel gets."""
        return np.asarray(np.exp(-2 * (np.pi * self.blur * frequencies) ** 2) * np.cos(np.pi * frequencies) ** 2)

    def transfer(self, frequencies: Floats) -> Spectrum:
        """Return the transfer function that the faster channel gets before its blur, at even steps from 0."""
        steps = len(frequencies), float(frequencies[:2].max())
        shape = (1 - self.tail_share) * _mixing(*steps, self.mixing)
        if self.tail_share:
            shape += self.tail_share * _mixing(*steps, self.mixing * self.tail_factor)
        if self.own_mixing or self.second_mixing:
            shape *= _unmixing(*steps, self.own_mixing)
            shape *= _mixing(*steps, self.second_mixing)
        if self.own_averaging:
            # A running mean wipes out some periods, so it can be undone only so far.
            kept = _running_mean(*steps, self.own_averaging)
            shape *= kept * (1 + _UNDONE) / (kept**2 + _UNDONE)
        if self.averaging:
            shape *= _running_mean(*steps, self.averaging)
        return np.asarray(shape * _delay(*steps, self.centre - self._stages))

    def slowed(self, values: Floats, at: Tiling) -> Floats:
        """Return the faster channel as the slower instrument would have read it in these windows."""
        return self._filtered(values, at, slowing=True)

    def blurred(self, values: Floats, at: Tiling) -> Floats:
        """Return the slower channel, to compare with `slowed`."""
        return self._filtered(values, at, slowing=False)

    def _filtered(self, values: Floats, at: Tiling, *, slowing: bool) -> Floats:
        longest = self.mixing * self.tail_factor + self.second_mixing
        half = fft.next_fast_len(
            int(abs(self.centre) + self.averaging + 4 * self.own_averaging + 8 * longest + 5 * self.blur + 16)
        )
        frequencies = fft.rfftfreq(2 * half)
        transfer = self.blurring(frequencies) * (self.transfer(frequencies) if slowing else 1.0)
        kernel = np.roll(fft.irfft(transfer), half)
        weight = np.cumsum(np.abs(kernel)) / np.abs(kernel).sum()
        first, last = np.searchsorted(weight, [2e-4, 1 - 1e-3])
        kernel = kernel[min(first, half) : max(last, half) + 1]
        return at.convolved(values, kernel / kernel.sum(), half - min(int(first), half))
