"""The command, DroneKit and mavsdk, each against the simulated mission store on a real socket."""

import subprocess
import sys
from pathlib import Path

import pytest

from plumeflight.core.errors import InputError
from plumeflight.devices.mavlink import upload
from plumeflight.planner import mission_of
from plumeflight.planner.dronekit import commands, give
from plumeflight.planner.files import WRITERS, read_mission


def written(plan, path):
    content = WRITERS[path.suffix](plan)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("name", ["ship.plan", "ship.waypoints"])
def test_the_command_uploads_our_files(run, served, plan, tmp_path, name):
    result = run("upload", written(plan, tmp_path / name), "--link", served.url)
    assert result.exit_code == 0
    assert f"verified: {len(mission_of(plan).items)} mission items" in result.stdout
    assert [item.command for item in served.store.mission[1:]] == [item.command for item in mission_of(plan).items]
    assert bool(served.store.fence) == (name == "ship.plan")
    assert "does not enable it. Set FENCE_ENABLE to 1" in result.stderr and "RC loss: " in result.stdout


def test_the_command_needs_force_during_a_mission(run, served, plan, tmp_path):
    served.armed, served.mode = True, 3
    arguments = ("upload", written(plan, tmp_path / "ship.plan"), "--link", served.url)
    refused = run(*arguments)
    assert (refused.exit_code, "--force" in refused.stderr, served.store.mission) == (1, True, [])
    assert run(*arguments, "--force", "--no-fence").exit_code == 0
    assert not served.store.fence


def test_the_command_takes_a_range_a_deck_and_a_new_fence(run, served, plan, tmp_path):
    served.place = -27.31, 153.25
    arguments = ("upload", written(plan, tmp_path / "ship.waypoints"), "--link", served.url)
    refused = run(*arguments, "--range", "500")
    assert (refused.exit_code, "range is 0.5 km" in refused.stderr, served.store.mission) == (1, True, [])
    assert run(*arguments, "--range", "nan").exit_code == 2
    served.store.fence[:] = mission_of(plan).fence
    assert "FS_THR_ENABLE to 7" in run(*arguments, "--moving-deck", "--replace-fence").stderr
    assert not served.store.fence


def test_other_peoples_missions_upload(real_data, radio):
    paths = sorted((real_data / "missions" / "waypoints").iterdir())
    assert paths
    for path in paths:
        assert upload(radio.link, read_mission(path)).items == len(radio.aircraft.store.mission) - 1


def test_mavsdk_imports_our_plan_and_stores_it(served, plan, tmp_path):
    mavsdk = pytest.importorskip("mavsdk")
    from mavsdk.plugins.mission_raw import MissionRaw

    configuration = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    with mavsdk.Mavsdk(configuration) as peer:
        peer.add_any_connection(served.url.replace("tcp:", "tcpout://"))
        raw = MissionRaw(peer.first_autopilot(10.0))
        imported = raw.import_qgroundcontrol_mission(str(written(plan, tmp_path / "ship.plan")))
        raw.upload_mission(imported.mission_items)
        raw.upload_geofence(imported.geofence_items)
        back = [item.x / 1e7 for item in raw.download_mission()[1:]]
        assert back == pytest.approx([item.lat for item in mission_of(plan).items], abs=2e-7)
        assert len(served.store.fence) == len(mission_of(plan).fence)
        raw.clear_mission()
        assert len(served.store.mission) <= 1


def test_a_plan_becomes_dronekit_commands(plan):
    dronekit = pytest.importorskip("dronekit")
    for command, item in zip(commands(plan), mission_of(plan).items, strict=True):
        assert isinstance(command, dronekit.CommandInt)
        assert (command.command, command.y, command.z) == (item.command, round(item.lon * 1e7), item.alt_m)


def test_the_dronekit_example_runs(served, plan):
    pytest.importorskip("dronekit")
    script = Path(__file__).parents[2] / "docs" / "examples" / "dronekit_upload.py"
    done = subprocess.run([sys.executable, script, served.url], capture_output=True, text=True, timeout=60)
    assert "uploaded and verified" in done.stdout, done.stderr
    assert len(served.store.mission) == len(mission_of(plan).items) + 1


def test_without_the_extra_the_message_names_it(plan, monkeypatch):
    monkeypatch.setitem(sys.modules, "dronekit", None)
    for call in (lambda: commands(plan), lambda: give(None, plan)):
        with pytest.raises(InputError, match=r"plumeflight\[dronekit\]"):
            call()
