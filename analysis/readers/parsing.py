"""Rows of text to a frame of cells by pandas' parser, on all cores where there are many."""

import io
import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ..cores import core_count, side_by_side
from .layout import Layout

_PART_CHARACTERS = 6_000_000


def parse_rows(
    text: str, start: int, layout: Layout, *, decimal: str | None, as_text: Sequence[int], iso: Sequence[int]
) -> pd.DataFrame | None:
    """Return a row for each line from `start` on, or None if the lines are not so regular. The last ends in LF."""

    def parsed(span: tuple[int, int]) -> pd.DataFrame | None:
        rows = text[slice(*span)].encode(errors="replace")
        lines = np.count_nonzero(np.frombuffer(rows, dtype=np.uint8) == ord("\n"))
        if not rows or rows.isspace():
            return pd.DataFrame(columns=range(len(layout.headers)), index=range(lines))
        try:
            cells = pd.read_csv(
                io.BytesIO(rows),
                sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
                names=range(len(layout.headers)),
                header=None,
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                decimal="," if decimal == "," and layout.delimiter != "," else ".",
                parse_dates=list(iso),
                date_format="ISO8601",
                dtype=dict.fromkeys(as_text, str) or None,
            )
        except (ValueError, OverflowError, FutureWarning, pd.errors.ParserWarning):
            return None
        return cells if len(cells) == lines else None

    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)  # pandas only warns when it drops cells
        warnings.simplefilter("error", FutureWarning)  # pandas 2 only warns of mixed zones
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        found = side_by_side(parsed, _spans(text, start), threads=core_count())
        parts = [part for part in found.values() if part is not None]
        if len(parts) < len(found):
            return None
        if len(parts) == 1:
            return parts[0]
        # Parts that differ in a column's type or zone would be joined as loose objects.
        kinds = {tuple("number" if kind.kind in "fi" else str(kind) for kind in part.dtypes) for part in parts}
        return pd.concat(parts, ignore_index=True) if len(kinds) == 1 else parsed((start, len(text)))


def _spans(text: str, start: int) -> list[tuple[int, int]]:
    """Return stretches of whole lines. They do not depend on the number of cores."""
    count = (len(text) - start) // _PART_CHARACTERS
    cuts = {text.index("\n", start + (len(text) - start) * part // count) + 1 for part in range(1, count)}
    return list(pairwise([start, *sorted(cuts - {len(text)}), len(text)]))
