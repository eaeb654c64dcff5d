"""Faults on request, and the wires that they befall."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from .wires import Wire

KINDS = ("unplug", "silent", "garble")
"""Of any wire."""
OTHERS: Mapping[str, Mapping[str, float]] = {
    "ship": {"speed": 3.0, "turn": 90.0},
    "boat": {"speed": 3.0, "turn": 90.0},
    "wind": {"rise": 15.5},
    "gps": {"jump": 35.0, "drift": 0.2, "silent": 0.0},
    "rc": {"silent": 0.0},
    "ais": {"slow": 30.0, "silent": 0.0},
    "companion": {"restart": 0.0},
    "station": {"restart": 0.0},
    "typed": {"position": 0.0, "length": 0.0, "mast": 0.0, "deck": 11.0, "wind": 10.0},
}
"""The parts that are no wire, their kinds of fault, and the usual size of each."""
_RESTART_S, _LARGEST = 5.0, {"speed": 40.0, "turn": 720.0, "rise": 40.0, "jump": 1e4, "drift": 20.0, "wind": 10.0}


@dataclass(frozen=True, slots=True, kw_only=True)
class Fault:
    """Times are simulated seconds since the simulator started. `wire` may also be one of `OTHERS`."""

    wire: str
    kind: str
    start_s: float
    end_s: float = math.inf
    size: float | None = None

    @property
    def amount(self) -> float:
        """The size, or else the usual one."""
        return OTHERS[self.wire][self.kind] if self.size is None else self.size

    @classmethod
    def parse(cls, text: str) -> "Fault":
        """Read `WIRE:KIND[=SIZE]@START[+SECONDS]`."""
        number = r"\d+(?:\.\d*)?"
        found = re.fullmatch(rf"(.+):([a-z]+)(?:=(-?{number}))?@({number})(?:\+({number}))?", text)
        others = OTHERS.get(text.partition(":")[0], {})
        if not found or found[2] not in (others or KINDS):
            raise InputError(
                f"--fault {text}: write it as WIRE:KIND@START+SECONDS, such as li850:unplug@120+30. "
                f"The kinds are {', '.join(others or KINDS)}."
            )
        kind, size, start_s = found[2], float(found[3]) if found[3] else None, float(found[4])
        most = _LARGEST.get(kind, 1000.0)
        if size is not None and not (others.get(kind) and -most * (kind == "turn") <= size <= most):
            advice = f"Give one up to {most:g}" if others.get(kind) else "Leave it out"
            raise InputError(f"--fault {text}: {kind} cannot have the size {size:g}. {advice}.")
        for_s = float(found[5] or (_RESTART_S if kind == "restart" else math.inf))
        return cls(wire=found[1], kind=kind, start_s=start_s, end_s=start_s + for_s, size=size)


class FaultyWire:
    """A wire that misbehaves when its faults are due."""

    def __init__(self, wire: Wire, faults: Sequence[Fault], rng: np.random.Generator) -> None:
        self.url, self.faults = wire.url, list(faults)
        self._wire, self._rng = wire, rng
        self._now: set[str] = set()

    def at(self, time_s: float) -> None:
        """Bring the faults up to a time."""
        self._now = {fault.kind for fault in self.faults if fault.start_s <= time_s < fault.end_s}
        self._wire.plug("unplug" not in self._now)

    def read(self) -> bytes:
        data = self._wire.read()
        return b"" if self._now else data

    def write(self, data: bytes) -> None:
        if "silent" not in self._now:
            # Garbling is what a wrong baud rate makes of it.
            self._wire.write(self._rng.bytes(len(data)) if "garble" in self._now and data else data)

    def close(self) -> None:
        self._wire.plug(False)
