"""What each of the three methods hands back: two excesses for every plume."""

from dataclasses import dataclass

import pandas as pd

from ..signals import Floats, Mask
from ..traces import timestamps


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Excesses:
    """One species against CO₂, with one entry for each plume."""

    co2: Floats
    species: Floats
    co2_error: Floats
    """The standard error of `co2`."""
    misfit_error: Floats
    """The standard error of `species` − ratio × `co2`, which over `co2` is that of the ratio."""
    freedom: Floats
    """The degrees of freedom behind those errors."""
    poor_fit: Mask
    shared_error: Floats | float = 0.0
    """A relative standard error that all the ratios share, and that no number of plumes averages away.

    Each flight has its own.
    """


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Matched:
    """What the matched method gives besides its excesses."""

    excesses: Excesses
    unexplained: Floats
    mixed: Mask
    unresolved: Mask
    curves: pd.DataFrame


def fit_curves(time_s: Floats, observed: Floats, residuals: Floats) -> pd.DataFrame:
    """Return a fit as `Analysis.fits` holds it."""
    columns = {"observed": observed, "fitted": observed - residuals, "residual": residuals}
    return pd.DataFrame(columns, index=timestamps(time_s), copy=False)
