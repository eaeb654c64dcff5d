"""A species' excess against that of CO₂, with the line through all plumes and the line without outliers."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.results import Analysis, Method
from ...analysis.signals import Floats, Indices
from ...core.species import SPECIES
from . import drawing, wording

_MAX_NAMED = 6
_MOST_SHAPES = 3000
"""More points than this are drawn as a picture, which does not grow with them."""


def regression_figure(analysis: Analysis, method: Method, name: str) -> str:
    """Return one species' regression by one method as an image."""
    species, regression = SPECIES[name], analysis.regressions[method][name]
    points = {
        plume.number: point
        for plume in analysis.plumes
        if (point := plume.measurements.get(method, {}).get(name))
        and np.isfinite([point.co2_excess, point.excess]).all()
    }
    numbers = np.array(list(points))
    x = np.array([point.co2_excess for point in points.values()])
    y = np.array([point.excess for point in points.values()])
    accepted = np.array([point.accepted for point in points.values()], dtype=bool)
    outlier = np.isin(numbers, regression.outliers)
    # A refused fit can be absurd, and must not squeeze the points that count into a corner.
    near = (x <= 2 * x[accepted].max(initial=0)) & (np.abs(y) <= 2 * np.abs(y[accepted]).max(initial=0))
    framed = accepted | (near & (x > 0) & (y > 0))
    right = 1.12 * x[framed].max(initial=0) or 1.0
    exponent = wording.exponent_of([np.abs(y[accepted]).max(initial=0)])
    y = y / 10.0**exponent
    low, high = y[framed].min(initial=0), y[framed].max(initial=0)
    reach = (high - low) or 1.0

    figure = Figure(figsize=(4.9, 3.3))
    axes = drawing.add_axes(figure, left_in=0.8, bottom_in=0.5, width_in=3.9, height_in=2.7)
    colour, size = drawing.CHANNEL_COLOURS[species.channel], 5.5 if len(x) <= 60 else 3.0
    for line, style, ink in (
        (regression.all, "--", drawing.MUTED),
        (regression.without_outliers, "-", colour),
    ):
        slope = line.value / analysis.ef_per_ratio[name] / 10.0**exponent
        axes.plot([0, right], [0, slope * right], style, color=ink, linewidth=1.2)
    axes.plot(x[~accepted], y[~accepted], "o", color="#9aa5ae", markerfacecolor="none", markersize=size)
    used = accepted & ~outlier
    axes.plot(x[used], y[used], "o", color=colour, markersize=size, markeredgewidth=0, alpha=0.85)
    axes.plot(x[outlier], y[outlier], "x", color=drawing.ALERT, markersize=size + 2, markeredgewidth=1.6)
    for points_drawn in axes.lines[2:]:
        points_drawn.set_rasterized(len(x) > _MOST_SHAPES)
    _name_outliers(axes, x[outlier], y[outlier], numbers[outlier], right=right, reach=reach)
    axes.set(xlim=(0, right), ylim=(low * 1.1, high + 0.12 * reach))
    axes.locator_params(nbins=5)
    what, seconds = ("area", " s") if method == "area" else ("excess", "")
    unit = wording.channel_unit(species.channel, exponent) + seconds
    figure.text(0.56, 0.01, f"CO₂ {what} (ppm{seconds})", ha="center", va="bottom")
    figure.text(0.01, 0.56, f"{species.label} {what} ({unit})", rotation=90, ha="left", va="center")
    return drawing.data_url(figure)


def _name_outliers(axes: Axes, x: Floats, y: Floats, numbers: Indices, *, right: float, reach: float) -> None:
    """Name the highest few, where the name covers no other name and no other cross."""
    middles: list[tuple[float, float]] = []
    for i in np.argsort(-np.abs(y), kind="stable")[: 3 * _MAX_NAMED].tolist():
        side = -1 if x[i] > 0.6 * right else 1
        middle = x[i] + side * 0.14 * right
        on_a_name = any(abs(middle - at) < 0.25 * right and abs(y[i] - level) < 0.07 * reach for at, level in middles)
        if on_a_name or ((np.abs(x - middle) < 0.125 * right) & (np.abs(y - y[i]) < 0.04 * reach)).any():
            continue
        middles.append((middle, y[i]))
        place, align = (x[i] + side * 0.025 * right, y[i]), "right" if side < 0 else "left"
        axes.text(*place, f"plume {numbers[i]}", color=drawing.ALERT, ha=align, va="center")
        if len(middles) == _MAX_NAMED:
            return
