"""The findings of a long record's pieces as one, with every plume taken whole from a single piece."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...core.species import SPECIES
from ..excess.findings import Findings
from ..results import Response
from ..signals import Mask
from .pieces import SEAM_REACH_S


def stitched(pieces: Sequence[Findings], cuts_s: Sequence[float]) -> Findings:
    """Return the pieces, which are in order of time with a cut between each two, as one."""
    seams_s = [_seam_s(*pair, cut_s) for pair, cut_s in zip(pairwise(pieces), cuts_s, strict=True)]
    kept = [
        piece.passes["peak_s"].between(*span_s, inclusive="left").to_numpy()
        for piece, span_s in zip(pieces, pairwise([-np.inf, *seams_s, np.inf]), strict=True)
    ]
    names = [name for name in SPECIES if any(name in piece.measured for piece in pieces)]
    measured = _joined([piece.measured for piece in pieces], kept)
    tracks = [piece.track for piece in pieces if piece.track is not None]
    legs = [leg for piece in pieces for leg in piece.legs or ()]
    return Findings(
        passes=pd.concat([piece.passes[own] for piece, own in zip(pieces, kept, strict=True)], ignore_index=True),
        gaussians=_joined([piece.gaussians for piece in pieces], kept),
        measured={name: measured[name] for name in names},
        responses={name: _usual([one.responses[name] for one in pieces if name in one.responses]) for name in names},
        series=pd.concat([piece.series for piece in pieces]),
        track=pd.concat(tracks) if tracks else None,
        legs=tuple(replace(leg, number=n) for n, leg in enumerate(legs, start=1)) if tracks else None,
        lower_size_nm=next((piece.lower_size_nm for piece in pieces if piece.lower_size_nm), None),
        offsets_s={place: offset_s for piece in pieces for place, offset_s in piece.offsets_s.items()},
    )


def _seam_s(before: Findings, after: Findings, cut_s: float) -> float:
    """Return the moment near a cut that is farthest from any plume, as either piece sees them."""
    spans = np.concatenate([piece.passes[["start_s", "end_s"]].to_numpy() for piece in (before, after)])
    starts_s, ends_s = np.sort(spans.clip(cut_s - SEAM_REACH_S, cut_s + SEAM_REACH_S), axis=0).T
    opens_s, closes_s = np.append(cut_s - SEAM_REACH_S, ends_s), np.append(starts_s, cut_s + SEAM_REACH_S)
    widest = np.argmax(closes_s - opens_s)
    return float(opens_s[widest] + closes_s[widest]) / 2


def _joined(parts: Sequence[Any], kept: Sequence[Mask]) -> Any:
    """Return the kept entries end to end, through nested mappings and dataclasses. A missing part gives zeros."""
    given = [part for part in parts if part is not None]
    if isinstance(given[0], Mapping):
        keys = dict.fromkeys(key for part in given for key in part)
        return {key: _joined([(part or {}).get(key) for part in parts], kept) for key in keys}
    if is_dataclass(kind := type(given[0])):
        names = [field.name for field in fields(kind)]
        return kind(**{name: _joined([getattr(part, name, None) for part in parts], kept) for name in names})
    nothing = np.zeros((), dtype=np.asarray(given[0]).dtype)
    return np.concatenate(
        [
            np.broadcast_to(nothing if part is None else part, len(own))[own]
            for part, own in zip(parts, kept, strict=True)
        ]
    )


def _usual(responses: Sequence[Response]) -> Response:
    """Return the response with the median lag, of the pieces where one was found."""
    found = [one for one in responses if one.source != "none"] or responses
    return sorted(found, key=lambda one: one.lag_s)[len(found) // 2]
