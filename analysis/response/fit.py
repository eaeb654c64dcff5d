"""The difference between two instruments' responses, fitted from the plumes. Lengths are in samples."""

from dataclasses import replace

import numpy as np

from ..detect.passages import Passages
from ..prepare.grid import Grid, Signal
from ..signals import Indices, Windows, covered
from .problem import Fit, SlowingProblem
from .transfer import Slowing

_MOST_PLUMES, _MOST_SAMPLES = 24, 4000
_CLEARLY_BETTER = 0.965


def blur_for(passages: Passages, co2: Signal, species: Signal) -> float:
    """Return a blur that is narrow beside the plumes and covers the coarser channel's interval."""
    return max(0.6 * (max(co2.interval, species.interval) - 1), passages.usual_width / 10)


def fit_response(
    grid: Grid, passages: Passages, co2: Signal, species: Signal, *, known: Slowing | None = None
) -> Fit | None:
    """Return the slowing that best matches two channels that are roughly in step, or None without plumes.

    Every plume has its own ratio and the background is free to drift, while the response is one for all.
    With `known`, only the delay is fitted.
    """
    rows = _rows(grid, passages, co2, species)
    if rows is None:
        return None
    if known is not None:
        return SlowingProblem(grid, passages, co2, species, rows, known).solve(known, ("centre",))
    blur, width = blur_for(passages, co2, species), passages.usual_width
    trials = []
    for co2_is_slower in (True, False):
        start = Slowing(co2_is_slower=co2_is_slower, blur=blur)
        problem = SlowingProblem(grid, passages, co2, species, rows, start)
        guesses = [replace(start, mixing=m, centre=0.3 * m) for m in np.array([0.02, 0.1, 0.3, 0.7]) * width]
        nearest = guesses[np.argmin(np.sum(problem.solved(guesses)[0] ** 2, axis=1))]
        trials.append((problem, problem.solve(nearest, ("centre", "mixing"))))
    problem, simple = min(trials, key=lambda trial: trial[1].unexplained)
    for _ in range(2):
        if problem.learn_weights(simple.slowing):
            simple = problem.solve(simple.slowing, ("centre", "mixing"))
    if simple.slowing.mixing < min(0.3, 0.05 * width):
        return simple
    return _refined(problem, simple.slowing, width)


def _refined(problem: SlowingProblem, simple: Slowing, width: float) -> Fit:
    """Return the best of the richer shapes, starting from one mixing volume."""
    problem.learn_ratios(simple)
    tau = simple.mixing
    starts = [
        replace(simple, mixing=0.8 * tau, second_mixing=0.3 * tau, averaging=0.3 * tau, tail_share=0.05),
        replace(simple, mixing=0.2 * tau, second_mixing=0.1 * tau, averaging=2.2 * tau, tail_share=0.02),
    ]
    free: tuple[str, ...] = (
        "centre",
        "mixing",
        "second_mixing",
        "own_mixing",
        "averaging",
        "tail_share",
        "tail_factor",
    )
    best = problem.solve(replace(starts[0], own_mixing=0.1 * tau), free)
    if problem.scattered and best.unexplained > _CLEARLY_BETTER * problem.solve(simple, free[:2]).unexplained:
        problem.learn_drift(best.slowing)  # one volume does as well, so other starts have nothing to find
        return problem.solve(best.slowing, free)
    best = min(best, problem.solve(replace(starts[1], own_mixing=0.1 * tau), free), key=lambda fit: fit.unexplained)
    averaged = problem.solve(replace(starts[0], mixing=1.3 * tau, own_averaging=0.35 * width), (*free, "own_averaging"))
    if averaged.unexplained < _CLEARLY_BETTER * best.unexplained:
        best, free = averaged, (*free, "own_averaging")
    problem.learn_ratios(best.slowing)
    problem.learn_drift(best.slowing)
    return problem.solve(best.slowing, free)


def _rows(grid: Grid, passages: Passages, co2: Signal, species: Signal) -> tuple[Indices, Indices] | None:
    """Return the clearest whole plumes, and the samples in and around them."""
    windows = Windows(passages.starts, passages.stops)
    spoilt = np.isnan(co2.values) | np.isnan(species.values) | co2.saturated | species.saturated
    values = species.filled[windows.index]
    clarity = np.minimum(
        (windows.max(values) + windows.max(-values)) / species.noise,
        np.maximum(passages.guide[passages.peaks], 0) / co2.noise,
    )
    whole = np.flatnonzero(windows.sum(spoilt[windows.index]) == 0)
    if not len(whole):
        return None
    chosen = whole[np.argsort(-clarity[whole], kind="stable")][:_MOST_PLUMES]
    margin = grid.samples(60)
    enough = np.searchsorted(np.cumsum(windows.lengths[chosen] + margin), _MOST_SAMPLES)
    chosen = np.sort(chosen[: max(enough, 3)])
    near = covered(passages.starts[chosen] - margin, passages.stops[chosen] + margin, len(spoilt))
    return chosen, np.flatnonzero(near)
