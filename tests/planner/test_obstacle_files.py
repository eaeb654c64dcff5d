import json
import math

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from plumeflight.core import InputError
from plumeflight.core.obstacles import Obstacle
from plumeflight.planner.files import obstacles_geojson, read_obstacles

POINT = {"type": "Point", "coordinates": [11.45, 57.55]}
SQUARE = [[11, 57], [12, 57], [12, 58], [11, 58], [11, 57]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def saved_and_read(document, encoding="utf-8"):
        path = tmp_path_factory.mktemp("obstacles") / "port.geojson"
        path.write_text(document if isinstance(document, str) else json.dumps(document, ensure_ascii=False), encoding)
        return read_obstacles(path)

    return saved_and_read


def layer(geometry=POINT, crs=None, **properties):
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    return {"type": "FeatureCollection", "crs": crs and {"properties": {"name": crs}}, "features": [feature]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("written", "height_m"), [(45.5, 45.5), ("45,5 m", 45.5), (None, math.inf), ("", math.inf)])
def test_a_layer_as_qgis_saves_it(read, encoding, written, height_m):
    document = layer(crs="urn:ogc:def:crs:OGC:1.3:CRS84", Name="Kran Ö", RADIUS_M="12", height_m=written, fid=3)

    crane = Obstacle(corners=((57.55, 11.45),), radius_m=12, height_m=height_m, name="Kran Ö")
    assert read(document, encoding) == (crane,)


def test_a_cable_is_its_spans_and_encloses_nothing(read):
    spans = read({"type": "MultiLineString", "coordinates": [[[11, 57, 40], [12, 57, 40], [12, 58, 40]]]})

    assert [one.corners for one in spans] == [((57, 11), (57, 12)), ((57, 12), (58, 12))]


def test_a_basin_in_a_quay_stays_free(read):
    basin = [[11.25, 57.25], [11.75, 57.25], [11.75, 57.75], [11.25, 57.75], [11.25, 57.25]]
    parts = read(layer({"type": "MultiPolygon", "coordinates": [[SQUARE, basin]]}, height_m=3))

    assert sum(shapely.Polygon(one.corners).area for one in parts) == pytest.approx(0.75)


def test_a_plan_gives_its_exclusion_zones_though_it_has_no_mission(read):
    fence = {
        "polygons": [{"inclusion": True, "polygon": [[57, 11], [57, 12], [58, 12]]}],
        "circles": [{"inclusion": False, "circle": {"center": [57.5, 11.9], "radius": 12}}],
    }

    (zone,) = read({"fileType": "Plan", "geoFence": fence})
    assert (zone.corners, zone.radius_m, zone.height_m) == (((57.5, 11.9),), 12, math.inf)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (layer(name="Crane 4", radius=12), r"feature 1 \(Crane 4\): a point has no size.*radius_m"),
        (layer(radius_m=5, height_m="150 ft"), "height_m is '150 ft'"),
        (layer(radius_m="1,200"), "two ways"),
        (layer(radius_m=-5), "from 0 to"),
        (layer(radius_m=True), "radius_m is 'True'"),
        (layer(crs="urn:ogc:def:crs:EPSG::3006", radius_m=5), "EPSG::3006.*EPSG:4326"),
        (layer({"type": "Point", "coordinates": [319000, 6400000]}, radius_m=5), "319000, 6400000 is no longitude"),
        (layer({"type": "Polygon", "coordinates": SQUARE}), "not nested"),
        (layer({"type": "Polygon", "coordinates": [SQUARE[:2]]}), "at least 3"),
        (layer(None, name="Crane 4"), "no place"),
        ({"fileType": "Plan", "geoFence": {}}, "no exclusion zone"),
        ({"cranes": []}, "not GeoJSON"),
        ('{"type": "FeatureCollection", "features": [', "cut off"),
        ("QGC WPL 110", "neither GeoJSON"),
    ],
)
def test_refusals_name_the_file_and_the_fault(read, document, words):
    with pytest.raises(InputError, match=f"port.geojson: .*{words}"):
        read(document)


corners = st.lists(st.tuples(st.floats(-90, 90), st.floats(-180, 180)), min_size=1, max_size=5, unique=True)
sizes = st.integers(0, 2000).map(lambda decimetres: decimetres / 10)


@settings(max_examples=40)
@given(corners, sizes, st.one_of(sizes, st.just(math.inf)), st.booleans())
def test_obstacles_come_back_from_their_geojson(read, corners, radius_m, height_m, keep_in):
    obstacle = Obstacle(corners=tuple(corners), radius_m=radius_m, height_m=height_m, keep_in=keep_in)

    assert read(json.dumps(obstacles_geojson([obstacle]), allow_nan=False)) == (obstacle,)
