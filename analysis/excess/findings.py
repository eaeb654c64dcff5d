"""What the readings hold for each plume: all that is needed of them for the emission factors."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ..results import Leg, Response
from .gaussians import Peaks
from .measuring import Measured


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Findings:
    """The plumes in a record, or in a piece of one. Times are seconds since 1970."""

    passes: pd.DataFrame
    """A row for each plume: `start_s`, `peak_s`, `end_s`, `behind_s` (how long the readings trail the inlet),
    `co2_peak_ppm`, `assigned` (a reviewer's edit, or None), and the inlet's `lat`, `lon` and `alt_m`. Where the
    plumes are to be traced from a track, also its `east_m_s` and `north_m_s`."""
    gaussians: Mapping[str, Peaks]
    """By channel, in seconds."""
    measured: Mapping[str, Measured]
    """By species."""
    responses: Mapping[str, Response]
    series: pd.DataFrame
    track: pd.DataFrame | None
    legs: tuple[Leg, ...] | None
    lower_size_nm: float | None
    offsets_s: Mapping[int, float]
    """The seconds that each recording's times were moved by."""
