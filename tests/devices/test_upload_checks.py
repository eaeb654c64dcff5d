"""What an upload refuses, and what becomes of the fence that the aircraft holds."""

import math
import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from plumeflight.core.errors import LinkError, PlanError
from plumeflight.core.obstacles import Obstacle
from plumeflight.devices import Mission, MissionItem
from plumeflight.devices.fence import fence_zones
from plumeflight.devices.fence_merge import merge_fence
from plumeflight.devices.mavlink import UnsafeMissionError, upload
from plumeflight.devices.mission import Brief
from plumeflight.planner import PlanRequest, mission_of, plan_flight

HERE, NOON = (-27.3, 153.25), datetime(2026, 6, 9, 12, tzinfo=UTC)


def item(north_m, east_m=0, command=16, first=0):
    lat = HERE[0] + north_m / 111_195
    lon = HERE[1] + east_m / 111_195 / math.cos(math.radians(lat))
    return MissionItem(command=command, params=(first, 0, 0, 0), lat=lat, lon=lon, alt_m=30)


def square(north_m, half_m, command):
    return tuple(item(north_m + n * half_m, e * half_m, command, 4) for n, e in ((-1, -1), (1, -1), (1, 1), (-1, 1)))


def hull(north_m):
    return tuple(item(north_m + n, e, 5002, 4) for n, e in ((30, -8), (30, 8), (-30, 8), (-30, -8)))


def ours(north_m=0):
    """A plan of ours for a ship at rest, flown from the shore."""
    fence = square(north_m + 100, 200, 5001) + hull(north_m + 200)
    return Mission(items=(item(north_m + 50), item(north_m + 100)), fence=fence, brief=Brief(ship_moves=False))


CRANES = Mission(items=(item(10),), fence=(item(0, 90, 5004, 12), item(0, 150, 5004, 12), *square(-80, 10, 5002)))


def held(radio):
    return [zone[0].command for zone in fence_zones(radio.aircraft.store.fence)]


def said(done):
    return "\n".join(done.warnings)


@pytest.mark.parametrize(
    ("brief", "north_m", "refused"),
    [
        (None, (50, 27_000), True),
        (None, (6e6,), True),
        (None, (9000,), False),
        (Brief(range_m=2000), (50, 2100), True),
        (Brief(range_m=2000), (50, 1990), False),
        (Brief(range_m=2000, deck_moves=True), (50, 5000), False),
        (Brief(range_m=2000, deck_moves=True), (3000,), True),
        (Brief(range_m=2000, deck_moves=True, start=NOON + timedelta(minutes=8)), (3000,), False),
        (Brief(ship_moves=True, start=NOON - timedelta(minutes=15)), (50,), True),
        (Brief(ship_moves=False, start=NOON - timedelta(minutes=15)), (50,), False),
    ],
)
def test_what_cannot_be_right_is_refused_unless_forced(radio, brief, north_m, refused):
    radio.aircraft.place, mission = HERE, Mission(items=tuple(map(item, north_m)), brief=brief)
    if refused:
        with pytest.raises(PlanError, match=r"(km from the aircraft|15 min ago).*Nothing was sent.*--force"):
            upload(radio.link, mission, now=NOON)
        assert "MISSION_COUNT" not in {message.get_type() for message in radio.aircraft.heard}
    assert ("lan again" in said(upload(radio.link, mission, now=NOON, force=refused))) == refused


def test_a_little_late_and_no_fix_only_warn(radio):
    mission = Mission(items=(item(6e6),), brief=Brief(ship_moves=True, start=NOON - timedelta(seconds=20)))
    warnings = said(upload(radio.link, mission, now=NOON))
    assert "no GPS position" in warnings and "20 s ago" in warnings


def test_the_failsafes_are_judged_against_the_brief_and_never_written(radio):
    done = upload(radio.link, Mission(items=(item(50),), brief=Brief(return_height_m=65)))
    assert "returns at 15 m above take-off, and this flight needs 65 m" in said(done)
    assert "RTL_ALT to 6500" in next(one.text for one in done.failsafes if one.name == "return height")
    assert "PARAM_SET" not in {message.get_type() for message in radio.aircraft.heard}


def test_a_deck_that_gps_sees_moving_is_judged_as_moving(radio):
    radio.aircraft.place, radio.aircraft.speed_m_s = HERE, 4.0
    assert "FS_THR_ENABLE to 7" in said(upload(radio.link, Mission(items=(item(50),), brief=Brief(deck_moves=False))))


def test_the_pilots_zones_stay_and_ours_do_not_pile_up(radio):
    for _ in range(2):
        assert "Kept" not in said(upload(radio.link, CRANES))
        assert held(radio) == [5004, 5004, 5002]
    for north_m in (0, 0, 120):  # the last flies through where the first ship lay
        done = upload(radio.link, ours(north_m))
        assert held(radio) == [5001, 5002, 5004, 5004, 5002] and done.fence_items == 14
        assert "Kept 3 exclusion zones" in said(done) and "Erased" not in said(done) and "breaks" not in said(done)
    assert "Erased 3 exclusion zones" in said(upload(radio.link, ours(), replace_fence=True))
    assert held(radio) == [5001, 5002]


def test_a_planned_ship_is_dropped_at_the_next_plan(radio):
    for lat in (-27.3, -27.301, -27.302):
        place = {"lat": lat, "lon": 153.25, "launch": (lat + 0.002, 153.248)}
        mission = mission_of(plan_flight(PlanRequest(**place, heading_deg=90, wind_from_deg=90, wind_speed_m_s=5)))
        assert ("Dropped the last plan's ship" in said(upload(radio.link, mission))) == (lat != -27.3)
        assert held(radio) == [5001, 5002]


def test_a_planned_obstacle_is_not_taken_for_the_ship(radio):
    south, north, west, east = -27.2994, -27.2992, 153.2490, 153.2496
    quay = Obstacle(corners=((south, west), (south, east), (north, east), (north, west)), height_m=40)
    place = {"lat": -27.2996, "lon": 153.25, "heading_deg": 90, "wind_from_deg": 90, "wind_speed_m_s": 5}
    for obstacles in ((quay,), (quay,), ()):
        upload(radio.link, mission_of(plan_flight(PlanRequest(**place, obstacles=obstacles))))
        assert held(radio) == [5001, 5002]


def test_only_our_own_untouched_zones_count_as_ours():
    chance = random.Random(3)
    for _ in range(200):
        mission = ours(chance.uniform(-6e6, 9e6))
        sent = merge_fence(mission, ()).items
        assert [one.lat for one in sent] == pytest.approx([one.lat for one in mission.fence], abs=1.6e-6)
        edited = (*sent[:7], replace(sent[7], lon=sent[7].lon + 1e-5))
        foreign = merge_fence(replace(mission, brief=None), ()).items
        assert [len(merge_fence(CRANES, fence).items) - 6 for fence in (sent, edited, foreign)] == [0, 4, 8]


def test_a_path_through_a_kept_zone_warns(radio):
    upload(radio.link, CRANES)
    through = replace(ours(), items=(item(0, 50), item(0, 120)))
    for mission in (through, replace(through, fence=())):
        assert said(upload(radio.link, mission)).count("exclusion circle of 12 m") == 1


def test_old_inclusion_zones_are_mentioned_when_broken_or_replaced(radio):
    upload(radio.link, Mission(items=(item(10),), fence=(item(0, 0, 5003, 60), item(0, 0, 5000))))
    broken = said(upload(radio.link, replace(CRANES, items=(item(70),))))
    assert "breaks a fence that the aircraft already held: the inclusion circle of 60 m" in broken
    assert "Erased 1 inclusion zone" in said(upload(radio.link, ours()))
    assert 5003 not in held(radio) and radio.aircraft.store.fence[-1].command == 5000


def test_a_fence_that_cannot_be_read_is_not_erased(radio):
    upload(radio.link, CRANES)
    radio.aircraft.alter = lambda m: None if m.get_type() == "MISSION_ITEM_INT" and m.mission_type == 1 else m
    with pytest.raises(LinkError, match=r"cannot be read.*Nothing was changed") as refusal:
        upload(radio.link, ours(), force=True)
    assert not isinstance(refusal.value, UnsafeMissionError)
    assert "did not say whether it holds old fence" in said(upload(radio.link, replace(ours(), fence=())))
    assert held(radio) == [5004, 5004, 5002]


def test_a_broken_off_fence_is_waited_out(radio):
    def interrupt(stage, done, _):
        if done == 3:
            raise KeyboardInterrupt

    upload(radio.link, CRANES)
    with pytest.raises(UnsafeMissionError):
        upload(radio.link, ours(), progress=interrupt)
    assert "Kept 3 exclusion zones" in said(upload(radio.link, ours()))


def test_px4_is_told_of_its_own_fence(radio):
    radio.aircraft.firmware, radio.aircraft.place = 12, (HERE[0] - 0.005, HERE[1])
    first = replace(item(0), frame=0, alt_m=4)  # the store gives its home back as item 0
    warnings = said(upload(radio.link, Mission(items=(first, item(20)), fence=square(0, 100, 5001))))
    assert "in force from now on" in warnings and "PX4 ignores a zone" in warnings and "FENCE_" not in warnings


@pytest.mark.parametrize("signed", [False, True])
def test_an_autopilot_that_does_not_hear_us_is_not_called_unsafe(radio, signed):
    signing = radio.aircraft.codec._mavlink.signing
    signing.secret_key, signing.sign_outgoing, signing.link_id = bytes(range(32)), signed, 1
    signing.allow_unsigned_callback = lambda *_: True
    assert upload(radio.link, CRANES).autopilot.signed == signed  # as by USB
    radio.write = lambda data: None
    with pytest.raises(LinkError, match="Nothing was changed") as refusal:
        upload(radio.link, CRANES)
    assert ("signing" in str(refusal.value), "radio sends" in str(refusal.value)) == (signed, not signed)
    assert "UNSAFE" not in str(refusal.value)
