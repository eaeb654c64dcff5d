"""The table of flights, each with the result of its own plumes."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..excess.findings import FlightSpan
from ..results import Flight, Method, Vessel
from ..signals import Floats, Indices
from ..traces import timestamps
from .quality import grade_of_mean
from .species import Graded, SpeciesFactors
from .visits import mean_of_ships


def flight_of_each(spans: Sequence[FlightSpan], peaks_s: Floats) -> Indices:
    """Return the place of each plume's flight."""
    return (np.searchsorted([span.start_s for span in spans], peaks_s, side="right") - 1).clip(0)


def flight_results(
    spans: Sequence[FlightSpan],
    species: Mapping[str, SpeciesFactors],
    of_ships: Mapping[str, Sequence[Graded]],
    ships: Sequence[tuple[Indices, Vessel]],
    method: Method,
    peaks_s: Floats,
) -> tuple[Flight, ...]:
    """Return the flights. `of_ships` holds each species' result for each of the `ships`."""
    flights = flight_of_each(spans, peaks_s)
    # A ship that is met in one flight only has its result already.
    parts: list[list[tuple[int, Indices]]] = [[] for _ in spans]
    for n, (plumes, _) in enumerate(ships):
        for flight in dict.fromkeys(flights[plumes].tolist()):
            parts[flight].append((n, plumes[flights[plumes] == flight]))
    results = []
    for place, (span, own) in enumerate(zip(spans, parts, strict=True)):
        summary, sums, quality = {}, {}, {}
        for name, one in species.items() if own else ():
            graded = [
                of_ships[name][n] if len(plumes) == len(ships[n][0]) else one.graded([plumes], method, peaks_s)[0]
                for n, plumes in own
            ]
            quality[name] = grade_of_mean([each.quality for each in graded])
            if mean := mean_of_ships([each.pooled for each in graded], [ships[n][1] for n, _ in own]):
                summary[name] = mean
            if total := one.fuel_weighted([np.concatenate([plumes for _, plumes in own])])[0]:
                sums[name] = total
        start, end = timestamps(np.array([span.start_s, span.end_s]))
        results.append(
            Flight(
                number=place + 1,
                start=start,
                end=end,
                plumes=tuple((np.flatnonzero(flights == place) + 1).tolist()),
                summary=summary,
                fuel_weighted=sums,
                quality=quality,
                lag_s=span.lags_s,
            )
        )
    return tuple(results)
