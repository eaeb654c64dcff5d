"""The analysis from end to end: examine the readings, then turn the plumes into emission factors."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from ..core.analysis_settings import AnalysisSettings
from ..core.errors import InputError
from ..core.species import SPECIES
from .cores import core_count, reuse_freed_memory
from .detect.edits import assigned
from .emission.conditions import factors_per_ratio
from .emission.factors import DISQUALIFYING, emission_factors
from .emission.plumes import gather_plumes
from .emission.review import review
from .emission.visits import fuel_sulphur, group_plumes, mean_of_ships, ship_results
from .examining import examine
from .excess.findings import Findings
from .filters.factors import filter_factors
from .filters.table import FilterSample
from .recording import Recording
from .remarks import Remarks
from .results import METHODS, Analysis, Flag, Input, Method, Origin
from .sizes import measure_sizes
from .traces import as_recording

if TYPE_CHECKING:
    from .ships import Traffic


def analyze(
    data: Recording | pd.DataFrame | Iterable[Recording | pd.DataFrame],
    settings: AnalysisSettings | None = None,
    method: Method | None = None,
    *,
    traffic: "Traffic | None" = None,
    filters: Sequence[FilterSample] = (),
    progress: Callable[[str], object] = lambda step: None,
) -> Analysis:
    """Return the plumes and emission factors in recordings or tidy DataFrames, each on its own clock.

    All three methods are run; `method` picks the headline, which is matched unless a paper's background is named.
    With `traffic`, each plume is traced to its ship. `progress` is told each step as it starts.
    """
    if method and method not in METHODS:
        raise InputError(f"method = {method!r} is not a method. Use one of {', '.join(METHODS)}.")
    settings, remarks = settings or AnalysisSettings(), Remarks()
    reuse_freed_memory()
    given = [data] if isinstance(data, Recording | pd.DataFrame) else data
    recordings = [as_recording(one, number) for number, one in enumerate(given, start=1)]
    found = examine(recordings, settings, remarks, traced=traffic is not None, threads=core_count(), progress=progress)
    return conclude(found, recordings, settings, method, remarks, traffic=traffic, filters=filters, progress=progress)


def conclude(
    found: Findings,
    recordings: Sequence[Recording],
    settings: AnalysisSettings,
    method: Method | None,
    remarks: Remarks,
    *,
    traffic: "Traffic | None",
    filters: Sequence[FilterSample] = (),
    progress: Callable[[str], object],
) -> Analysis:
    """Return the analysis of measured plumes: their ships, their emission factors, and what to bear in mind."""
    method = method or ("matched" if settings.background == "auto" else "area")
    remarks.notes[:0] = [f"{recording.name}: {note}" for recording in recordings for note in recording.notes]
    passes, measured = found.passes, found.measured
    species = {name: SPECIES[name] for name in measured}
    origins = None
    if traffic is not None:
        from .ships.inlet import plume_origins  # only AIS needs the ships package

        progress("Tracing the plumes to their ships")
        remarks.notes += traffic.notes
        origins = plume_origins(found, traffic, recordings, settings.site)
    if assignments := {n: edit for n, edit in enumerate(passes["assigned"]) if edit}:
        origins = assigned(
            origins or [Origin(status="none")] * len(passes), assignments, traffic.vessels if traffic else {}
        )
    groups = group_plumes(origins, passes["peak_s"].to_numpy(), settings)

    per_ratio = factors_per_ratio(species.values(), recordings, settings, remarks)
    factors = {
        how: {
            name: emission_factors(
                one.excesses[how],
                one.flags[how],
                one.present,
                groups,
                ef_per_ratio=per_ratio[name],
                unit=species[name].ef_unit,
                barring=(*DISQUALIFYING, *[Flag.OVERLAP] * ((how, settings.background) == ("area", "mauritzson"))),
            )
            for name, one in measured.items()
        }
        for how in METHODS
    }
    plumes = gather_plumes(found, factors, method=method, origins=origins, ships=groups)
    ships = ship_results(groups, plumes, factors[method], settings)
    vessels = [ship.vessel for ship in ships]
    by_method = {
        how: {name: mean for name, one in factors[how].items() if (mean := mean_of_ships(one, vessels))}
        for how in METHODS
    }
    analysis = Analysis(
        method=method,
        summary=by_method[method],
        by_method=by_method,
        regressions={
            how: {
                name: only.regression
                for name, one in factors[how].items()
                if len(ships) == 1 and (only := one.ships[0])
            }
            for how in METHODS
        },
        fuel_sulphur=fuel_sulphur(by_method[method].get("so2"), settings),
        ef_per_ratio=per_ratio,
        plumes=plumes,
        legs=found.legs,
        responses=found.responses,
        series=found.series,
        track=found.track,
        lower_size_nm=found.lower_size_nm,
        warnings=(),
        notes=tuple(remarks.notes),
        inputs=tuple(
            Input(recording=one, found_offset_s=found.offsets_s.get(n) or None) for n, one in enumerate(recordings)
        ),
        settings=settings,
        ships=ships,
        traffic_files=dict(zip(traffic.names, traffic.sha256, strict=True)) if traffic else {},
    )
    analysis = replace(
        analysis, sizes=measure_sizes(analysis, remarks), filters=filter_factors(filters, analysis, remarks)
    )
    return replace(analysis, warnings=(*remarks.warnings, *review(analysis)), notes=tuple(dict.fromkeys(remarks.notes)))
