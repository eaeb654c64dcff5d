"""Emission factors from filter samples."""

from ..results import FilterResult
from .factors import filter_factors, mean_mass_diameter_nm, sulphate_g_per_kg_sulphur
from .table import FilterSample, read_filters

__all__ = [
    "FilterResult",
    "FilterSample",
    "filter_factors",
    "mean_mass_diameter_nm",
    "read_filters",
    "sulphate_g_per_kg_sulphur",
]
