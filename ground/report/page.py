"""Puts the report together."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ...analysis.emission.visits import sulphur_percent_per_g_kg
from ...analysis.results import FLAG_MEANINGS, Analysis, Budget, Flag, Method, Plume, ShipResult
from ...core.channels import CHANNELS
from ...core.species import SPECIES
from .. import digest
from ..templates import MOST_ROWS, render
from . import drawing, wording
from .comparison import compare_methods, compare_published
from .regression_figure import regression_figure
from .series_figure import BINS, parts_to_draw, series_figure
from .size_figure import size_figures
from .track_map import track_map
from .transect_figure import shown_plumes, transect_figure

_MOST_FLIGHTS, _MOST_SET_ASIDE = 100, 60


def render_report(analysis: Analysis) -> str:
    """Return the report as one HTML page that needs no network. Save it as UTF-8."""
    names = [name for name in SPECIES if name in analysis.ef_per_ratio]
    methods: list[Method] = list(dict.fromkeys((analysis.method, "gaussian")))
    with drawing.report_style():
        parts = parts_to_draw(analysis) if len(analysis.series) else {}
        series = {title: series_figure(part) for title, part in parts.items()}
        transects = [(plume, transect_figure(analysis, plume)) for plume in shown_plumes(analysis.plumes)]
        regressions = [
            (name, method, regression_figure(analysis, method, name))
            for name in names
            for method in methods
            if name in analysis.regressions.get(method, {})
        ]
        sizes = size_figures(analysis.sizes)
    listed_ships = _listed_ships(analysis)
    return render(
        "report/report.html",
        analysis=analysis,
        names=names,
        only=analysis.ships[0] if len(analysis.ships) == 1 else None,
        sulphur_per_g_kg=sulphur_percent_per_g_kg(analysis.settings),
        budgets=_budgets(analysis),
        headline=analysis.regressions.get(analysis.method, {}),
        methods=[compare_methods(analysis, name) for name in names],
        published=compare_published(analysis),
        series=series,
        thinned=any(len(part.series) > 2 * BINS for part in parts.values()),
        transects=transects,
        listed_plumes=_listed_plumes(analysis, [plume for plume, _ in transects], listed_ships),
        listed_ships=listed_ships,
        listed_flights=digest.listed_flights(analysis, _MOST_FLIGHTS),
        set_aside=digest.set_aside_by_reason(analysis.set_aside),
        most_groups=_MOST_SET_ASIDE,
        most_rows=MOST_ROWS,
        several_days=_several_days(analysis),
        regressions=regressions,
        size_figures=sizes,
        track_map=track_map(analysis),
        exponents={name: _column_exponent(analysis, name) for name in names},
        flags=_explained(flag for plume in analysis.plumes for flag in plume.flags),
        transect_flags=_explained(flag for plume, _ in transects for flag in _flag_labels(plume, "gaussian")),
        flag_labels=_flag_labels,
        settings=list(_flattened(analysis.settings.model_dump(mode="json", exclude={"edit", "calibration"}))),
        SPECIES=SPECIES,
        CHANNELS=CHANNELS,
        words=wording,
        digest=digest,
    )


def _several_days(analysis: Analysis) -> bool:
    """What was set aside may lie outside the series."""
    times = [*analysis.series.index[:1], *analysis.series.index[-1:]]
    times += [time for one in (*analysis.set_aside[:1], *analysis.set_aside[-1:]) for time in (one.start, one.end)]
    return len({time.date() for time in times}) > 1


def _listed_ships(analysis: Analysis) -> list[ShipResult]:
    """Return the visits for the table, in order of time: of too many, those with the strongest plumes."""
    strongest = sorted(analysis.ships, key=lambda ship: -analysis.plumes[ship.strongest - 1].co2_peak_ppm)
    return sorted(strongest[:MOST_ROWS], key=lambda ship: ship.number)


def _listed_plumes(analysis: Analysis, drawn: Iterable[Plume], ships: Iterable[ShipResult]) -> list[Plume]:
    """Return the plumes for the table, in order of time: of too many, the strongest and all that are linked to."""
    strongest = sorted(analysis.plumes, key=lambda plume: -plume.co2_peak_ppm)[:MOST_ROWS]
    numbers = {plume.number for plume in (*strongest, *drawn)} | {ship.strongest for ship in ships}
    return [plume for plume in analysis.plumes if plume.number in numbers]


def _column_exponent(analysis: Analysis, name: str) -> int:
    if estimate := analysis.summary.get(name) or analysis.fuel_weighted.get(name):
        return wording.exponent_of([estimate.value])
    return wording.exponent_of(plume.ef[name].value for plume in analysis.plumes if name in plume.ef)


def _budgets(analysis: Analysis) -> dict[str, Budget]:
    """Return each species' budget. Of several ships, it is that of the one with the median total."""
    budgets: dict[str, list[Budget]] = {}
    for ship in analysis.ships:
        for name, budget in ship.budget.items():
            budgets.setdefault(name, []).append(budget)
    return {
        name: sorted(all_, key=lambda one: one.total_percent or 0.0)[len(all_) // 2] for name, all_ in budgets.items()
    }


def _explained(flags: Iterable[Flag]) -> list[tuple[Flag, str, int]]:
    counts = Counter(flags)
    return [(flag, meaning, counts[flag]) for flag, meaning in FLAG_MEANINGS.items() if counts[flag]]


def _flag_labels(plume: Plume, method: Method, *, headline: bool = False) -> dict[Flag, str]:
    """Return a plume's flags by one method, each naming its species unless it holds for them all."""
    measured = plume.measurements.get(method, {})
    labels = {}
    for flag in Flag:
        marked = [SPECIES[name].label for name, point in measured.items() if flag in point.flags]
        if marked or (headline and flag in plume.flags):
            whose = f": {', '.join(marked)}" if 0 < len(marked) < len(measured) else ""
            labels[flag] = wording.flag_name(flag) + whose
    return labels


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each setting under its dotted name. Only top-level settings are listed when unset."""
    if isinstance(value, list):
        value = dict(enumerate(value, start=1))
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _flattened(inner, f"{key}.{name}" if key else str(name))
    elif value is not None:
        yield key, json.dumps(value, ensure_ascii=False)
    elif "." not in key:
        yield key, "not set"
