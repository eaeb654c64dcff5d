"""A record played back. It opens no port and writes no file."""

import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.craft import Aircraft, Ship
from ...core.errors import InputError
from ...core.text import read_bytes
from ...devices.flight_log import FORMAT_VERSION, read_log
from ...devices.payload import Payload
from .forms import Playback
from .setup import Setup
from .source import Commands, Job, PageSource
from .state.state import STATION, State
from .state.summary import START, Summary, restore
from .web.page_state import SourceState

_TICK_S, _RECORDS_AT_ONCE = 0.05, 500


class Replay(PageSource):
    """Plays a ground station's record, or a flight log from on board."""

    def __init__(self, path: Path, *, speed: float = 1.0) -> None:
        log = read_log(read_bytes(path))
        if not log.records:
            raise InputError(f"{path}: this is no flight log. Give a .jsonl file that `ground`, `log` or `fly` wrote.")
        header = log.header or {}
        if header.get("format_version", 1) not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"{path}: this flight log is of a later format. Install a newer plumeflight.")
        super().__init__(_setup_in(header.get("settings", {}), path))
        self._name, self._records = path.name, log.records
        self._start_s = log.records[0].monotonic_ns / 1e9
        self._length_s = max(record.monotonic_ns for record in log.records) / 1e9 - self._start_s
        self._speed, self._position_s, self._played = speed, 0.0, 0
        self._chosen_speed = speed or 1.0

    @property
    def now_s(self) -> float:
        waiting_s = self._records[self._played].monotonic_ns / 1e9 if self._played < len(self._records) else None
        return min(self._start_s + self._position_s, float("inf") if waiting_s is None else waiting_s)

    @property
    def commands(self) -> Commands:
        return {"playback": (Playback, self.play)}

    def play(self, wanted: Playback) -> str:
        """Change the speed, where 0 pauses, or go to another time. At the end, Play begins again."""
        with self.lock:
            if wanted.speed and wanted.position_s is None and self._position_s >= self._length_s:
                wanted = Playback(speed=wanted.speed, position_s=0.0)
            if wanted.speed is not None:
                self._speed, self._chosen_speed = wanted.speed, wanted.speed or self._chosen_speed
            if wanted.position_s is not None:
                if wanted.position_s < self._position_s:
                    self.state, self._played = State(self.setup), 0
                self._position_s = min(wanted.position_s, self._length_s)
        return ""

    def _own_state(self) -> SourceState:
        return {
            "replay": {
                "name": self._name,
                "speed": self._speed if self._position_s < self._length_s else 0.0,
                "chosen_speed": self._chosen_speed,
                "position_s": self._position_s,
                "length_s": self._length_s,
            },
            "ports": [],
            "record": None,
        }

    def _jobs(self) -> list[Job]:
        return [self._run]

    def _run(self, stop: threading.Event) -> None:
        last_s, behind = time.monotonic(), False
        while not stop.wait(0.001 if behind else _TICK_S):
            with self.lock:
                passed_s, last_s = time.monotonic() - last_s, time.monotonic()
                self._position_s = min(self._position_s + passed_s * self._speed, self._length_s)
                behind = self._catch_up()

    def _catch_up(self) -> bool:
        """Play some of the records that are due. Return whether more are."""
        for record in self._records[self._played : self._played + _RECORDS_AT_ONCE]:
            if record.monotonic_ns / 1e9 - self._start_s > self._position_s:
                return False
            with suppress(InputError):  # a note from a later release
                if (record.source, record.kind) == (STATION, START):
                    restore(self.state, [Summary.of(record.fields)], record.monotonic_ns / 1e9)
                self.state.take(record)
            self._played += 1
        return self._played < len(self._records)


def _setup_in(settings: dict[str, Any], path: Path) -> Setup:
    station, where = settings.get(STATION, {}), f"{path}, header"
    setup = Setup(
        aircraft=Aircraft.checked(station.get("aircraft", {}), where=where),
        vessel=Ship.checked(station.get("vessel", {}), where=where),
        banner=station.get("banner"),
        deck_height_m=station.get("deck_height_m"),
    )
    payload = station.get("payload") or settings.get("payload")
    return replace(setup, payload=Payload.checked(payload, where=where)) if payload else setup
