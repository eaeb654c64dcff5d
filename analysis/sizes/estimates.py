"""Distributions with their intervals, for one plume and for several."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..emission.regression import student_95
from ..results import Distribution, Estimate
from ..signals import Floats
from .ratios import SLICES
from .shape import fwhm_nm, gmd_nm, gsd, middles_nm, sphere_g


def combined(
    bins_nm: Floats, per_kg: Floats, deviations: Floats, co2_ppm_s: Floats, *, density_g_cm3: float
) -> Distribution:
    """Return the slope through the origin of each bin on CO₂, over the plumes on the arrays' first axis.

    An interval is that of the scatter between the plumes, and never less than their own errors allow.
    """
    weights = co2_ppm_s**2 / np.sum(co2_ppm_s**2)
    mean = weights @ per_kg
    own = (weights[:, None, None] * deviations).reshape(-1, len(bins_nm))
    spreads = [(own, float(student_95((SLICES - 1) / np.sum(weights**2))))]
    if len(weights) > 1:
        scatter = (weights / np.sqrt(np.maximum(1 - weights, 1e-9)))[:, None] * (per_kg - mean)
        spreads.append((scatter, float(student_95(len(weights) - 1.0))))
    grams = sphere_g(middles_nm(bins_nm), density_g_cm3=density_g_cm3)

    def total(per_particle: Floats, unit: str) -> Estimate:
        margin = max(t * float(np.linalg.norm(rows @ per_particle)) for rows, t in spreads)
        return _estimate(float(mean @ per_particle), margin, unit)

    number = total(np.ones(len(grams)), "1/kg")
    seen = number.low > 0
    return Distribution(
        number_per_kg=tuple(mean.tolist()),
        number_margin_per_kg=tuple(np.max([t * np.linalg.norm(rows, axis=0) for rows, t in spreads], axis=0).tolist()),
        mass_g_kg=tuple((mean * grams).tolist()),
        number=number,
        mass=total(grams, "g/kg"),
        gmd=_described(gmd_nm, "nm", bins_nm, mean, spreads) if seen else None,
        gsd=_described(gsd, "", bins_nm, mean, spreads) if seen else None,
        fwhm=_described(fwhm_nm, "nm", bins_nm, mean, spreads) if seen else None,
    )


def _described(
    figure: Callable[[Floats, Floats], float],
    unit: str,
    bins_nm: Floats,
    mean: Floats,
    spreads: Sequence[tuple[Floats, float]],
) -> Estimate | None:
    """Return a figure of the shape, or None where the noise alone can take its meaning away."""
    value = figure(bins_nm, mean)
    margins = [t * math.hypot(*(figure(bins_nm, mean + row) - value for row in rows)) for rows, t in spreads]
    return _estimate(value, max(margins), unit) if math.isfinite(value + sum(margins)) else None


def _estimate(value: float, margin: float, unit: str) -> Estimate:
    return Estimate(value=value, low=value - margin, high=value + margin, unit=unit)
