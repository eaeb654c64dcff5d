import json
import shlex
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from plumeflight.analysis import read
from plumeflight.sim import TROUBLES

COMMAND = [sys.executable, "-m", "plumeflight.cli"]


@contextmanager
def world(*flags):
    """Run `sim --crew`, and give the commands that it prints and the rest of its lines."""
    command = [*COMMAND, "sim", "--port", "0", "--crew", "--duration", "900", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            lines = iter(process.stdout.readline, "")
            printed = {}
            while "upload" not in printed:
                if (words := shlex.split(next(lines)))[0] == "plumeflight":
                    printed[words[1]] = words[1:]
            yield printed, lines
        finally:
            process.terminate()
        assert "Stopped after" in process.stdout.read()
    assert process.returncode == 0


@contextmanager
def on_board(words):
    with subprocess.Popen([*COMMAND, *words]) as process:
        try:
            yield
        finally:
            process.terminate()
    assert process.returncode == 0


def test_the_printed_fly_line_is_handed_the_aircraft(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with world("--speedup", "12") as (printed, lines):
        assert "in the air" in next(lines)
        with on_board(printed["fly"]):
            assert "pilot: steering" in next(lines)


def test_the_printed_commands_log_a_flight_from_other_processes(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with world("--speedup", "12", "--fault", "li850:unplug@90+20") as (printed, lines), on_board(printed["log"]):
        assert run(*printed["plan"]).exit_code == 0
        assert "in the air" in next(lines)
        assert run(*printed["upload"]).exit_code == 0
        assert "started the mission" in next(lines)
        time.sleep(4)
    table = read(*(tmp_path / "logs").iterdir()).data
    assert table[["co2_ppm", "pn_cm3", "lat"]].count().min() > 20
    assert table["mission_item"].max() >= 1


def test_a_fault_on_no_wire_is_refused(run, tmp_path):
    result = run("sim", "--out", tmp_path, "--port", 0, "--fault", "k30:silent@5")
    assert result.exit_code == 1
    assert "discmini, li850, autopilot, radio" in result.stderr


def recorded(run, out, *flags):
    """Record, and give the files in the printed analyze line and the truth."""
    result = run("sim", "--out", out, "--record", *flags)
    words = shlex.split(result.stdout.splitlines()[-1])
    assert words[:2] == ["plumeflight", "analyze"]
    files = words[2 : words.index("--tz")]
    assert {*files, str(out / "truth.json")} == {str(path) for path in out.rglob("*.*")}
    return files, json.loads((out / "truth.json").read_text())


@pytest.mark.parametrize("seed", range(3))
def test_the_files_of_a_flight_with_every_trouble_convert(run, tmp_path, seed):
    first, *rest = TROUBLES
    flags = ("--seed", seed, "--trouble", first, "--trouble", ", ".join(rest))
    files, truth = recorded(run, tmp_path / "flight", "flight", *flags)
    assert [name.rpartition(".")[2] for name in files] == ["txt", "txt", "xls"]
    assert truth["troubles"] == list(truth["flights"][0]["troubles"]) == list(TROUBLES)
    for number, name in enumerate(files):
        assert run("convert", name, "-o", tmp_path / f"{number}.csv").exit_code == 0


def test_a_campaign_has_a_folder_for_each_flight_and_the_ship_of_its_seed(run, tmp_path):
    files, truth = recorded(run, tmp_path / "campaign", "campaign", "--flights", 3)
    assert (len(files), len(truth["flights"]), truth["troubles"]) == (9, 3, [])
    assert truth["ef"] == recorded(run, tmp_path / "flight", "flight")[1]["ef"]


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--record flight --trouble breath,sneeze", "'sneeze'. Choose from false-reading,"),
        ("--record campaign --trouble ,", "Choose from false-reading,"),
        ("--trouble breath", "--record flight or --record campaign"),
        ("--record station --trouble breath", "--record flight or --record campaign"),
        ("--record flight --flights 3", "--record campaign"),
        ("--record campaign --flights 0", "1<=x<=100"),
        ("--record campaign --days 2", "--record station"),
    ],
)
def test_flags_that_do_not_fit_are_refused_before_anything_is_written(run, tmp_path, flags, advice):
    result = run("sim", "--out", tmp_path, *flags.split())
    assert result.exit_code
    assert advice in result.stderr
    assert list(tmp_path.iterdir()) == []
