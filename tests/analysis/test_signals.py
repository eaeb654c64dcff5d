"""The quick filters against numpy's plain ones."""

import numpy as np
import pytest

from plumeflight.analysis.convolution import Tiling
from plumeflight.analysis.signals import Windows, bridged, covered, running_mean, running_share


@pytest.mark.parametrize("seed", range(40))
def test_filters_give_what_the_plain_ways_give(seed):
    rng = np.random.default_rng(seed)
    length = int(rng.choice([1, 5, 64, 128, 3000]))
    values, kernel = rng.normal(size=length), rng.random(rng.integers(1, 200))
    origin, at = (
        int(rng.integers(len(kernel))),
        Windows(*np.sort(rng.integers(length + 1, size=(2, rng.integers(6))), 0)),
    )
    plain = np.convolve(np.pad(values, (len(kernel) - 1 - origin, origin), mode="edge"), kernel, mode="valid")
    assert Tiling(at).convolved(values, kernel, origin) == pytest.approx(plain[at.index])

    places, starts = np.arange(length), rng.integers(-20, length + 20, size=rng.integers(8))
    stops = starts + rng.integers(0, length // 2 + 2, size=len(starts))
    inside = ((places >= starts[:, np.newaxis]) & (places < stops[:, np.newaxis])).any(axis=0)
    assert (covered(starts, stops, length) == inside).all()
    assert running_share(inside, len(kernel)) == pytest.approx(running_mean(inside.astype(float), len(kernel)))

    if not inside.all():
        lines = np.interp(places, places[~inside], values[~inside])
        assert bridged(np.where(inside, np.nan, values)) == pytest.approx(lines)
