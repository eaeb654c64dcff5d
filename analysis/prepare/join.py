"""Several files, each on its own clock, as one set of channels on CO₂'s clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from shlex import quote

import numpy as np

from ...core.analysis_settings import AnalysisSettings
from ...core.channels import CHANNELS
from ...core.errors import InputError
from ...core.species import SPECIES
from ..recording import Recording
from ..remarks import Remarks
from ..traces import CO2, Trace, joined, timestamps, trace_of, without_rivals
from .derived import with_derived
from .lags import INSTRUMENT_LAG_S, find_lag

POLLUTANTS = tuple(species.channel for species in SPECIES.values())


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Joined:
    """CO₂ and each pollutant by channel, and the offset found for each file that was moved."""

    traces: Mapping[str, Trace]
    offsets_s: Mapping[int, float]


def join(
    recordings: Sequence[Recording], settings: AnalysisSettings, remarks: Remarks, *, whole: bool = True
) -> Joined:
    """Correct each channel, line the files' clocks up, and refuse files that do not belong together."""
    files = [
        {
            channel: trace
            for channel in (CO2, *POLLUTANTS)
            if (trace := trace_of(recording, source, channel, settings.of(channel), settings.calibrations_of(channel)))
        }
        for source, recording in enumerate(recordings)
    ]
    if not any(CO2 in file for file in files):
        raise InputError(_no_co2(recordings))
    traces = {CO2: _chosen(CO2, files, recordings, remarks)}
    offsets_s, strangers = {}, []
    for source, file in enumerate(files):
        if not file or CO2 in file:
            continue
        if offset_s := _clock_offset_s(traces[CO2], file, recordings, settings, remarks):
            offsets_s[source] = offset_s
            files[source] = file = {channel: trace.moved(offset_s) for channel, trace in file.items()}
        if not any(runs_with(traces[CO2], trace) for trace in file.values()):
            strangers.append(file)
            files[source] = {}
    for file in strangers:
        message = apart_message(next(iter(file.values())), traces[CO2], recordings)
        if whole and not all(any(channel in other for other in files) for channel in file):
            raise InputError(message)
        remarks.warn(f"{message} It was left out.")
    for channel in POLLUTANTS:
        if any(channel in file for file in files):
            traces[channel] = _chosen(channel, files, recordings, remarks)
    for channel, trace in traces.items():
        times_s = [one.time.timestamp() for one in settings.calibrations_of(channel)]
        if times_s and max(min(times_s) - trace.time_s[0], trace.time_s[-1] - max(times_s)) > 0:
            far = max(min(times_s) - trace.time_s[-1], trace.time_s[0] - max(times_s)) > 86_400
            (remarks.warn if far else remarks.note)(
                f"{CHANNELS[channel].label}: the record runs {'days ' * bool(far)}outside its calibrations. "
                "There, the nearest one was used."
            )
    return Joined(traces=with_derived(traces, settings, remarks), offsets_s=offsets_s)


def runs_with(co2: Trace, other: Trace) -> bool:
    """Return whether CO₂ has readings while the other trace runs."""
    first, last = np.searchsorted(co2.time_s, other.time_s[[0, -1]])
    return bool(last - first >= 2)


def apart_message(stranger: Trace, co2: Trace, recordings: Sequence[Recording]) -> str:
    """Return why a file shares no time with CO₂, and the flag that is likely to settle it."""
    files = recordings[stranger.source], recordings[co2.source]
    spans = [
        "{:%Y-%m-%d %H:%M:%S} to {:%Y-%m-%d %H:%M:%S} UTC".format(*timestamps(trace.time_s[[0, -1]]))
        for trace in (stranger, co2)
    ]
    apart_h = abs(stranger.time_s[[0, -1]].mean() - co2.time_s[[0, -1]].mean()) / 3600
    zoneless = [file.name for file in files if file.zone_source != "file"]
    if apart_h > 26:
        advice = "Check that the files are of one flight, and the order of day and month (--date-order)."
    elif apart_h > 0.4 and zoneless:
        advice = (
            f"They are about {apart_h:.1f} h apart, and no time zone is written in {' or '.join(zoneless)}: "
            "give it with --tz ZONE or --tz FILE=ZONE, or correct a clock with --clock-offset FILE=SECONDS."
        )
    else:
        advice = "Check that the files are of one flight, or correct a clock with --clock-offset FILE=SECONDS."
    return (
        f"{files[0].name} and {files[1].name} do not overlap in time: "
        f"the first runs from {spans[0]}, and the CO₂ from {spans[1]}. {advice}"
    )


def _no_co2(recordings: Sequence[Recording]) -> str:
    found = "; ".join(
        f"{recording.name} has {', '.join(recording.data.columns[1:]) or 'no channel'}" for recording in recordings[:5]
    )
    left_out = [note for recording in recordings for note in recording.notes if "=co2" in note]
    advice = left_out[0] if left_out else "Add the CO₂ file, or name its column with --column HEADER=co2:ppm."
    return f"An emission factor needs a series of CO₂ readings, and there is none ({found or 'no input'}). {advice}"


def _chosen(
    channel: str, files: Sequence[Mapping[str, Trace]], recordings: Sequence[Recording], remarks: Remarks
) -> Trace:
    def preference(trace: Trace) -> tuple[float, float]:
        # Of two at once, the one that swings more is in the plumes, and the other is an ambient record.
        sample = trace.values[:: len(trace.values) // 5000 + 1]
        swing = np.quantile(sample, 0.99) - np.median(sample)
        return -round(np.log2(max(swing, 1e-9)) / 2), trace.interval_s

    kept, dropped = without_rivals(sorted((file[channel] for file in files if channel in file), key=preference))
    for trace, rival in dropped:
        remarks.warn(
            f"{recordings[trace.source].name} and {recordings[rival.source].name} both hold "
            f"{CHANNELS[channel].label} for the same time. Only the second was used for it. "
            "To choose, leave one out or use --column FILE:HEADER=ignore."
        )
    return joined(kept)


def _clock_offset_s(
    co2: Trace,
    file: Mapping[str, Trace],
    recordings: Sequence[Recording],
    settings: AnalysisSettings,
    remarks: Remarks,
) -> float:
    recording = recordings[next(iter(file.values())).source]
    if recording.clock_offset_s is not None or settings.max_clock_offset_s <= INSTRUMENT_LAG_S:
        return 0.0
    lags = [find_lag(co2, trace, limit_s=settings.max_clock_offset_s) for trace in file.values()]
    lag = max(lags, key=lambda lag: lag.correlation)
    # A period's mean may be stamped at either end of it.
    stamping_s = min(trace.interval_s for trace in file.values()) // 2
    if abs(lag.seconds) <= INSTRUMENT_LAG_S + stamping_s or lag.correlation < 0.4:
        return 0.0
    offset_s = -round(lag.seconds)
    flag = f"--clock-offset {quote(recording.name + '=SECONDS')}"
    remarks.note(
        f"{recording.name}: found a clock offset of {offset_s:+d} s, which was added to its times to line it up "
        f"with CO₂ (correlation {lag.correlation:.2f}). It includes the instruments' lag. {flag} overrides it."
    )
    if lag.rival_s is not None:
        remarks.warn(
            f"{recording.name}: a clock offset of {-lag.rival_s:+.0f} s fits about as well as the {offset_s:+d} s "
            f"that was used, so the wrong plumes may be paired. Check the clocks and give {flag}."
        )
    return float(offset_s)
