import random
import re
import struct

import pytest

from plumeflight.core.craft import Aircraft, Ship
from plumeflight.core.obstacles import Obstacle
from plumeflight.devices import Mission, MissionItem
from plumeflight.devices.mavlink import MavlinkCodec, dialect
from plumeflight.devices.mavlink.failsafes import FlightNeeds, failsafe_parameters, review_failsafes
from plumeflight.devices.mavlink.parameters import ParameterReader
from plumeflight.sim.copter.parameters import FACTORY

PX4 = {"NAV_RCL_ACT": 2, "COM_RCL_EXCEPT": 0, "NAV_DLL_ACT": 0, "BAT1_SOURCE": 0, "COM_LOW_BAT_ACT": 0}
PX4 |= {"BAT_LOW_THR": 0.15, "BAT_CRIT_THR": 0.07, "RTL_RETURN_ALT": 30, "RTL_CONE_ANG": 45, "RTL_LAND_DELAY": 0}
PX4 |= {"GF_ACTION": 2, "GF_MAX_HOR_DIST": 0, "GF_MAX_VER_DIST": 0}
COPTER_4_7 = {name: value for name, value in FACTORY.items() if name not in ("RTL_ALT", "RTL_ALT_FINAL")}
COPTER_4_7 |= {"RTL_ALT_M": 15, "RTL_ALT_FINAL_M": 0, "FENCE_ALT_MAX_TP": 1}
FLIGHT = {"return_height_m": 65, "reserve_percent": 25, "reach_m": 400, "top_m": 40, "ceiling_m": 115}


def advice(values, needs):
    """The values to set, as a person reads them."""
    text = " ".join(finding.text for finding in review_failsafes(values, needs) if finding.warning)
    return {name: float(value) for name, value in re.findall(r"([A-Z][A-Z_0-9]+) to (-?\d+(?:\.\d+)?)", text)}


def test_factory_values_are_mended_for_each_kind_of_deck():
    both = {"BATT_LOW_MAH": 825, "FS_EKF_ACTION": 2, "RTL_ALT": 6500, "RTL_CONE_SLOPE": 0, "FENCE_ENABLE": 1}
    still = {"BATT_FS_LOW_ACT": 2, "FENCE_RADIUS": 412}
    moving = {"FS_THR_ENABLE": 7, "FS_OPTIONS": 20, "FS_DR_ENABLE": 0, "RTL_ALT_FINAL": 1000}
    moving |= {"FENCE_TYPE": 5, "FENCE_ACTION": 4}
    assert advice(FACTORY, FlightNeeds(**FLIGHT, deck_moves=False)) == both | still
    assert advice(FACTORY, FlightNeeds(**FLIGHT, deck_moves=True)) == both | moving


def test_each_autopilot_is_advised_in_its_own_names_and_units():
    needs = FlightNeeds(**FLIGHT, deck_moves=True)
    newer = advice(COPTER_4_7 | {"FENCE_ALT_MAX_TP": 0}, needs)
    assert [newer.get(name) for name in ("RTL_ALT_M", "RTL_ALT_FINAL_M", "FENCE_ALT_MAX_TP", "RTL_ALT")] == [
        65,
        10,
        1,
        None,
    ]
    battery, returning = {"BAT_CRIT_THR": 0.25, "BAT_LOW_THR": 0.3}, {"RTL_RETURN_ALT": 65, "RTL_CONE_ANG": 0}
    assert advice(PX4, needs) == battery | returning | {"NAV_RCL_ACT": 1, "RTL_LAND_DELAY": -1}


@pytest.mark.parametrize("usual", [FACTORY, COPTER_4_7, PX4])
def test_following_the_advice_once_leaves_no_warning(usual):
    chance = random.Random(12)
    for _ in range(400):
        kept = ("BATT_MONITOR", "BATT_CAPACITY", "BAT1_SOURCE")
        values = {
            name: value if name in kept else chance.choice([value, 0, chance.randrange(9), chance.randrange(20_000)])
            for name, value in usual.items()
        }
        sizes = {name: chance.choice([None, chance.uniform(0, 2 * size)]) for name, size in FLIGHT.items()}
        moves = {name: chance.choice([None, False, True]) for name in ("deck_moves", "ship_moves")}
        needs = FlightNeeds(**sizes, **moves)
        after = review_failsafes(values | advice(values, needs), needs)
        assert all(finding.go and not finding.warning for finding in after), (needs, after)


@pytest.mark.parametrize("usual", [FACTORY, PX4])
def test_a_parameter_with_no_answer_is_said_to_be_unread(usual):
    needs = FlightNeeds(**FLIGHT, deck_moves=False)
    for name in (usual.keys() & failsafe_parameters(px4=usual is PX4)) - {"FENCE_AUTOENABLE", "BAT1_SOURCE"}:
        findings = review_failsafes({other: value for other, value in usual.items() if other != name}, needs)
        [unread] = [finding for finding in findings if f"{name} is unread" in finding.text]
        assert unread.go is None or unread.warning
    assert [(finding.go, finding.text[:6]) for finding in review_failsafes({}, needs)] == [(None, "unread")]


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"BATT_MONITOR": 0}, "no battery monitor"),
        ({"BATT_MONITOR": 3}, "voltage alone"),
        ({"BATT_LOW_MAH": 330}, "only at 10 % of 3300 mAh, inside the 25 % reserve"),
        ({"BATT_FS_CRT_ACT": 1}, "when critical it lands"),
        ({"FS_GCS_ENABLE": 1}, "FS_GCS_ENABLE to 0"),
        ({"FS_OPTIONS": 21}, "FS_OPTIONS to 20"),
        ({"GUID_TIMEOUT": 5}, "GUID_TIMEOUT to 3"),
        ({"RTL_ALT": 15_000}, "over the ceiling"),
        ({"FENCE_ALT_MAX": 66}, "ceiling is 66 m"),
    ],
)
def test_an_unsafe_value_warns(changed, words):
    needs = FlightNeeds(**FLIGHT, deck_moves=True)
    findings = review_failsafes(FACTORY | advice(FACTORY, needs) | changed, needs)
    [warned] = [finding for finding in findings if finding.warning]
    assert warned.go and words in warned.text


def test_a_return_must_clear_the_mast_and_what_can_be_flown_over():
    obstacles = [Obstacle(corners=((0, 0),), height_m=70), Obstacle(corners=((0, 0),))]
    for given, height_m in (([], 36), (obstacles, 76)):
        needs = FlightNeeds.of_craft(Aircraft(), Ship(mast_height_m=30), deck_height_m=4, obstacles=given)
        assert (needs.return_height_m, needs.ceiling_m) == (height_m, 116)


def test_a_mission_with_no_brief_needs_its_own_extent_and_height():
    items = (
        MissionItem(command=22, alt_m=55),
        MissionItem(command=16, lat=50.01, lon=8, frame=0, alt_m=60),
        MissionItem(command=201, lat=51, lon=8, alt_m=900),  # where the camera looks
    )
    needs = FlightNeeds.of_mission(Mission(items=items, home=(50, 8, 20)))
    assert (round(needs.reach_m), needs.top_m, needs.return_height_m) == (1112, 55, 55)


def test_unknown_names_cost_one_short_wait_in_all(radio):
    radio.link.find_autopilot()
    began_s = radio.now_s
    assert radio.link.parameters(failsafe_parameters()).keys() == FACTORY.keys() & failsafe_parameters()
    assert radio.now_s - began_s < 1.5


def test_a_lossy_link_is_asked_more_often(make_radio):
    known, whole = FACTORY.keys() & failsafe_parameters(), 0
    for seed in range(40):
        radio = make_radio(seed=seed, loss=0.3, late=0.1, delay_s=0.3)
        whole += radio.link.parameters(failsafe_parameters()).keys() == known
    assert whole >= 36


def test_px4s_integers_are_read_by_their_bytes():
    reader, [as_float] = ParameterReader(["NAV_RCL_ACT"], (1, 1), px4=True), struct.unpack("<f", struct.pack("<i", 2))
    for system in (1, 9):
        reply = dialect.MAVLink_param_value_message(b"NAV_RCL_ACT", as_float * system, 6, 1, 0)
        reader.hear(*MavlinkCodec().feed(MavlinkCodec(system, 1).encode(reply)))
    assert reader.values == {"NAV_RCL_ACT": 2} and reader.is_done
