"""Go or no-go before a flight, through the same ports, codecs and rules as the logger."""

import shutil
import statistics
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from serial.tools import list_ports

from ..core.channels import CHANNELS
from ..core.findings import Finding
from ..devices import ports
from ..devices.instruments import Reading
from ..devices.mavlink import Message, dialect
from ..devices.payload import Payload
from .downlink import Downlink
from .instrument import Instrument, why_not_logged
from .port_loop import PortLoop
from .telemetry import Telemetry, telemetry_for
from .writer import Recorder

LEAST_FREE_MB = 200
_LEAST_CO2_PPM = 250.0
"""Outdoor air holds over 400. Far less is a zero gas, a lost calibration or a wrong unit."""
_GPS_PATIENCE_S, _LEAST_UNIX_S, _MOST_UNIX_S = 6.0, 1.4e9, 1e10


def serial_ports() -> list[str]:
    """Describe each serial port, with the names for it that survive a restart."""
    links = [path for folder in ("/dev", "/dev/serial/by-id") for path in Path(folder).glob("*") if path.is_symlink()]
    lines = []
    for port in sorted(list_ports.comports()):
        facts = [port.description] if port.description != "n/a" else []
        facts += [f"USB {port.vid:04x}:{port.pid:04x}"] if port.vid is not None else []
        facts += [f"serial {port.serial_number}"] if port.serial_number else []
        facts += [f"also {link}" for link in links if str(link.readlink()).rpartition("/")[2] == port.name]
        lines.append(f"{port.device}  {', '.join(facts)}".rstrip())
    return lines


def preflight(payload: Payload, out: Path, *, open_port: Callable[..., ports.Port] = ports.open_port) -> list[Finding]:
    """Listen to every port until each has answered or had its time."""
    readings: dict[str, deque[Reading]] = {name: deque(maxlen=200) for name in payload.named}
    inbox: deque[tuple[list[Message], int]] = deque()
    instruments = {
        name: Instrument(
            name,
            settings,
            _Unrecorded(),
            lambda instrument, reading: readings[instrument.name].append(reading),
            open_port=open_port,
            clock_ns=time.monotonic_ns,
        )
        for name, settings in payload.named.items()
        if not why_not_logged(settings)
    }
    telemetry = telemetry_for(
        payload, _Unrecorded(), lambda *batch: inbox.append(batch), open_port=open_port, clock_ns=time.monotonic_ns
    )
    loops = [each.loop for each in (telemetry, *instruments.values()) if each]
    latest: dict[str, Message] = {}
    stop, downlink, start_s = threading.Event(), Downlink(()), time.monotonic()
    threads = [threading.Thread(target=loop.run, args=(stop,), daemon=True) for loop in loops]
    for thread in threads:
        thread.start()
    try:
        while True:
            time.sleep(0.05)
            waited_s = time.monotonic() - start_s
            waiting = [not _heard_out(each, readings[name], waited_s) for name, each in instruments.items()]
            if telemetry:
                _converse(telemetry, downlink, inbox, latest)
                settled = _gps(latest).go and "GPS_RAW_INT" in latest
                waiting.append(not settled and waited_s < (_GPS_PATIENCE_S if telemetry.loop.is_open else 1.0))
            if not any(waiting):
                break
    finally:
        stop.set()
        for thread, loop in zip(threads, loops, strict=True):
            thread.join(1.0)
            loop.close()
    findings = [
        _instrument(instruments[name], list(readings[name]))
        if name in instruments
        else Finding(name, False if settings.live else None, f"not logged: {why_not_logged(settings)}")
        for name, settings in payload.named.items()
    ]
    if telemetry is None:
        now = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
        findings.append(Finding("GPS time", None, f"no autopilot, so this computer's clock is used: it says {now}"))
    elif telemetry.target is None or telemetry.loop.condition.problem:
        findings.append(Finding("autopilot", False, _trouble(telemetry.loop)))
        findings.append(Finding("GPS time", False, "none without the autopilot"))
    else:
        findings += [Finding("autopilot", True, f"answering as system {telemetry.target[0]}"), _gps(latest)]
    return [*findings, _disk(out)]


class _Unrecorded(Recorder):
    def record(self, source: str, kind: str, fields: Mapping[str, Any] | None = None, **_: Any) -> None:
        """A check leaves no file behind."""


def _converse(
    telemetry: Telemetry, downlink: Downlink, inbox: deque[tuple[list[Message], int]], latest: dict[str, Message]
) -> None:
    while inbox:
        messages, at_ns = inbox.popleft()
        for message in filter(telemetry.is_autopilots, messages):
            telemetry.hear(message, at_ns / 1e9)
            latest[message.get_type()] = message
    if messages := telemetry.upkeep(downlink, time.monotonic()):
        telemetry.loop.write(telemetry.encode(messages))


def _heard_out(instrument: Instrument, readings: deque[Reading], waited_s: float) -> bool:
    """A whole cycle is needed, since status and values may come in separate replies."""
    if readings and readings[-1].monotonic_ns - readings[0].monotonic_ns >= 0.9e9 * min(instrument.cycle_s, 5.0):
        return True
    if len(readings) == readings.maxlen or (readings and instrument.cycle_s > 5.0 and not instrument.driver.polls):
        return True
    return waited_s > (instrument.patience_s + 0.5 if instrument.loop.is_open else 1.0)


def _trouble(loop: PortLoop) -> str:
    detail = loop.condition.detail or "silent"
    return "silent. Check the power, the cable and the baud rate" if detail == "silent" else detail


def _instrument(instrument: Instrument, readings: list[Reading]) -> Finding:
    if not readings or instrument.loop.condition.problem:
        return Finding(instrument.name, False, _trouble(instrument.loop))
    main = instrument.driver.channels[0]
    faults = [instrument.state.problem] if instrument.state.problem else []
    facts = []
    if values := [instrument.corrected(reading)[main] for reading in readings if main in reading.values]:
        value, channel = statistics.median(values), CHANNELS[main]
        facts.append(f"{channel.label} {value:.6g} {channel.unit}")
        if (main == "co2_ppm" and value < _LEAST_CO2_PPM) or (main == "pn_cm3" and value <= 0):
            faults.append("too low for outdoor air, check the inlet and the calibration")
    else:
        faults.append("answers but gives no value")
    flows = [reading.flow_l_min for reading in readings if reading.flow_l_min is not None]
    facts.append(f"flow {flows[-1]:.2f} l/min" if flows else "flow not reported")
    if all(reading.warming_up is None for reading in readings):
        warm_up_s = instrument.settings.traits.warm_up_s
        facts.append("warm-up not reported" + (f": allow {warm_up_s:g} s from power-on" if warm_up_s else ""))
    elif not any(reading.warming_up for reading in readings):
        facts.append("warmed up")
    return Finding(instrument.name, not faults, "; ".join(faults + facts))


def _gps(latest: Mapping[str, Message]) -> Finding:
    unix_s = latest["SYSTEM_TIME"].time_unix_usec / 1e6 if "SYSTEM_TIME" in latest else 0.0
    if not _LEAST_UNIX_S < unix_s < _MOST_UNIX_S:
        return Finding("GPS time", False, "the autopilot has none yet. Wait for a fix under open sky")
    text = f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M:%S} UTC"
    if (fix := latest.get("GPS_RAW_INT")) and fix.fix_type < dialect.GPS_FIX_TYPE_3D_FIX:
        return Finding("GPS time", False, f"{text}, but no 3D fix. Wait for one under open sky")
    return Finding("GPS time", True, text)


def _disk(out: Path) -> Finding:
    try:
        folder = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
        with tempfile.TemporaryFile(dir=folder):
            free_mb = shutil.disk_usage(folder).free / 1e6
    except OSError as error:
        return Finding("disk", False, f"{out} cannot be written ({error.strerror}). Name another folder with --out")
    advice = "" if free_mb >= LEAST_FREE_MB else f". Make room for at least {LEAST_FREE_MB} MB"
    return Finding("disk", not advice, f"{free_mb:.0f} MB free in {folder}{advice}")
