"""The level that a channel would have had without the plumes."""

import numpy as np

from ..signals import Floats, Mask, bridge, bridged, lower_envelope, running_mean, running_share, runs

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


def without_peaks(clean: Mask, values: Floats, step_s: float) -> Mask:
    """Return `clean` less a channel's own peaks, which were not found as plumes, as when they came with no CO₂."""
    filled = bridged(values)
    raised = filled - lower_envelope(filled, _AVERAGING_S / step_s)
    usual = raised[np.flatnonzero(clean)[:: len(values) // 50_000 + 1]]
    if not len(usual):
        return clean
    low, middle = np.quantile(usual, [0.16, 0.5])
    return np.asarray(clean & (raised <= middle + 8 * (middle - low) + 1e-9 * np.abs(filled[0])))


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
    # A dip of a few seconds is the instrument's, as in a gust.
    smooth = running_mean(smooth, 20 / step_s)
    for _ in range(3):
        below = present & ~clean & (smooth < background(values, clean, step_s) - 2 * noise)
        if not below.any():
            break
        clean |= below
    return clean
