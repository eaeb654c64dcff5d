"""The sum of a pollutant's excess over the sum of CO₂'s. It needs no response, and no steady source."""

import numpy as np

from ..excess.measuring import Measured
from ..results import Estimate, Flag
from ..signals import Floats, Indices, Mask
from .factors import usable

_BARRING = (Flag.SATURATION, Flag.GAP, Flag.WEAK_CO2, Flag.REJECTED)
_NO_POLLUTANT = 0.15
"""A plume with under this share of a steady ship's factor is not its exhaust: breath, span gas, or a cleaner ship."""


def summable(measured: Measured) -> Mask:
    """Return the plumes that both instruments saw whole."""
    return usable(measured.excesses["area"], measured.flags["area"], measured.present, _BARRING)


def without_pollutant(measured: Measured, plumes: Indices, summary: Estimate, ef_per_ratio: float) -> Indices:
    """Return those of a ship's plumes that lack a pollutant which most of them have in like measure."""
    if summary.low < 0.75 * summary.value or summary.value <= 0:
        return plumes[:0]
    own = (measured.excesses[method] for method in ("area", "matched"))
    lacking = np.any(
        [ef_per_ratio * one.species[plumes] < _NO_POLLUTANT * summary.value * one.co2[plumes] for one in own], axis=0
    )
    return np.asarray(plumes[lacking & (2 * lacking.sum() < len(plumes))])


def fuel_weighted(
    measured: Measured, groups: Indices, count: int, *, ef_per_ratio: float, unit: str
) -> list[Estimate | None]:
    """Return the factor of each of `count` groups. `groups` holds each plume's, or −1 for one that does not count.

    The interval holds the noise, the backgrounds, and what a slow instrument carries over from other plumes.
    """
    sums, at = measured.sums, np.flatnonzero(groups >= 0)

    def total(values: Floats) -> Floats:
        return np.asarray(np.bincount(groups[at], values[at], count), dtype=float)

    co2 = total(sums.co2.values)
    ratios = total(sums.species.values) / np.where(co2 > 0, co2, np.inf)
    own = np.append(ratios, 0.0)[groups]
    matched = measured.excesses["matched"]
    in_plume = matched.misfit_error / np.maximum(np.maximum(matched.co2, matched.co2_error), 1e-30) * sums.co2.values
    variance = total(in_plume.clip(max=0.2 * np.abs(sums.species.values)) ** 2)
    starting, ending = groups != np.append(-1, groups[:-1]), groups != np.append(groups[1:], -1)
    for areas, scale in ((sums.species, np.ones(len(groups))), (sums.co2, own)):
        edges = (areas.firsts * starting) ** 2 + (areas.lasts * ending) ** 2
        variance += total(scale**2 * (areas.noise_errors**2 + edges * sums.spill_s**2))
        # Plumes on one line share its error.
        lines = np.cumsum(starting | (np.diff(areas.lines, prepend=0.0) != 0)) - 1
        on_line = np.bincount(lines, areas.level_errors)[lines] if len(lines) else scale
        variance += total(scale**2 * areas.level_errors * on_line)
    halves = 1.96 * ef_per_ratio * np.sqrt(variance) / np.where(co2 > 0, co2, np.inf)
    return [
        Estimate(value=value, low=value - half, high=value + half, unit=unit) if seen else None
        for seen, value, half in zip((co2 > 0).tolist(), (ef_per_ratio * ratios).tolist(), halves.tolist(), strict=True)
    ]
