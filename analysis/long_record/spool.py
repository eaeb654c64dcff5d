"""A long record's readings, kept on disk so that any stretch of them can be had without the rest."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ..recording import Recording
from ..signals import Floats
from ..traces import CO2, seconds

MARK_ROWS = 100
_OUTLINE_S = 30.0
_IN_OUTLINE = ("wind_from_deg", "temperature_c", "pressure_hpa", "lat")


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Spooled:
    """A recording whose readings are in a file: the times in ns, then each channel."""

    path: Path
    rows: int
    outline: Recording
    """Its first and last row, and a row every 30 s of any wind, air and position."""
    co2_marks_s: Floats
    """The time of every `MARK_ROWS`th reading of CO₂."""

    @classmethod
    def of(cls, recording: Recording, path: Path) -> "Spooled":
        """Write the readings to the path."""
        data, time_s = recording.data, seconds(recording.data["time"])
        try:
            with path.open("wb") as file:
                file.write(data["time"].to_numpy(dtype="datetime64[ns]").tobytes())
                file.writelines(data[name].to_numpy(dtype=float).tobytes() for name in data.columns[1:])
        except OSError as error:
            raise InputError(
                f"{path.parent}: cannot hold the readings of {recording.name} ({error.strerror}). A long record "
                "needs about as much room as its files take. Choose an output folder on a disk with that room."
            ) from error
        kept = [np.array([0, len(data) - 1])]
        for _, column in data.filter(_IN_OUTLINE).items():
            read = np.flatnonzero(column.notna())
            kept.append(read[np.diff(time_s[read] // _OUTLINE_S, prepend=-np.inf) > 0])
        return cls(
            path=path,
            rows=len(data),
            outline=replace(recording, data=data.take(np.unique(np.concatenate(kept))).reset_index(drop=True)),
            co2_marks_s=time_s[data[CO2].notna().to_numpy()][::MARK_ROWS].copy() if CO2 in data else np.zeros(0),
        )

    @property
    def span_s(self) -> Floats:
        """The first and the last time."""
        return seconds(self.outline.data["time"].iloc[[0, -1]])

    def between(self, start_s: float = -np.inf, end_s: float = np.inf) -> Recording:
        """Return the recording with all its readings in this stretch."""
        names = self.outline.data.columns[1:]
        stored = np.memmap(self.path, dtype=np.int64, mode="r", shape=(1 + len(names), self.rows))
        first, last = np.searchsorted(stored[0], (np.clip([start_s, end_s], -9e9, 9e9) * 1e9).astype(np.int64))
        time, *channels = np.array(stored[:, first:last])
        columns = {name: values.view(float) for name, values in zip(names, channels, strict=True)}
        times = pd.DatetimeIndex(time.view("datetime64[ns]")).tz_localize("UTC")
        return replace(self.outline, data=pd.DataFrame({"time": times, **columns}, copy=False))
