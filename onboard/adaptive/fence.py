"""Reads the aircraft's fence again and again, so that the pilot keeps to the one that it holds now."""

import math

from ...core.obstacles import Obstacle
from ...devices.fence import obstacles_of
from ...devices.mavlink import Message, dialect
from ...devices.mavlink.readings import COMPONENT_ID
from ...devices.mission import MissionItem

_FENCE, _READ_S, _RETRY_S, _MOST_TRIES = dialect.MAV_MISSION_TYPE_FENCE, 10.0, 1.0, 5


class FenceReader:
    """It has no port and no clock. The last whole fence stands until another has been read."""

    def __init__(self) -> None:
        self._zones: tuple[Obstacle, ...] = ()
        self.is_on = False
        self._count: int | None = None
        self._items: list[MissionItem] = []
        self._asked_s, self._tries = -math.inf, 0

    @property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """Exclusion zones mark real things, so they always count. Inclusion zones count while the fence is on."""
        return tuple(zone for zone in self._zones if self.is_on or not zone.keep_in)

    def hear(self, message: Message) -> None:
        """Take any message from the autopilot."""
        kind = message.get_type()
        if kind == "SYS_STATUS":
            self.is_on = bool(message.onboard_control_sensors_enabled & dialect.MAV_SYS_STATUS_GEOFENCE)
        if kind not in ("MISSION_COUNT", "MISSION_ITEM_INT"):
            return
        if (message.mission_type, message.target_component) != (_FENCE, COMPONENT_ID):
            return
        if kind == "MISSION_COUNT":
            self._count, self._items = message.count, []
        elif self._count is not None and message.seq == len(self._items):
            params, lat, lon = (message.param1, 0.0, 0.0, 0.0), message.x / 1e7, message.y / 1e7
            self._items.append(MissionItem(command=message.command, params=params, lat=lat, lon=lon))
        else:
            return
        self._tries = 0
        if len(self._items) == self._count:
            self._zones, self._count = obstacles_of(self._items), None

    def question(self, target: tuple[int, int], now_s: float) -> Message | None:
        """Return what to ask now, if anything."""
        waited_s = abs(now_s - self._asked_s)
        if self._count is None or self._tries > _MOST_TRIES:
            if waited_s < _READ_S:
                return None
            self._asked_s, self._count, self._tries = now_s, None, 0
            return dialect.MAVLink_mission_request_list_message(*target, _FENCE)
        if self._tries and waited_s < _RETRY_S:
            return None
        self._asked_s, self._tries = now_s, self._tries + 1
        return dialect.MAVLink_mission_request_int_message(*target, len(self._items), _FENCE)
