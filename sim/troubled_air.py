"""Troubles in the air at the inlet: a load that varies, and sources other than the ship."""

from collections.abc import Mapping

import numpy as np

from .air import Floats, SmoothNoise
from .exhaust import POLLUTANTS
from .flight_path import FlightPath
from .troubles import Troubles, either_sign, log_uniform

ON_DECK = ("breath", "span-gas", "galley-smoke")
_GALLEY_EF = {"so2": 0.0, "nox": 2.0, "co": 20.0}


def ship_excess(troubles: Troubles, time_s: Floats, co2_ppm: Floats, ef: Mapping[str, float]) -> dict[str, Floats]:
    """Return the ship's part of each channel. However the load varies, `ef` is the fuel-weighted factor."""
    factors: dict[str, Floats | float] = dict(ef)
    if (rng := troubles.get("varying-load")) and co2_ppm.any():
        deviation, wander = rng.uniform(0.15, 0.35), SmoothNoise(rng, (120.0, 900.0))(time_s)
        load = np.exp(deviation * np.clip(wander, -2.0, 2.0))
        co2_ppm = co2_ppm * load
        # Sulphur comes from the fuel, so its factor is the same at any load.
        exponents = {name: either_sign(rng) * rng.uniform(0.5, 1.5) for name in ("pn", "nox", "co")}
        for name in ef.keys() & exponents:
            change = load ** exponents[name]
            factors[name] = ef[name] * change / np.average(change, weights=co2_ppm)
        troubles.note("varying-load", deviation=deviation, pn_exponent=exponents["pn"])
    return _exhaust(co2_ppm, factors)


def add_other_sources(troubles: Troubles, path: FlightPath, air: dict[str, Floats], ef: Mapping[str, float]) -> None:
    """Add what is not the ship's to the air of each channel."""
    time_s = path.time_s

    def add(excess: Mapping[str, Floats]) -> None:
        for channel, values in excess.items():
            air[channel] += values

    if rng := troubles.get("neighbour"):
        place, co2_ppm = _neighbour(rng, path)
        theirs = {name: _other_ef(rng, value or POLLUTANTS[name].ef_range[0]) for name, value in ef.items()}
        add(_exhaust(co2_ppm, theirs))
        troubles.note("neighbour", place=place, ef=theirs)
    if rng := troubles.get("galley-smoke"):
        smoke = {"pn": log_uniform(rng, 3e15, 3e16), **_GALLEY_EF}
        for start_s, end_s in _spells_on_deck(troubles, "galley-smoke", rng, path, 20.0, 90.0):
            co2_ppm = log_uniform(rng, 20.0, 150.0) * _waft(rng, time_s, start_s, end_s)
            add(_exhaust(co2_ppm, {name: smoke[name] for name in ef}))
    if rng := troubles.get("breath"):
        for start_s, end_s in _spells_on_deck(troubles, "breath", rng, path, 5.0, 40.0):
            for at_s in rng.uniform(start_s, end_s, rng.integers(1, 6)):
                # Exhaled air holds 40,000 ppm, and is diluted 10 to 200 times on its way to the inlet.
                air["co2_ppm"] += log_uniform(rng, 200.0, 4000.0) * _bell(time_s, at_s, rng.uniform(0.5, 1.5))
    if rng := troubles.get("span-gas"):
        span_ppm, shared_inlet = rng.uniform(800.0, 2500.0), rng.random() < 0.5
        for start_s, end_s in _spells_on_deck(troubles, "span-gas", rng, path, 30.0, 90.0):
            flowing = (time_s >= start_s) & (time_s < end_s)
            for channel in air if shared_inlet else ["co2_ppm"]:
                air[channel][flowing] = span_ppm if channel == "co2_ppm" else 0.0
        troubles.note("span-gas", span_ppm=span_ppm, shared_inlet=shared_inlet)


def _exhaust(co2_ppm: Floats, ef: Mapping[str, Floats | float]) -> dict[str, Floats]:
    excess = {POLLUTANTS[name].channel: ef[name] * POLLUTANTS[name].excess_per_ef_ppm * co2_ppm for name in ef}
    return {"co2_ppm": co2_ppm, **excess}


def _other_ef(rng: np.random.Generator, ef: float) -> float:
    return ef * log_uniform(rng, 2.0, 6.0) ** either_sign(rng)


def _neighbour(rng: np.random.Generator, path: FlightPath) -> tuple[str, Floats]:
    """Return where the other ship's plume lies, and its CO₂."""
    time_s, passes_s = path.time_s, path.passes_s
    place = str(rng.choice(["beside", "between", "mixed"], p=[0.3, 0.3, 0.4]))
    if place == "mixed":
        count = min(int(rng.integers(3, 8)), len(passes_s))
        first = rng.integers(len(passes_s) - count + 1)
        start_s, end_s = passes_s[first, 0], passes_s[first + count - 1, 1]
        return place, log_uniform(rng, 20.0, 80.0) * _waft(rng, time_s, start_s, end_s)
    if place == "between" and len(passes_s) > 1:
        turns_s = (passes_s[:-1, 1] + passes_s[1:, 0]) / 2
        centres_s, width_s = rng.permutation(turns_s)[: rng.integers(1, 4)], rng.uniform(1.5, 3.0)
    else:
        place, away_s = "beside", rng.uniform(0.3, 0.7, 2) * passes_s[0, 0]
        waits_s = np.array([away_s[0], passes_s[-1, 1] + away_s[1]])
        centres_s, width_s = rng.permutation(waits_s)[: rng.integers(1, 3)], rng.uniform(3.0, 10.0)
    return place, np.sum([log_uniform(rng, 40.0, 250.0) * _bell(time_s, at_s, width_s) for at_s in centres_s], axis=0)


def _spells_on_deck(
    troubles: Troubles, name: str, rng: np.random.Generator, path: FlightPath, shortest_s: float, longest_s: float
) -> list[tuple[float, float]]:
    """Return a start and an end before take-off, after landing, or both."""
    before, after = (path.time_s[0], path.take_off_s), (path.landing_s, path.time_s[-1])
    spells_s = []
    for first_s, last_s in ([before], [after], [before, after])[rng.integers(3)]:
        length_s = rng.uniform(shortest_s, longest_s)
        start_s = rng.uniform(first_s + 10.0, last_s - 10.0 - length_s)
        spells_s.append((start_s, start_s + length_s))
    troubles.note(name, spells_s=spells_s, take_off_s=path.take_off_s, landing_s=path.landing_s)
    return spells_s


def _bell(time_s: Floats, centre_s: float, width_s: float) -> Floats:
    return np.exp(-(((time_s - centre_s) / width_s) ** 2) / 2)


def _waft(rng: np.random.Generator, time_s: Floats, start_s: float, end_s: float) -> Floats:
    """Return patchy smoke that comes and goes, about 1 at its thickest."""
    envelope = np.sin(np.pi * np.clip((time_s - start_s) / (end_s - start_s), 0.0, 1.0))
    return np.asarray(envelope * np.exp(0.5 * SmoothNoise(rng, (5.0, 60.0))(time_s) - 0.125))
