"""Channels that follow from others: NOx from its two gases, and light absorption from black carbon or back."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.analysis_settings import AnalysisSettings
from ...core.species import MAAP_ABSORPTION_M2_G, SPECIES
from ..remarks import Remarks
from ..traces import Trace

_NO, _NO2, _NOX, _BC, _ABSORPTION = (SPECIES[name].channel for name in ("no", "no2", "nox", "bc", "absorption"))


def with_derived(traces: Mapping[str, Trace], settings: AnalysisSettings, remarks: Remarks) -> dict[str, Trace]:
    """Return the traces, and those that they give but no file holds."""
    found = dict(traces)
    if _NOX not in found and (no := found.get(_NO)) and (no2 := found.get(_NO2)) and no.source == no2.source:
        time_s, here, there = np.intersect1d(no.time_s, no2.time_s, assume_unique=True, return_indices=True)
        if len(time_s) > len(no.time_s) / 2:
            values, saturated = no.values[here] + no2.values[there], no.saturated[here] | no2.saturated[there]
            found[_NOX] = replace(no, time_s=time_s, values=values, saturated=saturated)
            remarks.note("NOx is the sum of NO and NO₂.")
    m2_g = settings.bc_absorption_m2_g or MAAP_ABSORPTION_M2_G * settings.maap
    for given, wanted, power in ((_BC, _ABSORPTION, 1), (_ABSORPTION, _BC, -1)):
        if m2_g and given in found and wanted not in found:
            found[wanted] = replace(found[given], values=found[given].values * m2_g**power)
            remarks.note(f"Light absorption is black carbon × {m2_g:.3g} m²/g.")
    return found
