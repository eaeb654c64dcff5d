"""Mission files: a plan in the format that an app takes, and missions and obstacles read from files."""

from .formats import WRITERS, cautions
from .obstacles import obstacles_geojson, read_obstacles
from .reading import read_mission

__all__ = ["WRITERS", "cautions", "obstacles_geojson", "read_mission", "read_obstacles"]
