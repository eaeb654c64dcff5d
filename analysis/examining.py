"""From readings to measured plumes: join the files, find the plumes, match the responses and measure."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.analysis_settings import AnalysisSettings
from ..core.errors import InputError
from ..core.species import SPECIES
from .cores import side_by_side
from .detect.edits import marked, reshaped
from .detect.passages import Passages, detect
from .emission.cross_sensitivity import without_no
from .excess.findings import Findings
from .excess.gaussians import Peaks
from .excess.measuring import Measured, Outline, measure, outline
from .excess.paper_areas import RULES, with_paper_areas
from .prepare.grid import Grid, Signal
from .prepare.join import Joined, join
from .prepare.lags import INSTRUMENT_LAG_S, find_lag
from .recording import Recording
from .remarks import Remarks
from .response.matching import Match, match
from .results import Flag
from .signals import Floats
from .traces import CO2, timestamps
from .track.placing import Track, find_track, readings_behind_s, require_overlap

_LONGEST_LAG_S = 120.0
_GUIDING_CORRELATION = 0.5
_USUAL_DELAY_S = 5.0
_SAMPLES_FOR_THREADS = 100_000


def examine(
    recordings: Sequence[Recording],
    settings: AnalysisSettings,
    remarks: Remarks,
    *,
    traced: bool,
    threads: int,
    whole: bool = True,
    progress: Callable[[str], object] = lambda step: None,
) -> Findings:
    """Return the plumes, each measured by all three methods. `traced` ones also get the inlet's velocity.

    In what is not the `whole` record, a pollutant or track that shares no time with CO₂ is left out, not refused.
    """
    progress("Lining up the clocks")
    joined = join(recordings, settings, remarks, whole=whole)
    channels = {name: one.channel for name, one in SPECIES.items() if one.channel in joined.traces}
    grid = Grid.following(joined.traces[CO2])
    threads = threads if len(grid.time_s) > _SAMPLES_FOR_THREADS else 1
    lags = side_by_side(
        lambda channel: find_lag(joined.traces[CO2], joined.traces[channel], limit_s=_LONGEST_LAG_S),
        channels.values(),
        threads=threads,
    )

    def in_step(channel: str) -> Signal:
        trace = joined.traces[channel]
        return grid.signal(trace if channel == CO2 else trace.moved(-grid.whole_steps_s(lags[channel].seconds)))

    signals = side_by_side(in_step, [CO2, *lags], threads=threads)

    progress("Finding plumes")
    co2 = signals[CO2]
    guides = {channel: signals[channel] for channel, lag in lags.items() if lag.correlation > _GUIDING_CORRELATION}
    passages = detect(grid, co2, guides)
    track = find_track(recordings, remarks)
    try:
        to_track_s, behind_s = _against_track(track, grid, passages, joined, recordings, settings, remarks)
    except InputError as error:
        if whole:
            raise
        remarks.warn(f"{error} It was left out.")
        track, to_track_s, behind_s = None, 0.0, 0.0
    time_s = grid.time_s + to_track_s
    passages = reshaped(passages, settings.edit, time_s)

    progress("Matching the instruments' responses")
    # One by one: these fits hold the GIL, and threads only slow them.
    matches = {
        name: match(
            grid, passages, co2, signals[channel], channel=channel, lag_s=lags[channel].seconds, settings=settings
        )
        for name, channel in channels.items()
    }
    progress(f"Measuring {len(passages):,} plumes")
    slowness = {CO2: max((one.slowness(of_co2=True) for one in matches.values()), default=0.0)}
    slowness |= {channels[name]: one.slowness(of_co2=False) for name, one in matches.items()}
    outlines = side_by_side(
        lambda channel: outline(grid, passages, signals[channel], slowness=slowness[channel]), signals, threads=threads
    )
    carbon = outlines[CO2]
    measured = side_by_side(
        lambda name: measure(carbon, outlines[channels[name]], matches[name], min_r2=settings.min_r2),
        channels,
        threads=threads,
    )
    series = {
        name: column
        for channel, one in outlines.items()
        for name, column in ((channel, one.signal.values), (f"{channel}_background", one.background))
    }
    excesses = {channel: one.excess for channel, one in outlines.items()} if track else {}
    still = track.sources if track else frozenset()
    return Findings(
        measured=_corrected(measured, carbon, matches, time_s, settings, remarks),
        passes=_passes(carbon, time_s, behind_s, track, settings, traced=traced),
        gaussians={channel: _in_seconds(one.peaks, time_s, grid.step_s) for channel, one in outlines.items()},
        responses={name: one.response for name, one in matches.items()},
        series=pd.DataFrame(series, index=timestamps(time_s), copy=False),
        track=track.coloured(time_s - behind_s, excesses) if track else None,
        legs=track.legs_met(time_s[passages.summits] - behind_s) if track else None,
        lower_size_nm=_lower_size_nm(joined, recordings, settings),
        offsets_s={n: joined.offsets_s.get(n, 0.0) + to_track_s * (n not in still) for n in range(len(recordings))},
    )


def _passes(
    carbon: Outline, time_s: Floats, behind_s: float, track: Track | None, settings: AnalysisSettings, *, traced: bool
) -> pd.DataFrame:
    passages = carbon.passages
    times = {"start_s": passages.starts, "peak_s": passages.peaks, "end_s": passages.stops - 1}
    passes = pd.DataFrame({name: time_s[at] for name, at in times.items()})
    assignments, taken_s = marked(passages, settings.edit, time_s, "assign"), time_s[passages.peaks] - behind_s
    passes["assigned"] = pd.Series([assignments.get(n) for n in range(len(passages))], dtype=object)
    passes[["lat", "lon", "alt_m"]] = track.positions(taken_s) if track else np.full((len(passages), 3), np.nan)
    if traced and track and len(passages):
        from .ships.tracks import velocities  # only AIS needs that package

        passes["east_m_s"], passes["north_m_s"] = velocities(track.time_s, track.fixes, taken_s)
    return passes.assign(behind_s=behind_s, co2_peak_ppm=carbon.heights)


def _in_seconds(peaks: Peaks, time_s: Floats, step_s: float) -> Peaks:
    whole = peaks.centres.astype(int)
    return replace(peaks, centres=time_s[whole] + (peaks.centres - whole) * step_s, sigmas=peaks.sigmas * step_s)


def _corrected(
    measured: Mapping[str, Measured],
    carbon: Outline,
    matches: Mapping[str, Match],
    time_s: Floats,
    settings: AnalysisSettings,
    remarks: Remarks,
) -> dict[str, Measured]:
    """Return the measurements with a named background, the reviewer's rejections, and SO₂ less NO."""
    if (paper := settings.background) != "auto":
        remarks.note(f"The area method's background is {RULES[paper]}. The figures show our own.")
        measured = {name: with_paper_areas(paper, carbon, one, matches[name]) for name, one in measured.items()}
    rejected = np.isin(np.arange(len(carbon.passages)), list(marked(carbon.passages, settings.edit, time_s, "reject")))
    measured = {
        name: replace(one, flags={how: {**flags, Flag.REJECTED: rejected} for how, flags in one.flags.items()})
        for name, one in measured.items()
    }
    return without_no(measured, settings, remarks)


def _against_track(
    track: Track | None,
    grid: Grid,
    passages: Passages,
    joined: Joined,
    recordings: Sequence[Recording],
    settings: AnalysisSettings,
    remarks: Remarks,
) -> tuple[float, float]:
    """Return the seconds that put CO₂'s clock on the track's, and how long the readings then trail the track."""
    if track is None:
        return 0.0, 0.0
    co2 = joined.traces[CO2]
    recording = recordings[co2.source]
    settled = co2.source in track.sources or recording.gps_clock or recording.clock_offset_s is not None
    behind_s = None
    if len(passages) >= 3:
        limit_s = 0.0 if settled else settings.max_clock_offset_s
        behind_s = readings_behind_s(track, grid.time_s, passages.guide, limit_s=limit_s)
    if behind_s is None or settled or -10 <= behind_s <= INSTRUMENT_LAG_S:
        require_overlap(track, co2, recordings)
        stated = settings.of(CO2)
        return 0.0, (stated.delay_s or 0.0) + (stated.time_constant_s or 0.0) / 2 if behind_s is None else behind_s
    remarks.note(
        f"{recording.name}: found a clock offset of about {_USUAL_DELAY_S - behind_s:+.0f} s against the track, from "
        "where the plumes lie. All readings were moved by it. It changes times and places, and no emission factor."
    )
    return _USUAL_DELAY_S - behind_s, _USUAL_DELAY_S


def _lower_size_nm(joined: Joined, recordings: Sequence[Recording], settings: AnalysisSettings) -> float | None:
    channel = SPECIES["pn"].channel
    if channel not in joined.traces:
        return None
    return settings.of(channel).lower_size_nm or recordings[joined.traces[channel].source].lower_size_nm
