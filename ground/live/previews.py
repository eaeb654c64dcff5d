"""A plan for the picked ship, and whether it still fits when the pilot confirms it."""

from dataclasses import dataclass
from typing import Any

from ...core.errors import PlanError
from ...core.geometry import M_S_PER_KNOT, LocalPlane, turn_deg
from ...core.keep_out import KeepOut
from ...core.wind import from_deg
from ...devices.mission import Command, Mission
from ...planner import Plan, PlanRequest, mission_of, plan_flight
from .forms import PlanForm
from .setup import Setup
from .state.surroundings import Surroundings, Target

_GETTING_READY_S, _MOST_TURN_DEG, _OLDEST_S = 90.0, 10.0, 600.0
_DRIFT_M_S, _GPS_DOUBT_M = 0.15, 5.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Preview:
    number: int
    plan: Plan
    mission: Mission
    target: Target
    made_s: float
    cautions: tuple[str, ...]

    def sampling_items(self, *, ardupilot: bool) -> list[int]:
        """Return the mission items that are legs, as the autopilot numbers them: ArduPilot's item 0 is home."""
        items = [n for n, item in enumerate(self.mission.items, int(ardupilot)) if item.command == Command.WAYPOINT]
        return [n for n, waypoint in zip(items, self.plan.waypoints, strict=True) if waypoint.leg is not None]

    def check(self, target: Target | None, now_s: float) -> None:
        """Raise `PlanError` if the ship is no longer where the plan has it."""
        scene, age_s = self.plan.scene, now_s - self.made_s
        if target is None or _identity(target) != _identity(self.target):
            raise PlanError("This plan was made for another ship. Preview it again.")
        if age_s > (scene.request.start_in_s or _OLDEST_S):
            raise PlanError(f"This plan is {age_s:.0f} s old, and its time to start has passed. Preview it again.")
        _require_fresh(target)
        off_m = (scene.plane.offset(target.stack.lat, target.stack.lon) - scene.ship_velocity * age_s).length
        turned_deg = abs(turn_deg(self.target.heading_deg, target.heading_deg))
        if off_m > scene.request.aircraft.clearance_m or turned_deg > _MOST_TURN_DEG:
            raise PlanError(
                f"The ship is {off_m:.0f} m and {turned_deg:.0f}° from where this plan has it. Preview it again."
            )

    def drawn(self) -> dict[str, Any]:
        """Return what the page shows."""
        plan, layout = self.plan, self.plan.layout
        heights = [crossing.height_above_sea_m for crossing in plan.crossings]
        return {
            "number": self.number,
            "ship": self.target.ship.name,
            "pattern": plan.scene.request.pattern,
            "legs": layout.legs,
            "distance_m": layout.distance_m,
            "heights_m": [min(heights), max(heights)],
            "duration_s": plan.duration_s,
            "battery_percent": plan.battery_percent,
            "start_s": self.made_s + start_in_s if (start_in_s := plan.scene.request.start_in_s) else None,
            "waypoints": [[point.lat, point.lon, point.leg] for point in plan.waypoints],
            "warnings": [*self.cautions, *plan.warnings, *plan.outlook.advice],
        }


def make_preview(
    number: int, form: PlanForm, scene: Surroundings, setup: Setup, *, home: tuple[float, float] | None, now_s: float
) -> Preview:
    """Plan from the ship, the wind and the deck as they are now. `home` stands in for a deck that is not known."""
    target, wind, deck = scene.require_target(), scene.require_wind(), scene.own and scene.own.place
    _require_fresh(target)
    stack, cautions = target.stack, list(target.cautions)
    if wind.caution:
        cautions.append(wind.caution)
    if wind.stale:
        cautions.append(f"The wind is {wind.age_s:.0f} s old.")
    asked: dict[str, Any] = {
        "lat": stack.lat,
        "lon": stack.lon,
        "heading_deg": target.heading_deg,
        "wind_from_deg": from_deg(wind.vector),
        "wind_speed_m_s": wind.vector.length,
        "aircraft": setup.aircraft,
        "ship": target.ship,
        "payload": setup.payload,
    }
    if stack.velocity.length > _DRIFT_M_S:
        asked |= {"course_deg": stack.velocity.bearing_deg, "ship_speed_kn": stack.velocity.length / M_S_PER_KNOT}
    if "deck_height_m" in setup.vessel.model_fields_set:
        asked["deck_height_m"] = setup.vessel.deck_height_m
    launch = (deck.lat, deck.lon) if deck else home
    if target.key != "own" and launch is None:
        raise PlanError("The take-off point is not known. Wait for the aircraft's GPS, or type in your own position.")
    if target.key != "own" and launch and not _on_board(target, launch):
        asked["launch"] = launch
        if scene.own and scene.own.stale:
            cautions.append(f"Your own position is {scene.own.place.age_s:.0f} s old.")
        if deck and deck.velocity.length > _DRIFT_M_S:
            asked["launch_course_deg"] = deck.velocity.bearing_deg
            asked["launch_speed_kn"] = deck.velocity.length / M_S_PER_KNOT
    if "ship_speed_kn" in asked or "launch_speed_kn" in asked:
        asked["start_in_s"] = _GETTING_READY_S
    plan = plan_flight(PlanRequest.checked(asked | form.model_dump(exclude_none=True), where="The plan"))
    return Preview(
        number=number, plan=plan, mission=mission_of(plan), target=target, made_s=now_s, cautions=tuple(cautions)
    )


def _identity(target: Target) -> tuple[float, ...]:
    return target.number, target.ship.length_m, target.ship.beam_m, target.ship.top_m


def _require_fresh(target: Target) -> None:
    if target.stale:
        raise PlanError(
            f"The position of {target.ship.name} is {target.stack.age_s:.0f} s old. Wait for a new one, or type it in."
        )


def _on_board(target: Target, place: tuple[float, float]) -> bool:
    hull = KeepOut.round_ship(target.ship, heading_deg=target.heading_deg, clearance_m=_GPS_DOUBT_M)
    return hull.room_m(LocalPlane(target.stack.lat, target.stack.lon).offset(*place)) < 0
