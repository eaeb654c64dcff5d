"""The area method of Beecken et al. (2014) and Alföldy et al. (2012)."""

from typing import NamedTuple

import numpy as np

from ..detect.passages import Passages
from ..prepare.grid import Grid
from ..signals import Floats, Mask, Windows, zeroed
from .excesses import Excesses


class Areas(NamedTuple):
    """One channel's plumes above its background, in its unit × s."""

    values: Floats
    errors: Floats
    """From noise."""
    shared_error: float
    """The relative error that the unseen background gives them all."""


def extended(passages: Passages, before: int, after: int) -> Windows:
    """Return the plumes with room for a slower instrument, as far as their neighbours allow."""
    length = len(passages.clean)
    stops = np.minimum(passages.stops + after, np.append(passages.starts[1:], length))
    return Windows(np.maximum(passages.starts - before, np.append(0, stops[:-1])), stops)


def area_excesses(co2: Areas, species: Areas, *, ratio_errors: Floats) -> Excesses:
    """Return each plume's two areas.

    Clean air cannot show the noise inside a plume, so `ratio_errors` brings that from the matched channels.
    """
    (co2_areas, co2_errors, co2_shared), (areas, errors, shared) = co2, species
    ratios = areas / np.where(co2_areas > 0, co2_areas, np.inf)
    return Excesses(
        co2=co2_areas,
        species=areas,
        co2_error=co2_errors,
        misfit_error=np.hypot(np.hypot(errors, ratios * co2_errors), ratio_errors * co2_areas),
        freedom=np.full(len(areas), 10.0),
        poor_fit=np.zeros(len(areas), dtype=bool),
        shared_error=min(float(np.hypot(co2_shared, shared)), 1.0),
    )


def plume_areas(grid: Grid, clean: Mask, windows: Windows, excess: Floats, level: Floats) -> Areas:
    """Return the areas of a channel's excess over its background `level`, in the plumes as it sees them."""
    areas = windows.sum(zeroed(excess[windows.index]))
    at = np.flatnonzero(clean & ~np.isnan(excess))
    if len(at) < 2 or not len(areas):
        return Areas(areas * grid.step_s, np.zeros(len(areas)), 0.0)
    # Means of several samples show the noise as an area feels it, correlation included.
    block = max(1, min(grid.samples(10), len(at) // 8))
    means = excess[at[: min(len(at), 200_000) // block * block]].reshape(-1, block).mean(axis=1)
    variance = block * (1.4826 * np.median(np.abs(means))) ** 2
    errors = np.sqrt(variance * (windows.lengths + windows.lengths**2 / min(grid.samples(90), len(at))))
    # Plumes with no clean air between them stand on one straight line, which is off by about the step it spans.
    lines = np.searchsorted(at, windows.starts + windows.lengths // 2)
    steps = level[at[np.minimum(lines, len(at) - 1)]] - level[at[np.maximum(lines - 1, 0)]]
    doubt = np.sqrt(np.mean(steps**2) / 4 + variance / min(grid.samples(45), len(at)))
    shared = doubt * np.linalg.norm(np.bincount(lines, windows.lengths)) / max(abs(areas.sum()), 1e-30)
    return Areas(areas * grid.step_s, errors * grid.step_s, float(shared))
