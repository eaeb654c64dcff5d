"""A conversation with one autopilot over any port."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ...core.errors import LinkError
from ..ports import Port
from .codec import MavlinkCodec, Message, dialect
from .parameters import ParameterReader, parameter_value

PATIENCE_S = 12.0
"""How long a link may make no progress before it counts as dead."""
NEEDS_SIGNING = (
    "Its messages are signed, so this link needs MAVLink signing, which plumeflight does not do. Connect by USB, "
    "or switch signing off in your ground station"
)

EKF_GLITCHING = 1 << 15
"""The flag EKF_GPS_GLITCHING, which older pymavlinks lack."""

_NOT_AIRCRAFT = {
    dialect.MAV_TYPE_ANTENNA_TRACKER,
    dialect.MAV_TYPE_GCS,
    dialect.MAV_TYPE_ONBOARD_CONTROLLER,
    dialect.MAV_TYPE_GIMBAL,
    dialect.MAV_TYPE_ADSB,
    dialect.MAV_TYPE_CAMERA,
}
_PLANES_AND_ROVERS = {1, 10, 11, *range(19, 26)}
_COPTER_MISSION_MODES, _PLANE_AUTO, _PX4_AUTO_MISSION = (3, 27), 10, 0x0404


@dataclass(frozen=True, slots=True, kw_only=True)
class Autopilot:
    """What an autopilot's heartbeat says."""

    system_id: int
    component_id: int
    firmware: int
    """MAV_AUTOPILOT."""
    vehicle_type: int
    """MAV_TYPE."""
    armed: bool
    custom_mode: int
    booting: bool
    signed: bool = False
    """It has a key for MAVLink signing, and may ignore whatever is not signed."""

    @classmethod
    def of(cls, message: Message) -> "Autopilot | None":
        """Return None for anything but the heartbeat of a vehicle's autopilot."""
        if message.get_type() != "HEARTBEAT":
            return None
        if message.autopilot == dialect.MAV_AUTOPILOT_INVALID or message.type in _NOT_AIRCRAFT:
            return None
        return cls(
            system_id=message.get_srcSystem(),
            component_id=message.get_srcComponent(),
            firmware=message.autopilot,
            vehicle_type=message.type,
            armed=bool(message.base_mode & dialect.MAV_MODE_FLAG_SAFETY_ARMED),
            custom_mode=message.custom_mode,
            booting=message.system_status == dialect.MAV_STATE_BOOT,
            signed=bool(message.get_header().incompat_flags & dialect.MAVLINK_IFLAG_SIGNED),
        )

    @property
    def is_ardupilot(self) -> bool:
        return bool(self.firmware == dialect.MAV_AUTOPILOT_ARDUPILOTMEGA)

    @property
    def is_px4(self) -> bool:
        return bool(self.firmware == dialect.MAV_AUTOPILOT_PX4)

    @property
    def flying_mission(self) -> bool:
        """Armed and in mission mode. With firmware whose modes we do not know, armed is enough."""
        if self.is_ardupilot:
            modes = (_PLANE_AUTO,) if self.vehicle_type in _PLANES_AND_ROVERS else _COPTER_MISSION_MODES
            return self.armed and self.custom_mode in modes
        if self.is_px4:
            return self.armed and self.custom_mode >> 16 == _PX4_AUTO_MISSION
        return self.armed


class Link:
    """Belongs to one thread, and does not close its port. Sends our heartbeat while it is receiving.

    It keeps to the first autopilot that it hears. Methods that wait for an answer drop the other messages:
    `on_message` sees every one.
    """

    def __init__(
        self,
        port: Port,
        *,
        name: str = "the link",
        system_id: int = 255,
        component_id: int = 190,
        heartbeat_type: int | None = dialect.MAV_TYPE_GCS,
        on_message: Callable[[Message], None] | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`heartbeat_type` is our MAV_TYPE, or None where the port's owner sends the heartbeat."""
        self.name, self.clock = name, clock
        self.autopilot: Autopilot | None = None
        self._port, self._codec = port, MavlinkCodec(system_id, component_id)
        self._system_id, self._component_id = system_id, component_id
        self._heartbeat_type, self._heartbeat_due_s = heartbeat_type, clock()
        self._on_message = on_message
        self._inbox: deque[Message] = deque()
        self._round_trip_s = 0.3

    @property
    def target(self) -> tuple[int, int]:
        """The autopilot's system and component, as most messages start."""
        autopilot = self.autopilot or self.find_autopilot()
        return autopilot.system_id, autopilot.component_id

    def send(self, message: Message) -> None:
        self._port.write(self._codec.encode(message))

    def receive(self, timeout_s: float) -> Message | None:
        """Return the next message from anyone, or None after the time-out."""
        end_s = self.clock() + timeout_s
        while not self._inbox:
            now_s = self.clock()
            if now_s >= self._heartbeat_due_s:
                self._heartbeat_due_s = now_s + 1.0
                if self._heartbeat_type is not None:
                    fields = (self._heartbeat_type, dialect.MAV_AUTOPILOT_INVALID, 0, 0, dialect.MAV_STATE_ACTIVE, 3)
                    self.send(dialect.MAVLink_heartbeat_message(*fields))
            self._inbox += self._codec.feed(self._port.read(max(min(end_s, self._heartbeat_due_s) - now_s, 0.0)))
            if not self._inbox and self.clock() >= end_s:
                return None
        message = self._inbox.popleft()
        if (heard := Autopilot.of(message)) and (self.autopilot is None or self._from_autopilot(message)):
            self.autopilot = heard
        if self._on_message:
            self._on_message(message)
        return message

    def replies(self, timeout_s: float) -> Iterator[Message]:
        """Yield, for that long, what the autopilot says to us or to everyone."""
        end_s = self.clock() + timeout_s
        while (left_s := end_s - self.clock()) > 0 and (message := self.receive(left_s)):
            if (
                self._from_autopilot(message)
                and getattr(message, "target_system", 0) in (0, self._system_id)
                and getattr(message, "target_component", 0) in (0, self._component_id)
            ):
                yield message

    def find_autopilot(self, timeout_s: float = PATIENCE_S) -> Autopilot:
        """Wait for the autopilot's next heartbeat."""
        for message in self.replies(timeout_s):
            if heard := Autopilot.of(message):
                return heard
        noise = "Some bytes arrived that are not MAVLink: check" if self._codec.skipped_bytes else "Check the power,"
        raise LinkError(
            f"No heartbeat from an autopilot on {self.name} in {timeout_s:g} s. {noise} the port and the baud rate."
        )

    def retry_s(self, tries: int) -> float:
        """Return how long to wait after that many tries.

        After four it is loss and not delay, so we hurry: ArduPilot drops an upload that stalls for 8 s.
        """
        return min(max(2 * self._round_trip_s, 0.1) * 1.2 ** min(tries - 1, 20), 1.0 if tries < 5 else 0.4)

    def note_round_trip(self, seconds: float) -> None:
        """Learn from a question that was answered at the first try."""
        self._round_trip_s += 0.25 * (seconds - self._round_trip_s)

    def ask(
        self, *questions: Message, until: Callable[[Message], bool], timeout_s: float = PATIENCE_S
    ) -> Message | None:
        """Repeat the questions until a reply passes the test. Return it, or None after the time-out."""
        end_s, tries = self.clock() + timeout_s, 0
        while (sent_s := self.clock()) < end_s:
            tries += 1
            for question in questions:
                self.send(question)
                if question.get_type() == "COMMAND_LONG":
                    question.confirmation = min(tries, 255)
            for reply in self.replies(self.retry_s(tries)):
                if until(reply):
                    if tries == 1:
                        self.note_round_trip(self.clock() - sent_s)
                    return reply
        return None

    def command(self, command: int, *params: float, timeout_s: float = PATIENCE_S) -> None:
        """Repeat a MAV_CMD until it is acknowledged, so it must be safe to repeat. A refusal is a LinkError."""
        said: deque[str] = deque(maxlen=3)

        def acknowledges(reply: Message) -> bool:
            if reply.get_type() == "STATUSTEXT" and reply.severity <= dialect.MAV_SEVERITY_WARNING:
                said.append(f" It said {reply.text!r}.")
            return bool(reply.get_type() == "COMMAND_ACK" and reply.command == command)

        question = dialect.MAVLink_command_long_message(*self.target, command, 0, *params, *[0.0] * (7 - len(params)))
        ack = self.ask(question, until=acknowledges, timeout_s=timeout_s)
        if ack is None:
            raise LinkError(f"No answer to {enum_name('MAV_CMD', command)} on {self.name} in {timeout_s:g} s.")
        if ack.result not in (dialect.MAV_RESULT_ACCEPTED, dialect.MAV_RESULT_IN_PROGRESS):
            raise LinkError(
                f"The autopilot refused {enum_name('MAV_CMD', command)}: {enum_name('MAV_RESULT', ack.result)}."
                + "".join(said)
            )

    def parameter(self, *names: str, timeout_s: float = 5.0) -> tuple[str, float] | None:
        """Return the name and value of whichever of these the autopilot has. An unknown name gets no reply: None."""
        reply = self.ask(
            *(dialect.MAVLink_param_request_read_message(*self.target, name.encode(), -1) for name in names),
            until=lambda reply: reply.get_type() == "PARAM_VALUE" and reply.param_id in names,
            timeout_s=timeout_s,
        )
        return reply and (reply.param_id, parameter_value(reply, px4=bool(self.autopilot and self.autopilot.is_px4)))

    def parameters(self, names: Iterable[str]) -> dict[str, float]:
        """Return those of the parameters that the autopilot has. All the unknown names share one short time-out."""
        reader = ParameterReader(names, self.target, px4=bool(self.autopilot and self.autopilot.is_px4))
        while not reader.is_done:
            for question in reader.questions():
                self.send(question)
            sent_s = self.clock()
            for reply in self.replies(self.retry_s(1)):
                reader.hear(reply)
                if not reader.is_waiting:
                    self.note_round_trip(self.clock() - sent_s)
                    break
        return reader.values

    def _from_autopilot(self, message: Message) -> bool:
        return self.autopilot is not None and (message.get_srcSystem(), message.get_srcComponent()) == self.target


def enum_name(enum: str, value: int) -> str:
    """Return MAVLink's own name for a number, or the number."""
    entry = dialect.enums[enum].get(value)
    return str(entry.name) if entry else f"{enum} {value}"
