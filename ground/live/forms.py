"""What the page may send. Records hold the typed ones, so add fields rather than change them."""

from typing import Literal

from pydantic import Field

from ...core.settings import Settings


class TypedWind(Settings):
    """The true wind."""

    from_deg: float = Field(ge=0, le=360)
    speed_m_s: float = Field(ge=0, le=70)


class TypedPlace(Settings):
    """The deck, or a ship's stack, as it is at the moment of typing."""

    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)
    heading_deg: float = Field(ge=0, le=360)
    speed_kn: float = Field(default=0.0, ge=0, le=60)


class Typed(Settings):
    """A part that is left out stays as it is, and null hands it back to the instruments."""

    wind: TypedWind | None = None
    own: TypedPlace | None = None
    ship: TypedPlace | None = None


class Pick(Settings):
    """The ship to sample, and what the crew sees of its size."""

    ship: Literal["own", "typed"] | int
    length_m: float | None = Field(default=None, gt=0, le=500)
    stack_height_m: float | None = Field(default=None, gt=0, le=150)
    mast_height_m: float | None = Field(default=None, gt=0, le=250)
    heading_deg: float | None = Field(default=None, ge=0, le=360)
    """For a ship that sends none."""


class PlanForm(Settings):
    """What is None is left to the planner, which also checks the ranges."""

    pattern: str | None = Field(default=None, max_length=20)
    distance_m: float | None = None
    width_m: float | None = None
    altitude_m: float | None = None
    speed_m_s: float | None = None
    legs: int | None = None
    deck_height_m: float | None = None
    start_in_s: float | None = None


class Confirmation(Settings):
    """The number of the preview that the pilot has seen."""

    plan: int


class Sampling(Settings):
    start: bool
    pattern: Literal["transects", "hover"] | None = None
    distance_m: float | None = Field(default=None, gt=0, lt=15_000)
    precision_percent: float | None = Field(default=None, gt=0, lt=100)


class Playback(Settings):
    speed: float | None = Field(default=None, ge=0, le=100)
    position_s: float | None = Field(default=None, ge=0)


class Nothing(Settings):
    """For a command that takes no values."""
