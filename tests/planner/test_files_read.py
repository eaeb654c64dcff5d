import json
import math
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink import mavwp

from plumeflight.core.errors import InputError
from plumeflight.planner.files import read_mission

HOME = "0\t1\t0\t16\t0\t0\t0\t0\t57.5\t11.5\t4\t1\n"
WAYPOINT = "1\t0\t3\t16\t2\t0\t0\t0\t57.6\t11.25\t30.5\t1\n"
LIST = f"QGC WPL 110\n{HOME}{WAYPOINT}2\t0\t2\t177\t1\t3\t0\t0\t0\t0\t0\t1\n"


def item(label, command=16, p1=0):
    params = [p1, 0, 0, None, 57.6, 11.25, 30]
    return {"type": "SimpleItem", "doJumpId": label, "command": command, "frame": 3, "params": params}


def plan_text(*items, **parts):
    mission = {"version": 2, "plannedHomePosition": [57.5, 11.5, 4], "items": items}
    return json.dumps({"fileType": "Plan", "version": 1, "mission": mission, **parts})


CIRCLE = {"inclusion": False, "circle": {"center": [57.5, 11.5], "radius": 40}}
SURVEY = {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": [item(20), item(21)]}}
PLAN = plan_text(
    item(7),
    SURVEY,
    item(30, command=177, p1=21),
    geoFence={"version": 2, "circles": [CIRCLE], "breachReturn": [57.5, 11.6, 25]},
    rallyPoints={"version": 3, "points": [{"coordinate": [57.4, 11.4, 60], "frame": 0}]},
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("read") / "mission.dat"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_mission(path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        LIST.replace("\n", "\r\n"),
        LIST.replace("\t", "   "),
        LIST.replace("\t", ","),
        LIST.replace(".", ","),
        "Ferry, 9 June 2026\n\n" + LIST,
        LIST.replace("110\n", "110\nFerry, 9 June 2026\nseq\tcurrent\tframe\tcommand\n"),
        f"```text\n// Ferry\n{LIST}```\n",
        "# Göteborg\n\n" + LIST.replace("1\n", "1 # checked\n\n"),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(read, text, encoding):
    assert read(text, encoding) == read(LIST)


def test_version_120_has_no_home_and_counts_from_0(read):
    mission = read(LIST.replace("110", "120"))
    assert (mission.home, len(mission.items), mission.items[2].params[0]) == (None, 3, 2)


def test_a_plan_with_a_survey_a_jump_a_fence_and_a_rally_point(read):
    mission = read(PLAN, "utf-16")
    assert [i.command for i in mission.items] == [16, 16, 16, 177]
    assert mission.items[3].params[0] == 3
    assert math.isnan(mission.items[0].params[3])
    assert [(i.command, i.params[0], i.lon, i.alt_m) for i in mission.fence] == [
        (5004, 40, 11.5, 0),
        (5000, 0, 11.6, 25),
    ]
    assert [(i.command, i.frame, i.alt_m) for i in mission.rally] == [(5100, 0, 60)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (" \n", "empty"),
        ("latitude,longitude\n1,2\n", "neither"),
        ('{"type": "FeatureCollection"}', "fileType"),
        ('{"a":' * 100_000, "nested"),
        (PLAN[:-30], "line 1: .* cut off"),
        (plan_text(), "no items"),
        (plan_text(item(1), item(2, command=177, p1=9)), "item 2: it jumps to item 9"),
        (plan_text(item(1, command=16.5)), "item 1: the command"),
        (plan_text(item(1, p1="5")), "item 1, params"),
        (plan_text(item(1), geoFence={"polygons": [{"inclusion": True, "polygon": [[1, 2]]}]}), "at least 3"),
        (LIST[:-8], "line 4: .* cut off"),
        (WAYPOINT + LIST, "neither"),
        (LIST + WAYPOINT, "line 5: item 1 comes after item 2"),
        (LIST.replace(WAYPOINT, 2 * WAYPOINT), "line 4: item 1 comes after item 1"),
        (LIST.replace("57.6", "NaN"), "line 3: .* no place"),
        (LIST.replace("30.5", "0" * 3000), "line 3: .* at most 2000"),
        ("QGC WPL 120\n" + "1\n" * 70_000, "more than the 65534 items"),
        (LIST.replace("110", "100"), "version 100"),
        (LIST.replace("57.6", "157.6"), "line 3: .* no place"),
        (LIST.replace("30.5", "30m"), "line 3: alt"),
        (LIST.replace("30.5", "1,200"), "two ways"),
        (LIST.replace(HOME, "home\n"), "line 2: 'home' has 1 field"),
        (LIST.replace("0\t1\t0\t16", "0\t1\t3\t22"), "line 2: row 0"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_gets_one_clear_message(read, text, said):
    with pytest.raises(InputError, match=rf"mission\.dat: .*{said}"):
        read(text)


def test_a_file_far_too_large_for_a_mission_is_not_read(tmp_path):
    with (tmp_path / "video.plan").open("wb") as file:
        file.truncate(2**25)
    with pytest.raises(InputError, match="32 MiB is too much"):
        read_mission(tmp_path / "video.plan")


@given(st.sampled_from([LIST, PLAN]), st.integers(0, 999), st.sampled_from(["", "null", "[]", "{}", "1e999", "NaN"]))
def test_damage_never_ends_in_a_traceback(read, text, at, junk):
    words = text.replace(",", " ,").replace("\t", " ").split(" ")
    words[at % len(words)] = junk
    with suppress(InputError):
        assert read(" ".join(words)).items


def test_real_lists_read_as_pymavlink_reads_them(real_data):
    paths = sorted((real_data / "missions/waypoints").iterdir())
    assert paths
    for path in paths:
        loader, mission = mavwp.MAVWPLoader(), read_mission(path)
        loader.load(str(path))
        home, *items = loader.wpoints
        assert mission.home == (home.x, home.y, home.z)
        assert [(i.command, i.frame, *i.params, i.lat, i.lon, i.alt_m) for i in mission.items] == [
            (i.command, i.frame, i.param1, i.param2, i.param3, i.param4, i.x, i.y, i.z) for i in items
        ]


def test_real_plans(real_data):
    folder = real_data / "missions/plan"
    for name in ("mavros_simple", "mavsdk_sample", "mavsdkpy_example"):
        path = folder / f"{name}.plan"
        mission, items = read_mission(path), json.loads(path.read_text())["mission"]["items"]
        assert [(i.command, i.frame) for i in mission.items] == [(i["command"], i["frame"]) for i in items]
        assert all(map(math.isfinite, mission.home))
    fenced = read_mission(folder / "mavros_simple.plan")
    assert Counter(i.command for i in fenced.fence + fenced.rally) == {5001: 4, 5003: 1, 5000: 1, 5100: 3}
    assert Counter(i.command for i in read_mission(folder / "mavsdk_survey.plan").items) == {530: 1, 16: 8, 206: 4}
    with pytest.raises(InputError, match="item 2: the pattern 'StructureScan'"):
        read_mission(folder / "mavsdk_structure_scan.plan")
