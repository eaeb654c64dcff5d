"""Where bytes come from: a port, or an NMEA log that is played as if it were one."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ....core.errors import InputError, LinkError
from ....devices.ports import Port, open_port
from .played_file import PlayedFile

_BAUD = 4800


def port_opener(url: str, baud: int = 57600) -> Callable[[], Port]:
    """Return what opens a port. It is tried at once: a URL that is wrong is refused, and one that is absent is not."""
    opened: list[Port] = []
    with suppress(LinkError):
        opened.append(open_port(url, baud))
    return lambda: opened.pop() if opened else open_port(url, baud)


def nmea_opener(url: str) -> Callable[[], Port]:
    """Return what opens the feed. A file is played once, however often it is opened."""
    path = Path(url)
    if not path.is_file():
        if path.suffix.lower() in (".log", ".nmea", ".txt", ".gz", ".nm4"):
            raise InputError(f"{url}: there is no such file. Check its name.")
        return port_opener(url, _BAUD)
    played = PlayedFile(path)
    return lambda: played
