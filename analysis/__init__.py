"""From recordings to emission factors."""

from ..core.analysis_settings import AnalysisSettings
from .detect.edits import read_edits
from .emission.peak_table import regress
from .export import plume_table, results_document
from .filters.table import FilterSample, read_filters
from .pipeline import analyze
from .prepare.calibrations import read_calibrations
from .readers import read, read_table
from .recording import ReadOptions, Recording
from .results import Analysis, Annotation, Estimate, Flag, Flight, Plume, Quality, Regression, ShipResult
from .sizes import Sizes
from .sizes.table import size_table
from .tidy import tidy

__all__ = [
    "Analysis",
    "AnalysisSettings",
    "Annotation",
    "Estimate",
    "FilterSample",
    "Flag",
    "Flight",
    "Plume",
    "Quality",
    "ReadOptions",
    "Recording",
    "Regression",
    "ShipResult",
    "Sizes",
    "analyze",
    "plume_table",
    "read",
    "read_calibrations",
    "read_edits",
    "read_filters",
    "read_table",
    "regress",
    "results_document",
    "size_table",
    "tidy",
]
