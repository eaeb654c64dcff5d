"""The rows under a header as a frame of cells, indexed by line number."""

import re
from dataclasses import dataclass, replace
from statistics import median_low

import pandas as pd

from .layout import Layout, filled_width, is_unit, no_rows, split
from .numbers import given_mark, table_mark, to_floats, words
from .parsing import parse_rows
from .source import Source, counted, shown
from .stamps import ISO_STAMP

MAX_COLUMNS = 5000
_CELLS_PER_CHARACTER = 10
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]{0,30}(?:[eE][-+]?\d+)?\s*([^\d\s.,].{0,20})")


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Table:
    """Columns are numbered, since headers can repeat."""

    source: Source
    headers: list[str]
    units: list[str]
    cells: pd.DataFrame
    decimal: str | None

    def column(self, pattern: str) -> int | None:
        """Return the first column whose whole header matches, in any letter case."""
        return next((n for n, name in enumerate(self.headers) if re.fullmatch(pattern, name, re.IGNORECASE)), None)

    def needed(self, pattern: str) -> int:
        """Return a column without which the file cannot be read."""
        if (column := self.column(pattern)) is None:
            name = re.sub(r"\\|\.\*", "", pattern)
            raise self.source.error(f"the column {name} is missing. Use the file as the instrument saved it.")
        return column

    def floats(self, column: int) -> "pd.Series[float]":
        """Return a column as numbers, NaN where a cell holds none."""
        return to_floats(self.cells[column], self.headers[column], self.decimal, self.source)

    def readings(self, column: int) -> "pd.Series[float]":
        """Return a column as numbers, with a note on any words among them."""
        header, values = self.headers[column], self.floats(column)
        if self.cells[column].dtype.kind not in "fiu":
            unread = words(self.cells[column], values)
            if len(unread := unread[unread != header]):
                self.source.note(
                    f"{shown(header)}: left out {counted(len(unread), 'cell')} with no number, "
                    f"first {shown(unread.iloc[0])} on line {unread.index[0]}."
                )
        return values


def load(
    source: Source,
    layout: Layout,
    *,
    body: str | None = None,
    as_text: tuple[int, ...] = (),
    parse_iso: bool = False,
) -> Table:
    """Read the rows to the end of the file, or only those of `body`.

    With `parse_iso`, columns of clean ISO 8601 times come as times, which is far quicker than by way of text.
    """
    # A long text is slow to copy, so its rows are known by where they start.
    text = source.text if body is None else body
    start = sum(len(line) + 1 for line in source.head[: layout.first_row]) if body is None else 0
    if start >= len(text) or not text.endswith("\n"):
        text, start = _without_cut_end(text[start:], layout, source), 0
    if (width := len(layout.headers)) > MAX_COLUMNS:
        raise source.error(f"{width:,} columns are over the limit of {MAX_COLUMNS:,}. Save only those that you need.")
    # Short rows are filled up in memory.
    if width > _CELLS_PER_CHARACTER and width * text.count("\n") > _CELLS_PER_CHARACTER * len(text) + 10**7:
        raise source.error(f"most rows are far shorter than the header's {width:,} columns. Check the file.")
    sample = [split(line, layout.delimiter) for line in text[start : start + 200_000].split("\n", 200)[:200]]
    decimal = given_mark(source) or table_mark([cell for row in sample for cell in row[:60]], layout.delimiter)
    if given_mark(source) == layout.delimiter:  # pandas would take 2.140 for a decimal
        as_text, parse_iso = tuple(range(width)), False
    first = sample[0][: len(layout.headers)] if parse_iso else []
    iso = [column for column, cell in enumerate(first) if ISO_STAMP.match(cell)]
    cells = parse_rows(text, start, layout, decimal=decimal, as_text=as_text, iso=iso)
    if cells is None:
        cells = parse_rows(_regular(text[start:], layout, source), 0, layout, decimal=decimal, as_text=as_text, iso=())
    if cells is None:
        raise source.error("the rows cannot be split into columns. Save the table again as CSV.")
    cells.index = pd.RangeIndex(layout.first_row + 1, layout.first_row + 1 + len(cells))
    if cells.iloc[:, -1].hasnans:
        cells = cells.dropna(how="all")
    if cells.empty:
        raise no_rows(source)
    source.headers += layout.headers
    units = [_take_typed_unit(cells, column) or unit for column, unit in enumerate(layout.units)]
    return Table(source=source, headers=layout.headers, units=units, cells=cells, decimal=decimal)


def rows_until_text(lines: list[str], first_row: int) -> str:
    """Return the body of a table that ends where a line starts with a letter."""

    def start(row: int) -> str:
        return lines[row].lstrip('" ')[:1] if row < len(lines) else ""

    def is_damaged_row(row: int) -> bool:
        return start(row + 1).isdigit() and (row == first_row or start(row - 1).isdigit())

    end = next((n for n in range(first_row, len(lines)) if start(n).isalpha() and not is_damaged_row(n)), len(lines))
    return "\n".join(lines[first_row:end]) + ("\n" if end < len(lines) else "")


def whole_rows(table: Table, width: int) -> Table:
    """Return the table without the rows that lack a field, where nothing shows which one."""
    short = table.cells[width - 1].isna()
    if short.all():
        raise no_rows(table.source)
    if short.any():
        first = table.cells.index[short][0]
        table.source.note(f"Left out {counted(short.sum(), 'row')} with too few fields, first on line {first}.")
    return replace(table, cells=table.cells[~short])


def _take_typed_unit(cells: pd.DataFrame, column: int) -> str | None:
    """Strip and return a unit that is typed beside most of a column's numbers, as in "412 ppm"."""
    if cells[column].dtype.kind != "O":
        return None
    top = cells[column].iloc[:200].dropna().astype(str).str.strip()
    match = _WITH_UNIT.fullmatch(top.iloc[0]) if len(top) else None
    unit = match[1] if match else ""
    if not is_unit(unit) or top.str.endswith(unit).mean() <= 0.5:
        return None
    cells[column] = cells[column].astype("string").str.strip().str.removesuffix(unit).astype(object)
    return unit


def _regular(body: str, layout: Layout, source: Source) -> str:
    """Return the rows with one line each and none wider than the header."""
    width, lines = len(layout.headers), body.split("\n")[:-1]
    too_wide = []
    for n, line in enumerate(lines):
        if line.count('"') % 2:  # a cell with line breaks in it, or a stray quote
            end = next((k for k in range(n + 1, min(n + 20, len(lines))) if lines[k].count('"') % 2), n)
            joined = " ".join(lines[n : end + 1])
            if end > n and len(split(joined, layout.delimiter)) == width and len(joined) < 10_000:
                line, lines[n + 1 : end + 1] = joined, [""] * (end - n)
            elif line.count('"') == 1:  # so that it spoils one cell, not the rest of the row
                line = line.replace('"', "\ufffd")
        cells = split(line, layout.delimiter)
        if layout.delimiter == " " and len(cells) == width + 1:
            cells = split(re.sub(r"(\S*\d[-/.]\d+\s+\d\d?:\d\d\S*)", r'"\1"', line, count=1), " ")
        if filled_width(cells) > width:
            too_wide.append((layout.first_row + 1 + n, line))
            cells = []
        quoted = ('"' + cell.replace('"', '""') + '"' if cell else "" for cell in cells[:width])
        lines[n] = layout.delimiter.join(quoted)
    if too_wide:
        number, line = too_wide[0]
        if len(too_wide) > max(1, len(lines) // 10):
            raise source.error(
                f"{shown(line)} has more cells than the header's {width}. Name every column, "
                "and if the numbers have decimal commas, save the table with semicolons or tabs.",
                number,
            )
        source.note_loss(f"Left out {counted(len(too_wide), 'row')} wider than the header, first on line {number}.")
    return "\n".join(lines) + "\n"


def _without_cut_end(body: str, layout: Layout, source: Source) -> str:
    """Return rows that all end in a line break, less whatever a cut may have shortened."""
    whole, _, last = body.rpartition("\n")
    whole += "\n" if whole else ""
    cells = split(last, layout.delimiter)
    if not any(cells):
        return whole
    above = [row for line in whole[-50_000:].split("\n")[-40:] if any(row := split(line, layout.delimiter))]
    number = layout.first_row + whole.count("\n") + 1
    usual_width = median_low(len(row) for row in above) if above else len(layout.headers)
    if len(cells) < usual_width or last.count('"') % 2:
        source.note_loss(f"The file is cut off in line {number}, which was left out.")
        return whole
    column = len(cells) - 1
    others = [row[column] for row in above if len(row) > column and row[column]]
    if cells[-1] and not last.endswith('"') and _looks_cut(cells[-1], others):
        if not above:
            return whole
        source.note(f"The file may be cut off in line {number}: its last value, {shown(cells[-1])}, was left out.")
        last = last.rstrip().removesuffix(cells[-1])
    return f"{whole}{last}\n"


def _looks_cut(cell: str, others: list[str]) -> bool:
    """Many programs end a whole file with no line break, so judge by how the cells above are written."""
    if not re.match(r"[-+.\d]", cell):
        return False
    if not others or cell[-1] in "+-.,:eE":
        return True
    if ":" in others[-1]:
        return len(cell) < min(map(len, others))

    def written(number: str) -> tuple[int, int]:
        mantissa, _, exponent = number.lower().partition("e")
        decimals = re.search(r"[.,](\d*)$", mantissa)
        return (len(exponent.lstrip("+-")), 0) if exponent else (0, len(decimals[1]) if decimals else 0)

    # A short table is typed, and typed numbers vary in length.
    typed = len(others) < 20
    usual = min(map(written, others)) if typed else median_low(map(written, others))
    if written(cell) != (0, 0) or usual != (0, 0):
        return written(cell) < usual
    digits = [len(re.split(r"[.,]", other.lstrip("+-"))[0]) for other in others]
    return len(cell.lstrip("+-")) < (min(digits) if typed else digits[-1])
