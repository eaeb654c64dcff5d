"""A mission from a file, whose format is told by its content."""

import re
from contextlib import suppress
from pathlib import Path

from ...core.errors import InputError
from ...core.text import read_text
from ...devices.mission import Mission
from . import qgc_reader, wpl

_MOST_BYTES = 16 * 2**20
_NOT_CONTENT = re.compile(r"^(```|//).*", re.MULTILINE)  # a code fence that was copied along, or a comment


def read_mission(path: Path | str) -> Mission:
    """Return the mission in a QGroundControl plan or a waypoint list, or raise InputError."""
    text = read_content(path, "a mission", "Name a .plan or .waypoints file.")
    try:
        if not text.strip():
            raise InputError("the file is empty. Save the mission again.")
        if text.lstrip().startswith("{"):
            return qgc_reader.read(text)
        if wpl.recognises(text):
            return wpl.read(text)
        first = text.lstrip()[:40].partition("\n")[0]
        raise InputError(
            f"this begins {first!r}, so it is neither a QGroundControl plan nor a waypoint list ('QGC WPL 110'). "
            "Save the mission as .plan or .waypoints. DJI and Litchi files are opened in their own apps."
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_content(path: Path | str, what: str, advice: str) -> str:
    """Return a small file's text, without comments."""
    with suppress(OSError):  # read_text explains it
        if (size := Path(path).stat().st_size) > _MOST_BYTES:
            raise InputError(
                f"{path}: {size / 2**20:.0f} MiB is too much for {what}, whose limit is {_MOST_BYTES // 2**20} MiB. "
                f"{advice}"
            )
    return _NOT_CONTENT.sub("", read_text(Path(path)))
