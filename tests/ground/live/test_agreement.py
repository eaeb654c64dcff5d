import re

import pytest

from plumeflight.core.craft import Ship
from plumeflight.core.errors import InputError, PlanError, PlumeflightError
from plumeflight.core.findings import Finding
from plumeflight.core.geometry import Vector
from plumeflight.devices.mavlink.relay import Phase
from plumeflight.devices.mavlink.relay_findings import finding_messages
from plumeflight.ground.live import Confirmation, Drawing, NewShip, Pick, Place, PlanForm, Setup, Typed
from plumeflight.ground.live.refusals import DisagreementError
from plumeflight.ground.live.wording import filled_in

SLIP = {"lat": 57.33, "lon": 11.27, "heading_deg": 0}


@pytest.fixture
def station(scene):
    scene.start()
    scene.choose()
    scene.station.check_start()
    assert scene.station.update()["disagreements"] == []
    return scene.station


@pytest.mark.parametrize("part", ["own", "ship"])
def test_minutes_typed_as_decimals_are_recognised_and_stop_a_start(station, part):
    meant = "Did you mean 57°33.000′N 011°27.000′E"
    assert f"26.8 km at 204° from the aircraft. {meant}" in station.type_in(Typed(**{part: SLIP}))
    with pytest.raises(DisagreementError, match=meant):
        station.check_start()
    with pytest.raises(PlanError, match=meant):
        station.plan(PlanForm())
    station.check_start(force=True)
    assert (
        station.echo(Place(lat="57 33,1 N", lon="011°27′"))
        == "57°33.100′N 011°27.000′E, 186 m at 000° from the aircraft."
    )


def test_a_deck_that_was_wrong_at_take_off_stays_wrong_until_it_is_typed_anew(scene, station):
    station.type_in(Typed(own=scene.at(400, 0)))
    for scene.armed, scene.place in ((False, Vector()), (True, Vector()), (True, Vector(400, 0))):
        scene.fly()
        with pytest.raises(DisagreementError, match="deck's position is 400 m from"):
            station.check_start()
    station.type_in(Typed(own=scene.at(5, 0)))
    station.check_start()


def test_the_deck_height_must_be_the_one_on_board(scene, station):
    station.type_in(Typed(deck_height_m=4))
    scene.phase, scene.report = Phase.WAITING, {"deck_height_m": 15}
    scene.fly()
    with pytest.raises(DisagreementError, match="4 m above the sea here, and 15 m on board"):
        station.check_start()


@pytest.mark.parametrize(
    ("sizes", "verdict"),
    [
        ({"mast_height_m": 4}, "no-go"),
        ({"mast_height_m": 20}, "warning"),
        ({"mast_height_m": 30, "stack_height_m": 40}, "no-go"),
        ({"mast_height_m": 50, "length_m": 12}, "warning"),
    ],
)
def test_unlikely_sizes(station, sizes, verdict):
    assert station.pick(Pick(ship="typed", **sizes)).startswith("A mast of")
    assert [one["verdict"] for one in station.update()["disagreements"]] == [verdict]


def test_a_deck_too_high_for_our_ship_in_the_plan_stops_its_upload(scene):
    station = scene.start(Setup(vessel=Ship(length_m=90)))
    scene.choose()
    station.plan(PlanForm(deck_height_m=40, legs=2, altitude_m=45))
    assert "too high for a ship of 90 m" in station.update()["plan"]["warnings"][0]
    with pytest.raises(DisagreementError, match="too high"):
        station.upload(Confirmation(plan=1))


def test_two_pages_correct_one_ship_and_the_larger_length_holds(scene, station):
    def sizes(**corrected):
        station.pick(Pick(ship=200_000_001, **corrected))
        return [station.update()["target"][name] for name in ("length_m", "mast_height_m")]

    scene.ais(200_000_001, 500, 0)
    assert sizes(mast_height_m=60) == sizes(length_m=9) == sizes() == [100, 60]
    assert "given as 9 m, and AIS says 100 m" in station.update()["disagreements"][0]["text"]
    assert sizes(length_m=140, mast_height_m=None) == [140, 55]


def test_while_the_pilot_steers_nothing_typed_may_jump_or_shrink(scene, station):
    scene.hand_over()
    before = station.update()
    for command, form in [
        (station.type_in, Typed(ship=SLIP, force=True)),
        (station.type_in, Typed(ship=scene.at(100, 300), wind=None)),
        (station.type_in, Typed(ship=scene.at(0, 300, 180))),
        (station.type_in, Typed(ship=None)),
        (station.type_in, Typed(own=SLIP)),
        (station.type_in, Typed(own=None)),
        (station.type_in, Typed(deck_height_m=15)),
        (station.pick, Pick(ship="typed", length_m=12)),
        (station.pick, Pick(ship="typed", mast_height_m=30)),
        (station.pick_new_ship, NewShip(**scene.at(0, 300), length_m=120)),
    ]:
        with pytest.raises(PlanError, match=r"steering|Stop it first"):
            command(form)
        assert station.update() == before
    station.type_in(Typed(ship=scene.at(20, 300, 10)))
    station.pick(Pick(ship="typed", mast_height_m=110))
    station.type_in(Typed(own=scene.at(200, 0), force=True))


@pytest.mark.parametrize("whole", [True, False])
def test_a_second_typed_ship_has_neither_the_heights_nor_the_factor_of_the_first(scene, station, whole):
    station.pick(Pick(ship="typed", mast_height_m=33))
    first = station.update()["target"]["number"]
    if whole:
        station.pick_new_ship(NewShip(**scene.at(100, 300), length_m=200))
    else:
        station.type_in(Typed(ship=scene.at(900, 300)))
        station.pick(Pick(ship="typed", length_m=200))
    shown = station.update()
    assert (shown["pick"]["mast_height_m"], shown["ef"]["waiting"]) == (None, "Starting afresh")
    assert shown["target"]["number"] != first


def test_the_loggers_findings_join_the_go_or_no_go_while_it_is_heard(scene, station):
    def on_board():
        return [(one["name"], one["verdict"]) for one in station.update()["checks"] if one["group"] == "On board"]

    scene.say(*finding_messages(Finding("li850", False, "no readings"), 0, 2), component=191)
    assert on_board() == [("li850", "no-go"), ("Logger", "unknown")]
    scene.say(*finding_messages(Finding("disk", True, "9 GB free"), 1, 2), component=191)
    assert on_board() == [("li850", "no-go"), ("disk", "go")]
    scene.s += 7
    assert on_board() == [("Logger", "no-go")]


def test_start_needs_a_fresh_ship(scene, station):
    station.type_in(Typed(ship=scene.at(0, 300, speed_kn=8)))
    scene.fly(41)
    with pytest.raises(PlanError, match="41 s old"):
        station.check_start(force=True)


@pytest.mark.parametrize(
    ("command", "form", "reason"),
    [
        ("type_in", Typed(wind={"from_deg": 60, "speed_m_s": 25}), "wind has gone from 240°, 6.0 m/s to 060°, 25.0"),
        ("type_in", Typed(wind={"from_deg": 268, "speed_m_s": 6}), "wind has gone"),
        ("type_in", Typed(deck_height_m=9), "height has changed"),
        ("add_obstacle", Drawing(corners=[{"lat": 57.55, "lon": 11.46}], radius_m=9), "obstacles"),
    ],
)
def test_a_preview_is_not_uploaded_once_things_have_changed(station, command, form, reason):
    station.plan(PlanForm(legs=2))
    getattr(station, command)(form)
    with pytest.raises(PlanError, match=reason):
        station.upload(Confirmation(plan=1, force=True))


@pytest.mark.parametrize(
    "form", [{"distance_m": 5}, {"distance_m": -1}, {"altitude_m": 2}, {"speed_m_s": 0.01}, {"legs": 140}, {"legs": 0}]
)
def test_the_planner_refuses_in_the_pages_words(station, form):
    with pytest.raises(PlumeflightError) as refusal:
        station.plan(PlanForm(**form))
    assert "“" in str(refusal.value) and not re.search(r"--\w|\w_\w", str(refusal.value))


def test_a_value_out_of_bounds_is_named_as_on_the_page():
    with pytest.raises(InputError, match=r"^“True wind from” is 400, and must be at most 360\.$"):
        filled_in(Typed, {"wind": {"from_deg": 400, "speed_m_s": 5}}, "type")
