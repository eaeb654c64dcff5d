"""Emission factors by particle size."""

from ..results import DistanceBand, Distribution, PlumeSizes, ShipSizes, Sizer, Sizes
from .distributions import measure_sizes

__all__ = ["DistanceBand", "Distribution", "PlumeSizes", "ShipSizes", "Sizer", "Sizes", "measure_sizes"]
