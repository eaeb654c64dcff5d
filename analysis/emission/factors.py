"""From excesses and flags to emission factors: for each plume, and for each ship."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..excess.excesses import Excesses
from ..results import Estimate, Flag, Line, Measurement, Regression
from ..signals import Floats, Indices, Mask
from .regression import cautious_stderr, regress_through_origin, student_95

DISQUALIFYING = (Flag.POOR_FIT, Flag.SATURATION, Flag.GAP, Flag.WEAK_CO2, Flag.UNRESOLVED, Flag.REJECTED)
_FLAG_SETS = [tuple(flag for bit, flag in enumerate(Flag) if code >> bit & 1) for code in range(2 ** len(Flag))]
_DETECTED_SIGMAS, _ONE_SIDED_95 = 3.0, 1.645


@dataclass(frozen=True, slots=True, kw_only=True)
class ShipFactor:
    """One species of one ship by one method."""

    regression: Regression
    summary: Estimate
    detection_limit: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Factors:
    """One species by one method. A ship with no accepted plume has None."""

    measurements: tuple[Measurement | None, ...]
    flags: tuple[tuple[Flag, ...], ...]
    ships: tuple[ShipFactor | None, ...]


def usable(found: Excesses, flags: Mapping[Flag, Mask], present: Mask, barring: Sequence[Flag] = DISQUALIFYING) -> Mask:
    """Return which plumes give a ratio that can be trusted."""
    return np.asarray(present & (found.co2 > 0) & ~np.any([flags[flag] for flag in barring if flag in flags], axis=0))


def emission_factors(
    found: Excesses,
    flags: Mapping[Flag, Mask],
    present: Mask,
    ships: Sequence[Indices],
    *,
    ef_per_ratio: float,
    unit: str,
    barring: Sequence[Flag] = DISQUALIFYING,
) -> Factors:
    """Return each plume's factor, and a regression over each ship's plumes that no flag bars."""
    measurable, accepted = present & (found.co2 > 0), usable(found, flags, present, barring)
    co2 = np.where(measurable, found.co2, 1.0)
    values, errors = ef_per_ratio * found.species / co2, ef_per_ratio * found.misfit_error / co2
    freedoms, which = np.unique(found.freedom, return_inverse=True)
    own_halves = student_95(freedoms)[which] * errors
    halves = np.hypot(own_halves, 1.96 * found.shared_error * values)
    limits = _detection_limit(values, own_halves)
    columns = (measurable, accepted, found.co2, found.species, values, halves, limits)
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    estimates = [Estimate(value=value, low=value - half, high=value + half, unit=unit) for *_, value, half, _ in rows]

    outlying = np.zeros(len(co2), dtype=bool)
    by_ship: list[ShipFactor | None] = []
    for plumes in ships:
        taken = plumes[accepted[plumes]]
        if len(taken) > 1:
            by_ship.append(ship := _regressed(found, taken, values, errors, unit))
            outlying[np.array(ship.regression.outliers, dtype=int) - 1] = True
        elif len(taken):
            only, line = int(taken[0]), Line(value=float(values[taken[0]]), stderr=None, r2=None, n=1)
            regression = Regression(all=line, without_outliers=line, outliers=())
            by_ship.append(ShipFactor(regression=regression, summary=estimates[only], detection_limit=rows[only][-1]))
        else:
            by_ship.append(None)

    raised = {**flags, Flag.OUTLIER: outlying}
    codes = np.sum([raised[flag].astype(int) << bit for bit, flag in enumerate(Flag) if flag in raised], axis=0)
    flag_sets = tuple(_FLAG_SETS[code] for code in codes.tolist())
    measurements = tuple(
        Measurement(co2_excess=x, excess=y, ef=ef, flags=raised_here, accepted=taken, detection_limit=limit)
        if possible
        else None
        for raised_here, ef, (possible, taken, x, y, _, _, limit) in zip(flag_sets, estimates, rows, strict=True)
    )
    return Factors(measurements=measurements, flags=flag_sets, ships=tuple(by_ship))


def _regressed(found: Excesses, taken: Indices, values: Floats, errors: Floats, unit: str) -> ShipFactor:
    regression = regress_through_origin(found.co2[taken], values[taken] * found.co2[taken], taken + 1)
    used = np.setdiff1d(taken, np.array(regression.outliers) - 1) if regression.outliers else taken
    value, co2 = regression.without_outliers.value, found.co2[used]
    # A few plumes can agree by luck, so the interval is never less than their own errors allow.
    own_half = float(np.linalg.norm(co2**2 * errors[used]) / (co2 @ co2) * student_95(found.freedom[used].sum()))
    half = max(own_half, float(cautious_stderr(co2, values[used] * co2) * student_95(len(used) - 1.0)))
    shared = found.shared_error[used].mean() if isinstance(found.shared_error, np.ndarray) else found.shared_error
    half = float(np.hypot(half, 1.96 * shared * value))
    summary = Estimate(value=value, low=value - half, high=value + half, unit=unit)
    limit = float(_detection_limit(np.array(value), np.array(own_half)))
    return ShipFactor(regression=regression, summary=summary, detection_limit=limit)


def _detection_limit(values: Floats, own_halves: Floats) -> Floats:
    """Return three standard errors. For a value under that, it is raised until "below" is 95 % sure to be true."""
    sigmas = own_halves / 1.96
    limits = _DETECTED_SIGMAS * sigmas
    return np.asarray(np.where(values < limits, np.maximum(limits, values + _ONE_SIDED_95 * sigmas), limits))
