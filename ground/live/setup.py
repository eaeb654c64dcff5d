"""What a station is told when it starts."""

from dataclasses import dataclass, field

from ...core.craft import Aircraft, Ship
from ...core.obstacles import Obstacle
from ...devices.payload import Payload


@dataclass(frozen=True, slots=True, kw_only=True)
class Setup:
    aircraft: Aircraft = field(default_factory=Aircraft)
    vessel: Ship = field(default_factory=Ship)
    """The ship that the crew stands on."""
    payload: Payload | None = None
    """For planning, and to know where the instruments saturate."""
    banner: str | None = None
    """Shown across the page, to tell a rehearsal from a flight."""
    obstacles: tuple[Obstacle, ...] = ()
    deck_height_m: float | None = None
    """The take-off point above the sea, where it is not as `vessel` has it."""
