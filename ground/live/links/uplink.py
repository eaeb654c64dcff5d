"""What the station says to the aircraft."""

import math
from collections.abc import Callable

from ....core.errors import LinkError
from ....devices.mavlink import Link, Message, dialect
from ....devices.mavlink.readings import COMPONENT_ID
from ....devices.mavlink.relay import Order, order_message, situation_message
from ..state.flight import LINK_STALE_S
from ..state.state import State

_STREAMS_HZ = {
    "GLOBAL_POSITION_INT": 4.0,
    "SYSTEM_TIME": 1.0,
    "SYS_STATUS": 1.0,
    "GPS_RAW_INT": 1.0,
    "MISSION_CURRENT": 2.0,
    "HOME_POSITION": 0.2,
}
_REQUEST_GAP_S = 3.0
_ORDER_S, _ORDER_RETRY_S, _REASON_S = 5.0, 0.5, 0.5


class Uplink:
    """Our heartbeat, the situation, and requests for streams. One that flows keeps the rate that someone gave it."""

    def __init__(self) -> None:
        self._spoke_s = self._spoke_flight_s = self._asked_s = -math.inf

    def due(self, state: State, now_s: float) -> list[Message]:
        flight, messages = state.flight, []
        autopilot, flight_s = flight.autopilot, flight.time_s(now_s)
        # A simulator's second can be much shorter than ours.
        if now_s - self._spoke_s >= 1 or flight_s - self._spoke_flight_s >= 1:
            self._spoke_s, self._spoke_flight_s = now_s, flight_s
            kind = (dialect.MAV_TYPE_GCS, dialect.MAV_AUTOPILOT_INVALID)
            messages.append(dialect.MAVLink_heartbeat_message(*kind, 0, 0, dialect.MAV_STATE_ACTIVE, 3))
            if autopilot and (situation := state.navigation.surroundings(now_s).situation()):
                messages.append(situation_message(situation, system_id=autopilot.system_id))
        if autopilot and flight.age_s("link", now_s) <= LINK_STALE_S and now_s - self._asked_s >= _REQUEST_GAP_S:
            self._asked_s, target = now_s, (autopilot.system_id, autopilot.component_id)
            for name, hz in _STREAMS_HZ.items():
                if flight.age_s(name, now_s) > 2 + 2 / hz:
                    stream = getattr(dialect, f"MAVLINK_MSG_ID_{name}"), 1e6 / hz, 0, 0, 0, 0, 0
                    command = dialect.MAV_CMD_SET_MESSAGE_INTERVAL
                    messages.append(dialect.MAVLink_command_long_message(*target, command, 0, *stream))
        return messages


def give_order(link: Link, order: Order, system_id: int, *, withdrawn: Callable[[], bool]) -> None:
    """Repeat an order until the onboard computer accepts it. A refusal or silence is a LinkError."""
    said: list[str] = []

    def answer_within(seconds: float) -> Message | None:
        end_s = link.clock() + seconds
        while (left_s := end_s - link.clock()) > 0 and (message := link.receive(left_s)):
            if (message.get_srcSystem(), message.get_srcComponent()) != (system_id, COMPONENT_ID):
                continue
            if message.get_type() == "STATUSTEXT":
                said.append(str(message.text))
            elif message.get_type() == "COMMAND_ACK" and message.command == dialect.MAV_CMD_USER_1:
                return message
        return None

    for _ in range(round(_ORDER_S / _ORDER_RETRY_S)):
        if withdrawn():
            raise LinkError("A later order took the place of this one.")
        link.send(order_message(order, system_id=system_id))
        if not (ack := answer_within(_ORDER_RETRY_S)):
            continue
        if ack.result == dialect.MAV_RESULT_ACCEPTED:
            return
        answer_within(_REASON_S)  # the reason may follow the refusal
        raise LinkError(f"The adaptive pilot refused. {' / '.join(dict.fromkeys(said)) or 'It gave no reason.'}")
    advice = "Is `plumeflight fly` running on board?" if order.start else "Take over with the mode switch."
    raise LinkError(f"No answer from the adaptive pilot in {_ORDER_S:g} s. {advice}")
