"""The instruments' bytes, through the codecs that read them live."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ....core.channels import CHANNELS
from ....core.species import SPECIES
from ....devices.flight_log import Record
from ....devices.instruments import Codec, Driver, Garbled, Reading, driver_for
from ....devices.payload import InstrumentSettings
from ..source import counted
from .clock import Clock, without_bursts

_MOST_FAULTS_NAMED = 8
_IN_EMISSION_FACTORS = {"co2_ppm", *(species.channel for species in SPECIES.values())}


@dataclass(slots=True, kw_only=True, eq=False)
class Measured:
    """Corrected readings by channel, each indexed by Unix time, and what is known of their instruments."""

    series: dict[str, "pd.Series[float]"] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    upper_limits: dict[str, float] = field(default_factory=dict)
    time_constants_s: dict[str, float] = field(default_factory=dict)
    delays_s: dict[str, float] = field(default_factory=dict)
    lower_size_nm: float | None = None
    notes: list[str] = field(default_factory=list)


def read_instruments(records: Iterable[Record], named: Mapping[str, InstrumentSettings], clock: Clock) -> Measured:
    """Return every instrument's readings. A channel belongs to the first instrument that has readings of it."""
    received: defaultdict[str, list[Record | None]] = defaultdict(list)
    expected = 0
    for record in records:
        if record.seq != expected:  # the halves of two different lines could join into a wrong number
            for own in received.values():
                own.append(None)
        expected = record.seq + 1
        if record.source in named and record.kind in ("rx", "open"):
            received[record.source].append(record if record.kind == "rx" else None)
    measured = Measured()
    for name, settings in named.items():
        if any(received[name]):
            _add(measured, name, settings, received.pop(name), clock)
        elif settings.live:
            measured.notes.append(f"{name}: the log holds no bytes from it.")
    return measured


def _events(driver: Driver, received: Iterable[Record | None]) -> Iterator[Reading | Garbled]:
    codec: Codec = driver.codec()
    for record in received:
        if record is None:
            codec = driver.codec()
        else:
            yield from codec.feed(record.data, record.monotonic_ns)


def _add(
    measured: Measured, name: str, settings: InstrumentSettings, received: list[Record | None], clock: Clock
) -> None:
    driver = driver_for(settings)
    arrived_ns: defaultdict[str, list[int]] = defaultdict(list)
    values: defaultdict[str, list[float]] = defaultdict(list)
    remarks: Counter[str] = Counter()
    garbled, blank = 0, dict.fromkeys(driver.channels, np.nan)
    for event in _events(driver, received):
        if isinstance(event, Garbled):
            garbled += 1
            continue
        if event.faults or event.warming_up or not event.values:
            states = [*event.faults, *["warming up"] * bool(event.warming_up)] or ["not measuring"]
            remarks[f"{'kept' if event.values else 'left out'} ({', '.join(states)})"] += 1
        # A reading with no values still holds its place in a queue.
        for channel, value in (event.values or blank).items():
            arrived_ns[channel].append(event.monotonic_ns)
            values[channel].append(value)
    measured.notes += [
        f"{name}: {counted(count, 'reading')} {what}." for what, count in remarks.most_common(_MOST_FAULTS_NAMED)
    ]
    if garbled:
        measured.notes.append(f"{name}: left out {counted(garbled, 'garbled record')}.")
    for channel, own in values.items():
        if np.isnan(own).all():
            continue
        if channel in measured.series:
            first = measured.sources[channel]
            measured.notes.append(f"{first} and {name} both measure {CHANNELS[channel].label}. Only {first} was used.")
            continue
        arrived_s = np.maximum.accumulate(clock(np.array(arrived_ns[channel]) / 1e9))
        measured.series[channel] = pd.Series(own, index=without_bursts(arrived_s, driver.interval_s)).dropna()
        measured.sources[channel] = name
        if settings.time_constant_s is not None:
            measured.time_constants_s[channel] = settings.time_constant_s
        if settings.delay_s is not None:
            measured.delays_s[channel] = settings.delay_s
        if channel == driver.channels[0]:
            gain, offset = settings.gain * settings.dilution, settings.offset * settings.dilution
            measured.series[channel] = measured.series[channel] * gain + offset
            if top := settings.traits.upper_limit:
                measured.upper_limits[channel] = top * gain + offset
        elif settings.dilution > 1 and channel in _IN_EMISSION_FACTORS:
            measured.notes.append(
                f"{name}: dilution applies to its main channel only. Give that of {channel} in the analysis settings."
            )
        if channel == "pn_cm3":
            measured.lower_size_nm = settings.traits.lower_size_nm
