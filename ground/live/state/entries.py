"""What the crew has typed and picked."""

from dataclasses import dataclass, replace

from ....core.geometry import M_S_PER_KNOT, Vector
from ....devices import nmea
from ..forms import Pick, Typed, TypedPlace, TypedWind
from .surroundings import way_between

_ANOTHER_SHIP_M = 300.0


@dataclass(frozen=True, slots=True)
class TypedFix:
    """What is typed as at rest never ages."""

    place: TypedPlace
    typed_s: float

    @property
    def velocity(self) -> Vector:
        return Vector.towards(self.place.heading_deg, self.place.speed_kn * M_S_PER_KNOT)

    def as_ship(self, now_s: float) -> nmea.AisShip:
        place = self.place
        report = nmea.AisShip(mmsi=0, name="Typed ship", lat=place.lat, lon=place.lon, heard_s=self._fix_s(now_s))
        return replace(report, velocity=self.velocity, heading_deg=place.heading_deg)

    def as_own(self, now_s: float) -> nmea.Own:
        fix_s = self._fix_s(now_s)
        return nmea.Own(
            lat=self.place.lat,
            lon=self.place.lon,
            position_heard_s=fix_s,
            velocity=self.velocity,
            velocity_heard_s=fix_s,
            heading_deg=self.place.heading_deg,
            heading_heard_s=fix_s,
        )

    def could_reach(self, place: TypedPlace, now_s: float) -> bool:
        """Whether a place can be a later one of the same ship."""
        run = self.velocity * (now_s - self.typed_s)
        way = way_between((self.place.lat, self.place.lon), (place.lat, place.lon))
        return (way - run).length <= _ANOTHER_SHIP_M + run.length

    def _fix_s(self, now_s: float) -> float:
        return self.typed_s if self.place.speed_kn else now_s


@dataclass(frozen=True, slots=True, kw_only=True)
class Entries:
    wind: tuple[TypedWind, float] | None = None
    """With the time of typing."""
    own: TypedFix | None = None
    ship: TypedFix | None = None
    deck_height_m: float | None = None
    pick: Pick | None = None
    typed_ships: int = 0
    """How many different ships have been typed in."""

    @property
    def ship_number(self) -> int:
        """What tells the picked ship from any other. An MMSI is below a thousand million."""
        key = self.pick.ship if self.pick else 0
        return key if isinstance(key, int) else 10**9 + (self.typed_ships if key == "typed" else 0)

    def with_typed(self, typed: Typed, now_s: float, *, new_ship: bool = False) -> "Entries":
        """A ship that is typed far from the last is another one, whose heights are not known."""
        entries, given = self, typed.model_fields_set
        if "wind" in given:
            entries = replace(entries, wind=(typed.wind, now_s) if typed.wind else None)
        if "own" in given:
            entries = replace(entries, own=TypedFix(typed.own, now_s) if typed.own else None)
        if "deck_height_m" in given:
            entries = replace(entries, deck_height_m=typed.deck_height_m)
        if "ship" in given:
            entries = replace(entries, ship=TypedFix(typed.ship, now_s) if typed.ship else None)
        if typed.ship and (new_ship or not (self.ship and self.ship.could_reach(typed.ship, now_s))):
            entries = replace(entries, typed_ships=self.typed_ships + 1)
            if self.pick and self.pick.ship == "typed":
                entries = replace(entries, pick=Pick(ship="typed", length_m=self.pick.length_m))
        return entries

    def merged(self, pick: Pick) -> Pick:
        """Return a pick with the sizes that it leaves as they are."""
        earlier = self.pick if self.pick and self.pick.ship == pick.ship else pick
        return earlier.model_copy(update=pick.model_dump(exclude_unset=True))
