"""When a drone stood on deck or on the ground, where people breathe on it and calibrate it."""

import numpy as np
import pandas as pd
import pymap3d

from ..signals import Floats, runs
from .positions import Track

_LEVEL_M = 3.0
"""A receiver's height wanders this much, and a deck heaves."""
_CLIMB_M, _CLIMB_S, _LEAST_SLOPE = 8.0, 30, 0.25
"""A take-off gains this height within this time, more steeply than any road."""
_SHORTEST_REST_S, _SHORTEST_FLIGHT_S = 10, 45
_STILL_M_S, _SHORTEST_VOYAGE_S = 0.7, 60
_LONGEST_TRACK_S = 86_400.0


def deck_spans(track: Track) -> list[tuple[float, float]]:
    """Return the start and end of each rest before a take-off or after a landing. A car or a boat has none.

    A rest is at the height where the track starts or ends. It stands still, or keeps a ship's steady course.
    """
    fixes = track.fixes
    relative = fixes["height_above_takeoff_m"].count() > len(fixes) / 2
    height_m = fixes["height_above_takeoff_m" if relative else "alt_m"].to_numpy(dtype=float)
    known = np.isfinite(height_m)
    if known.sum() < 10 or track.time_s[-1] - track.time_s[0] > _LONGEST_TRACK_S:
        return []
    time_s = np.arange(track.time_s[0], track.time_s[-1])
    lat, lon = fixes["lat"].to_numpy(dtype=float), fixes["lon"].to_numpy(dtype=float)
    east_m, north_m, _ = pymap3d.geodetic2enu(lat, lon, 0 * lat, lat[0], lon[0], 0.0)
    place_m = np.interp(time_s, track.time_s, east_m + 1j * north_m)
    heights = pd.Series(np.interp(time_s, track.time_s[known], height_m[known]))
    height_m = heights.rolling(5, center=True, min_periods=1).median().to_numpy()
    levels_m = [0.0] if relative else [np.median(height_m[:_SHORTEST_REST_S]), np.median(height_m[-_SHORTEST_REST_S:])]
    resting = np.zeros(len(time_s), dtype=bool)
    for level_m in levels_m:
        above_m = height_m - level_m
        if np.count_nonzero(above_m > _CLIMB_M) < _SHORTEST_FLIGHT_S or np.mean(above_m < -_CLIMB_M) > 0.05:
            continue
        for start, stop in zip(*runs(np.abs(above_m) < _LEVEL_M), strict=True):
            flew = _climbs(above_m[stop - 1 :], place_m[stop - 1 :]) or _climbs(above_m[start::-1], place_m[start::-1])
            resting[start:stop] |= (
                stop - start >= _SHORTEST_REST_S and flew and (relative or _steady(place_m[start:stop]))
            )
    starts, stops = runs(resting)
    return [
        (-np.inf if start == 0 else float(time_s[start]), np.inf if stop == len(time_s) else float(time_s[stop - 1]))
        for start, stop in zip(starts, stops, strict=True)
    ]


def _climbs(above_m: Floats, place_m: Floats) -> bool:
    risen_m, moved_m = above_m[:_CLIMB_S], np.abs(place_m[:_CLIMB_S] - place_m[0])
    return bool(((risen_m > _CLIMB_M) & (risen_m - above_m[0] > _LEAST_SLOPE * moved_m)).any())


def _steady(place_m: Floats) -> bool:
    way_m = abs(place_m[-1] - place_m[0])
    astray_m = np.abs(place_m - np.linspace(place_m[0], place_m[-1], len(place_m))).max()
    return bool(
        astray_m < 8 + 0.1 * way_m and (way_m < _STILL_M_S * len(place_m) or len(place_m) >= _SHORTEST_VOYAGE_S)
    )
