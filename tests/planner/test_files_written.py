import csv
import io
import json
import math
import zipfile
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymavlink import mavwp

from plumeflight.core.errors import PlanError
from plumeflight.core.geometry import Vector
from plumeflight.planner import Aircraft, PlanRequest, Ship, mission_of, plan_flight
from plumeflight.planner.files import WRITERS, cautions, read_mission

KML, WPML = "{http://www.opengis.net/kml/2.2}", "{http://www.dji.com/wpmz/1.0.3}"
SHORE = {"launch": (-27.399, 153.202), "takeoff": True, "land": True}


def planned(**changes):
    usual = {"lat": -27.4, "lon": 153.2, "heading_deg": 270, "wind_from_deg": 270, "wind_speed_m_s": 5, "legs": 2}
    return plan_flight(PlanRequest(**usual | changes))


@pytest.fixture(scope="module")
def plan():
    return planned()


def saved(plan, path):
    path.write_text(WRITERS[path.suffix](plan), encoding="utf-8")
    return path


def numbers(items):
    return [n for i in items for n in (i.command, i.frame, *i.params, i.lat, i.lon, i.alt_m, int(i.autocontinue))]


def with_second_waypoint(plan, **changes):
    first, second, *rest = plan.waypoints
    return replace(plan, waypoints=(first, replace(second, **changes), *rest))


def wpmz(content, name):
    return ElementTree.fromstring(zipfile.ZipFile(io.BytesIO(content)).read(f"wpmz/{name}"))


def litchi_rows(plan):
    return [{k: float(v) for k, v in row.items()} for row in csv.DictReader(io.StringIO(WRITERS[".csv"](plan)))]


def wait_s(row):
    return sum(row[f"actionparam{n}"] for n in range(1, 16) if row[f"actiontype{n}"] == 0) / 1000


@settings(max_examples=15)
@given(
    lat=st.floats(-89, 89),
    lon=st.sampled_from([-180, 179.9997, 0, 11.5]),
    heading_deg=st.integers(10, 350),
    knots=st.sampled_from([0, 4]),
    pattern=st.sampled_from(["transects", "ladder", "hover"]),
)
def test_missions_come_back_as_they_were_written(tmp_path_factory, lat, lon, heading_deg, knots, pattern):
    plan = planned(
        lat=lat, lon=lon, heading_deg=heading_deg, wind_from_deg=heading_deg, ship_speed_kn=knots, pattern=pattern
    )
    mission, folder = mission_of(plan), tmp_path_factory.mktemp("missions")
    assert read_mission(saved(plan, folder / "a.plan")) == mission
    listed = read_mission(saved(plan, folder / "a.waypoints"))
    assert numbers(listed.items) == pytest.approx(numbers(mission.items), abs=1e-8)
    assert listed.home == pytest.approx(mission.home, abs=1e-8)


def test_pymavlink_reads_our_waypoint_list(tmp_path):
    plan, loader = planned(**SHORE), mavwp.MAVWPLoader()
    loader.load(str(saved(plan, tmp_path / "a.waypoints")))
    home, *items = loader.wpoints
    assert (home.frame, home.x, home.y, home.z) == pytest.approx((0, *plan.home), abs=1e-8)
    fields = "command frame param1 param2 param3 param4 x y z autocontinue".split()  # noqa: SIM905
    read = [getattr(item, name) for item in items for name in fields]
    assert read == pytest.approx(numbers(mission_of(plan).items), abs=1e-8)


@pytest.mark.parametrize("name", ["a.plan", "a.txt"])
def test_px4_is_not_told_to_face_north(tmp_path, name):
    plan = planned(aircraft=Aircraft(autopilot="px4"), **SHORE)
    items = read_mission(saved(plan, tmp_path / name)).items
    assert {item.command for item in items if math.isnan(item.params[3])} == {16, 21, 22}
    assert json.loads(WRITERS[".plan"](plan))["mission"]["firmwareType"] == 12


def test_plan_has_the_keys_that_qgroundcontrol_writes(plan, real_data):
    ours = json.loads(WRITERS[".plan"](plan))
    real, fenced = (
        json.loads((real_data / f"missions/plan/{n}.plan").read_text()) for n in ("mavsdk_sample", "mavros_simple")
    )
    assert ours.keys() - {"plumeflight"} == real.keys()
    assert all(ours[part].keys() == real[part].keys() for part in ("mission", "geoFence", "rallyPoints"))
    assert [i.keys() for i in ours["mission"]["items"][:2]] == [i.keys() for i in real["mission"]["items"][1:3]]
    assert ours["geoFence"]["polygons"][0].keys() == fenced["geoFence"]["polygons"][0].keys()


def test_dji_and_litchi_give_each_point_the_speed_of_the_leg_that_leaves_it(plan):
    onward = [waypoint.speed_m_s for waypoint in (*plan.waypoints[1:], plan.waypoints[-1])]
    assert len(set(onward)) > 1
    expected = [
        pytest.approx((w.lon, w.lat, w.height_above_takeoff_m, speed, w.hold_s), abs=1e-8)
        for w, speed in zip(plan.waypoints, onward, strict=True)
    ]
    rows = litchi_rows(plan)
    assert [(r["longitude"], r["latitude"], r["altitude(m)"], r["speed(m/s)"], wait_s(r)) for r in rows] == expected
    assert max(row[f"actionparam{n}"] for row in rows for n in range(1, 16)) == 32_000
    for name, height in (("template.kml", "height"), ("waylines.wpml", "executeHeight")):
        points = [
            (
                *map(float, mark.findtext(f".//{KML}coordinates").split(",")),
                *(float(mark.findtext(f".//{WPML}{tag}")) for tag in (height, "waypointSpeed", "hoverTime")),
            )
            for mark in wpmz(WRITERS[".kmz"](plan), name).iter(f"{KML}Placemark")
        ]
        assert points == expected


@pytest.mark.parametrize("name", ["template.kml", "waylines.wpml"])
def test_dji_fields_stand_where_a_real_file_has_them(plan, real_data, name):
    def paths(element, above=""):
        here = f"{above}/{element.tag.partition('}')[2]}"
        return list(dict.fromkeys([here, *(path for child in element for path in paths(child, here))]))

    sample = wpmz((real_data / "missions/dji/psdk_waypoint_v3.kmz").read_bytes(), name)
    ours, real = (
        [path for path in paths(root) if "FuncParam/" not in path and not path.endswith("Time")]
        for root in (wpmz(WRITERS[".kmz"](plan), name), sample)
    )
    if name == "template.kml":  # The sample flies at one speed throughout.
        ours.remove("/kml/Document/Folder/Placemark/waypointSpeed")
    required = [path for path in ours if path.endswith(("/globalRTHHeight", "/waypointHeadingPathMode"))]
    assert len(required) == 2  # DJI's reference requires them, and the sample lacks them.
    assert [path for path in ours if path not in required] == [
        path for path in real if "payloadParam" not in path and "TriggerParam" not in path
    ]  # Both for cameras.


def test_litchi_columns_are_those_of_a_real_file(plan, real_data):
    real = (real_data / "missions/litchi/litchi_wp_waypoints.csv").read_text().splitlines()
    ours = WRITERS[".csv"](plan).splitlines()
    assert ours[0] == real[0]
    assert {line.count(",") + 1 for line in ours} == {46}


def test_dji_returns_home_above_the_mast():
    plan = planned(ship=Ship(mast_height_m=48, deck_height_m=5), aircraft=Aircraft(clearance_m=10))
    assert wpmz(WRITERS[".kmz"](plan), "waylines.wpml").find(".//{*}globalRTHHeight").text == "53"


def test_dji_goes_home_only_when_asked(plan):
    for flight, action in ((plan, "noAction"), (planned(**SHORE), "goHome")):
        assert wpmz(WRITERS[".kmz"](flight), "waylines.wpml").findtext(f".//{WPML}finishAction") == action


def test_the_archive_does_not_depend_on_the_clock(plan):
    entries = zipfile.ZipFile(io.BytesIO(WRITERS[".kmz"](plan))).infolist()
    assert {entry.date_time for entry in entries} == {(1980, 1, 1, 0, 0, 0)}


def test_points_too_close_for_dji_become_one_longer_wait(plan):
    first = plan.waypoints[0]
    near = replace(first, on_map=first.on_map + Vector(0.3, 0), arrive_s=3.0, hold_s=4)
    rows = litchi_rows(replace(plan, waypoints=(first, near, *plan.waypoints[1:])))
    assert (len(rows), wait_s(rows[0])) == (len(plan.waypoints), 7)


@pytest.mark.parametrize(
    ("suffix", "change", "advice"),
    [
        (".kmz", {"speed_m_s": 16}, "max_ground_speed_m_s"),
        (".csv", {"speed_m_s": 16}, "max_ground_speed_m_s"),
        (".csv", {"height_above_takeoff_m": 501}, "--altitude"),
        (".csv", {"hold_s": 481}, "Shorten"),
        (".csv", {"on_map": Vector(2500, 0)}, "--distance"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(plan, suffix, change, advice):
    with pytest.raises(PlanError, match=advice):
        WRITERS[suffix](with_second_waypoint(plan, **change))


def test_too_many_waypoints_for_litchi_are_refused(plan, suffix=".csv"):
    with pytest.raises(PlanError, match="--legs"):
        WRITERS[suffix](replace(plan, waypoints=plan.waypoints * 100))


def test_cautions_name_what_is_set_by_hand(plan):
    assert "Straight Lines" in cautions(plan, ".CSV")[0]
    assert "never measured" not in " ".join(cautions(plan, ".kmz"))
    assert "never measured" in " ".join(cautions(planned(ship_speed_kn=4), ".kmz"))
    assert cautions(plan, ".kml") == ()


def test_a_ship_name_stays_text():
    name = 'Sjø <b>&"]]>'
    plan = planned(ship=Ship(name=name + "\x07"))
    assert name + " " in [element.text for element in ElementTree.fromstring(WRITERS[".kml"](plan)).iter(f"{KML}name")]
    assert name + "\x07" in [f["properties"]["name"] for f in json.loads(WRITERS[".geojson"](plan))["features"]]


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "=1+1"])
def test_no_file_lets_a_name_be_markup_or_a_formula(name):
    plan = planned(ship=Ship(name=name), aircraft=Aircraft(name=name))
    kml = ElementTree.fromstring(WRITERS[".kml"](plan))
    assert name in [element.text for element in kml.iter(f"{KML}name")]
    assert not [
        one for one in kml.iter() if one.tag == f"{KML}script" or (one.tag.endswith("description") and name in one.text)
    ]
    assert name in [one["properties"]["name"] for one in json.loads(WRITERS[".geojson"](plan))["features"]]
    assert not [suffix for suffix in (".csv", ".plan", ".waypoints") if name in WRITERS[suffix](plan)]
    with zipfile.ZipFile(io.BytesIO(WRITERS[".kmz"](plan))) as archive:
        assert not [entry for entry in archive.namelist() if name[1:5].encode() in archive.read(entry)]


def test_maps_give_heights_above_the_sea(plan):
    expected = [pytest.approx([w.lon, w.lat, round(w.height_above_sea_m, 2)], abs=1e-8) for w in plan.waypoints]
    assert json.loads(WRITERS[".geojson"](plan))["features"][0]["geometry"]["coordinates"] == expected
    line = ElementTree.fromstring(WRITERS[".kml"](plan)).find(f".//{KML}LineString")
    assert line.findtext(f"{KML}altitudeMode") == "absolute"
    assert [list(map(float, at.split(","))) for at in line.findtext(f"{KML}coordinates").split()] == expected


@settings(max_examples=10)
@given(heading_deg=st.integers(0, 359), lon=st.sampled_from([179.99995, 180, -179.99995]))
def test_shapes_keep_their_size_across_180(heading_deg, lon):
    def sizes(lon):
        plan = planned(lon=lon, heading_deg=heading_deg, wind_from_deg=heading_deg)
        for feature in json.loads(WRITERS[".geojson"](plan))["features"][:4]:
            kind, parts = feature["geometry"]["type"], feature["geometry"]["coordinates"]
            parts = parts if kind.startswith("Multi") else [parts]
            if kind.endswith("Polygon"):
                assert all(ring[0] == ring[-1] for (ring,) in parts)
                yield sum((a[0] - b[0]) * (a[1] + b[1] + 54.8) for (ring,) in parts for a, b in pairwise(ring))
            else:
                assert all(abs(at[0]) <= 180 for part in parts for at in part)
                yield sum(math.dist(a[:2], b[:2]) for part in parts for a, b in pairwise(part))

    elsewhere = list(sizes(10))
    assert min(elsewhere) > 0  # Outlines run anticlockwise.
    assert list(sizes(lon)) == pytest.approx(elsewhere, rel=1e-3)
