"""A plan as KML and GeoJSON: to be looked at, not flown."""

import json

from ..plans import Plan
from .markup import Node, kml_document
from .shapes import Position, Shape, shapes_of

# Blue, green, red, as KML orders them.
_COLOURS = {"path": "b27200", "keep-out": "005ed5", "plume axis": "009fe6", "obstacle": "1f3f6b"}
_GREY = "808080"


def write_geojson(plan: Plan) -> str:
    """Return a feature collection. The third coordinate is the height above the sea."""
    features = [
        {
            "type": "Feature",
            "properties": {"kind": shape.kind, "name": shape.name, **shape.facts},
            "geometry": _geojson_geometry(shape),
        }
        for shape in shapes_of(plan)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False) + "\n"


def write_kml(plan: Plan) -> str:
    """Return a document for Google Earth, with the ship and its keep-out as blocks that stand on the sea."""
    request = plan.scene.request
    title = f"{request.ship.name}: {request.pattern}"
    return kml_document([("name", title), *map(_placemark, shapes_of(plan))])


def _geojson_geometry(shape: Shape) -> dict[str, object]:
    parts = [{"Point": part[0], "LineString": part, "Polygon": [part]}[shape.geometry] for part in shape.parts]
    if len(parts) == 1:
        return {"type": shape.geometry, "coordinates": parts[0]}
    return {"type": f"Multi{shape.geometry}", "coordinates": parts}


def _placemark(shape: Shape) -> Node:
    colour = _COLOURS.get(shape.kind, _GREY)
    style: list[Node] = [
        ("LineStyle", [("color", f"ff{colour}"), ("width", 2)]),
        ("PolyStyle", [("color", f"55{colour}")]),
    ]
    facts = ", ".join(f"{name} = {value}" for name, value in {"kind": shape.kind, **shape.facts}.items())
    parts = [_kml_geometry(shape, part) for part in shape.parts]
    geometry = parts[0] if len(parts) == 1 else ("MultiGeometry", parts)
    return "Placemark", [("name", shape.name), ("description", facts), ("Style", style), geometry]


def _kml_geometry(shape: Shape, part: list[Position]) -> Node:
    mode: Node = ("altitudeMode", "absolute")
    places: Node = ("coordinates", " ".join(f"{lon:.8f},{lat:.8f},{height_m:.2f}" for lon, lat, height_m in part))
    if shape.geometry == "Polygon":
        return "Polygon", [("extrude", 1), mode, ("outerBoundaryIs", [("LinearRing", [places])])]
    return shape.geometry, [mode, places]
