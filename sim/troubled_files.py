"""Troubles between an instrument and its file: lost rows, false readings and the counter's clock.

The tables here are indexed by the true time in seconds.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .air import Floats
from .flight_path import FlightPath
from .troubles import Troubles, either_sign, log_uniform

_LOST_SHARE = 0.15
_HIGHEST_BIT = {"co2_ppm": 15, "pn_cm3": 22}


def lose_rows(troubles: Troubles, name: str, table: pd.DataFrame) -> pd.DataFrame:
    if "lost-rows" not in troubles:
        return table
    pairs = round(_LOST_SHARE * len(table) / 2)
    places = troubles.stream(f"lost-rows {name}").choice(len(table) - pairs, pairs, replace=False)
    firsts = np.sort(places) + np.arange(pairs)  # pairs may touch, but never overlap
    return table.drop(table.index[np.concatenate([firsts, firsts + 1])])


def falsify(troubles: Troubles, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write false readings into the tables, which are keyed by the channel that suffers."""

    def write(name: str, channel: str, false: Mapping[int, float]) -> None:
        table = tables[channel]
        rows = sorted(row for row in false if row < len(table))
        table.loc[table.index[rows], channel] = [false[row] for row in rows]
        troubles.note(name, **{f"{channel}_at_s": table.index[rows].tolist()})

    if rng := troubles.get("false-readings"):
        for channel in _some_channels(rng):
            values, code = tables[channel][channel].to_numpy(), float(rng.choice([-1, 514, 9999]))
            count = max(round(rng.uniform(0.01, 0.04) * len(values)), 1)
            rows = _runs(rng, len(values), 1 + (rng.random(count) < 0.25))
            false = {row: code if rng.random() < 0.5 else _garbled(rng, channel, values[row]) for row in rows}
            write("false-readings", channel, false)
    if rng := troubles.get("zeros"):
        for channel in _some_channels(rng):
            lengths = np.concatenate([np.ones(rng.integers(2, 7), int), rng.integers(2, 9, rng.integers(1, 4))])
            write("zeros", channel, dict.fromkeys(_runs(rng, len(tables[channel]), lengths), 0.0))
    if rng := troubles.get("overflow"):
        for channel in _some_channels(rng):
            lengths = rng.choice([1, 1, 2, 3], rng.integers(1, 6))
            write("overflow", channel, dict.fromkeys(_runs(rng, len(tables[channel]), lengths), 65535.0))
    if rng := troubles.get("false-reading"):
        channel = "co2_ppm" if rng.random() < 0.6 else "pn_cm3"
        row = int(rng.integers(len(tables[channel])))
        write("false-reading", channel, {row: _garbled(rng, channel, tables[channel][channel].iloc[row])})


def counter_clock_error_s(troubles: Troubles, path: FlightPath, times_s: Floats) -> Floats:
    """Return how far the counter's clock is ahead at each time."""
    ahead_s = np.zeros_like(times_s)
    for name, least_s, most_s in (("clock-offset", 3.0, 400.0), ("cut-file", 20.0, 180.0)):
        if name in troubles:
            clock = troubles.stream(f"{name} clock")
            offset_s = either_sign(clock) * log_uniform(clock, least_s, most_s)
            ahead_s += offset_s
            troubles.note(name, offset_s=offset_s)
    if rng := troubles.get("clock-step"):
        at_s, step_s = path.among_passes_s(rng.uniform(0.2, 0.8)), either_sign(rng) * rng.uniform(5.0, 40.0)
        ahead_s += step_s * (times_s >= at_s)
        troubles.note("clock-step", at_s=at_s, step_s=step_s)
    return ahead_s


def cut(troubles: Troubles, path: FlightPath, particles: pd.DataFrame) -> tuple[pd.DataFrame, int | None]:
    """Return the rows that are left once the counter has closed one file and opened the next, and its first row."""
    if not (rng := troubles.get("cut-file")):
        return particles, None
    at_s, pause_s = path.among_passes_s(rng.uniform(0.25, 0.75)), rng.uniform(0.0, 5.0)
    troubles.note("cut-file", at_s=at_s, pause_s=pause_s)
    before = particles.index < at_s
    return particles[before | (particles.index >= at_s + pause_s)].copy(), int(before.sum())


def _some_channels(rng: np.random.Generator) -> tuple[str, ...]:
    return (("co2_ppm",), ("pn_cm3",), ("co2_ppm", "pn_cm3"))[rng.choice(3, p=[0.4, 0.2, 0.4])]


def _runs(rng: np.random.Generator, rows: int, lengths: ArrayLike) -> list[int]:
    """Return the rows of runs of these lengths, placed anywhere."""
    runs = [rng.integers(rows) + np.arange(length) for length in np.asarray(lengths)]
    return [int(row) for row in np.unique(np.concatenate(runs)) if row < rows]


def _garbled(rng: np.random.Generator, channel: str, value: float) -> float:
    """Return the value with one bit flipped, one digit lost or one digit added."""
    number, kind = abs(int(value)), rng.integers(3)
    digits = str(number)
    place = int(rng.integers(len(digits)))
    if kind == 0 and number >= 10:
        return float(digits[:place] + digits[place + 1 :])
    if kind == 1 and number:
        return float(f"{digits[: place + 1]}{rng.integers(10)}{digits[place + 1 :]}")
    highest = _HIGHEST_BIT[channel]
    return float(number ^ (1 << int(rng.integers(highest - 11, highest + 1))))
