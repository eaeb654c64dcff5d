"""A plan as a Litchi waypoint CSV, in metres. The limits are those of DJI's Mobile SDK, which Litchi flies with."""

from ...core.errors import PlanError
from ..plans import Plan
from .stops import Stop, route_cautions, stops_of

_MOST_WAYPOINTS, _ACTIONS, _LONGEST_WAIT_MS = 99, 15, 32_000
_LOWEST_M, _HIGHEST_M, _LONGEST_LEG_M, _LONGEST_ROUTE_M = -200, 500, 1999, 30_000
_WAIT, _OFF, _ABOVE_TAKEOFF = 0, -1, 0
_HEADER = ",".join(
    [
        "latitude,longitude,altitude(m),heading(deg),curvesize(m),rotationdir,gimbalmode,gimbalpitchangle",
        *(f"actiontype{number},actionparam{number}" for number in range(1, _ACTIONS + 1)),
        "altitudemode,speed(m/s),poi_latitude,poi_longitude,poi_altitude(m),poi_altitudemode",
        "photo_timeinterval,photo_distinterval",
    ]
)


def write(plan: Plan) -> str:
    """Return one row for each stop. A row's speed is that of the leg which leaves it."""
    stops = stops_of(plan, app="Litchi")
    if len(stops) > _MOST_WAYPOINTS:
        raise PlanError(f"The plan has {len(stops)} waypoints, and Litchi takes {_MOST_WAYPOINTS}. Lower --legs.")
    if (route_m := sum(stop.onward_m for stop in stops)) > _LONGEST_ROUTE_M:
        raise PlanError(f"The route is {route_m:.0f} m long, and Litchi takes {_LONGEST_ROUTE_M} m. Lower --legs.")
    return "\n".join([_HEADER, *(_row(number, stop) for number, stop in enumerate(stops, 1))]) + "\n"


def cautions(plan: Plan) -> tuple[str, ...]:
    """Return what the file cannot say."""
    finish = f"RTH, at {plan.return_height_m} m or more" if plan.scene.request.land else "None"
    return (
        f"In Litchi, set Path Mode to Straight Lines (curved turns skip the waits), Finish Action to {finish}, "
        "Heading Mode to Auto and units to metric. The file holds none of these, and no fence.",
        "On many aircraft Litchi changes speed only while the remote control is in contact. Nor does the file say "
        "what a lost link does: find out whether your aircraft then finishes the route or returns home.",
        *route_cautions(plan, app="Litchi"),
    )


def _row(number: int, stop: Stop) -> str:
    if not _LOWEST_M <= stop.height_above_takeoff_m <= _HIGHEST_M:
        raise PlanError(
            f"Waypoint {number} is {stop.height_above_takeoff_m:g} m above the take-off point, and Litchi takes "
            f"{_LOWEST_M} to {_HIGHEST_M} m. Change --altitude, or take off from another height."
        )
    if stop.onward_m > _LONGEST_LEG_M:
        raise PlanError(
            f"The leg from waypoint {number} is {stop.onward_m:.0f} m long, and Litchi takes {_LONGEST_LEG_M} m. "
            "Lower --distance or --width, raise --speed, or launch nearer the ship."
        )
    hold_ms = round(1000 * stop.hold_s)
    waits_ms = [min(left_ms, _LONGEST_WAIT_MS) for left_ms in range(hold_ms, 0, -_LONGEST_WAIT_MS)]
    if len(waits_ms) > _ACTIONS:
        raise PlanError(
            f"Waypoint {number} waits for {stop.hold_s:g} s, and Litchi can wait {_ACTIONS * _LONGEST_WAIT_MS // 1000}"
            " s in one place. Shorten the hover, the pause or the time in clean air."
        )
    actions = [f"{_WAIT},{wait_ms}" for wait_ms in waits_ms] + [f"{_OFF},0"] * (_ACTIONS - len(waits_ms))
    return ",".join(
        [
            f"{stop.lat:.8f},{stop.lon:.8f},{stop.height_above_takeoff_m:.2f},{stop.onward_deg:.1f},0,0,0,0",
            *actions,
            f"{_ABOVE_TAKEOFF},{stop.onward_speed_m_s:g},0,0,0,0,{_OFF},{_OFF}",
        ]
    )
