"""Run an analysis for a command: progress, the files that it writes, and the short table."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..core.errors import InputError
from ..core.outputs import refuse_overwriting, write_whole
from ..core.species import SPECIES
from .screening import verdict_lines

if TYPE_CHECKING:
    from ..analysis.results import Analysis, Estimate
    from ..analysis.screening import Register, Waters

_PATIENCE_S = 2.0
_OUTPUTS = ("results.json", "plumes.csv", "report.html", "sizes.csv", "screening.html")


def check_folder(out: Path, inputs: Sequence[Path]) -> None:
    """Refuse a bad output folder before the work, not after."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out}: this is a file. Name a folder.")
    refuse_overwriting([out / name for name in _OUTPUTS], inputs)


def patient_progress() -> Callable[[str], None]:
    """Return a printer of steps that stays quiet until the work has taken a while."""
    started = time.monotonic()
    return lambda step: click.echo(f"{step} …", err=True) if time.monotonic() - started > _PATIENCE_S else None


def write_results(
    analysis: Analysis,
    out: Path,
    *,
    report: bool,
    progress: Callable[[str], None],
    waters: Waters | None = None,
    register: Register | None = None,
) -> None:
    """Write all the results or none, and print the answer."""
    from ..analysis.export import plume_table, results_json
    from ..analysis.sizes.table import size_table
    from ..analysis.tidy import csv_text

    document, table, page, sizes, sheets = (out / name for name in _OUTPUTS)
    # The pages come first: for a year, what they hold meanwhile would not fit beside results.json.
    pages: dict[Path, str | bytes] = {}
    if report:
        progress("Drawing the report")
        from ..ground import render_report

        pages[page] = render_report(analysis)
    notes: list[str] = []
    verdicts: list[str] = []
    if waters:
        progress("Screening the ships")
        pages[sheets], notes, verdicts = _screened(analysis, waters, register, source=str(document))
    elif register:
        notes = ["No ship was screened, and the register was not used: the limits need --area."]
    progress("Writing the results")
    files: dict[Path, str | bytes] = {document: results_json(analysis), table: csv_text(plume_table(analysis))}
    if analysis.sizes:
        files[sizes] = csv_text(size_table(analysis.sizes))
    files |= pages
    write_whole(files)
    for note in (*analysis.notes, *notes):
        click.echo(f"Note: {note}")
    click.echo("\n".join(["", *_table(analysis), *_particles(analysis), *verdicts, ""]))
    for warning in analysis.warnings:
        click.secho(f"Warning: {warning}", fg="yellow")
    for old in (path for path in (page, sizes, sheets) if path not in files and path.exists()):
        click.secho(f"Warning: {old} is from an earlier run, and was left as it was.", fg="yellow")
    click.echo(f"Wrote {', '.join(str(path) for path in files)}")


def _screened(
    analysis: Analysis, waters: Waters, register: Register | None, *, source: str
) -> tuple[str, list[str], list[str]]:
    """Return the screening page, its notes, and the lines that count its verdicts."""
    from ..analysis.export import streamed_document
    from ..analysis.screening import record_of, screen, screening_notes, unscreened_notes
    from ..ground import render_screening

    record = record_of(streamed_document(analysis), source=source)
    screenings = screen(record, waters, register)
    notes = [*screening_notes(screenings, waters, register), *unscreened_notes(record)]
    return render_screening(screenings, notes=notes, series=analysis.series), notes, ["", *verdict_lines(screenings)]


def _table(analysis: Analysis) -> list[str]:
    from ..analysis.emission.visits import sulphur_percent_per_g_kg

    plumes = analysis.plumes
    found = (
        f"Plumes: {len(plumes)}, {sum(plume.accepted for plume in plumes)} usable." if plumes else "No plume was found."
    )
    if analysis.legs:
        found += f" Legs in the plume: {sum(leg.in_plume for leg in analysis.legs)} of {len(analysis.legs)}."
    if not analysis.summary:
        return [found]
    ships, only = analysis.ships, analysis.ships[0] if len(analysis.ships) == 1 else None
    limits = {name: only.detection_limit[name] for name in only.below_detection} if only else {}
    if not only:
        found += f" Ship visits: {len(ships)}. Below is their mean; the results hold each ship's own."
    elif name := only.vessel.name or only.vessel.mmsi:
        found += f" Ship: {name!r}."
    others = [method for method in analysis.by_method if method != analysis.method]
    rows = [["", analysis.method, "95 % interval", "unit", "plumes" if only else "visits", *others, "lag on CO₂"]]
    for name, estimate in analysis.summary.items():
        beside = [analysis.by_method[method].get(name) for method in others]
        used = only.regressions[name].without_outliers.n if only else sum(name in ship.summary for ship in ships)
        response = analysis.responses[name]
        rows.append(
            [
                f"EF {SPECIES[name].label}",
                *_cells(estimate, limits.get(name, 0.0)),
                str(used),
                *(f"{other.value:.3g}" if other else "-" for other in beside),
                f"{response.lag_s:+.1f} s" if response.source != "none" or response.lag_s else "-",
            ]
        )
    if sulphur := analysis.fuel_sulphur:
        limit = limits.get("so2", 0.0) * sulphur_percent_per_g_kg(analysis.settings)
        rows.append(["Fuel sulphur", *_cells(sulphur, limit), *[""] * 4])
    for label, derived in (("NOx per work", only and only.nox_g_kwh), ("NO₂/NOx", only and only.no2_share)):
        if derived and "nox" not in limits:
            rows.append([label, *_cells(derived), *[""] * 4])
    return [found, "", *aligned(rows)]


def _particles(analysis: Analysis) -> list[str]:
    """Return the lines for sizes and filter samples."""
    lines = []
    if sizes := analysis.sizes:
        span = f"Sizes from {sizes.bins_nm[0][0]:g} to {sizes.bins_nm[-1][1]:g} nm"
        lines += ["", f"{span}, in {sum(plume.accepted for plume in sizes.plumes)} usable plumes."]
        if len(analysis.ships) == 1 and sizes.ships:
            one = sizes.ships[0].distribution
            figures = {"Number": one.number, "Mass": one.mass, "GMD": one.gmd, "GSD": one.gsd, "Width": one.fwhm}
            lines += aligned([[label, *_cells(found)] for label, found in figures.items() if found])
    if analysis.filters:
        rows = [[f"Filter {row.sample!r}", row.component, f"{row.ef:.3g} g/kg"] for row in analysis.filters]
        lines += ["", *aligned(rows)]
    return lines


def _cells(estimate: Estimate, below: float = 0.0) -> list[str]:
    value = f"below {below:.2g}" if below else f"{estimate.value:.3g}"
    return [value, f"{estimate.low:.3g} to {estimate.high:.3g}", estimate.unit]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return rows of cells as lines in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
