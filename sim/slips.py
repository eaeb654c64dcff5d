"""What a tired crew types."""

import math

from ..core.craft import Ship


def minutes_as_decimals(degrees: float) -> float:
    """Return what is typed for degrees and minutes by someone who drops the space.

    >>> minutes_as_decimals(57.55)
    57.33
    """
    whole, part = divmod(abs(degrees), 1)
    return round(math.copysign(whole + 0.6 * part, degrees), 7)


def mistyped_ship(ship: Ship, slip: str) -> Ship:
    """Return a ship whose `length` or `mast` has lost its last digit."""
    if slip == "mast":
        return ship.model_copy(update={"mast_height_m": ship.mast_height_m / 10, "stack_height_m": ship.top_m / 12})
    names = ("length_m", "stack_from_stern_m", "deck_from_stern_m")
    return ship.model_copy(update={name: getattr(ship, name) / 10 for name in names})
