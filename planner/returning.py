"""What a return-to-launch would meet, and the failsafes that suit the flight."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import shapely

from .hazards import Hazard
from .plans import Waypoint
from .scene import Scene

_WAITING = {
    "ardupilot": "Make the failsafes wait (FS_THR_ENABLE 7, BATT_FS_LOW_ACT 0, BATT_FS_CRT_ACT 0, FENCE_ACTION 4)",
    "px4": "Make the failsafes wait (NAV_RCL_ACT 1, COM_LOW_BAT_ACT 0, GF_ACTION 2)",
    "dji": "Cancel any return that a low battery starts",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class WayHome:
    """The straight lines from anywhere on the path to the take-off point."""

    height_m: int
    """Above the take-off point: the least that clears the mast, and all else that the ceiling allows."""
    highest: str
    """What sets that height."""
    blocked_by: tuple[str, ...]
    """What reaches above the ceiling."""


def way_home(scene: Scene, waypoints: Sequence[Waypoint]) -> WayHome:
    """Return what lies under those lines. A ship under way counts wherever it passes during the flight."""
    aircraft, hazards, end_s = scene.request.aircraft, scene.hazards, waypoints[-1].arrive_s
    home, *places = ((one.east, one.north) for one in (hazards.takeoff.place, *(point.on_map for point in waypoints)))
    fans = shapely.GeometryCollection([shapely.MultiPoint([home, *way]).convex_hull for way in pairwise(places)])
    below: list[Hazard] = [zone for zone in hazards.obstacles if not shapely.distance(zone.grown(0.0, sides=8), fans)]
    for ship in hazards.traffic:
        corners = [ship.at(time_s) + corner for time_s in (0, end_s) for corner in ship.keep_out.corners(0.0)]
        swept = shapely.MultiPoint([(corner.east, corner.north) for corner in corners]).convex_hull
        below += [ship] if swept.distance(fans) < aircraft.clearance_m else []
    named = [(one.top_m, one.label) for one in [*below, hazards.takeoff]]
    passable = [(top_m, name) for top_m, name in named if top_m <= aircraft.ceiling_m]
    top_m, highest = max((scene.keep_out.top_m, "the mast"), *passable, key=lambda pair: pair[0])
    return WayHome(
        height_m=math.ceil(scene.above_takeoff_m(top_m)),
        highest=highest,
        blocked_by=(*dict.fromkeys(name for top_m, name in named if top_m > aircraft.ceiling_m),),
    )


def return_warnings(scene: Scene, way: WayHome, duration_s: float) -> Iterator[str]:
    """Return what a return would do, each time with the parameters and values that make it safe."""
    request, autopilot = scene.request, scene.request.aircraft.autopilot
    name = "Return-to-home" if autopilot == "dji" else "Return-to-launch"
    parameters = {
        "ardupilot": f": RTL_ALT {100 * way.height_m} (RTL_ALT_M {way.height_m} from 4.7) and RTL_CONE_SLOPE 0",
        "px4": f": RTL_RETURN_ALT {way.height_m} and RTL_CONE_ANG 0",
        "dji": "",
    }[autopilot]
    height = f"Set its height to at least {way.height_m} m above take-off, to clear {way.highest}{parameters}."
    if carried_m := request.deck_velocity.length * duration_s:
        yield (
            f"{name} goes to where the deck was at take-off, which will be {carried_m:,.0f} m away by the end. "
            f"{_WAITING[autopilot]}, and fly back by hand. {height}"
        )
    elif request.launch is None:
        yield f"{name} flies straight to where the deck was, and a ship drifts and swings, so land by hand. {height}"
    else:
        yield f"{name} flies a straight line, which may cross the ship. {height}"
    if way.blocked_by:
        waiting = {"ardupilot": "FS_THR_ENABLE 7", "px4": "NAV_RCL_ACT 1", "dji": "see the lost-link action"}[autopilot]
        yield (
            f"{name} can fly into {listed(way.blocked_by)}, which no height below the ceiling clears. "
            f"Let no lost link start it ({waiting}), take over from any other return, and fly back by hand."
        )


def listed(names: Sequence[str]) -> str:
    """Return a few names as part of a sentence."""
    *first, last = names if len(names) <= 3 else [*names[:2], f"{len(names) - 2} more"]
    return f"{', '.join(first)} and {last}" if first else last
