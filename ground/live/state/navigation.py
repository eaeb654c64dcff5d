"""Joins what NMEA says with what the crew has typed and picked. What is typed wins until it is withdrawn."""

from dataclasses import replace

from ....core.craft import Ship
from ....core.errors import InputError
from ....core.geometry import M_S_PER_KNOT, LocalPlane, Vector
from ....core.wind import wind_vector
from ....devices import nmea
from ....devices.flight_log import Record
from ....devices.mavlink.relay import Motion
from ..forms import Pick, Typed, TypedPlace, TypedWind
from .surroundings import Own, Surroundings, Target, Wind

_INSTRUMENT_STALE_S, _TYPED_WIND_STALE_S = 10.0, 900.0
_UNDER_WAY_M_S, _UNDER_WAY_STALE_S, _AT_REST_STALE_S = 0.5, 35.0, 400.0
_GUESSES = {
    "stack_height_m": "stack height",
    "mast_height_m": "mast height",
    "stack_from_stern_m": "the stack's place",
    "heading_deg": "heading",
}


def is_stale(velocity: Vector | None, age_s: float) -> bool:
    """Whether a ship's position is overdue. On AIS it comes every 30 s or sooner under way, and 3 minutes at rest."""
    return age_s > (_UNDER_WAY_STALE_S if velocity and velocity.length > _UNDER_WAY_M_S else _AT_REST_STALE_S)


class Navigation:
    """`vessel` is the ship that the crew stands on."""

    def __init__(self, vessel: Ship) -> None:
        self.picture = nmea.Picture()
        self.pick: Pick | None = None
        self.heard_s: dict[str, float] = {}
        """When each source last gave a good sentence."""
        self._vessel = vessel
        self._codecs: dict[str, nmea.NmeaCodec] = {}
        self._wind: tuple[TypedWind, float] | None = None
        self._own: tuple[TypedPlace, float] | None = None
        self._ship: tuple[TypedPlace, float] | None = None

    def take(self, record: Record) -> None:
        if record.kind == "open" or record.source not in self._codecs:
            self._codecs[record.source] = nmea.NmeaCodec()
        if record.kind == "rx":
            codec, now_s = self._codecs[record.source], record.monotonic_ns / 1e9
            sentences = codec.sentences
            for event in codec.feed(record.data):
                self.picture.hear(event, now_s)
            if codec.sentences > sentences:
                self.heard_s[record.source] = now_s

    def type_in(self, typed: Typed, now_s: float) -> None:
        if "wind" in typed.model_fields_set:
            self._wind = (typed.wind, now_s) if typed.wind else None
        if "own" in typed.model_fields_set:
            self._own = (typed.own, now_s) if typed.own else None
        if "ship" in typed.model_fields_set:
            self._ship = (typed.ship, now_s) if typed.ship else None

    def surroundings(self, now_s: float) -> Surroundings:
        around = Surroundings(own=self._deck(now_s), wind=self._air(now_s), target=None)
        try:
            return replace(around, target=self._target(self.pick, now_s)) if self.pick else around
        except InputError as error:
            return replace(around, no_target=str(error))

    def heard(self, key: str | int, now_s: float) -> nmea.AisShip | nmea.Own:
        """Return a ship's last report, or raise InputError if there is none."""
        if isinstance(key, int):
            if ship := self.picture.ship(key):
                return ship
            raise InputError(f"MMSI {key} is not heard on AIS. Pick another ship, or type this one in.")
        if key == "typed":
            if not self._ship:
                raise InputError("No ship has been typed in. Give its place and heading first.")
            place, (velocity, fix_s) = self._ship[0], _typed_motion(*self._ship, now_s)
            report = nmea.AisShip(mmsi=0, name="Typed ship", lat=place.lat, lon=place.lon, heard_s=fix_s)
            return replace(report, velocity=velocity, heading_deg=place.heading_deg)
        if (own := self._own_report(now_s)).lat is None:
            raise InputError("Our own position is not known. Connect the ship's NMEA, or type it in under Deck.")
        return own

    def _target(self, pick: Pick, now_s: float) -> Target:
        heard = self.heard(pick.ship, now_s)
        ours = isinstance(heard, nmea.Own) or heard.own or (pick.ship == "typed" and pick.length_m is None)
        sizes = self._vessel.model_dump(exclude_unset=True) if ours else {}
        sizes |= pick.model_dump(exclude={"ship", "heading_deg"}, exclude_none=True)
        # Unchecked, since the defaults that stand in for the rest need not fit so short a hull.
        found = nmea.target_of(heard, now_s, Ship.model_construct(**sizes), heading_deg=pick.heading_deg)
        guessed = [_GUESSES[name] for name in found.guessed if name in _GUESSES]
        overdue = isinstance(heard, nmea.Own) and not self._own and found.stack.age_s > _INSTRUMENT_STALE_S
        return Target(
            key=pick.ship,
            ship=found.ship,
            stack=found.stack,
            heading_deg=found.heading_deg,
            stale=overdue or is_stale(found.stack.velocity, found.stack.age_s),
            cautions=(f"Guessed: {', '.join(guessed)}. Check by eye.",) if guessed else (),
        )

    def _own_report(self, now_s: float) -> nmea.Own:
        if not self._own:
            return self.picture.own
        place, (velocity, fix_s) = self._own[0], _typed_motion(*self._own, now_s)
        return nmea.Own(
            lat=place.lat,
            lon=place.lon,
            position_heard_s=fix_s,
            velocity=velocity,
            velocity_heard_s=fix_s,
            heading_deg=place.heading_deg,
            heading_heard_s=fix_s,
        )

    def _deck(self, now_s: float) -> Own | None:
        own = self._own_report(now_s)
        if own.lat is None or own.lon is None:
            return None
        fix_s, age_s = own.position_heard_s, max(now_s - own.position_heard_s, 0.0)
        velocity = (own.velocity if fix_s - own.velocity_heard_s <= _INSTRUMENT_STALE_S else None) or Vector()
        lat, lon = LocalPlane(own.lat, own.lon).place(velocity * age_s)
        return Own(
            place=Motion(lat=lat, lon=lon, velocity=velocity, age_s=age_s),
            heading_deg=own.heading_deg if fix_s - own.heading_heard_s <= _INSTRUMENT_STALE_S else None,
            typed=self._own is not None,
            stale=is_stale(velocity, age_s) if self._own else age_s > _INSTRUMENT_STALE_S,
        )

    def _air(self, now_s: float) -> Wind | None:
        if self._wind:
            typed, age_s = self._wind[0], max(now_s - self._wind[1], 0.0)
            vector = wind_vector(typed.from_deg, typed.speed_m_s)
            return Wind(vector=vector, age_s=age_s, typed=True, stale=age_s > _TYPED_WIND_STALE_S)
        if not (wind := self.picture.wind):
            return None
        age_s = max(now_s - wind.heard_s, 0.0)
        stale = age_s > _INSTRUMENT_STALE_S
        return Wind(vector=wind.velocity, age_s=age_s, typed=False, stale=stale, caution=wind.caution)


def _typed_motion(place: TypedPlace, typed_s: float, now_s: float) -> tuple[Vector, float]:
    """Return the velocity and the time of the fix. What is typed as at rest never ages."""
    return Vector.towards(place.heading_deg, place.speed_kn * M_S_PER_KNOT), typed_s if place.speed_kn else now_s
