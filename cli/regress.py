"""plumeflight regress"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Literal

import click

from .columns import aligned
from .inputs import decimal_option


@click.command(short_help="Fit a line through the origin to a table of peaks.")
@click.argument("table", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--x", metavar="HEADER", help="Column to regress on. Default: the CO₂ excess.")
@click.option("--y", metavar="HEADER", help="Column to regress. Default: the pollutant's excess.")
@click.option("--min-r2", type=click.FloatRange(0, 1), help="Leave out rows with a lower R². Default: 0.6.")
@click.option("--sheet", metavar="NAME", help="Sheet of a workbook.")
@decimal_option
@click.option("--settings", type=click.Path(path_type=Path), metavar="FILE.toml", help="Settings file.")
def regress(
    table: Path,
    as_json: bool,
    x: str | None,
    y: str | None,
    min_r2: float | None,
    sheet: str | None,
    decimal: Literal["point", "comma"] | None,
    settings: Path | None,
) -> None:
    """Fit a line through the origin to a table of peaks, with and without outliers.

    Headers name the substance and its unit, such as delta_pn_m3 (1/m³) and delta_co2_kg_m3 or
    delta_co2_ppm. Columns such as r2_pn and r2_co2 screen the rows.

    \b
    Example:
      plumeflight regress peaks.csv
    """
    from .. import analysis

    chosen = analysis.AnalysisSettings.load(settings) if settings else analysis.AnalysisSettings()
    if min_r2 is not None:
        chosen = chosen.model_copy(update={"min_r2": min_r2})
    rows = analysis.read_table(table, sheet=sheet, decimal=decimal)
    for note in rows.attrs["notes"]:
        click.echo(f"{table.name}: {note}", err=True)
    found = analysis.regress(rows, chosen, x=x, y=y, name=str(table))
    if as_json:
        click.echo(json.dumps(asdict(found), indent=1))
        return
    click.echo(f"EF {found.species.upper()} in {found.unit}" if found.species else f"Slope of {found.y} on {found.x}")
    lines = {"all": found.all, "without outliers": found.without_outliers}
    cells = [
        [
            label,
            f"{line.value:.3g}",
            f"{line.stderr or 0:.2g}",
            "-" if line.r2 is None else f"{line.r2:.3f}",
            str(line.n),
        ]
        for label, line in lines.items()
    ]
    click.echo("\n".join(aligned([["", "value", "standard error", "R²", "rows"], *cells])))
    left_out = {
        "Outlier": found.outliers,
        f"R² under {chosen.min_r2:g}": found.poor_fits,
        "Incomplete": found.incomplete,
    }
    for reason, numbers in left_out.items():
        if numbers:
            click.echo(f"{reason}: line {', '.join(map(str, numbers))}")
