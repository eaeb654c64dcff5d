import numpy as np
import pandas as pd
import pytest

from plumeflight.analysis.track.legs import NO_LEG, find_legs
from plumeflight.planner import PlanRequest, plan_flight

START = pd.Timestamp("2026-06-01", tz="UTC")


def flown(**changes):
    """Return a plan, and its track with a little jitter. Each waypoint's number is its mission item."""
    plan = plan_flight(PlanRequest(lat=57.0, lon=11.0, heading_deg=0, wind_speed_m_s=6, **changes))
    time_s = np.arange(0, plan.duration_s, 0.5)
    places = [moment.place + plan.scene.stack_at(moment.time_s) for moment in plan.path]
    path = np.array(
        [(*plan.scene.plane.place(at), m.height_above_sea_m) for at, m in zip(places, plan.path, strict=True)]
    )
    rows = np.column_stack([np.interp(time_s, [moment.time_s for moment in plan.path], axis) for axis in path.T])
    rows += np.random.default_rng(1).normal(0, [1e-6, 2e-6, 0.1], rows.shape)
    track = pd.DataFrame(rows, columns=["lat", "lon", "alt_m"], index=START + pd.to_timedelta(time_s, unit="s"))
    track["mission_item"] = np.searchsorted([point.arrive_s + point.hold_s for point in plan.waypoints], time_s)
    return plan, track


def assert_crossings(plan, legs):
    assert len(legs) == len(plan.crossings)
    for leg, crossing in zip(legs, plan.crossings, strict=True):
        assert (leg.start - START).total_seconds() < (crossing.start_s + crossing.end_s) / 2
        assert (leg.end - START).total_seconds() > (crossing.start_s + crossing.end_s) / 2


@pytest.mark.parametrize("pattern", ["transects", "ladder", "zigzag"])
@pytest.mark.parametrize(("ship_speed_kn", "wind_from_deg"), [(0, 0), (0, 110), (8, 0), (8, 90)])
def test_sampling_legs_are_told_from_transits_and_waits(pattern, ship_speed_kn, wind_from_deg):
    plan, track = flown(pattern=pattern, ship_speed_kn=ship_speed_kn, wind_from_deg=wind_from_deg)
    assert_crossings(plan, find_legs(track))


@pytest.mark.parametrize("pattern", ["transects", "hover"])
@pytest.mark.parametrize("ship_speed_kn", [0, 8])
def test_marked_items_are_the_legs(pattern, ship_speed_kn):
    plan, track = flown(pattern=pattern, ship_speed_kn=ship_speed_kn, wind_from_deg=45)
    legs = [number for number, point in enumerate(plan.waypoints) if point.leg]
    track["mission_item"] = track["mission_item"].where(track["mission_item"].isin(legs), NO_LEG)
    assert_crossings(plan, find_legs(track))
