"""What goes wrong on a day at sea, by name, and the chance behind each trouble."""

import zlib
from collections.abc import Iterable, Mapping
from types import MappingProxyType

import numpy as np

from ..core.errors import InputError

TROUBLES: Mapping[str, str] = MappingProxyType(
    {
        "false-reading": "One reading of CO2 or the counter has a flipped bit, or a digit lost or added.",
        "false-readings": "A few percent of the rows are false, some in pairs.",
        "zeros": "Readings of 0, alone and in short runs.",
        "overflow": "Readings of 65535.",
        "warm-up": "The CO2 cell starts tens to hundreds of ppm off, and settles.",
        "cooling": "The CO2 cell's zero drifts once it is in flight.",
        "held-readings": "CO2 has a new value every 2-5 s, and is written each second.",
        "running-mean": "The firmware averages CO2 on top of the cell's response.",
        "odd-response": "The CO2 cell has a power-law tail, a laminar tube, two paths, or rises faster than it falls.",
        "heavy-tails": "The noise of every channel follows Student's t.",
        "slow-cell": "The CO2 cell takes about 20 s to respond.",
        "breath": "Someone breathes near the inlet on deck.",
        "span-gas": "The CO2 cell is given span gas on deck.",
        "galley-smoke": "The galley's smoke drifts over the deck.",
        "no-track": "The crew brings home no track.",
        "neighbour": "Another ship's plume crosses beside the passes, between them, or mixed into several.",
        "varying-load": "The engine's load varies, and the emission factors with it.",
        "ceiling": "The counter clips the taller passes, at a level with noise on it.",
        "lost-rows": "Each file loses 15 % of its rows, in pairs.",
        "uneven-steps": "Readings are taken 0-5 s apart.",
        "clock-offset": "The counter's clock is off by seconds to minutes.",
        "clock-step": "The counter's clock jumps by 5-40 s in mid-flight.",
        "cut-file": "The counter's file is cut in two, and its clock is off.",
    }
)


def check_troubles(names: Iterable[str]) -> None:
    if isinstance(names, str):
        raise InputError(f"troubles = {names!r} is one text. Give a tuple of names, such as ({names!r},).")
    if unknown := [name for name in names if name not in TROUBLES]:
        raise InputError(f"No trouble is called {' or '.join(map(repr, unknown))}. Choose from {', '.join(TROUBLES)}.")


class Troubles:
    """The troubles of one flight, and a note of what each came to."""

    def __init__(self, seed: int, names: Iterable[str]) -> None:
        self._seed = seed
        self.drawn: dict[str, dict[str, object]] = {name: {} for name in names}

    def __contains__(self, name: str) -> bool:
        return name in self.drawn

    def stream(self, purpose: str) -> np.random.Generator:
        """Return random numbers that depend only on the seed and the purpose, so that troubles mix freely."""
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(zlib.crc32(purpose.encode()),)))

    def get(self, name: str) -> np.random.Generator | None:
        """Return the trouble's own stream, if the flight has that trouble."""
        return self.stream(name) if name in self else None

    def note(self, name: str, **facts: object) -> None:
        self.drawn[name].update(facts)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def either_sign(rng: np.random.Generator) -> int:
    return 1 if rng.random() < 0.5 else -1
