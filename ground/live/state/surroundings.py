"""The deck, the wind and the picked ship at one moment, wherever each was learnt from."""

from dataclasses import dataclass

from ....core.craft import Ship
from ....core.errors import PlanError
from ....core.geometry import Vector
from ....devices.mavlink.relay import Motion, Situation


@dataclass(frozen=True, slots=True, kw_only=True)
class Own:
    """Where the crew stands."""

    place: Motion
    heading_deg: float | None
    typed: bool
    stale: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Wind:
    """Over ground."""

    vector: Vector
    age_s: float
    typed: bool
    stale: bool
    caution: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Target:
    """The picked ship."""

    key: str | int
    """`own`, `typed` or an MMSI."""
    ship: Ship
    stack: Motion
    heading_deg: float
    stale: bool
    cautions: tuple[str, ...] = ()

    @property
    def number(self) -> int:
        """What the adaptive pilot tells ships apart by. An MMSI is below a thousand million."""
        return self.key if isinstance(self.key, int) else 10**9 + (self.key == "typed")


@dataclass(frozen=True, slots=True, kw_only=True)
class Surroundings:
    own: Own | None
    wind: Wind | None
    target: Target | None
    no_target: str = "No ship is picked. Pick one first."
    """Why there is none."""

    def require_target(self) -> Target:
        if self.target is None:
            raise PlanError(self.no_target)
        return self.target

    def require_wind(self) -> Wind:
        if self.wind is None:
            raise PlanError("The wind is not known. Connect the ship's NMEA, or type it in.")
        return self.wind

    def situation(self) -> Situation | None:
        """Return what the adaptive pilot is told."""
        if self.target is None:
            return None
        return Situation(
            ship_id=self.target.number,
            stack=self.target.stack,
            heading_deg=self.target.heading_deg,
            ship=self.target.ship,
            deck=self.own.place if self.own else None,
            wind=self.wind.vector if self.wind else None,
            wind_age_s=self.wind.age_s if self.wind else 0.0,
        )
