"""All that the station knows, built from its records alone, so that a replay shows what the crew saw."""

from typing import Any

from ....devices.flight_log import Record
from ....devices.mavlink import MavlinkCodec
from ....devices.mavlink.readings import COMPONENT_ID
from ....onboard.telemetry import SOURCE as AUTOPILOT
from ..forms import Pick, Typed
from ..setup import Setup
from .flight import Flight, Stack
from .navigation import Navigation
from .running_ef import no_ef

STATION = "station"
"""The source of the notes that hold what the crew did."""


class State:
    """No port, no clock and no lock."""

    def __init__(self, setup: Setup) -> None:
        self.flight, self.navigation = Flight(self._stack_at), Navigation(setup.vessel)
        self.plan: dict[str, Any] | None = None
        """The last preview."""
        self.uploaded: dict[str, Any] | None = None
        """The plan that the aircraft holds."""
        self.ef = no_ef("Waiting for readings")
        self.ef_from_s = float("-inf")
        """The flight time from which readings count for the picked ship."""
        self._begun = False
        self._codecs = {"rx": MavlinkCodec(), "tx": MavlinkCodec()}

    def take(self, record: Record) -> None:
        now_s = record.monotonic_ns / 1e9
        if record.source == AUTOPILOT and record.kind == "open":
            self._codecs = {kind: MavlinkCodec() for kind in self._codecs}
        elif record.source == AUTOPILOT and record.kind in self._codecs:
            for message in self._codecs[record.kind].feed(record.data):
                # In a log from on board, the readings are among what was sent.
                if record.kind == "rx" or message.get_srcComponent() == COMPONENT_ID:
                    self.flight.hear(message, now_s)
        elif record.source.startswith("nmea"):
            self.navigation.take(record)
        elif record.source == STATION and record.kind == "note":
            self._take_note(dict(record.fields), now_s)

    def _stack_at(self, now_s: float) -> Stack | None:
        target = self.navigation.surroundings(now_s).target if self.navigation.pick else None
        return (target.key, round(target.stack.lat, 7), round(target.stack.lon, 7)) if target else None

    def _take_note(self, note: dict[str, Any], now_s: float) -> None:
        afresh = bool(note.get("restart_ef"))
        if "typed" in note:
            self.navigation.type_in(Typed.checked(note["typed"], where="a typed value"), now_s)
        if "pick" in note:
            pick, earlier = Pick.checked(note["pick"], where="a picked ship"), self.navigation.pick
            if earlier is not None and earlier.ship != pick.ship:
                afresh, self._begun = True, False
            self.navigation.pick, self.plan = pick, None
        # What came before the first sampling of a ship, such as our own exhaust at take-off, is not that ship's.
        if not self._begun and (note.get("uploaded") or note.get("order", {}).get("start")):
            afresh = self._begun = True
        if afresh:
            self.ef, self.ef_from_s = no_ef("Starting afresh"), self.flight.time_s(now_s)
        self.plan, self.uploaded = note.get("plan", self.plan), note.get("uploaded", self.uploaded)
