"""Read many of an autopilot's parameters by name. No port and no clock."""

import math
import struct
from collections.abc import Iterable

from .codec import Message, dialect

_AT_ONCE = 12  # ArduPilot queues 20 requests, and drops the rest
_LEAST_TRIES, _MOST_TRIES, _MISSED_BY_CHANCE = 3, 12, 0.002


def parameter_value(reply: Message, *, px4: bool) -> float:
    """Return the number in a PARAM_VALUE."""
    if px4 and reply.param_type == dialect.MAV_PARAM_TYPE_INT32:  # PX4 puts the integer's bytes in the float
        frame = reply.get_msgbuf()
        return float(struct.unpack_from("<i", frame, 10 if frame[0] == 0xFD else 6)[0])
    return float(reply.param_value)


class ParameterReader:
    """Send its `questions` about once a round trip, and let it `hear` the autopilot, until it `is_done`.

    An unknown name gets no reply, just as a lost packet does. So the more the link loses, the more often it asks.
    """

    def __init__(self, names: Iterable[str], target: tuple[int, int], *, px4: bool = False) -> None:
        self.values: dict[str, float] = {}
        self._tries, self._target, self._px4 = dict.fromkeys(names, 0), target, px4
        self._asked: list[str] = []

    @property
    def is_done(self) -> bool:
        return not self._open()

    @property
    def is_waiting(self) -> bool:
        """Whether any of the last questions is unanswered."""
        return any(name not in self.values for name in self._asked)

    def questions(self) -> list[Message]:
        self._asked = sorted(self._open(), key=self._tries.__getitem__)[:_AT_ONCE]
        for name in self._asked:
            self._tries[name] += 1
        return [dialect.MAVLink_param_request_read_message(*self._target, name.encode(), -1) for name in self._asked]

    def hear(self, message: Message) -> None:
        """Take any message. A parameter that another ground station sets is heard too, even once it is done."""
        ours = (message.get_srcSystem(), message.get_srcComponent()) == self._target
        if ours and message.get_type() == "PARAM_VALUE" and message.param_id in self._tries:
            self.values[message.param_id] = parameter_value(message, px4=self._px4)

    def _open(self) -> list[str]:
        asked = sum(max(self._tries[name], 1) for name in self.values)
        lost = 1 - len(self.values) / asked if asked else 0.0
        tries = math.log(_MISSED_BY_CHANCE) / math.log(lost) if lost else 0
        most = min(max(tries, _LEAST_TRIES), _MOST_TRIES)
        return [name for name, count in self._tries.items() if name not in self.values and count < most]
