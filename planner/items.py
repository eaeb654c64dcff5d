"""A plan as MAVLink mission items."""

import math
from datetime import UTC

from ..devices.mission import Brief, Command, Frame, Mission, MissionItem
from .plans import Plan

_GROUND_SPEED, _SAME_THROTTLE = 1.0, -1.0


def mission_of(plan: Plan) -> Mission:
    """Return the mission, with its fence and what it was planned for.

    A speed item never opens the mission, where ArduCopter can lose it. One stands before every later waypoint,
    since leaving AUTO drops the speed.
    """
    request, (lat, lon, _) = plan.scene.request, plan.home
    yaw = math.nan if request.aircraft.autopilot == "px4" else 0.0  # PX4 reads 0 as "face north"
    items = []
    if request.takeoff:
        items.append(
            MissionItem(
                command=Command.TAKEOFF,
                params=(0.0, 0.0, 0.0, yaw),
                lat=lat,
                lon=lon,
                alt_m=plan.waypoints[0].height_above_takeoff_m,
            )
        )
    for number, waypoint in enumerate(plan.waypoints):
        if number:
            params = (_GROUND_SPEED, waypoint.speed_m_s, _SAME_THROTTLE, 0.0)
            items.append(MissionItem(command=Command.CHANGE_SPEED, frame=Frame.NO_PLACE, params=params))
        items.append(
            MissionItem(
                command=Command.WAYPOINT,
                params=(float(waypoint.hold_s), 0.0, 0.0, yaw),
                lat=waypoint.lat,
                lon=waypoint.lon,
                alt_m=waypoint.height_above_takeoff_m,
            )
        )
    if request.land:
        items.append(MissionItem(command=Command.LAND, params=(0.0, 0.0, 0.0, yaw), lat=lat, lon=lon))
    brief = Brief(
        start=request.start.astimezone(UTC) if request.start and plan.scene.timed else None,
        ship_moves=plan.scene.under_way,
        deck_moves=request.deck_velocity.length > 0,
        range_m=request.aircraft.range_m,
        return_height_m=plan.return_height_m,
        reserve_percent=request.aircraft.reserve_percent,
    )
    return Mission(items=tuple(items), home=plan.home, fence=plan.fence, brief=brief)
