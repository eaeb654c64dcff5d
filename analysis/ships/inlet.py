"""Gathers the inlet's places and the wind, and asks which ship each plume came from."""

from collections.abc import Sequence

import pandas as pd

from ...core.analysis_settings import SiteSettings
from ...core.errors import InputError
from ..excess.findings import Findings
from ..recording import Recording
from ..results import Origin
from ..traces import timestamps
from ..track.positions import Track
from .origins import find_origins
from .tracks import velocities
from .traffic import Traffic

_WIND = ["wind_from_deg", "wind_speed_m_s"]


def with_velocities(passes: pd.DataFrame, track: Track) -> pd.DataFrame:
    """Return the plumes' rows with the inlet's `east_m_s` and `north_m_s`."""
    east_m_s, north_m_s = velocities(track.time_s, track.fixes, (passes["peak_s"] - passes["behind_s"]).to_numpy())
    return passes.assign(east_m_s=east_m_s, north_m_s=north_m_s)


def plume_origins(
    found: Findings, traffic: Traffic, recordings: Sequence[Recording], site: SiteSettings
) -> list[Origin]:
    """Return each plume's origin. A given site and wind overrule the files'."""
    if site.lat is None and found.track is None:
        raise InputError("AIS was given, and no position of the inlet. Add a track, or give --site LAT,LON.")
    wind, rows = _wind(traffic, recordings, site), found.passes
    if rows.empty:
        return []
    taken = {name: timestamps((rows[f"{name}_s"] - rows["behind_s"]).to_numpy()) for name in ("start", "peak", "end")}
    if site.lat is None:
        inlet = rows.filter(["lat", "lon", "alt_m", "east_m_s", "north_m_s"]).rename(columns={"alt_m": "height_m"})
    else:
        inlet = pd.DataFrame(site.model_dump(include={"lat", "lon", "height_m"}), index=rows.index, dtype=float)
    return find_origins(inlet.assign(co2_peak_ppm=rows["co2_peak_ppm"], **taken), traffic, wind, site)


def _wind(traffic: Traffic, recordings: Sequence[Recording], site: SiteSettings) -> pd.DataFrame:
    if site.wind_from_deg is not None:
        return pd.DataFrame({"time": recordings[0].data["time"][:1]}).assign(**site.model_dump(include=set(_WIND)))
    tables = [one.data[["time", *_WIND]].dropna() for one in recordings if set(_WIND) <= set(one.data)]
    if not (tables := [table for table in tables if len(table)] or [traffic.wind] * bool(len(traffic.wind))):
        raise InputError(
            "AIS was given, and no wind to carry the exhaust. Add a table with wind_from_deg and wind_speed_m_s, "
            "or give --wind-from and --wind-speed."
        )
    return pd.concat(tables).sort_values("time", ignore_index=True)
