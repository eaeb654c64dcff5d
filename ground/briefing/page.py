"""Puts the briefing together."""

from collections.abc import Collection
from datetime import timedelta
from functools import partial

from ...core.geometry import turn_deg
from ...planner import Plan
from ...planner.files.formats import DJI_SUFFIXES, all_cautions
from ..report import wording
from ..templates import render
from .maps import flight_map
from .shapes import COLOURS, PLUME_SIGMAS, passes_over
from .side_view import SideView


def render_briefing(plan: Plan, suffixes: Collection[str] = ()) -> str:
    """Return the briefing as one HTML page that needs no network and prints on one A4 sheet. Save it as UTF-8.

    It has the cautions for the kinds of mission file that `suffixes` names.
    """
    scene, request = plan.scene, plan.scene.request
    if request.aircraft.autopilot == "dji" and DJI_SUFFIXES.isdisjoint(suffixes):
        suffixes = DJI_SUFFIXES
    return render(
        "briefing/briefing.html",
        plan=plan,
        scene=scene,
        request=request,
        ship=request.ship,
        aircraft=request.aircraft,
        ground_map=flight_map(plan, from_ship=False),
        ship_map=flight_map(plan, from_ship=True) if scene.under_way else None,
        sides={"broad": SideView(plan, width_px=960), "narrow": SideView(plan, width_px=380)},
        warnings=all_cautions(plan, suffixes),
        passes_over=passes_over(plan),
        off_bow_deg=round(turn_deg(request.heading_deg, (-scene.apparent_wind).bearing_deg)),
        clock=partial(_clock, plan),
        elapsed=_elapsed,
        bearing=_bearing,
        words=wording,
        fixed=wording.fixed,
        COLOURS=COLOURS,
        PLUME_SIGMAS=PLUME_SIGMAS,
    )


def _bearing(degrees: float) -> str:
    return f"{round(degrees) % 360:03d}°"


def _elapsed(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes}:{seconds:02d}"


def _clock(plan: Plan, time_s: float) -> str:
    start = plan.scene.request.start
    return f"{start + timedelta(seconds=round(time_s)):%H:%M:%S}" if start else ""
