"""Sizes as the rows of sizes.csv."""

import numpy as np
import pandas as pd

from ..results import Distribution, Sizes
from .shape import decades, middles_nm


def size_table(sizes: Sizes) -> pd.DataFrame:
    """Return a row for each bin of each ship, whose `plume` is empty, and then of each accepted plume."""
    found: list[tuple[int | None, int | None, float | None, Distribution]] = [
        *((one.ship, None, None, one.distribution) for one in sizes.ships),
        *(
            (one.ship, one.plume, one.distance_m, own)
            for one in sizes.plumes
            if one.accepted and (own := one.distribution)
        ),
    ]
    bins_nm = np.array(sizes.bins_nm)
    owners = pd.DataFrame([row[:3] for row in found], columns=["ship", "plume", "distance_m"], dtype=float)
    numbers, margins, masses = (
        np.array([getattr(row[3], name) for row in found]).ravel()
        for name in ("number_per_kg", "number_margin_per_kg", "mass_g_kg")
    )
    lows, highs, middles, widths, penetration = (
        np.tile(values, len(found)) for values in (*bins_nm.T, middles_nm(bins_nm), decades(bins_nm), sizes.penetration)
    )
    table = owners.loc[owners.index.repeat(len(bins_nm))].reset_index(drop=True)
    return table.astype({"ship": "Int64", "plume": "Int64"}).assign(
        low_nm=lows,
        high_nm=highs,
        diameter_nm=middles,
        dlogdp=widths,
        penetration=penetration,
        ef_pn_per_kg=numbers,
        ef_pn_per_kg_low=numbers - margins,
        ef_pn_per_kg_high=numbers + margins,
        ef_pm_g_kg=masses,
    )
