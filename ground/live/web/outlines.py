"""The picked ship's hull, keep-out and predicted plume, in metres east and north of its stack."""

from collections.abc import Iterable

from ....core.craft import Aircraft
from ....core.geometry import Vector
from ....core.keep_out import KeepOut
from ....core.plume import plume_section
from ....core.wind import LEAST_APPARENT_WIND_M_S, apparent_wind
from ...briefing.shapes import PLUME_SIGMAS, hull, keep_out_edge
from ..state.surroundings import Target, Wind

_REACH_M, _STEPS = 500.0, 10


def target_outlines(target: Target, wind: Wind | None, aircraft: Aircraft) -> dict[str, list[tuple[float, float]]]:
    """The plume is empty where the wind is unknown, or too light to give it a direction."""
    keep_out = KeepOut.round_ship(target.ship, heading_deg=target.heading_deg, clearance_m=aircraft.clearance_m)
    felt, plume = apparent_wind(wind.vector, target.stack.velocity) if wind else Vector(), []
    if felt.length >= LEAST_APPARENT_WIND_M_S:
        distances_m = [_REACH_M * (step / _STEPS) ** 2 for step in range(_STEPS + 1)]
        spans = [
            (m, PLUME_SIGMAS * plume_section(target.ship, apparent_wind_m_s=felt.length, distance_m=m).sigma_across_m)
            for m in distances_m
        ]
        plume = [felt.unit * m + felt.unit.right * side * half_m for side in (1, -1) for m, half_m in spans[::side]]
    return {"hull": _pairs(hull(keep_out)), "keep_out": _pairs(keep_out_edge(keep_out)), "plume": _pairs(plume)}


def _pairs(places: Iterable[Vector]) -> list[tuple[float, float]]:
    return [(round(place.east, 1), round(place.north, 1)) for place in places]
