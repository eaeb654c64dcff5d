"""A flight is the unit: its own clocks and background, and no plume or file boundary that decides for the others."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plumeflight.analysis import AnalysisSettings, Recording, analyze
from plumeflight.sim import FlightScenario, simulate_campaign, simulate_flight


def late(table, seconds):
    return table.assign(time=table["time"] + pd.Timedelta(seconds=seconds))


def largest_move(before, after):
    """Return how far any plume's factor moves, as a share of its interval."""
    moves = []
    for plume in before.plumes:
        same = min(after.plumes, key=lambda one: abs(one.peak - plume.peak))
        one, other = plume.ef["pn"], same.ef["pn"]
        moves.append(abs(other.value - one.value) / (one.high - one.low))
    return max(moves)


_RNG = np.random.default_rng(0)
_PUFFS = [
    (int(_RNG.integers(1000)), _RNG.choice([30, 515]), _RNG.uniform(50, 3000), _RNG.choice([0, 300, 2e4]))
    for _ in range(8)
]
_CLOSE_CALL = pytest.mark.xfail(strict=True, reason="a weak plume tips the choice between a short tail and a long one")


@pytest.mark.parametrize(("seed", "at_s", "ppm", "ratio"), [*_PUFFS, pytest.param(229, 30, 50, 300, marks=_CLOSE_CALL)])
def test_an_unrelated_plume_moves_no_other(seed, at_s, ppm, ratio):
    flight = simulate_flight(seed)
    puff = ppm * np.exp(-0.5 * ((np.arange(len(flight.gas)) - at_s) / 4) ** 2)
    gas = flight.gas.assign(co2_ppm=flight.gas["co2_ppm"] + puff)
    particles = flight.particles.assign(pn_cm3=flight.particles["pn_cm3"] + ratio * puff[: len(flight.particles)])

    assert largest_move(analyze([flight.particles, flight.gas]), analyze([particles, gas])) < 1 / 3


@settings(max_examples=8)
@given(seed=st.integers(0, 999), which=st.sampled_from([(1, 0), (0, 1), (1, 1)]))
def test_a_dropped_first_second_moves_no_plume(seed, which):
    flight = simulate_flight(seed)
    tables = [flight.particles, flight.gas]

    assert largest_move(analyze(tables), analyze(one[n:] for one, n in zip(tables, which, strict=True))) < 1 / 3


@settings(max_examples=8)
@given(seed=st.integers(0, 999), row=st.integers(2, 540), late_s=st.sampled_from([0, 120]), which=st.integers(0, 1))
def test_a_file_cut_in_two_is_one_instrument(seed, row, late_s, which):
    flight = simulate_flight(seed, FlightScenario(particle_clock_offset_s=late_s))
    tables = [flight.particles, flight.gas]

    cut = analyze([tables[which][row:], tables[1 - which], tables[which][:row]])

    assert (cut.summary, len(cut.flights)) == (analyze(tables).summary, 1)


@pytest.mark.parametrize(("seed", "step_s"), [(0, 20), (1, -20), (2, 6), (3, 31), (4, 150)])
def test_a_step_of_the_clock_is_found_and_named(seed, step_s):
    flight = simulate_flight(seed)
    particles = pd.concat([flight.particles[:290], late(flight.particles[290:], step_s)])

    analysis = analyze([particles, flight.gas])

    assert any(f"clock step of {step_s:+d} s" in note for note in analysis.notes)
    assert analysis.summary["pn"].value == pytest.approx(flight.true_ef["pn"], rel=0.05)
    assert sum(plume.accepted for plume in analysis.plumes) >= 9


def test_a_second_day_with_the_counter_ten_seconds_late():
    flight = simulate_flight(1)
    alone = analyze(flight.tables)

    analysis = analyze([*flight.tables, late(flight.particles, 86_410), late(flight.gas, 86_400)])

    first, second = analysis.flights
    assert (first.plumes, second.plumes) == (tuple(range(1, 13)), tuple(range(13, 25)))
    assert second.lag_s["pn"] - first.lag_s["pn"] == pytest.approx(10, abs=0.1)
    for found in (analysis, first, second):
        assert found.summary["pn"].value == pytest.approx(alone.summary["pn"].value, rel=0.015)
    assert any("changes between flights" in note for note in analysis.notes)


@pytest.mark.parametrize("seed", range(2))
def test_five_flights_with_slipping_clocks_pool(seed):
    flights = simulate_campaign(seed)

    analysis = analyze(table for flight in flights for table in flight.tables)

    found, truth = analysis.summary["pn"], flights[0].true_ef["pn"]
    assert [len(flight.plumes) for flight in analysis.flights] == [12] * 5
    assert found.value == pytest.approx(truth, rel=0.025)
    assert found.low < truth < found.high < 1.06 * found.value


def test_flights_that_differ_widen_the_interval():
    flight, gains = simulate_flight(0), (1.0, 1.3, 0.8, 1.1, 0.9)
    tables = [
        late(table, 7200 * n)
        for n, gain in enumerate(gains)
        for table in (flight.gas, flight.particles.assign(pn_cm3=gain * flight.particles["pn_cm3"]))
    ]

    analysis = analyze(tables)

    found, parts = analysis.summary["pn"], analysis.ships[0].interval_parts["pn"]
    # Student's t for five flights, times the standard error of their mean
    assert parts["flights"] / found.value == pytest.approx(2.776 * np.std(gains, ddof=1) / 5**0.5 / 1.02, rel=0.05)
    assert np.linalg.norm(list(parts.values())) == pytest.approx(found.high - found.value)
    assert analysis.regressions["matched"]["pn"].outliers == ()


def test_a_landing_parts_two_flights_in_one_log():
    flight = simulate_flight(0, FlightScenario(troubles=("breath",)))
    length_s = len(flight.gas)

    analysis = analyze(pd.concat([table, late(table, length_s)]) for table in flight.tables)

    assert [len(one.plumes) for one in analysis.flights] == [12, 12]


def test_a_flight_without_the_counter_has_no_factor():
    flight = simulate_flight(0)

    analysis = analyze([flight.particles, flight.gas, late(flight.gas, 7200)])

    assert [one.quality["pn"].grade for one in analysis.flights] == ["good", "unusable"]
    assert analysis.summary["pn"].value == pytest.approx(analysis.flights[0].summary["pn"].value)


def test_a_large_clean_ship_does_not_pull_the_lag_of_its_own_file(record):
    puffs = [(100, 3, 8, 3000), (206, 6, 40, 30), (353, 3, 8, 3000), (585, 4, 5, 3000)]

    analysis = analyze(record(puffs, length_s=700, taus_s=(0, 4)), AnalysisSettings(many_ships=True))

    assert abs(analysis.responses["pn"].lag_s) < 5
    ratios = [plume.ef["pn"].value / analysis.ef_per_ratio["pn"] for plume in analysis.plumes]
    assert ratios == pytest.approx([3000, 30, 3000, 3000], rel=0.15)


@pytest.mark.parametrize(("stated_s", "source"), [(8, "settings"), (30, "fitted")])
def test_a_recordings_stated_response_is_a_prior(record, stated_s, source):
    table = record([(100 + 110 * n, 4, 40 + 9 * n, 3000) for n in range(6)], taus_s=(8, 1))

    analysis = analyze(Recording(name="log", data=table, time_constants_s={"co2_ppm": stated_s, "pn_cm3": 1.0}))

    assert (analysis.responses["pn"].source, analysis.responses["pn"].time_constant_s) == (
        source,
        pytest.approx(7, abs=0.6),
    )
    assert any("do not bear out the stated" in note for note in analysis.notes) == (source == "fitted")
