"""One species measured in every plume by all three methods, with its flags."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..detect.background import background, with_lowest_air, without_spikes
from ..detect.passages import LEAST_HEIGHT_PPM, Passages
from ..detect.wander import bend_variances
from ..prepare.grid import Grid, Signal
from ..response.matching import Match
from ..results import Flag, Method
from ..signals import Floats, Mask, Windows, covered, running_mean, runs, zeroed
from .areas import Areas, area_excesses, extended, plume_areas
from .excesses import Excesses
from .gaussians import Peaks, fit_peaks, gaussian_excesses
from .matched import matched_excesses

_LEAST_CO2_SIGMAS = 5.0


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Outline:
    """One channel's plumes, as it shows them by itself."""

    grid: Grid
    passages: Passages
    signal: Signal
    windows: Windows
    background: Floats
    excess: Floats
    peaks: Peaks
    heights: Floats
    areas: Areas


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Measured:
    """One species. Arrays have an entry for each plume."""

    present: Mask
    """The species has readings in the plume."""
    excesses: Mapping[Method, Excesses]
    flags: Mapping[Method, Mapping[Flag, Mask]]


def outline(grid: Grid, passages: Passages, signal: Signal, *, slowness: float) -> Outline:
    """Return a channel's background, and its Gaussian and area in each plume."""
    windows, level = _plumes_and_background(grid, passages, signal, slowness)
    excess = signal.values - level
    return Outline(
        grid=grid,
        passages=passages,
        signal=signal,
        windows=windows,
        background=level,
        excess=excess,
        peaks=fit_peaks(_with_flanks(passages, windows), excess),
        heights=windows.max(zeroed(excess[windows.index])),
        areas=plume_areas(grid, passages.clean, windows, excess, level),
    )


def _plumes_and_background(grid: Grid, passages: Passages, signal: Signal, slowness: float) -> tuple[Windows, Floats]:
    """Return the plumes as this channel sees them, drawn out by its response, and its level outside them."""
    before, after = (round(share * slowness + signal.interval - 1) for share in (0.5, 3.0))
    clean = passages.clean & ~covered(passages.starts - before, passages.stops + after, len(grid.time_s))
    starts, stops = runs(clean)
    if not len(starts) or (np.append(starts, len(clean)) - np.append(0, stops - 1)).max() > grid.samples(600):
        clean = with_lowest_air(clean, signal.values, noise=signal.noise, step_s=grid.step_s)
    level = background(signal.values, clean, grid.step_s)
    calmer = without_spikes(clean, signal.values - level)
    if np.count_nonzero(calmer) < 0.999 * np.count_nonzero(clean):
        level = background(signal.values, calmer, grid.step_s)
    return extended(passages, before, after), level


def measure(carbon: Outline, own: Outline, match: Match, *, min_r2: float) -> Measured:
    """Return one pollutant's measurements against CO₂."""
    grid, passages, signal, fit = carbon.grid, carbon.passages, match.signal, match.fit
    windows, excess, peaks = own.windows, own.excess, own.peaks
    at, nowhere = windows.index, np.zeros(len(passages), dtype=bool)
    if match.periods:
        matched, mixed = match.periods.excesses(carbon.heights, _area_share_errors(carbon)), nowhere
    else:
        matched, mixed = matched_excesses(
            grid,
            passages,
            fit,
            co2=carbon.signal,
            species=signal,
            co2_excess=carbon.excess,
            species_excess=excess,
            min_r2=min_r2,
        )
    excesses: dict[Method, Excesses] = {
        "matched": matched,
        "gaussian": gaussian_excesses(carbon.peaks, peaks, windows.lengths, min_r2=min_r2),
        "area": area_excesses(
            carbon.areas,
            own.areas,
            ratio_errors=matched.misfit_error / np.maximum(matched.co2, matched.co2_error),
        ),
    }
    one_sample = nowhere if match.periods else _one_sample(windows, excess, signal)
    cut = (passages.starts == 0) | (passages.stops == len(grid.time_s))
    edges = passages.guide[np.where(passages.starts == 0, 0, -1)]
    shared = {
        Flag.SATURATION: windows.sum(signal.saturated[at] | carbon.signal.saturated[at]) > 0,
        Flag.ONE_SAMPLE_PEAK: one_sample | _one_sample(windows, carbon.excess, carbon.signal),
        Flag.GAP: _gap(passages, windows, np.isnan(excess[at] + carbon.excess[at]))
        | (cut & (edges > 0.25 * passages.guide[passages.peaks])),
        Flag.OVERLAP: passages.overlapping | mixed,
        Flag.UNRESOLVED: match.periods.unresolved if match.periods else nowhere,
    }
    return Measured(
        present=windows.sum(~np.isnan(excess[at])) > 0.25 * windows.lengths,
        excesses=excesses,
        flags={
            method: {
                Flag.POOR_FIT: found.poor_fit,
                **shared,
                Flag.WEAK_CO2: ~(found.co2 > _LEAST_CO2_SIGMAS * found.co2_error) | (carbon.heights < LEAST_HEIGHT_PPM),
            }
            for method, found in excesses.items()
        },
    )


def _area_share_errors(carbon: Outline) -> Floats:
    """Return the relative error of each plume's CO₂ area, from noise and from a background that bends beneath it."""
    grid, clean, lengths = carbon.grid, carbon.passages.clean, carbon.windows.lengths
    areas, errors, _ = carbon.areas
    # The line under a plume rests on the air beside it, and misses the mean by about the first bend's coefficient.
    sag = np.sqrt(bend_variances(carbon.signal, clean, lengths + grid.samples(60))[:, 0])
    errors = np.hypot(errors, sag * lengths * grid.step_s)
    return np.asarray(errors / np.maximum(areas, errors + 1e-9))


def _with_flanks(passages: Passages, windows: Windows) -> Windows:
    """Return the windows with a little air on each side, for a peak to stand on."""
    starts, stops = windows.starts, windows.starts + windows.lengths
    flanks = np.maximum(windows.lengths // 10, 2)
    return Windows(
        np.maximum(starts - flanks, np.append(0, stops)[:-1]),
        np.minimum(stops + flanks, np.append(starts, len(passages.clean))[1:]),
    )


def _gap(passages: Passages, windows: Windows, missing: Mask) -> Mask:
    """Return which plumes lack readings, other than in the last trace of a tail."""
    guide = running_mean(passages.guide[windows.index], 3)
    # The guide is 0 where CO₂ itself is missing, so look at the samples on each side too.
    beside = np.abs(np.concatenate([[False], missing[:-1]]) ^ np.concatenate([missing[1:], [False]]))
    inside = guide > 0.05 * windows.spread(windows.max(guide))
    return windows.sum((missing | beside) & inside) > 0


def _one_sample(windows: Windows, excess: Floats, signal: Signal) -> Mask:
    values = zeroed(excess[windows.index])
    tops = windows.max(values)
    above_half = windows.sum(values > 0.5 * windows.spread(tops))
    return (above_half < 1.5 * signal.interval) & (tops > 8 * signal.noise)
