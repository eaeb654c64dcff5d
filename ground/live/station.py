"""The live station: it records what it hears, keeps the aircraft informed, and carries out the crew's commands."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, Self

from ...core.errors import LinkError, PlanError, PlumeflightError
from ...devices.flight_log import Record
from ...devices.mavlink import Autopilot, Message, UnsafeMissionError, upload
from ...devices.mavlink.relay import Order
from ...devices.ports import Port
from ...onboard import LogWriter, PortLoop
from .forms import Confirmation, Nothing, Pick, PlanForm, Sampling, Typed
from .links.feeds import nmea_opener
from .links.radio import Radio
from .links.uplink import Uplink, give_order
from .previews import Preview, make_preview
from .setup import Setup
from .source import Commands, Job, PageSource
from .state.flight import LINK_STALE_S
from .state.state import STATION

_NMEA_PATIENCE_S = 30.0


class Station(PageSource):
    """Writes a new record in `out`. Ports that are absent are tried again for as long as it is `running`.

    It never arms the aircraft or changes its mode.
    """

    def __init__(
        self,
        link: str | None,
        out: Path,
        setup: Setup | None = None,
        *,
        nmea: Sequence[str] = (),
        forwards: Sequence[str] = (),
        clock_ns: Callable[[], int] = time.monotonic_ns,
    ) -> None:
        super().__init__(setup or Setup())
        self._clock_ns, self._uplink, self._numbers = clock_ns, Uplink(), count(1)
        self._preview: Preview | None = None
        self._upload: dict[str, Any] | None = None
        self._order_lock, self._last_order = threading.Lock(), 0
        self._radio = (
            Radio(link, forwards, self, on_poll=self._due, alive=self._linked, clock_ns=clock_ns) if link else None
        )
        self._feeds = {
            url: self._feed(f"nmea{number if number > 1 else ''}", nmea_opener(url))
            for number, url in enumerate(dict.fromkeys(nmea), start=1)
        }
        given = {"aircraft": self.setup.aircraft, "vessel": self.setup.vessel, "payload": self.setup.payload}
        settings = {name: one.model_dump(mode="json", exclude_unset=True) for name, one in given.items() if one}
        settings = {STATION: settings | {"banner": self.setup.banner}}
        self.writer = LogWriter(out, settings, prefix="ground", clock_ns=clock_ns)

    @property
    def now_s(self) -> float:
        return self._clock_ns() / 1e9

    @property
    def commands(self) -> Commands:
        return {
            "type": (Typed, self.type_in),
            "pick": (Pick, self.pick),
            "plan": (PlanForm, self.plan),
            "upload": (Confirmation, self.upload),
            "sampling": (Sampling, self.sample),
            "restart-ef": (Nothing, self.restart_ef),
        }

    @contextmanager
    def running(self) -> Iterator[Self]:
        try:
            with self.writer, self.writer.running(), super().running():
                yield self
        finally:
            for _, _, loop in self._ports():
                loop.close()

    @property
    def mission_unsafe(self) -> bool:
        """Whether an upload began and has not been proved whole."""
        return self._upload is not None and self._upload["state"] in ("sending", "unsafe")

    def record(
        self,
        source: str,
        kind: str,
        fields: Mapping[str, Any] | None = None,
        *,
        data: bytes = b"",
        monotonic_ns: int | None = None,
    ) -> None:
        """Put something into the record, and then before the state."""
        at_ns = self._clock_ns() if monotonic_ns is None else monotonic_ns
        with self.lock:  # so that a replay meets the records in the same order
            self.writer.record(source, kind, fields, data=data, monotonic_ns=at_ns)
            if kind != "tx":
                self.state.take(Record(0, at_ns, source, kind, data, fields or {}))

    def type_in(self, typed: Typed) -> str:
        self._note(typed=typed.model_dump(exclude_unset=True))
        return "Taken."

    def pick(self, pick: Pick) -> str:
        with self.lock:
            earlier = self.state.navigation.pick
            if earlier and earlier.ship != pick.ship and self.state.flight.steered(self.now_s):
                raise PlanError("The aircraft is sampling another ship. Stop it first.")
            self.state.navigation.heard(pick.ship, self.now_s)  # what else it lacks is shown beside it, to be typed in
            self._preview = None
            self._note(pick=pick.model_dump(exclude_none=True))
        return ""

    def plan(self, form: PlanForm) -> str:
        with self.lock:
            now_s, home, self._preview = self.now_s, self.state.flight.home, None
            around = self.state.navigation.surroundings(now_s)
            self._note(plan=None)
        preview = make_preview(next(self._numbers), form, around, self.setup, home=home, now_s=now_s)
        with self.lock:
            self._preview = preview
            self._note(plan=preview.drawn())
        return ""

    def upload(self, confirmed: Confirmation) -> str:
        """Begin to send the preview. The state tells how it goes."""
        with self.lock:
            preview, now_s = self._preview, self.now_s
            if preview is None or preview.number != confirmed.plan:
                raise PlanError("That plan is no longer the one on the map. Preview it again.")
            if self._upload and self._upload["state"] == "sending":
                raise LinkError("An upload is under way. Wait for it to end.")
            radio, autopilot = self._aircraft()
            if autopilot.flying_mission:
                raise LinkError("The aircraft is flying a mission, and would turn at once. Switch to Loiter first.")
            if self.state.flight.steered(now_s):
                raise LinkError("The adaptive pilot is steering. Stop it first.")
            preview.check(self.state.navigation.surroundings(now_s).target, now_s)
            was_unsafe = self._upload if self.mission_unsafe else None
            self._upload = {"state": "sending", "text": "Starting the upload", "warnings": []}
        threading.Thread(target=self._send, args=(radio, preview, was_unsafe), daemon=True).start()
        return ""

    def sample(self, wanted: Sampling) -> str:
        """Start or stop the adaptive pilot, and wait for its answer. A stop is tried even if the link seems lost."""
        with self.lock:
            radio, autopilot = self._aircraft(heard=wanted.start)
            if wanted.start:
                around = self.state.navigation.surroundings(self.now_s)
                around.require_target()
                around.require_wind()
            order_number = self._last_order = self._last_order + 1
        # A start that is still being repeated must not overtake the stop that followed it.
        with self._order_lock, radio.conversation() as link:
            order = Order(**wanted.model_dump())
            give_order(link, order, autopilot.system_id, withdrawn=lambda: self._last_order != order_number)
        self._note(order=wanted.model_dump(exclude_none=True))
        return f"{'Start' if wanted.start else 'Stop'} was accepted on board."

    def restart_ef(self, _: Nothing) -> str:
        self._note(restart_ef=True)
        return "The emission factor starts afresh. The record keeps everything."

    def _note(self, **fields: Any) -> None:
        self.record(STATION, "note", fields)

    def _feed(self, source: str, opener: Callable[[], Port]) -> PortLoop:
        def makes_sense(_: bytes, at_ns: int) -> bool:
            return self.state.navigation.heard_s.get(source) == at_ns / 1e9

        return PortLoop(
            source, opener, self, on_bytes=makes_sense, patience_s=_NMEA_PATIENCE_S, clock_ns=self._clock_ns
        )

    def _linked(self) -> bool:
        return self.state.flight.age_s("link", self.now_s) <= LINK_STALE_S

    def _aircraft(self, *, heard: bool = True) -> tuple[Radio, Autopilot]:
        autopilot = self.state.flight.autopilot
        if not (self._radio and autopilot and (self._linked() or not heard)):
            raise LinkError("The aircraft is not heard, so nothing was sent. Check the radio and its power.")
        return self._radio, autopilot

    def _due(self) -> list[Message]:
        with self.lock:
            return self._uplink.due(self.state, self.now_s)

    def _send(self, radio: Radio, preview: Preview, was_unsafe: dict[str, Any] | None) -> None:
        def progress(stage: str, done: int, total: int) -> None:
            self._upload = {"state": "sending", "text": f"{stage}: {done} of {total}", "warnings": []}

        try:
            with radio.conversation() as link:
                done = upload(link, preview.mission, progress=progress)
        except UnsafeMissionError as error:
            self._note(uploaded=None, text=str(error))
            self._upload = {"state": "unsafe", "text": str(error), "warnings": []}
        except PlumeflightError as error:
            self._upload = was_unsafe or {"state": "failed", "text": str(error), "warnings": []}
        else:
            self._note(uploaded=preview.drawn(), legs=preview.sampling_items(ardupilot=done.autopilot.is_ardupilot))
            text = f"Plan {preview.number} is uploaded, read back and verified: {done.items} items."
            self._upload = {"state": "done", "text": text, "warnings": list(done.warnings)}

    def _ports(self) -> list[tuple[str, str, PortLoop]]:
        ports = [("NMEA", url, loop) for url, loop in self._feeds.items()]
        if not (radio := self._radio):
            return ports
        return [("Link", radio.url, radio.loop), *ports, *(("Forward", one.source, one) for one in radio.forwards)]

    def _jobs(self) -> list[Job]:
        radio = self._radio
        return [radio.run if radio and loop is radio.loop else loop.run for _, _, loop in self._ports()]

    def _own_state(self) -> dict[str, Any]:
        return {
            "replay": None,
            "ports": [
                {"role": role, "url": url, "problem": loop.condition.detail} for role, url, loop in self._ports()
            ],
            "upload": self._upload,
            "record": {"name": self.writer.path.name, "problem": self.writer.problem},
        }
