"""Where the readings were taken: the track, its clock against the instruments', and the legs that met a plume."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pymap3d

from ...core.errors import InputError
from ..prepare.join import apart_message, runs_with
from ..prepare.lags import INSTRUMENT_LAG_S
from ..recording import Recording
from ..remarks import Remarks
from ..results import Leg
from ..signals import Floats
from ..traces import Trace, seconds, without_rivals
from .legs import find_legs

_LONGEST_FIX_GAP_S = 30.0
_LONGEST_SEARCHED_S = 7200.0


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Track:
    """Positions with a UTC index, the legs among them, and the recordings that they came from."""

    fixes: pd.DataFrame
    time_s: Floats
    legs: tuple[Leg, ...]
    sources: frozenset[int]

    def positions(self, time_s: Floats) -> Floats:
        """Return rows of the nearest fix's latitude, longitude and altitude, NaN where there is none near."""
        nearest = np.rint(np.interp(time_s, self.time_s, np.arange(len(self.time_s)))).astype(int)
        rows = self.fixes[["lat", "lon", "alt_m"]].to_numpy(dtype=float)[nearest]
        rows[np.abs(self.time_s[nearest] - time_s) > _LONGEST_FIX_GAP_S] = np.nan
        return np.asarray(rows)

    def legs_met(self, summits_s: Floats) -> tuple[Leg, ...]:
        """Return the legs, marked where a peak lies on them. A peak in a turn goes to the nearer leg."""
        if not self.legs:
            return ()
        starts_s, ends_s = (
            seconds(pd.DatetimeIndex([getattr(leg, end) for leg in self.legs])) for end in ("start", "end")
        )
        nearest = np.searchsorted((ends_s[:-1] + starts_s[1:]) / 2, summits_s)
        met = set(nearest[(summits_s > starts_s[nearest] - 3) & (summits_s < ends_s[nearest] + 3)].tolist())
        return tuple(replace(leg, in_plume=number in met) for number, leg in enumerate(self.legs))

    def coloured(self, time_s: Floats, excesses: Mapping[str, Floats]) -> pd.DataFrame:
        """Return the fixes with each channel's excess at that moment."""
        columns = {
            f"{channel}_excess": np.interp(self.time_s, time_s, excess, left=np.nan, right=np.nan)
            for channel, excess in excesses.items()
        }
        return self.fixes[["lat", "lon", "alt_m"]].assign(**columns)


def find_track(recordings: Sequence[Recording], remarks: Remarks) -> Track | None:
    """Return the positions in these recordings. Of two tracks at once, a receiver's own log is preferred."""
    tables, spans = {}, []
    for source, recording in enumerate(recordings):
        if {"lat", "lon"} <= set(recording.data):
            table = recording.data.dropna(subset=["lat", "lon"]).drop_duplicates("time").set_index("time")
            if len(table) > 1:
                tables[source] = table.reindex(columns=["lat", "lon", "alt_m", "mission_item"])
                spans.append(_span(source, seconds(pd.DatetimeIndex(table.index))))
    kept, dropped = without_rivals(sorted(spans, key=lambda s: (not recordings[s.source].gps_clock, s.interval_s)))
    for span, rival in dropped:
        remarks.note(f"Positions are from {recordings[rival.source].name}, not {recordings[span.source].name}.")
    if not kept:
        return None
    fixes = pd.concat([tables[span.source] for span in kept]).sort_index(kind="stable")
    fixes = fixes[~fixes.index.duplicated()]
    return Track(
        fixes=fixes,
        time_s=seconds(pd.DatetimeIndex(fixes.index)),
        legs=find_legs(fixes),
        sources=frozenset(span.source for span in kept),
    )


def require_overlap(track: Track, co2: Trace, recordings: Sequence[Recording]) -> None:
    """Raise if the track shares no time with CO₂."""
    span = _span(min(track.sources), track.time_s)
    if not runs_with(co2, span):
        raise InputError(apart_message(span, co2, recordings))


def _span(source: int, time_s: Floats) -> Trace:
    interval_s = float(np.median(np.diff(time_s)))
    return Trace(source=source, time_s=time_s, values=time_s, saturated=np.isnan(time_s), interval_s=interval_s)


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
    reach = round(max(limit_s, INSTRUMENT_LAG_S))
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
