"""An NMEA log that is played as if it were a port."""

import gzip
import io
import re
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from ....core.errors import InputError
from ....core.text import decode, read_bytes
from ....devices.ports import Port

_TIME_OF_DAY = re.compile(rb"\$\w\w(?:RMC|GGA|ZDA|GNS|GLL(?:,[^,]*){4}),(\d\d)(\d\d)(\d\d(?:\.\d+)?),")
_STATION_TIME = re.compile(rb"\$PGHP,1,\d+,\d+,\d+,(\d+),(\d+),(\d+),")
_TAG_TIME = re.compile(rb"\\(?:[^\\]*,)?c:(\d{10})")
_UNTIMED_LINES_PER_S, _LONGEST_PAUSE_S, _MOST_LINES = 50.0, 5.0, 200
_MOST_BYTES = 2**28


class PlayedFile(Port):
    """Gives a log's lines at the pace of the times in them, or 50 a second if there are none."""

    def __init__(self, path: Path, *, clock: Callable[[], float] = time.monotonic) -> None:
        content = decode(_unpacked(path)).encode()
        if not re.search(rb"[$!]\w{4,6},", content):
            raise InputError(f"{path}: this file holds no NMEA sentences, such as $GPRMC or !AIVDM. Give a raw log.")
        self._lines, self._clock = _timed(content.splitlines()), clock
        self._next = next(self._lines, None)
        self._start_s: float | None = None

    def read(self, timeout_s: float) -> bytes:
        if self._start_s is None:
            self._start_s = self._clock()
        due: list[bytes] = []
        while self._next and self._next[0] <= self._clock() - self._start_s and len(due) < _MOST_LINES:
            due.append(self._next[1] + b"\r\n")
            self._next = next(self._lines, None)
        if not due:
            time.sleep(min(max(timeout_s, 0.0), 0.05))
        return b"".join(due)

    def write(self, data: bytes) -> None:
        """A file takes nothing."""

    def close(self) -> None:
        """It goes on from the same line when it is opened again."""


def _unpacked(path: Path) -> bytes:
    content = read_bytes(path)
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(_MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: this gzip file is damaged ({error}). Copy it again.") from error
    if len(content) > _MOST_BYTES:
        raise InputError(f"{path}: holds over the limit of {_MOST_BYTES >> 20} MiB. Play a part of it.")
    return content


def _timed(lines: list[bytes]) -> Iterator[tuple[float, bytes]]:
    """Yield each line with its seconds from the start. Stations' clocks differ, so a step back is no time at all."""
    timed = any(_second_of_day(line) is not None for line in lines[:2000])
    at_s, latest_s = 0.0, None
    for line in lines:
        if not timed:
            at_s += 1 / _UNTIMED_LINES_PER_S
        elif (stamp_s := _second_of_day(line)) is not None:
            step_s = 0.0 if latest_s is None else (stamp_s - latest_s + 43_200) % 86_400 - 43_200
            if not -60 < step_s < 0:
                at_s, latest_s = at_s + (min(step_s, _LONGEST_PAUSE_S) if 0 < step_s < 600 else 0.0), stamp_s
        yield at_s, line


def _second_of_day(line: bytes) -> float | None:
    if found := _TIME_OF_DAY.search(line) or _STATION_TIME.search(line):
        return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])
    return int(found[1]) % 86_400 if (found := _TAG_TIME.match(line)) else None
