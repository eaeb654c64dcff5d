import html
import json
import re
from datetime import UTC, datetime

import pytest

from plumeflight.planner import PlanRequest
from plumeflight.planner.files import read_mission, read_obstacles

USUAL = ("plan", "--ship", "-35.36,149.16", "--heading", 90)
WIND = ("--wind-from", 80, "--wind-speed", 6)


def test_every_format_and_json(run, tmp_path):
    files = [tmp_path / f"m.{suffix}" for suffix in ("plan", "waypoints", "kmz", "csv", "kml", "geojson", "html")]

    result = run(*USUAL, *WIND, "--json", "-o", *files[:3], "-o", *files[3:])

    assert json.loads(result.stdout)["plume_towards_deg"] == pytest.approx(260)
    assert all(file.stat().st_size > 500 for file in files)


def test_flags_override_files(run, tmp_path):
    (tmp_path / "a.toml").write_text("ceiling_m = 60\nfloor_m = 50", encoding="utf-16")

    result = run(*USUAL, *WIND, "--aircraft", tmp_path / "a.toml", "--floor", 55, "--json")

    assert {leg["altitude_m"] for leg in json.loads(result.stdout)["legs"]} == {55}


def test_a_later_start_moves_the_legs_with_the_ship(run):
    under_way = (*USUAL, *WIND, "--ship-speed", 10, "--json", "--legs", 2)
    times = ("--fix-time", "2026-06-09T23:59Z", "--start", "02:01+02:00")

    now, later = (json.loads(run(*under_way, *more).stdout)["legs"][0]["start"]["lon"] for more in ((), times))

    assert (later - now) * 90_900 == pytest.approx(120 * 5.144, rel=0.05)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "Give the wind once"),
        (("--wind-from", 80, "--wind-speed", "nan"), "--wind-speed nan"),
        ((*WIND, "--legs", 0), "--legs 0"),
        ((*WIND, "--altitude", 300), "ceiling"),
        ((*WIND, "--launch", "149,35"), "latitude, then longitude"),
        ((*WIND, "--aircraft", "nope"), "villa-hexacopter"),
        ((*WIND, "--start", "10:05"), "with a zone"),
        ((*WIND, "--ship-speed", 5, "--start", "2020-01-01T00:00Z"), "--fix-time"),
        ((*WIND, "-o", "m.docx"), "suffix"),
    ],
)
def test_a_refusal_is_one_message_and_writes_nothing(run, tmp_path, flags, words):
    result = run(*USUAL, *flags, "-o", tmp_path / "m.plan")

    assert result.exit_code != 0
    assert words in result.stderr
    assert not list(tmp_path.iterdir())


def test_positions_may_be_typed_as_a_bridge_shows_them(run):
    bridge = ("--ship", "35°21.6′S 149°09.6′E", "--launch", "35 21.3 S 149 09.6 E")

    request = json.loads(run("plan", *bridge, "--heading", 90, *WIND, "--json").stdout)["request"]

    assert (request["lat"], request["lon"], *request["launch"]) == pytest.approx((-35.36, 149.16, -35.355, 149.16))


def test_obstacles_reach_the_fence_the_maps_and_json_that_is_strict(run, tmp_path):
    point = {"type": "Point", "coordinates": [149.161, -35.361]}
    (given := tmp_path / "port.geojson").write_text(
        json.dumps({"type": "Feature", "properties": {"name": "Crane <1>", "radius_m": 9}, "geometry": point})
    )
    plan, kml, geojson = (tmp_path / name for name in ("m.plan", "m.kml", "m.geojson"))

    result = run(*USUAL, *WIND, "--obstacles", given, "--json", "-o", plan, kml, geojson)

    document = json.loads(result.stdout, parse_constant=pytest.fail)
    assert document["obstacles"]["features"][0]["properties"] == {"name": "Crane <1>", "radius_m": 9, "height_m": None}
    assert PlanRequest(**document["request"]).obstacles == read_obstacles(given)
    assert [(one.corners, one.radius_m) for one in read_obstacles(plan)] == [(((-35.361, 149.161),), 9)]
    assert "Crane &lt;1&gt;" in kml.read_text()
    assert {"kind": "obstacle", "name": "Crane <1>", "height_m": "unlimited"} in [
        feature["properties"] for feature in json.loads(geojson.read_text())["features"]
    ]
    assert run(*USUAL, *WIND, "--obstacles", given, "-o", given).exit_code != 0


def test_a_plan_under_way_starts_when_it_is_made(run, tmp_path):
    before = datetime.now(UTC)
    run(*USUAL, *WIND, "--ship-speed", 5, "--legs", 2, "-o", tmp_path / "m.plan")

    brief = read_mission(tmp_path / "m.plan").brief
    assert before <= brief.start <= datetime.now(UTC)
    assert (brief.ship_moves, brief.deck_moves, brief.range_m, brief.return_height_m) == (True, True, 2000, 35)


@pytest.mark.parametrize(("suffix", "lost_link"), [("kmz", "finishes the route"), ("csv", "what a lost link does")])
def test_a_briefing_for_dji_has_the_terminals_warnings_and_no_others(run, tmp_path, suffix, lost_link):
    result = run(*USUAL, *WIND, "--ship-speed", 5, "--legs", 2, "-o", tmp_path / f"m.{suffix}", tmp_path / "b.html")

    page = html.unescape(re.sub(r'srcdoc="[^"]*"', "", (tmp_path / "b.html").read_text(encoding="utf-8")))
    warnings = re.findall("Warning: (.*)", result.stdout)
    assert lost_link in " ".join(warnings)
    assert all(warning in page for warning in warnings)
    assert not re.search("AUTO|RTL_ALT|failsafes", page)
