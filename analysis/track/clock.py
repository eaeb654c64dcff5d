"""The instruments' clock against the track's, from where the plumes lie."""

import numpy as np
import pymap3d

from ..signals import Floats
from .positions import Track

_LONGEST_SEARCHED_S = 7200.0


def readings_behind_s(track: Track, time_s: Floats, excess: Floats, *, limit_s: float) -> float | None:
    """Return how much later the readings are stamped than the places where their air was taken in.

    It is the shift at which position best predicts the excess, and so needs a track that goes over the same
    ground again and again. None where it does not.
    """
    if not 4 <= len(track.legs) <= 200 or track.time_s[-1] - track.time_s[0] > _LONGEST_SEARCHED_S:
        return None
    clock_s = np.arange(track.time_s[0], track.time_s[-1])
    lat, lon, alt = track.fixes[["lat", "lon", "alt_m"]].to_numpy(dtype=float).T
    east, north, _ = pymap3d.geodetic2enu(lat, lon, 0 * lat, lat[0], lon[0], 0.0)
    size_m = float(np.median([leg.length_m for leg in track.legs])) / 10
    places = [
        np.interp(clock_s, track.time_s, axis) for axis in (east / size_m, north / size_m, np.nan_to_num(alt) / 10)
    ]
    cells = np.unique(np.rint([axis - np.median(axis) for axis in places]), axis=1, return_inverse=True)[1].ravel()
    visits = np.bincount(cells[np.diff(cells, prepend=-1) != 0])
    if np.median(visits[cells]) < 3:
        return None
    reach = round(limit_s)
    values = np.interp(clock_s[0] + np.arange(-reach, len(clock_s) + reach), time_s, excess, left=0.0, right=0.0)
    values = np.sqrt(np.maximum(values, 0.0) + 0.05 * max(values.max(), 1e-9))  # so that no one pass decides
    values -= np.quantile(values, 0.1)
    counts = np.bincount(cells)
    explained = np.array(
        [np.sum(np.bincount(cells, values[n : n + len(cells)]) ** 2 / counts) for n in range(2 * reach + 1)]
    )
    left = 1 - explained / max(values @ values, 1e-30)
    shifts_s = np.arange(-reach, reach + 1.0)
    best, near = np.argmin(left), np.argmin(np.where(np.abs(shifts_s - 5) <= 15, left, np.inf))
    chosen = best if left[best] < 0.7 * left[near] else near
    return float(shifts_s[chosen]) if left[chosen] < 0.4 else None
