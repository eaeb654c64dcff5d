from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plumeflight.analysis.rules import (
    AREAS,
    find_area,
    modelled_nox_g_kwh,
    nox_limit_g_kwh,
    nox_tier,
    sulphur_limit_percent,
)
from plumeflight.analysis.screening import read_waters
from plumeflight.core.errors import InputError


@pytest.mark.parametrize(
    ("area", "day", "before", "after"),
    [
        ("outside", "2012-01-01", 4.5, 3.5),
        ("outside", "2020-01-01", 3.5, 0.5),
        ("baltic", "2006-05-19", 4.5, 1.5),
        ("baltic", "2010-07-01", 1.5, 1.0),
        ("baltic", "2015-01-01", 1.0, 0.1),
        ("north-sea", "2007-11-22", 4.5, 1.5),
        ("north-america", "2012-08-01", 3.5, 1.0),
        ("us-caribbean", "2014-01-01", 3.5, 1.0),
        ("mediterranean", "2025-05-01", 0.5, 0.1),
        ("canadian-arctic", "2027-03-01", 0.5, 0.1),
        ("norwegian-sea", "2027-03-01", 0.5, 0.1),
        ("north-east-atlantic", "2028-09-01", 0.5, 0.1),
    ],
)
def test_the_sulphur_limit_steps_on_its_day(area, day, before, after):
    day = date.fromisoformat(day)
    assert [sulphur_limit_percent(AREAS[area], one) for one in (day - timedelta(days=1), day)] == [before, after]


@pytest.mark.parametrize(
    ("tier", "limits"),
    [(1, [17.0, 17.0, 12.07, 9.84, 9.8]), (2, [14.4, 14.36, 9.69, 7.66, 7.7]), (3, [3.4, 3.4, 2.41, 1.97, 2.0])],
)
def test_nox_limits(tier, limits):
    assert [round(nox_limit_g_kwh(tier, rpm), 2) for rpm in (129, 130, 720, 1999, 2000)] == limits


@pytest.mark.parametrize(
    ("area", "tiers"),
    [
        ("outside", "01122222"),
        ("mediterranean", "01122222"),
        ("north-america", "01122333"),
        ("us-caribbean", "01122333"),
        ("baltic", "01122223"),
        ("north-sea", "01122223"),
    ],
)
def test_tiers_by_build_year(area, tiers):
    years = (1999, 2000, 2010, 2011, 2015, 2016, 2020, 2021)
    assert "".join(str(nox_tier(year, AREAS[area])) for year in years) == tiers


def test_older_engines_have_no_limit_and_are_modelled_above_tier_1():
    assert nox_limit_g_kwh(0, 100) is None
    assert modelled_nox_g_kwh(0, 100) == pytest.approx(18.7)


def test_names_are_matched_whole():
    assert {find_area(name).name for name in ("North Sea", "north_sea", "the North Sea SECA")} == {"north-sea"}
    assert [find_area(name) for name in ("north", "atlantic", "")] == [None] * 3


def box(west, east, south=50, north=60):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def feature(rings, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}


def test_a_box_holds_the_same_places_wherever_it_lies(made):
    @given(st.integers(-180, 179), st.integers(1, 170), st.integers(-180, 179), st.booleans())
    def check(west, width, lon, wrapped):
        east = (west + width + 180) % 360 - 180 if wrapped else west + width
        waters = read_waters(made.file("a.geojson", feature([box(west, east)], name="Baltic Sea")))
        assert waters.area_at(55, lon + 0.5).name == ("baltic" if (lon + 0.5 - west) % 360 < width else "outside")
        assert waters.area_at(61, lon).name == "outside"

    check()


def test_shapes_in_any_letter_case(made):
    shape = {"type": "POLYGON", "coordinates": [box(10, 20)]}
    waters = read_waters(made.file("a.json", {"type": "feature", "geometry": shape}))
    assert (waters.area_at(55, 15).name, waters.area_at(55, 25).name) == ("seca", "outside")


def test_holes_bands_poles_and_polygons_with_no_name(made):
    cap = [[0, 80], [120, 80], [-120, 80], [0, 80]]
    shapes = [feature([box(170, -170), box(-179, -175, 54, 56)]), feature([box(-180, 180, -70, -60)]), feature([cap])]
    waters = read_waters(made.file("a.json", {"type": "FeatureCollection", "features": shapes}))
    places = {(55, 179): "seca", (55, -177): "outside", (-65, 10): "seca", (85, 170): "seca", (75, 170): "outside"}
    assert {place: waters.area_at(*place).name for place in places} == places
    assert waters.area_at(None, None) is None
    assert "name no known area" in waters.notes[1]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('{"type": ', "not JSON"),
        ([1], "not laid out"),
        (feature([[1, 2]]), "not laid out"),
        ({"type": "Point", "coordinates": [1, 2]}, "no polygon"),
        (feature([box(500_000, 600_000)]), "WGS 84"),
        (feature([box(1, 2)], area="balitc"), "'balitc' is no area"),
    ],
)
def test_bad_geojson_is_explained(made, content, said):
    with pytest.raises(InputError, match=said):
        read_waters(made.file("a.geojson", content))
