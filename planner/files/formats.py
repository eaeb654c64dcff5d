"""Which writer a suffix names, and what each format leaves to the pilot."""

from collections.abc import Callable, Collection, Mapping
from types import MappingProxyType

from ..plans import Plan
from . import dji, litchi, maps, qgc, wpl

WRITERS: Mapping[str, Callable[[Plan], str | bytes]] = MappingProxyType(
    {
        ".plan": qgc.write,
        ".waypoints": wpl.write,
        ".txt": wpl.write,
        ".kmz": dji.write,
        ".csv": litchi.write,
        ".kml": maps.write_kml,
        ".geojson": maps.write_geojson,
    }
)
"""By lower-case suffix. Text is to be saved as UTF-8. A plan that the format cannot hold raises PlanError."""
DJI_SUFFIXES, MAVLINK_SUFFIXES = frozenset({".kmz", ".csv"}), frozenset({".plan", ".waypoints", ".txt"})

_CAUTIONS: Mapping[str, Callable[[Plan], tuple[str, ...]]] = {
    ".plan": qgc.cautions,
    ".waypoints": wpl.cautions,
    ".txt": wpl.cautions,
    ".kmz": dji.cautions,
    ".csv": litchi.cautions,
}


def all_cautions(plan: Plan, suffixes: Collection[str]) -> tuple[str, ...]:
    """Return the plan's warnings, and then the cautions for these kinds of file, each once."""
    written = [suffix for suffix in WRITERS if suffix in map(str.lower, suffixes)]
    return tuple(dict.fromkeys([*plan.warnings, *(text for suffix in written for text in cautions(plan, suffix))]))


def cautions(plan: Plan, suffix: str) -> tuple[str, ...]:
    """Return what the pilot must set or check by hand in the app that opens this kind of file."""
    advise = _CAUTIONS.get(suffix.lower())
    return advise(plan) if advise else ()
