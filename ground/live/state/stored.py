"""The fence and the parameters that the autopilot holds, gathered from its answers to whoever asked."""

import math

from ....core.obstacles import Obstacle
from ....devices.fence import obstacles_of
from ....devices.mavlink import Message, dialect
from ....devices.mavlink.items import Kind, from_message
from ....devices.mission import MissionItem


class Stored:
    def __init__(self) -> None:
        self.parameters: dict[str, float] = {}
        self.parameters_s: dict[str, float] = {}
        """When each was last heard."""
        self.zones: tuple[Obstacle, ...] = ()
        """The exclusion zones of the last fence that was read whole."""
        self.fence_read_s = -math.inf
        self._items: list[MissionItem | None] = []

    @property
    def missing_fence_items(self) -> list[int]:
        return [seq for seq, item in enumerate(self._items) if item is None]

    def hear(self, message: Message, now_s: float) -> None:
        kind = message.get_type()
        if kind == "PARAM_VALUE":
            self.parameters[message.param_id], self.parameters_s[message.param_id] = message.param_value, now_s
        elif getattr(message, "mission_type", None) != Kind.FENCE:
            return
        elif kind == "MISSION_COUNT":
            self._items = [None] * message.count
            self._finish(now_s)
        elif kind == "MISSION_ITEM_INT" and message.seq < len(self._items):
            self._items[message.seq] = from_message(message)
            self._finish(now_s)
        elif kind == "MISSION_ACK":  # another fence has been uploaded, or it will not give this one
            accepted = message.type == dialect.MAV_MISSION_ACCEPTED
            self._items, self.fence_read_s = [], -math.inf if accepted else now_s

    def _finish(self, now_s: float) -> None:
        if all(self._items):
            zones = obstacles_of([item for item in self._items if item])
            placed = (zone for zone in zones if all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in zone.corners))
            self.zones, self.fence_read_s = tuple(zone for zone in placed if not zone.keep_in), now_s
