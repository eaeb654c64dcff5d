"""The level that a channel would have had without the plumes."""

import numpy as np

from ..signals import Floats, Mask, bridge, bridged, running_mean, running_share, runs

_AVERAGING_S = 90.0
_LONGEST_BRIDGE_S = 1200.0


def background(values: Floats, clean: Mask, step_s: float) -> Floats:
    """Return a running mean of the clean air, with straight lines under the plumes."""
    usable = clean & ~np.isnan(values)
    if not usable.any():
        seen = values[~np.isnan(values)]
        return np.full(len(values), np.quantile(seen, 0.05) if len(seen) else np.nan)
    width = max(_AVERAGING_S / step_s, 5)
    totals = running_mean(np.where(usable, values, 0.0), width)
    with np.errstate(all="ignore"):  # deep in a plume there is nothing to divide by
        totals /= running_share(usable, width)
    return bridge(totals, ~usable)


def without_spikes(clean: Mask, excess: Floats) -> Mask:
    """Return `clean` less a pollutant's own peaks, which came with no CO₂ and so are in no plume."""
    air = excess[np.flatnonzero(clean)[:: len(excess) // 20_000 + 1]]
    air = air[~np.isnan(air)]
    return clean & ~(excess > 8 * np.median(np.abs(air)) + 1e-9) if len(air) else clean


def with_lowest_air(clean: Mask, values: Floats, *, noise: float, step_s: float) -> Mask:
    """Return `clean`, plus the valleys that must stand in for clean air where there is hardly any."""
    present = ~np.isnan(values)
    smooth = running_mean(bridged(values), 7 / step_s)
    clean = clean & present
    chunk = max(10, round(_LONGEST_BRIDGE_S / 4 / step_s))
    starts, stops = runs(~clean & present)
    anchored = clean.take(starts - 1, mode="clip") | clean.take(stops, mode="clip")
    wanting = ((stops - starts) * step_s > _LONGEST_BRIDGE_S) | ~anchored
    for start, stop in zip(starts[wanting], stops[wanting], strict=True):
        for part in np.array_split(np.arange(start, stop), max(1, (stop - start) // chunk)):
            clean[part] = smooth[part] <= np.quantile(smooth[part], 0.05)
    for _ in range(3):
        below = present & ~clean & (smooth < background(values, clean, step_s) - 2 * noise)
        if not below.any():
            break
        clean |= below
    return clean
