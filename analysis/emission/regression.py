"""The line through the origin, with and without outliers."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..results import Line, Regression
from ..signals import Floats, Mask

_FAMILY_RISK = 0.025
FEWEST_POINTS = 5
_LEAST_DEPARTURE = 0.1
"""A point within this share of the line is no outlier, however well the others agree."""
_LEAST_THRESHOLD = 2.8
"""That of a normal distribution and the fewest points."""
_POOL, _GROSS = 128, 10.0


def regress_through_origin(x: Floats, y: Floats, numbers: ArrayLike) -> Regression:
    """Return both lines. Outliers are named by their entries in `numbers`."""
    outliers = outlier_places(x, y)
    kept = np.delete(np.arange(len(x)), outliers)
    return Regression(
        all=line_through_origin(x, y),
        without_outliers=line_through_origin(x[kept], y[kept]),
        outliers=tuple(sorted(np.asarray(numbers)[outliers].tolist())),
    )


def student_95(freedom: Floats | float) -> Floats:
    """Return how many standard errors make half of a 95 % interval."""
    return np.asarray(stdtrit(freedom, 0.975))


def cautious_stderr(x: Floats, y: Floats) -> float:
    """Return the larger of the slope's usual standard error and one that lets big plumes scatter more (HC2)."""
    line = line_through_origin(x, y)
    leverages = x**2 / (x @ x)
    robust = np.sqrt(np.sum((x * (y - line.value * x)) ** 2 / np.maximum(1 - leverages, 1e-9))) / (x @ x)
    return max(float(robust), line.stderr or 0.0)


def line_through_origin(x: Floats, y: Floats) -> Line:
    """Return the least-squares line."""
    slope = float(x @ y / (x @ x))
    if len(x) < 2:
        return Line(value=slope, stderr=None, r2=None, n=1)
    left, total = float(np.sum((y - slope * x) ** 2)), float(np.sum((y - y.mean()) ** 2))
    stderr = float(np.sqrt(left / (len(x) - 1) / (x @ x)))
    return Line(value=slope, stderr=stderr, r2=1 - left / total if total else None, n=len(x))


def outlier_places(x: Floats, y: Floats) -> list[int]:
    """Return the points whose externally studentised residuals pass a Bonferroni threshold.

    A point must stand out both if all points scatter alike and if large ones scatter in proportion. Up to a
    fifth are peeled off in turn, as in Rosner's (1983) test, so that two outliers cannot hide each other.
    """
    if len(x) < FEWEST_POINTS:
        return []
    peeled, confirmed = [], 0
    for turn, (place, score) in enumerate(islice(_worst_first(x, y), len(x) // FEWEST_POINTS)):
        if score < 2:
            break
        peeled.append(place)
        risk, count = _FAMILY_RISK if turn == 0 else _FAMILY_RISK / 5, len(x) - turn
        if score > _LEAST_THRESHOLD and score > stdtrit(count - 2, 1 - risk / (2 * count)):
            confirmed = len(peeled)
    return peeled[:confirmed]


def _worst_first(x: Floats, y: Floats) -> Iterator[tuple[int, float]]:
    """Yield the worst point and its score, then the worst of those that remain, and so on.

    There is a row for each way of scattering. A point that has gone is put at the origin, where it counts for nothing.
    """
    shrink = np.stack([np.ones(len(x)), 1 / np.maximum(np.abs(x), np.median(np.abs(x)))])
    x, y = x * shrink, y * shrink
    squares, count = x * x, x.shape[1]
    while True:
        scores, departures = _deleted_residuals(x, y, squares, count)
        counting = np.where(departures < _LEAST_DEPARTURE, 0.0, scores)
        worst = int(counting.argmax())
        gone = [(worst, float(counting[worst]))]
        if count > 16 * _POOL and 2 <= counting[worst] < _GROSS:
            # A point that is spared for lying near the line may not be once the line has moved.
            watched = (scores >= np.partition(counting, -_POOL)[-_POOL]) & (departures >= 0.8 * _LEAST_DEPARTURE)
            gone = list(_worst_of_pool(x, y, count, watched))
        for place, score in gone:
            yield place, score
            x[:, place] = y[:, place] = squares[:, place] = 0.0
            count -= 1


def _worst_of_pool(x: Floats, y: Floats, count: int, watched: Mask) -> Iterator[tuple[int, float]]:
    """Go on as `_worst_first` does while the line hardly moves, so that the next to go must be a watched point.

    Updating the sums, and scoring the pool alone, keeps a year's plumes from taking time as the square of their number.
    """
    places = np.flatnonzero(watched)
    xx = np.sum(x * x, axis=1, keepdims=True)
    slope = first_slope = np.sum(x * y, axis=1, keepdims=True) / xx
    left = np.sum((y - slope * x) ** 2, axis=1, keepdims=True)
    x, y, free = x[:, places], y[:, places], np.ones(len(places))
    for turn in range(_POOL // 4):
        residuals = y - slope * x
        deleted = residuals / np.maximum(1 - x * x / xx, 1e-12)
        drops = residuals * deleted
        shares = np.minimum(*(drops / left)) * free
        shares[np.abs(deleted[0]) < _LEAST_DEPARTURE * np.abs(y[0] - deleted[0])] = 0.0
        worst = int(shares.argmax())
        yield int(places[worst]), math.sqrt((count - turn - 2) * shares[worst] / (1 - shares[worst]))
        own, free[worst] = np.s_[:, worst : worst + 1], 0.0
        slope, xx, left = slope - x[own] * deleted[own] / xx, xx - x[own] ** 2, left - drops[own]
        if abs(slope[0, 0] - first_slope[0, 0]) > 0.01 * abs(first_slope[0, 0]) or drops[0, worst] > 0.1 * left[0, 0]:
            return


def _deleted_residuals(x: Floats, y: Floats, squares: Floats, count: int) -> tuple[Floats, Floats]:
    """Return each point's distance from the line through the others: in standard errors, and as a share."""
    xx = _row_products(x, x)
    residuals = y - _row_products(x, y) / xx * x
    deleted = residuals / np.maximum(1 - squares / xx, 1e-12)
    drops, least = residuals * deleted, 1e-24 * _row_products(y, y) + 1e-300
    drops /= np.maximum(_row_products(residuals, residuals) - drops, (count - 2) * least)
    departures = np.abs(deleted[0]) / (np.abs(y[0] - deleted[0]) + math.sqrt(least[0, 0]))
    return np.sqrt((count - 2) * np.minimum(drops[0], drops[1])), departures


def _row_products(left: Floats, right: Floats) -> Floats:
    return np.asarray((left[:, np.newaxis] @ right[..., np.newaxis])[:, 0])
