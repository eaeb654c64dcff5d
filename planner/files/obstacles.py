"""Obstacles from GeoJSON or from a plan's fence, and as GeoJSON again."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import shapely

from ...core.errors import InputError
from ...core.obstacles import Obstacle
from ...core.text import too_deep
from ...devices.fence import obstacles_of
from . import qgc_reader
from .reading import read_content

Corners = tuple[tuple[float, float], ...]

# WGS 84, and the datums in degrees that lie within about 2 m of it: ETRS89, NAD83, GDA94, GDA2020 and NZGD2000.
_IN_DEGREES = re.compile(r"(?i)(CRS:?84h?|WGS ?84|\b(4326|4979|4258|4269|4283|7844|4167))$")
_EXPORT = "Export the layer as GeoJSON in EPSG:4326 (WGS 84), with longitude first."
_METRES = re.compile(r"(?i)([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)\s*(?:m|metres?|meters?)?")
_NOT_GIVEN = ("", "null", "none", "n/a", "na", "nan", "unlimited")
_MOST_M, _MOST_CORNERS, _NAME_CHARACTERS = 100_000, 20_000, 80


def read_obstacles(path: Path | str) -> tuple[Obstacle, ...]:
    """Return the obstacles in a GeoJSON file, or the exclusion zones of a .plan's fence, or raise InputError."""
    text = read_content(path, "a set of obstacles", "Keep only those near the flight.")
    try:
        if not text.lstrip().startswith("{"):
            raise InputError("this is neither GeoJSON nor a QGroundControl plan. Save the obstacles as one of those.")
        document = qgc_reader.parse(text, "file")
        obstacles = _fenced(document) if "fileType" in document else tuple(_features(document))
        if (corners := sum(len(obstacle.corners) for obstacle in obstacles)) > _MOST_CORNERS:
            raise InputError(
                f"{corners:,} corners are over the limit of {_MOST_CORNERS:,}. "
                "Keep the obstacles near the flight, or simplify their outlines."
            )
    except RecursionError as error:
        raise too_deep(Path(path)) from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return obstacles


def obstacles_geojson(obstacles: Iterable[Obstacle]) -> dict[str, Any]:
    """Return a feature collection that `read_obstacles` takes. An unlimited height is None."""
    features = []
    for obstacle in obstacles:
        places = [[lon, lat] for lat, lon in obstacle.corners]
        shapes = {1: ("Point", places[0]), 2: ("LineString", places)}
        kind, coordinates = shapes.get(len(places), ("Polygon", [[*places, places[0]]]))
        height_m = obstacle.height_m if math.isfinite(obstacle.height_m) else None
        properties = {"name": obstacle.name, "radius_m": obstacle.radius_m, "height_m": height_m}
        features.append(
            {
                "type": "Feature",
                "properties": properties | ({"keep_in": True} if obstacle.keep_in else {}),
                "geometry": {"type": kind, "coordinates": coordinates},
            }
        )
    return {"type": "FeatureCollection", "features": features}


def _fenced(document: dict[str, Any]) -> tuple[Obstacle, ...]:
    if not (zones := tuple(zone for zone in obstacles_of(qgc_reader.fence_of(document)) if not zone.keep_in)):
        raise InputError("this plan's fence has no exclusion zone. Draw the obstacles as such, or leave the file out.")
    return zones


def _features(document: dict[str, Any]) -> Iterator[Obstacle]:
    if isinstance(crs := document.get("crs"), dict) and isinstance(stated := crs.get("properties"), dict):
        crs = stated.get("name") or stated.get("code") or stated.get("href")
    if crs and not _IN_DEGREES.search(name := f"{crs:g}" if isinstance(crs, float) else str(crs).strip()):
        raise InputError(f"its coordinates are in {name[:60]}, and not in degrees of WGS 84. {_EXPORT}")
    features = document.get("features") if _kind(document) == "featurecollection" else [document]
    if not (isinstance(features, list) and _kind(document)):
        raise InputError(f'this JSON has no "type" and "features", so it is not GeoJSON. {_EXPORT}')
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict):
            raise InputError(f"feature {number}: this should be an object. {_EXPORT}")
        given = feature.get("properties")
        pairs = given.items() if isinstance(given, dict) else ()
        properties = {key.strip().lower(): value for key, value in pairs if _text(value).lower() not in _NOT_GIVEN}
        name = _text(next((properties[key] for key in ("name", "title", "label") if key in properties), ""))
        name = name[:_NAME_CHARACTERS]
        try:
            geometry = feature.get("geometry") if _kind(feature) == "feature" else feature
            yield from _obstacles(geometry, properties, name or f"obstacle {number}")
        except InputError as error:
            raise InputError(f"feature {number}{f' ({name})' if name else ''}: {error}") from error


def _obstacles(geometry: object, properties: dict[str, Any], name: str) -> Iterator[Obstacle]:
    radius_m, height_m = _metres(properties, "radius_m"), _metres(properties, "height_m")
    shapes = list(_shapes(geometry)) if geometry else []
    if not shapes and properties.keys() & {"name", "radius_m", "height_m"}:
        raise InputError("it has no place. Draw it, or remove it.")
    for corners in shapes:
        if len(corners) == 1 and radius_m is None:
            raise InputError('a point has no size. Give it the property "radius_m", in metres, or draw its outline.')
        yield Obstacle(
            corners=corners,
            radius_m=radius_m or 0.0,
            height_m=math.inf if height_m is None else height_m,
            name=name,
            keep_in=properties.get("keep_in") is True,
        )


def _kind(part: object) -> str:
    return _text(part.get("type")).lower() if isinstance(part, dict) else ""


def _text(value: object) -> str:
    """Return a value as one line that is safe to print."""
    text = "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _metres(properties: dict[str, Any], key: str) -> float | None:
    if key not in properties:
        return None
    text = _text(properties[key])
    if re.match(r"[1-9]\d{0,2},\d{3}(?!\d)", text):
        raise InputError(f"{key} is {text[:30]!r}, which can be read in two ways. Write it without a comma.")
    if not ((found := _METRES.fullmatch(text)) and 0 <= (metres := float(found[1].replace(",", "."))) <= _MOST_M):
        raise InputError(f"{key} is {text[:30]!r}. Give a number of metres from 0 to {_MOST_M}.")
    return metres


def _shapes(geometry: Any) -> Iterator[Corners]:
    """Return points, straight pieces of line, and polygons without holes."""
    if (kind := _kind(geometry)) == "geometrycollection":
        for part in _listed(geometry.get("geometries")):
            yield from _shapes(part)
        return
    if kind.removeprefix("multi") not in ("point", "linestring", "polygon"):
        raise InputError(f"{kind[:30]!r} is no GeoJSON point, line or polygon. {_EXPORT}")
    coordinates = _listed(geometry.get("coordinates"))
    for part in filter(None, coordinates if kind.startswith("multi") else [coordinates]):
        if kind.endswith("point"):
            yield (_place(part),)
        elif kind.endswith("linestring"):
            yield from pairwise(_places(part, least=2))
        else:
            yield from _without_holes([_places(ring, least=3) for ring in _listed(part)])


def _without_holes(rings: list[Corners]) -> Iterator[Corners]:
    """Cut a polygon through each hole, such as a basin, so that the hole stays free."""
    outline, *holes = (ring[:-1] if ring[0] == ring[-1] else ring for ring in rings)
    if not holes or not (polygon := shapely.Polygon(outline, holes)).is_valid:
        yield outline
        return
    south, west, north, east = polygon.bounds
    cuts = sorted({south, north, *(shapely.Polygon(hole).representative_point().x for hole in holes)})
    for low, high in pairwise(cuts):
        for part in shapely.get_parts(polygon & shapely.box(low, west, high, east)):
            if isinstance(part, shapely.Polygon):
                yield tuple((lat, lon) for lat, lon in part.exterior.coords[:-1])


def _listed(values: object) -> list[Any]:
    if not isinstance(values, list):
        raise InputError(f"its coordinates are missing, or are not nested as its type needs. {_EXPORT}")
    return values


def _places(values: object, *, least: int) -> Corners:
    places = tuple(map(_place, _listed(values)))
    if len(set(places)) < least:
        raise InputError(f"it has {len(set(places))} different corners, and needs at least {least}. Draw it again.")
    return places


def _place(values: object) -> tuple[float, float]:
    try:
        lon, lat = (float(value if isinstance(value, float) else _text(value)) for value in _listed(values)[:2])
    except ValueError as error:
        raise InputError(f"{json.dumps(values)[:40]} is no longitude and latitude. {_EXPORT}") from error
    if not (abs(lat) <= 90 and abs(lon) <= 360):  # a web map that was panned across 180° counts on past it
        raise InputError(f"{lon:.10g}, {lat:.10g} is no longitude and latitude in degrees. {_EXPORT}")
    return lat, lon if abs(lon) <= 180 else lon - math.copysign(360, lon)
