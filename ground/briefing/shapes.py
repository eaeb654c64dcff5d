"""Outlines in metres from the stack, and the colours that the maps and the side view share."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from ...core.geometry import Vector
from ...core.keep_out import KeepOut
from ...core.plume import PlumeSection
from ...planner import Plan

COLOURS = {
    "ship": "#566573",
    "keep-out": "#b3261e",
    "plume": "#d98c00",
    "leg": "#0b6bb0",
    "path": "#6f7b86",
    "take-off": "#0a7d5a",
    "obstacle": "#7a4a21",
    "wind": "#8a4fa3",
}
PLUME_SIGMAS = 2


def hull(keep_out: KeepOut) -> list[Vector]:
    """Return the ship's outline, with a pointed bow."""
    port_bow, starboard_bow, *stern = keep_out.corners(0.0)
    taper = keep_out.forward * min(3 * keep_out.half_beam_m, (keep_out.ahead_m + keep_out.astern_m) / 3)
    return [port_bow - taper, keep_out.forward * keep_out.ahead_m, starboard_bow - taper, *stern]


def keep_out_edge(keep_out: KeepOut) -> list[Vector]:
    """Return the keep-out's outline, with its round corners."""
    return [
        corner + Vector.towards(keep_out.forward.bearing_deg + 90 * (i - 1) + turn_deg, keep_out.clearance_m)
        for i, corner in enumerate(keep_out.corners(0.0))
        for turn_deg in range(0, 91, 15)
    ]


def plume_edge(
    plan: Plan, middle_and_sigma: Callable[[PlumeSection], tuple[float, float]]
) -> list[tuple[float, float]]:
    """Return the plume's outline to beyond the last leg, as metres along its axis and metres across or up."""
    reach_m = 1.2 * max(crossing.distance_m for crossing in plan.crossings) + 10
    # The points crowd at the stack, where the plume bends most.
    distances = [reach_m * (step / 24) ** 2 for step in range(25)]
    spans = [(distance_m, *middle_and_sigma(plan.scene.section(distance_m))) for distance_m in distances]
    return [
        (distance_m, middle_m + side * PLUME_SIGMAS * sigma_m)
        for side in (1, -1)
        for distance_m, middle_m, sigma_m in spans[::side]
    ]


def passes_over(plan: Plan) -> bool:
    """Say whether a map shows the path across the keep-out or an obstacle, which it is then above."""
    ways = list(pairwise(waypoint.on_map for waypoint in plan.waypoints))
    return any(plan.scene.keep_out.room_m(moment.place) < 0 for moment in plan.path) or any(
        zone.is_near(*way) and zone.room_along_m(*way) < 0 for zone in plan.scene.hazards.obstacles for way in ways
    )


def arrow(tail: Vector, tip: Vector) -> list[Vector]:
    """Return an arrow as one line."""
    barb = (tail - tip) * 0.25
    return [tail, tip, tip + barb + barb.right * 0.5, tip, tip + barb - barb.right * 0.5]


def shared_labels(places: Sequence[Vector], within_m: float) -> list[tuple[Vector, str]]:
    """Number places from 1, with one label such as `1–3, 5` for those that lie together."""
    groups: dict[Vector, list[int]] = {}
    for number, place in enumerate(places, start=1):
        groups.setdefault(next((seen for seen in groups if (seen - place).length <= within_m), place), []).append(
            number
        )
    return [(place, _runs(numbers)) for place, numbers in groups.items()]


def _runs(numbers: list[int]) -> str:
    firsts, lasts = ([n for n in numbers if n + step not in numbers] for step in (-1, 1))
    runs = [str(first) if first == last else f"{first}–{last}" for first, last in zip(firsts, lasts, strict=True)]
    return ", ".join(runs if len(runs) <= 4 else [*runs[:2], "…", runs[-1]])
