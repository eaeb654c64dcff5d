"""Filter samples from the small table that a laboratory hands back."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.units import CONVERSIONS, parse_unit, plain, split_unit
from ..readers import read_table
from ..readers.numbers import NOTHING, given_mark, to_floats, words
from ..readers.small_tables import in_utc
from ..readers.source import Source, shown
from ..readers.stamps import from_text
from ..recording import ReadOptions

_SIDES = {"plume": "plume", **dict.fromkeys(("background", "bg", "bkg", "ambient"), "background")}
_FIELDS = {
    "sample": r"sample( (id|name|no|number))?|name|id",
    "side": r"(filter ?)?(type|kind)?",
    "date": r"date|day",
    "start": r"(time )?(start|begin|from)( time)?( utc)?",
    "end": r"(time )?(end|stop|to)( time)?( utc)?",
    "co2": r"(mean )?((delta|d|δ|excess) ?(mean )?co ?2|co ?2 excess)( mean)?",
    "pump": r"pump(ing)?( time)?|(sampling|run) time|duration",
    "volume": r"(air )?vol(ume)?",
    "sulphur": r"fuel sul(ph|f)ur( content)?|fsc",
}
_OWN_UNITS = {
    "mass": {"ng": 1e-3, "ug": 1.0, "mg": 1e3},
    "pump": {"s": 1.0, "min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0},
    "volume": {"m3": 1.0, "l": 1e-3},
}
_SCALES = _OWN_UNITS | {
    "co2": {unit: CONVERSIONS["co2_ppm"][unit].scale for unit in ("ppm", "ppb")},
    "sulphur": {"%": 1.0},
    "air": {unit: one.scale for unit, one in CONVERSIONS["pm_ug_m3"].items()},
}
_LAST_WORD = re.compile(r"(.*?)[\s_(\[,/]+([a-z]+3?)[\s)\]]*")
_SULPHATE = re.compile(r"sul(ph|f)ate|so ?4( ?2)?")
_EXAMPLE = "Head the columns like sample, delta_co2_ppm, sulphate_plume_ug_m3, sulphate_background_ug_m3."


@dataclass(frozen=True, slots=True, kw_only=True)
class FilterSample:
    """A plume filter and its background filter. It needs `co2_excess_ppm`, or `start` and `end`."""

    name: str
    components_ug_m3: Mapping[str, tuple[float, float]]
    """On the plume filter and on the background filter."""
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    co2_excess_ppm: float | None = None
    pump_s: float | None = None
    """How long the plume filter drew air."""
    fuel_sulphur_percent: float | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class _Column:
    header: str
    name: str
    """In plain words, without the unit and the side."""
    side: str | None
    unit: str | None

    @property
    def field(self) -> str | None:
        return next((field for field, pattern in _FIELDS.items() if re.fullmatch(pattern, self.name)), None)


def read_filters(path: Path | str, options: ReadOptions | None = None) -> tuple[FilterSample, ...]:
    """Read a row for each sample, with plume and background columns, or a row for each filter, with its type."""
    source = Source(Path(path), "", options or ReadOptions())
    table = read_table(path, decimal=source.options.decimal, typed=True, header="plume|background|sample|type")
    source.notes += table.attrs["notes"]
    columns = [_column(str(header), table.attrs["units"].get(header) or "") for header in table]
    fields = {column.field: column for column in columns if column.side is None or column.field == "co2"}
    by_row = not any(column.side and not column.field for column in columns)
    if by_row and "side" not in fields:
        raise source.error(f"no column is of a plume filter, among {', '.join(map(shown, table))}. {_EXAMPLE}")
    named = table[fields["sample"].header].map(_name) if "sample" in fields else pd.Series("", table.index)
    rows = pd.DataFrame({"sample": named}).join(_times(table, fields, source))
    for field in ("co2", "pump", "sulphur"):
        rows[field] = _numbers(table, fields[field], field, source) if field in fields else math.nan
    amounts = _amounts(table, columns, by_row, source)
    pairs = _pairs(table[fields["side"].header], named, source) if by_row else {line: line for line in table.index}
    samples = []
    for line, partner in pairs.items():
        row: dict[str, Any] = {str(key): value for key, value in rows.loc[line].items() if pd.notna(value)}
        name = row["sample"] or f"line {line}"
        found = {key: (float(plume[line]), float(beside[partner])) for key, (plume, beside) in amounts.items()}
        whole = {key: pair for key, pair in found.items() if math.isfinite(sum(pair))}
        if halves := [key for key, pair in found.items() if math.isnan(pair[0]) != math.isnan(pair[1])]:
            source.note(f"Sample {name} lacks a number on one filter for {', '.join(halves)}, which was left out.")
        if whole:
            _check(row, source, line)
            samples.append((name, whole, row))
    if not samples:
        raise source.error(f"no row has a number for both the plume filter and the background filter. {_EXAMPLE}")
    notes = tuple(f"{source.path.name}: {note}" for note in source.notes)
    return tuple(
        FilterSample(
            name=name,
            components_ug_m3=whole,
            start=row.get("start"),
            end=row.get("end"),
            co2_excess_ppm=row.get("co2"),
            pump_s=row.get("pump"),
            fuel_sulphur_percent=row.get("sulphur"),
            notes=notes,
        )
        for name, whole, row in samples
    )


def _column(header: str, unit_cell: str) -> _Column:
    text, unit = plain(header).replace("∆", "δ"), None
    last = _LAST_WORD.fullmatch(text)
    if (split := split_unit(text))[1] in {*_SCALES["air"], *_SCALES["co2"], "%"}:
        text, unit = split
    elif last and any(last[2] in units for units in _OWN_UNITS.values()):
        text, unit = last[1], last[2]
    if bare := plain(unit_cell).strip("()[] "):
        unit = bare if any(bare in units for units in _OWN_UNITS.values()) else parse_unit(bare) or unit
    parts = re.findall(r"[^\W_]+", text)
    side = next((_SIDES[part] for part in parts if part in _SIDES), None)
    name = " ".join(part for part in parts if part not in _SIDES and not (side and part == "filter"))
    return _Column(header=header, name="sulphate" if _SULPHATE.fullmatch(name) else name, side=side, unit=unit)


def _name(cell: object) -> str:
    return ("" if math.isnan(cell) else f"{cell:.15g}") if isinstance(cell, float) else str(cell)


def _numbers(table: pd.DataFrame, column: _Column, kind: str, source: Source) -> "pd.Series[float]":
    if column.unit is None or column.unit not in _SCALES[kind]:
        raise source.error(
            f"the header {shown(column.header)} gives no unit that fits it. Add one of {', '.join(_SCALES[kind])}."
        )
    if kind not in ("air", "mass") and (note := table.attrs["unread"].get(column.header)):
        raise source.error(f"{note} Write the number alone, or leave the cell empty.")
    values = to_floats(table[column.header], column.header, given_mark(source), source)
    if len(unread := words(table[column.header], values)):
        found = f"{shown(unread.iloc[0])} under {shown(column.header)} is no number"
        if kind not in ("air", "mass"):  # a component may be "< 0.1", but the others would change every factor
            raise source.error(f"{found}. Write the number alone, or leave the cell empty.", unread.index[0])
        source.note(f"Line {unread.index[0]}: {found}.")
    if len(wrong := values[(values < 0) | (values > 1e12) | ((values == 0) & (kind in ("co2", "pump", "volume")))]):
        raise source.error(
            f"{wrong.iloc[0]:g} under {shown(column.header)} cannot be. Correct it, or leave the cell empty.",
            wrong.index[0],
        )
    return values.mul(_SCALES[kind][column.unit])


def _amounts(
    table: pd.DataFrame, columns: list[_Column], by_row: bool, source: Source
) -> "dict[str, tuple[pd.Series[float], pd.Series[float]]]":
    """Return each component in µg/m³: the column that holds the plume filters, and that of the background."""
    found: dict[tuple[str, str | None], pd.Series[float]] = {}
    volumes = {column.side: column for column in columns if column.field == "volume"}
    for column in (column for column in columns if not column.field):
        if not column.side and not (by_row and column.unit in {*_SCALES["air"], *_SCALES["mass"]}):
            source.note(f"Left out {shown(column.header)}: it is not known, or names no unit or no filter.")
        elif (column.name, column.side) in found:
            raise source.error(f"two columns hold {column.name}, the second {shown(column.header)}. Remove one.")
        elif column.unit not in _SCALES["mass"]:
            found[column.name, column.side] = _numbers(table, column, "air", source)
        elif volume := volumes.get(column.side):
            air_m3 = _numbers(table, volume, "volume", source)
            found[column.name, column.side] = _numbers(table, column, "mass", source) / air_m3
        else:
            wanted = "_".join(filter(None, (column.side, "volume_m3")))
            raise source.error(f"{shown(column.header)} is a mass, so it needs its air. Add a column {wanted}.")
    if by_row:
        return {name: (values, values) for (name, _), values in found.items()}
    for name, side in found:
        if (name, other := "plume" if side == "background" else "background") not in found:
            raise source.error(f"{name} has a {side} column and no {other} column. {_EXAMPLE}")
    return {name: (found[name, "plume"], found[name, "background"]) for name, _ in found}


def _pairs(types: "pd.Series[str]", names: "pd.Series[str]", source: Source) -> dict[int, int]:
    """Return the line of each plume filter's background: that of its own sample, or the only one."""
    sides = {}
    for line, cell in zip(types.index, types, strict=True):
        if (side := _SIDES.get(plain(str(cell)).removesuffix(" filter"))) is None:
            raise source.error(f"{shown(cell)} is no type of filter. Write plume or background.", line)
        sides[line] = side
    backgrounds = [line for line, side in sides.items() if side == "background"]
    pairs = {}
    for line in (line for line, side in sides.items() if side == "plume"):
        own = [other for other in backgrounds if names[other] == names[line]] or backgrounds
        if len(own) != 1:
            raise source.error(
                f"{len(own)} background filters fit this plume filter. Give it one, with the same `sample`.", line
            )
        pairs[line] = own[0]
    return pairs


def _times(table: pd.DataFrame, fields: Mapping[str | None, _Column], source: Source) -> pd.DataFrame:
    """Return `start` and `end` in UTC. They are read together, since either can prove the order of the date."""
    ends = [field for field in ("start", "end") if field in fields]
    cells = pd.concat([table[fields[field].header] for field in ends]) if ends else pd.Series()
    given = (cells.notna() & ~cells.astype(str).str.lower().isin(NOTHING)).to_numpy()
    if not given.any():
        return pd.DataFrame(index=table.index)
    lines, which = cells.index[given], pd.Index(ends).repeat(len(table))[given]
    dates = table[fields["date"].header].loc[lines].reset_index(drop=True) if "date" in fields else None
    times = from_text(cells[given].reset_index(drop=True), source, dates=dates)
    if times.hasnans:
        at = int(times.isna().argmax())
        raise source.error(
            f"{shown(cells[given].iloc[at])} is no date and time. Write it as 2026-06-09 08:01:38.", lines[at]
        )
    if times.dt.tz is None and all(fields[field].name.endswith("utc") for field in ends):
        times = times.dt.tz_localize("UTC")
    times = in_utc(times, source).set_axis(lines)
    return pd.DataFrame({field: times[which == field] for field in ends}, index=table.index)


def _check(row: Mapping[str, Any], source: Source, line: int) -> None:
    if ("start" in row) != ("end" in row) or ("start" in row and row["end"] <= row["start"]):
        raise source.error("a sample needs both a start and a later end, or neither. Correct them.", line)
    if "start" not in row and "co2" not in row:
        raise source.error(
            "the sample's CO₂ is not known. Give its mean excess as delta_co2_ppm, or its start and end.", line
        )
