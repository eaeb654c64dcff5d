"""What a ground station knows of its own ship, the wind and the traffic. It has no clock: times are the caller's."""

import heapq
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ...core.geometry import Vector
from .events import AisIdentity, AisPosition, Course, Event, Fix, Heading, Hull, Variation, WindReading
from .wind import Wind, WindGauge

_FRESH_S = 5.0
_FORGOTTEN_S = 600.0  # a ship at anchor reports every 3 minutes, and its name every 6
_FINE_FIX_S = 200.0
_SWEEP_S = 1.0
_M_PER_DEGREE, _CLASS_B_REPORTS = 111_200.0, (18, 19)


@dataclass(frozen=True, slots=True, kw_only=True)
class Own:
    """The ship that the instruments are on. What was never heard is None, and infinitely old."""

    lat: float | None = None
    lon: float | None = None
    position_heard_s: float = -math.inf
    velocity: Vector | None = None
    velocity_heard_s: float = -math.inf
    heading_deg: float | None = None
    heading_heard_s: float = -math.inf


@dataclass(frozen=True, slots=True, kw_only=True)
class AisShip:
    """A ship at its last reported position, which is its antenna's."""

    mmsi: int
    lat: float
    lon: float
    heard_s: float
    velocity: Vector | None = None
    heading_deg: float | None = None
    name: str | None = None
    call_sign: str | None = None
    ship_type: int | None = None
    hull: Hull | None = None
    own: bool = False
    coarse: bool = False
    """The position is from a long-range report, in steps of 185 m."""
    unmeasured: bool = False
    class_b: bool = False
    """It has the kind of transponder that small craft carry."""


@dataclass(slots=True)
class Contact:
    """All that has been heard of one ship."""

    identity: AisIdentity
    heard_s: float
    report: AisPosition | None = None
    report_s: float = -math.inf


class Picture:
    """Values stay, with the time they were heard, when their source falls silent. Use it from one thread at a time."""

    def __init__(self, *, most_ships: int = 2000) -> None:
        self.own = Own()
        self._most_ships = most_ships
        self._contacts: dict[int, Contact] = {}  # the longest silent first
        self._gauge = WindGauge()
        self._restored_wind: Wind | None = None
        self._speakers: dict[str, tuple[int, str, float]] = {}
        self._variation_deg: float | None = None
        self._swept_s = -math.inf

    @property
    def wind(self) -> Wind | None:
        return self._gauge.wind or self._restored_wind

    @property
    def contacts(self) -> Mapping[int, Contact]:
        """By MMSI."""
        return self._contacts

    @property
    def ships(self) -> dict[int, AisShip]:
        """By MMSI, those that have given a position. A new snapshot each time."""
        return {mmsi: ship for mmsi in self._contacts if (ship := self.ship(mmsi))}

    def ship(self, mmsi: int) -> AisShip | None:
        """Return one of `ships`."""
        contact = self._contacts.get(mmsi)
        if not contact or not (report := contact.report) or report.lat is None or report.lon is None:
            return None
        return AisShip(
            mmsi=mmsi,
            lat=report.lat,
            lon=report.lon,
            heard_s=contact.report_s,
            velocity=report.velocity,
            heading_deg=report.heading_deg,
            name=contact.identity.name,
            call_sign=contact.identity.call_sign,
            ship_type=contact.identity.ship_type,
            hull=contact.identity.hull,
            own=report.own,
            coarse=report.coarse,
            unmeasured=report.unmeasured,
            class_b=report.message_type in _CLASS_B_REPORTS,
        )

    def nearest(self, lat: float, lon: float, count: int, *, now_s: float, within_s: float = 0.0) -> list[AisShip]:
        """Return the ships whose hulls could come nearest to a place within a time. It is rough, and quick."""
        shrink = math.cos(math.radians(lat))
        apart_m = [
            (
                _M_PER_DEGREE * math.hypot(report.lat - lat, ((report.lon - lon + 180) % 360 - 180) * shrink)
                - (report.speed_m_s or 0.0) * (within_s + now_s - contact.report_s)
                - (hull.length_m if (hull := contact.identity.hull) else 0.0),
                mmsi,
            )
            for mmsi, contact in self._contacts.items()
            if (report := contact.report) and report.lat is not None and report.lon is not None
            if now_s - contact.report_s <= _FORGOTTEN_S
        ]
        return [ship for _, mmsi in heapq.nsmallest(count, apart_m) if (ship := self.ship(mmsi))]

    def restore(self, own: Own, wind: Wind | None, contacts: Iterable[Contact], now_s: float) -> None:
        """Take over what another picture held. Names and sizes are kept as if they had just been heard."""
        self.own, self._restored_wind = own, wind
        self._contacts = {contact.identity.mmsi: replace(contact, heard_s=now_s) for contact in contacts}
        self.expire(now_s)

    def hear(self, event: Event, now_s: float) -> None:
        if abs(now_s - self._swept_s) >= _SWEEP_S:
            self.expire(now_s)
        match event:
            case Fix() | Course() | Heading():
                self._hear_own(event, now_s, rank=0)
            case Variation():
                self._variation_deg = event.east_deg
            case WindReading():
                self._hear_wind(event, now_s)
            case AisPosition() | AisIdentity():
                self._hear_ship(event, now_s)

    def expire(self, now_s: float) -> None:
        """Forget ships that have been silent for ten minutes. `hear` does it too, while anything is heard."""
        self._swept_s = now_s
        for mmsi, contact in list(self._contacts.items()):
            if now_s - contact.heard_s > _FORGOTTEN_S:
                del self._contacts[mmsi]
            elif now_s - contact.report_s > _FORGOTTEN_S:
                contact.report = None

    def _hear_own(self, event: Fix | Course | Heading, now_s: float, *, rank: int) -> None:
        if isinstance(event, Fix):
            if self._heeds("position", rank, event.talker, now_s):
                self.own = replace(self.own, lat=event.lat, lon=event.lon, position_heard_s=now_s)
        elif isinstance(event, Course):
            if self._heeds("velocity", rank, event.talker, now_s):
                self.own = replace(self.own, velocity=event.velocity, velocity_heard_s=now_s)
        else:
            heading_deg = self._true_deg(event.magnetic_deg) if event.true_deg is None else event.true_deg
            rank += (event.magnetic_deg is not None) + (event.true_deg is None)
            if heading_deg is not None and self._heeds("heading", rank, event.talker, now_s):
                self.own = replace(self.own, heading_deg=heading_deg, heading_heard_s=now_s)

    def _heeds(self, subject: str, rank: int, talker: str, now_s: float) -> bool:
        """Keep to one instrument until it falls silent or one of a lower rank speaks: antennas stand apart."""
        best, speaker, heard_s = self._speakers.get(subject, (rank, talker, now_s))
        if rank >= best and (rank, talker) != (best, speaker) and 0 <= now_s - heard_s <= _FRESH_S:
            return False
        self._speakers[subject] = (rank, talker, now_s)
        return True

    def _true_deg(self, magnetic_deg: float | None) -> float | None:
        if magnetic_deg is None or self._variation_deg is None:
            return None
        return (magnetic_deg + self._variation_deg) % 360

    def _hear_wind(self, reading: WindReading, now_s: float) -> None:
        if reading.kind == "magnetic":
            if (from_deg := self._true_deg(reading.from_deg)) is None:
                return
            reading = replace(reading, kind="true", from_deg=from_deg)
        heading_deg = self.own.heading_deg if now_s - self.own.heading_heard_s <= _FRESH_S else None
        motion = self.own.velocity if now_s - self.own.velocity_heard_s <= _FRESH_S else None
        self._gauge.hear(reading, now_s, heading_deg, motion)

    def _hear_ship(self, event: AisPosition | AisIdentity, now_s: float) -> None:
        contact = self._contacts.pop(event.mmsi, None) or Contact(AisIdentity(mmsi=event.mmsi), now_s)
        contact.heard_s, self._contacts[event.mmsi] = now_s, contact
        if len(self._contacts) > self._most_ships:
            del self._contacts[next(iter(self._contacts))]
        if isinstance(event, AisIdentity):
            said = {name: getattr(event, name) for name in ("name", "call_sign", "ship_type", "hull")}
            contact.identity = replace(contact.identity, **{name: one for name, one in said.items() if one})
        elif event.lat is not None and event.lon is not None and not _outdone(event, contact, now_s):
            contact.report, contact.report_s = event, now_s
            if event.own and not (event.coarse or event.unmeasured):
                self._hear_own(Fix(talker="AI", lat=event.lat, lon=event.lon), now_s, rank=3)
                self._hear_own(Heading(talker="AI", true_deg=event.heading_deg), now_s, rank=3)
                if event.velocity is not None:
                    self._hear_own(Course(talker="AI", velocity=event.velocity), now_s, rank=3)


def _outdone(report: AisPosition, contact: Contact, now_s: float) -> bool:
    """Whether the position that is held is newer, or finer and still recent."""
    if (held := contact.report) is None or now_s - contact.report_s > _FINE_FIX_S:
        return False
    overtaken = report.received is not None and held.received is not None and report.received < held.received
    return overtaken or (report.coarse and not held.coarse)
