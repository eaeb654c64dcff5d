import json

import pandas as pd
import pytest

from plumeflight.analysis import AnalysisSettings, Recording
from plumeflight.cli.times import typed_time, with_times
from plumeflight.core.errors import InputError
from plumeflight.sim import FlightScenario, simulate_flight, write_recording


def record(start="2026-06-09T08:00Z", hours=1, **fields):
    time = pd.date_range(start, periods=hours + 1, freq="h")
    return Recording(name="a.csv", data=pd.DataFrame({"time": time, "co2_ppm": 420.0}), **fields)


def placed(text, *recordings, tz=None, key="start"):
    settings, notes = with_times(AnalysisSettings(), [typed_time(key, text)], recordings or [record()], tz)
    return f"{getattr(settings, key):%d %H:%M:%S}", notes


@pytest.mark.parametrize(
    "text",
    [
        "2026-06-09T08:10:00Z", "2026-06-09t08:10z", " 2026-06-09  8:10 UTC ", "2026-06-09T10:10+02:00",
        "2026-06-09 13:40:00 +0530", "2026-06-09T05:10−03", "20260609T081000Z", "2026/6/9 08:10:00,25Z",
    ],
)  # fmt: skip
def test_a_time_with_its_day_and_zone_needs_no_note(text):
    assert placed(text, tz="Asia/Tokyo") == ("09 08:10:00", [])


def test_a_time_with_no_zone_follows_the_records():
    oslo, india = (record(zone=zone, zone_source="given") for zone in ("Europe/Oslo", "UTC+05:30"))

    assert placed("2026-06-09 10:10", tz="Europe/Oslo")[0] == "09 08:10:00"
    assert placed("13:40:30", india, record())[0] == "09 08:10:30"
    found, (note,) = placed("2026-06-09 08:10", oslo, india)
    assert found == "09 08:10:00" and "08:10:00 UTC" in note and "--tz" in note


def test_a_time_of_day_takes_the_one_date_that_fits():
    night = record("2026-06-09T23:00Z", hours=2)

    assert [placed(text, night)[0] for text in ("23:30", "00:30")] == ["09 23:30:00", "10 00:30:00"]
    assert placed("09:30", night, tz="+10:00")[0] == "09 23:30:00"
    assert placed("07:00")[0] == "09 07:00:00"
    assert placed("2026-06-09", night, key="end")[0] == "09 23:59:59"


@pytest.mark.parametrize(
    ("text", "recording", "said"),
    [
        ("09/06/2026 08:10", record(), "never guessed"),
        ("noon", record(), "not a time"),
        ("", record(), "not a time"),
        ("2026-13-09 08:10", record(), "no such time"),
        ("0001-01-01 00:00", record(), "no such time"),
        ("08:61", record(), "no such time"),
        ("08:10+99", record(), "not an offset"),
        ("12:00", record(), "leaves nothing of the record, which runs from 2026-06-09 08:00:00 UTC"),
        ("10:30", record(hours=30), "Give the date too"),
        ("2026-03-29 02:30", record("2026-03-29T00:00Z", 3), "does not exist"),
        ("02:30", record("2026-10-25T00:00Z", 3), "came twice"),
    ],
)
def test_a_time_in_doubt_is_refused(text, recording, said):
    with pytest.raises(InputError, match=f"^--start .*{said}"):
        placed(text, recording, tz="Europe/Oslo")


def test_the_flags_reach_the_stored_settings(run, tmp_path):
    files = write_recording(simulate_flight(1, FlightScenario(passes=3)), tmp_path)
    command = ("analyze", *files, "--tz", "UTC", "--no-report", "--out", tmp_path / "out")

    result = run(*command, "--start", "8:00:30", "--end", "2026-06-09T08:00:20Z")
    assert result.exit_code == 1 and "is not after the start, 2026-06-09 08:00:30 UTC" in result.stderr
    assert not (tmp_path / "out").exists()

    assert run(*command, "--start", "8:00:30", "--end", "2026-06-09T11:00+02:00").exit_code == 0
    stored = json.loads((tmp_path / "out" / "results.json").read_text())
    assert [stored["settings"][key] for key in ("start", "end")] == ["2026-06-09T08:00:30Z", "2026-06-09T09:00:00Z"]
    assert stored["notes"][0].startswith("Took --start 8:00:30 as 2026-06-09 08:00:30 UTC")
