from types import SimpleNamespace

import pytest

from plumeflight.cli.ground import ring_alarms
from plumeflight.core.geometry import Vector
from plumeflight.devices.mavlink import dialect
from plumeflight.devices.mavlink.relay import Phase


@pytest.fixture
def steered(scene):
    scene.start()
    scene.choose()
    scene.hand_over()
    assert scene.alarms() == []
    return scene


def test_guided_with_no_start_is_no_alarm(scene):
    scene.start()
    scene.mode, scene.armed, scene.phase = 4, True, Phase.WAITING
    scene.fly(5)
    assert scene.alarms() == []
    scene.report = {"restarted": True}
    scene.fly(0.5)
    assert "has restarted" in scene.station.alarms()[0].text


@pytest.mark.parametrize(("phase", "seconds"), [(None, 3.5), (Phase.WAITING, 0.5), (Phase.RELEASED, 0.5)])
def test_nobody_steering_sounds_until_the_mode_changes(steered, phase, seconds):
    steered.phase = phase
    steered.fly(seconds - 0.5)
    assert steered.alarms() == []
    for wait_s in (0.5, 60):
        steered.fly(wait_s)
        assert steered.alarms() == ["nobody-steering"]
    for steered.mode in (5, 4):
        steered.fly()
        assert steered.alarms() == []


@pytest.mark.parametrize("then", [None, Phase.WAITING, Phase.READY])
def test_a_hand_over_that_nobody_takes(scene, then):
    scene.start()
    scene.armed, scene.phase = True, Phase.READY
    scene.fly(5)
    assert scene.alarms() == []
    scene.mode, scene.phase = 4, then
    scene.fly(4)
    assert scene.alarms() == ["nobody-steering"]


@pytest.mark.parametrize(
    ("phase", "kind"), [(Phase.HOLDING, "holding"), (Phase.RETURNING, "returning"), (Phase.HANDING_BACK, "take-over")]
)
def test_each_phase_that_needs_the_crew_gives_its_reason(steered, phase, kind):
    steered.phase, steered.report = phase, {"reason": "deck lost"}
    steered.fly()
    assert [(alarm.kind, "deck lost" in alarm.text) for alarm in steered.station.alarms()] == [(kind, True)]


def test_a_lost_link_is_not_taken_for_a_silent_pilot(steered):
    steered.s += 10
    assert steered.alarms() == ["link-lost"]
    steered.phase = None
    steered.fly(1)
    assert steered.alarms() == ["link-lost"]
    steered.fly(1.5)
    assert steered.alarms() == ["nobody-steering"]


@pytest.mark.parametrize(
    ("changes", "kinds"),
    [
        ({"battery": 27}, []),
        ({"battery": 25}, ["battery"]),
        ({"battery": 33, "place": Vector(1500, 0)}, ["battery"]),
        ({"place": Vector(1990, 0)}, []),
        ({"place": Vector(2010, 0)}, ["range"]),
        ({"mode": 6}, ["autopilot"]),
        ({"mode": 9}, ["autopilot"]),
        ({"failsafe": True}, ["autopilot"]),
        ({"mode": 9, "battery": 5, "armed": False}, []),
    ],
)
def test_the_aircrafts_limits(steered, changes, kinds):
    vars(steered).update(changes)
    steered.fly()
    assert steered.alarms() == kinds


def test_the_terminal_tells_and_rings_an_alarm(steered, capsys):
    phases = [None, Phase.SAMPLING, Phase.HANDING_BACK, Phase.SAMPLING]

    def wait(_):
        steered.phase = phases.pop()
        steered.fly()
        return not phases

    ring_alarms(steered.station, SimpleNamespace(wait=wait))
    lines = [line.partition(" ")[2] for line in capsys.readouterr().err.replace("\a", "bell bell\n").splitlines()]
    assert lines == ["ALARM: TAKE OVER now.", "bell", "Over: take over."]


def test_a_gps_glitch_by_text_or_by_flag(steered):
    for message, kinds in (
        (dialect.MAVLink_statustext_message(2, b"GPS Glitch or Compass error"), ["autopilot"]),
        (dialect.MAVLink_statustext_message(2, b"Glitch cleared"), []),
        (dialect.MAVLink_ekf_status_report_message(0x833F, 0, 0, 0, 0, 0), ["autopilot"]),
    ):
        steered.say(message)
        assert steered.alarms() == kinds
