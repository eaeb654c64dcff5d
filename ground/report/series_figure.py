"""The whole record: each channel with its background, and the plumes shaded."""

from dataclasses import replace
from datetime import UTC

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.results import Analysis, Flag
from ...analysis.signals import extremes
from ...core.channels import CHANNELS
from . import drawing, wording

BINS = 1200
_MOST_FLIGHTS = 12
_ROW_IN, _GAP_IN, _AXIS_IN = 1.25, 0.36, 0.48


def drawn_channels(analysis: Analysis) -> list[str]:
    """Return CO₂ and the species' channels, in the order in which every figure shows them."""
    return [channel for channel in drawing.CHANNEL_COLOURS if channel in analysis.series]


def parts_to_draw(analysis: Analysis) -> dict[str, Analysis]:
    """Return what each figure shows, by its title: each flight, where one axis would hold mostly the time between."""
    flights, times = analysis.flights, analysis.series.index
    flown_s = sum((one.end - one.start).total_seconds() for one in flights)
    if not 1 < len(flights) <= _MOST_FLIGHTS or flown_s > (times[-1] - times[0]).total_seconds() / 2:
        return {"": analysis}
    return {
        f"Flight {one.number}, {one.start:%Y-%m-%d}": replace(
            analysis,
            series=analysis.series[inside],
            plumes=tuple(plume for plume in analysis.plumes if plume.number in one.plumes),
        )
        for one in flights
        if (inside := (times >= one.start) & (times <= one.end)).any()
    }


def series_figure(analysis: Analysis) -> str:
    """Return the time series as an image."""
    channels = drawn_channels(analysis)
    figure = Figure(figsize=(10, _AXIS_IN + len(channels) * (_ROW_IN + _GAP_IN)))
    days = dates.date2num(analysis.series.index.to_numpy(dtype="datetime64[us]"))  # type: ignore[no-untyped-call]
    limits = (days[0], max(days[-1], days[0] + 5 / 86_400))
    locator = dates.AutoDateLocator(tz=UTC, minticks=4, maxticks=12)  # type: ignore[no-untyped-call]
    locator.intervald[dates.MINUTELY] = [1, 2, 5, 10, 15, 30]  # without 2, a short flight gets two ticks
    ticks = locator.tick_values(*dates.num2date(limits, tz=UTC))  # type: ignore[no-untyped-call]
    ticks = [tick for tick in ticks if limits[0] <= tick <= limits[1]]
    steps = np.diff(ticks, append=np.inf)  # days start again each month, which can put two labels on one another
    ticks = [
        tick for tick, step in zip(ticks, steps, strict=True) if step >= 0.8 * np.median(steps[:-1].tolist() or [0])
    ]
    for row, channel in enumerate(reversed(channels)):
        bottom_in = _AXIS_IN + row * (_ROW_IN + _GAP_IN)
        axes = drawing.add_axes(figure, left_in=0.6, bottom_in=bottom_in, width_in=9.1, height_in=_ROW_IN)
        values = analysis.series[channel].to_numpy(dtype=float)
        background = analysis.series[f"{channel}_background"].to_numpy(dtype=float)
        kept = extremes(values, BINS)
        exponent = wording.exponent_of([np.nanmax(np.abs(values[kept]), initial=0)])
        colour = drawing.CHANNEL_COLOURS[channel]
        axes.plot(days[kept], values[kept] / 10.0**exponent, color=colour, linewidth=0.8)
        axes.plot(days[kept], background[kept] / 10.0**exponent, color="#e69f00", linewidth=1.2)
        title = f"{CHANNELS[channel].label} ({wording.channel_unit(channel, exponent)})"
        axes.text(0, 1.06, title, transform=axes.transAxes, color=colour, weight="bold")
        axes.locator_params(axis="y", nbins=4)
        _shade(axes, analysis, days_across=limits[1] - limits[0], numbered=channel == channels[0])
        axes.set_xlim(limits)
        axes.set_xticks(ticks if row == 0 else [], _clock_labels(ticks) if row == 0 else [])
    figure.text(0.515, 0.04 / figure.get_figheight(), "Time (UTC)", ha="center", va="bottom")
    return drawing.data_url(figure)


def _clock_labels(ticks: list[float]) -> list[str]:
    step_s = round(86_400 * float(np.diff(ticks).min(initial=1)))
    layout = "%H:%M:%S" if step_s < 60 else "%H:%M" if step_s < 86_400 else "%Y-%m-%d"
    if len(ticks) > 1 and ticks[1] - ticks[0] > 27:
        layout = "%Y-%m"
    if step_s < 86_400 and ticks[-1] - ticks[0] >= 1:
        layout = "%m-%d %H:%M"
    return [f"{dates.num2date(tick, tz=UTC):{layout}}" for tick in ticks]  # type: ignore[no-untyped-call]


def _shade(axes: Axes, analysis: Analysis, *, days_across: float, numbered: bool) -> None:
    epoch_day = float(dates.date2num(np.datetime64("1970-01-01")))  # type: ignore[no-untyped-call]
    spans: dict[str, list[tuple[float, float]]] = {}
    last_label_day, plumes = -np.inf, analysis.plumes
    sized = {one.plume for one in analysis.sizes.plumes if one.accepted} if analysis.sizes else set()
    for plume in plumes:
        start, peak, end = (epoch_day + t.timestamp() / 86_400 for t in (plume.start, plume.peak, plume.end))
        shade = drawing.USED_SHADE if plume.accepted or plume.number in sized else drawing.UNUSED_SHADE
        shade = drawing.OUTLIER_SHADE if Flag.OUTLIER in plume.flags else shade
        spans.setdefault(shade, []).append((start, end - start))
        if numbered and peak - last_label_day > days_across * 0.011 * (len(str(plume.number)) + 0.7):
            place = axes.get_xaxis_transform()
            axes.text(peak, 0.99, str(plume.number), transform=place, ha="center", va="top", fontsize=8)
            last_label_day = peak
    low, high = axes.get_ylim()
    high += 0.16 * (high - low) * (numbered and bool(plumes))
    # A white edge parts neighbours, but would rub out the thin bands of a long record.
    edge = 0.6 if plumes and min(w for rows in spans.values() for _, w in rows) > days_across / 200 else 0
    for shade, rows in spans.items():
        bands = axes.broken_barh(rows, (low, high - low), facecolor=shade, edgecolor="white", linewidth=edge, zorder=0)
        if len(plumes) > BINS:  # a picture does not grow with their number
            bands.set(rasterized=True, snap=False)
    axes.set_ylim(low, high)
