"""An ArduPilot or PX4 SITL in place of the built-in aircraft."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field

from ..core.errors import LinkError
from ..core.geometry import LocalPlane, Vector
from ..core.wind import from_deg
from ..devices.mavlink import Link, MavlinkCodec, Message, dialect
from ..devices.ports import Port

_BOOT_PATIENCE_S, _PATIENCE_S = 120.0, 12.0
_GPS_STEP_M = 0.2


@dataclass(slots=True, eq=False)
class _Channel:
    """One more client of the autopilot's single link."""

    aircraft: "OutsideAircraft"
    codec: MavlinkCodec = field(default_factory=MavlinkCodec)
    waiting: deque[bytes] = field(default_factory=lambda: deque(maxlen=2000))

    def write(self, data: bytes) -> None:
        for message in self.codec.feed(data):
            self.aircraft.pass_on(bytes(message.get_msgbuf()), sender=self)

    def read(self) -> bytes:
        data = b"".join(self.waiting)
        self.waiting.clear()
        return data


@dataclass(frozen=True, slots=True)
class PortChannel:
    """A serial port of the autopilot's own, through which it does the routing."""

    port: Port

    def write(self, data: bytes) -> None:
        self.port.write(data)

    def read(self) -> bytes:
        return self.port.read(0.0)


class OutsideAircraft:
    """Its own clock drives the world: each step waits for its next position. Its home is the ship's deck."""

    def __init__(self, port: Port, *, name: str, deck_height_m: float) -> None:
        self._port, self._deck_height_m = port, deck_height_m
        self._channels: list[_Channel] = []
        self._truth: Message | None = None
        self._suffering: tuple[Vector, frozenset[str]] = Vector(), frozenset()
        self._link = link = Link(port, name=name, system_id=254, heartbeat_type=None, on_message=self._heard)
        link.find_autopilot()
        self._ask_for_positions()
        self._has_wind = link.parameter("SIM_WIND_SPD") is not None
        fix = self._next_fix(_BOOT_PATIENCE_S)
        self.plane = LocalPlane(fix.lat / 1e7, fix.lon / 1e7)
        self.time_s = self._wind_due_s = 0.0
        self._start_s = fix.time_boot_ms / 1000
        self._move_to(fix)

    def attach(self) -> _Channel:
        self._channels.append(_Channel(self))
        return self._channels[-1]

    def pass_on(self, frame: bytes, *, sender: _Channel | None) -> None:
        """Give a frame to everyone but its sender, which is None for the autopilot."""
        if sender is not None:
            self._port.write(frame)
        for channel in self._channels:
            if channel is not sender:
                channel.waiting.append(frame)

    def step(self, dt_s: float, wind: Vector) -> None:
        self._move_to(self._next_fix(_PATIENCE_S))
        if self._has_wind and self.time_s >= self._wind_due_s:
            self._wind_due_s = self.time_s + 5
            for name, value in (("SIM_WIND_T", 1), ("SIM_WIND_SPD", wind.length), ("SIM_WIND_DIR", from_deg(wind))):
                self._set(name, value)

    def suffer(self, gps_error: Vector, silent: Collection[str]) -> None:
        """Give ArduPilot's simulator an error of GPS, and silence its `gps` or its `rc`."""
        if (gps_error - self._suffering[0]).length < _GPS_STEP_M and set(silent) == self._suffering[1]:
            return
        self._suffering, (lat, lon) = (gps_error, frozenset(silent)), self.plane.place(gps_error)
        for old, new, value in (  # the names of 4.6 and of 4.7
            ("SIM_GPS_GLITCH_X", "SIM_GPS1_GLTCH_X", lat - self.plane.lat),
            ("SIM_GPS_GLITCH_Y", "SIM_GPS1_GLTCH_Y", lon - self.plane.lon),
        ):
            self._set(old, value)
            self._set(new, value)
        self._set("SIM_GPS_DISABLE", "gps" in silent)
        self._set("SIM_GPS1_ENABLE", "gps" not in silent)
        self._set("SIM_RC_FAIL", "rc" in silent)

    def _set(self, name: str, value: float) -> None:
        self._link.send(dialect.MAVLink_param_set_message(*self._link.target, name.encode(), value, 9))

    def _ask_for_positions(self) -> None:
        for stream in (dialect.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, dialect.MAVLINK_MSG_ID_SIMSTATE):
            fields = (dialect.MAV_CMD_SET_MESSAGE_INTERVAL, 0, stream, 200_000)
            self._link.send(dialect.MAVLink_command_long_message(*self._link.target, *fields, 0, 0, 0, 0, 0))

    def _heard(self, message: Message) -> None:
        self._truth = message if message.get_type() == "SIMSTATE" else self._truth
        self.pass_on(bytes(message.get_msgbuf()), sender=None)

    def _next_fix(self, patience_s: float) -> Message:
        for _ in range(round(patience_s)):
            for message in self._link.replies(1.0):
                if message.get_type() == "GLOBAL_POSITION_INT" and (message.lat or message.lon):
                    return message
            self._ask_for_positions()
        raise LinkError(f"No position from {self._link.name} in {patience_s:g} s. Check that the simulator is running.")

    def _move_to(self, fix: Message) -> None:
        time_s = fix.time_boot_ms / 1000 - self._start_s
        if time_s < self.time_s:
            raise LinkError(f"The autopilot on {self._link.name} has rebooted. Start the simulated world again.")
        self.time_s = time_s
        lat, lon = (self._truth.lat, self._truth.lng) if self._truth else (fix.lat, fix.lon)
        self.position = self.plane.offset(lat / 1e7, lon / 1e7)
        """The truth, where the simulator tells it, and not what the autopilot believes."""
        self.height_above_sea_m: float = self._deck_height_m + fix.relative_alt / 1000
