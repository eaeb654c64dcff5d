"""Any table with a header: CSV, TSV or a sheet of a workbook."""

from dataclasses import replace

import pandas as pd

from ..recording import Recording
from ..tidy import column_names
from .cells import Table, load
from .columns import read_channels
from .layout import find_layout
from .source import Source, counted, shown
from .time_columns import in_header_zone, read_times


def read_plain_table(source: Source) -> Recording:
    """Read a table whose headers name its channels."""
    table = load(source, find_layout(source), parse_iso=True)
    times, used = read_times(table)
    table = timed_rows(table, times, used[0])
    channels = read_channels(table, skip=used)
    data = channels.assign(time=in_header_zone(times, table, used, channels))
    is_ours = table.headers[0].lower() == "time" and table.column("source") is not None and times.dt.tz is not None
    if is_ours:
        readings = channels.notna().groupby(table.cells[table.needed("source")]).any()
        if shared := [str(channel) for channel, sources in readings.sum().items() if sources > 1]:
            source.note(f"Several sources give {column_names(shared)}; their readings are taken as one series.")
    return Recording(name="", data=data, format="tidy" if is_ours else "table")


def timed_rows(table: Table, times: "pd.Series[pd.Timestamp]", column: int) -> Table:
    """Return the table without the rows that have no time: footers, repeated headers, damage."""
    if not times.hasnans:
        return table
    lost = table.cells[column][times.isna()].astype("string").fillna("")
    lost = lost[lost != table.headers[column]]
    if times.isna().all() or len(lost) > max(10, len(times) / 2):
        first = lost if len(lost) else table.cells[column]
        raise table.source.error(
            f"{shown(first.iloc[0])} under {shown(table.headers[column])} is no date and time. "
            "Write times as 2026-06-09 08:01:38.",
            first.index[0],
        )
    if len(lost):
        table.source.note(
            f"Left out {counted(len(lost), 'row')} with no readable time, "
            f"first {shown(lost.iloc[0])} on line {lost.index[0]}."
        )
    return replace(table, cells=table.cells[times.notna()])
