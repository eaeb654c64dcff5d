"""What one flight asks of the autopilot's failsafes."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Self

from ...core.craft import Aircraft, Ship
from ...core.obstacles import Obstacle
from ..mission import Brief, Mission
from ..mission_path import distance_m, path_of, top_of

_MOVING_M_S = 1.0


@dataclass(frozen=True, slots=True, kw_only=True)
class FlightNeeds(Brief):
    """A brief, with the flight's size. Heights are above the take-off point. What is None is not judged."""

    reach_m: float | None = None
    """How far from the take-off point it goes. Default: the whole range."""
    top_m: float | None = None
    """How high it goes. Default: up to the ceiling."""
    ceiling_m: float | None = None

    @classmethod
    def of_craft(
        cls,
        aircraft: Aircraft,
        ship: Ship | None = None,
        *,
        deck_height_m: float = 0.0,
        deck_moves: bool | None = None,
        obstacles: Iterable[Obstacle] = (),
    ) -> Self:
        """Return the needs of a flight that may use all of the aircraft's limits, as the adaptive pilot's does."""
        tops_m = [one.height_m for one in obstacles if one.height_m + aircraft.clearance_m <= aircraft.ceiling_m]
        tops_m += [ship.top_m] if ship else []
        return cls(
            deck_moves=deck_moves,
            range_m=aircraft.range_m,
            return_height_m=max(max(tops_m) + aircraft.clearance_m - deck_height_m, 0.0) if tops_m else None,
            reserve_percent=aircraft.reserve_percent,
            ceiling_m=aircraft.ceiling_m - deck_height_m,
        )

    @classmethod
    def of_mission(cls, mission: Mission, takeoff: tuple[float, float] | None = None) -> Self:
        """Return the needs of a mission flown from that place, or from its own home.

        With no brief to give the mast, it must return as high as it flies.
        """
        path = path_of(mission)
        origin = takeoff or (mission.home[:2] if mission.home and any(mission.home[:2]) else None)
        top_m = top_of(mission)
        reaches_m = [distance_m(origin or path[0], place) for place in path]
        needs = cls(**asdict(mission.brief or Brief()), reach_m=max(reaches_m, default=None), top_m=top_m)
        return needs if needs.return_height_m is not None else replace(needs, return_height_m=top_m)

    def seen_at(self, deck_speed_m_s: float) -> Self:
        """Return the needs once the aircraft's GPS has given its speed on deck, which overrules what was stated."""
        return replace(self, deck_moves=True) if deck_speed_m_s > _MOVING_M_S else self
