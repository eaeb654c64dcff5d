"""What is set aside, by a reviewer or by a rule, and that it then has no influence."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plumeflight.analysis import AnalysisSettings, Flag, analyze, read, results_document
from plumeflight.core import InputError
from plumeflight.sim import FlightScenario, simulate_flight

START = pd.Timestamp("2026-06-09T08:00Z")
PASSES = [(110 + 130 * n, 7, height, 3000) for n, height in enumerate((40, 25, 60, 35, 50, 30))]


def at(seconds):
    return START + pd.Timedelta(seconds=seconds)


def ratio(analysis):
    return analysis.summary["pn"].value / analysis.ef_per_ratio["pn"]


def reasons(analysis):
    return {(one.channel, one.reason) for one in analysis.set_aside}


def numbers(analysis):
    return {key: value for key, value in results_document(analysis).items() if key not in ("inputs", "notes")}


@settings(max_examples=12)
@given(
    seed=st.integers(0, 99),
    start_s=st.integers(1, 500),
    length_s=st.integers(0, 60),
    channel=st.sampled_from([None, "co2_ppm", "pn_cm3"]),
    scale=st.sampled_from([0, 1e3, 1e9]),
    late_s=st.sampled_from([0, 140]),
)
def test_what_lies_under_a_mask_moves_nothing(seed, start_s, length_s, channel, scale, late_s):
    flight = simulate_flight(seed, FlightScenario(particle_clock_offset_s=late_s))
    edit = {"action": "mask", "start": at(start_s), "end": at(start_s + length_s), "channel": channel}
    masked = analyze(flight.tables, AnalysisSettings(edit=[edit]))

    def spoilt(table, used):
        hidden = (table["time"] + pd.Timedelta(seconds=used.found_offset_s or 0)).between(edit["start"], edit["end"])
        junk = scale * np.random.default_rng(seed).random(len(table))
        names = {"co2_ppm", "pn_cm3"} & set(table) & ({channel} if channel else set(table))
        return table.assign(**{name: table[name].mask(hidden, junk) for name in names})

    changed = analyze(map(spoilt, flight.tables, masked.inputs), AnalysisSettings(edit=[edit]))

    assert numbers(changed) == numbers(masked)
    assert {one.channel for one in masked.set_aside if one.by == "reviewer"} == (
        {channel} if channel else {"co2_ppm", "pn_cm3"}
    )


def test_start_and_end_are_masks_too(record):
    table = record(PASSES)
    window = AnalysisSettings(start=at(170), end=at(700))

    analysis = analyze(table, window)

    outside = ~table["time"].between(at(170), at(700))
    assert numbers(analyze(table.assign(co2_ppm=table["co2_ppm"].mask(outside, 9000.0)), window)) == numbers(analysis)
    assert (len(analysis.plumes), analysis.flights[0].start, analysis.flights[0].end) == (4, at(170), at(700))
    assert {why for _, why in reasons(analysis)} == {"before the start", "after the end"}
    with pytest.raises(InputError, match=r"leave no CO₂ reading\. The record runs from 2026-06-09 08:00:00"):
        analyze(table, AnalysisSettings(start=at(5000)))


def test_a_window_is_on_the_corrected_clock():
    flight = simulate_flight(2, FlightScenario(particle_clock_offset_s=400))

    analysis = analyze(flight.tables, AnalysisSettings(start=at(60), end=at(275)))

    assert [plume.accepted for plume in analysis.plumes] == [True] * 6
    assert analysis.summary["pn"].value == pytest.approx(flight.true_ef["pn"], rel=0.06)


@pytest.mark.parametrize("edits", [[], [{"action": "reject", "at": at(25)}]])
def test_breath_before_the_flight_decides_nothing(edits):
    flight = simulate_flight(3)
    breath = flight.gas.assign(co2_ppm=flight.gas["co2_ppm"] + 300 * flight.gas["time"].between(at(20), at(30)))

    analysis = analyze([flight.particles, breath, flight.track], AnalysisSettings(edit=edits))

    for found in (analysis.summary, analysis.fuel_weighted):
        assert found["pn"].value == pytest.approx(flight.true_ef["pn"], rel=0.04)
    assert analysis.responses["pn"].time_constant_s > 3
    assert analysis.quality["pn"].grade == "good"


def test_scattered_false_readings(record):
    table, rng = record(PASSES, noise_ppm=1), np.random.default_rng(0)
    rows = rng.choice(len(table), 60, replace=False)
    table.loc[rows, "co2_ppm"] = rng.choice([514.0, -1.0], 60)

    analysis = analyze(table)

    assert len(analysis.plumes) == 6
    assert ratio(analysis) == pytest.approx(3000, rel=0.02)
    hidden = sum(table["time"].between(one.start, one.end) for one in analysis.set_aside)
    assert set(np.flatnonzero(hidden)) == set(rows)
    assert any("Set aside in CO₂ (false reading)" in note for note in analysis.notes)


@pytest.mark.parametrize(("channel", "value"), [("co2_ppm", 0), ("co2_ppm", 65_535), ("pn_cm3", 0), ("pn_cm3", 65_535)])
def test_error_codes_for_half_a_minute(record, channel, value):
    table = record(PASSES)
    table.loc[160:190, channel] = value

    analysis = analyze(table)

    assert reasons(analysis) == {(channel, "impossible value")}
    assert (len(analysis.plumes), ratio(analysis)) == (6, pytest.approx(3000, rel=0.02))


@pytest.mark.parametrize("taus_s", [(0, 0), (6, 0), (0, 6)])
def test_a_one_sample_peak_that_both_channels_see_stays(record, taus_s):
    analysis = analyze(record([(100 * n, 0.3, 300, 3000) for n in range(1, 8)], taus_s=taus_s, delay_s=4))

    assert (len(analysis.plumes), analysis.set_aside) == (7, ())


def test_a_stuck_analyser_is_no_clean_ship(record):
    table = record(PASSES)
    table.loc[330:420, "pn_cm3"] = table.loc[330, "pn_cm3"]

    analysis = analyze(table, AnalysisSettings(many_ships=True))

    assert reasons(analysis) == {("pn_cm3", "stuck instrument")}
    assert [ship.quality["pn"].grade for ship in analysis.ships] == ["good"] * 2 + ["unusable"] + ["good"] * 3


def test_a_cell_that_warms_up(record):
    table = record([(400 + centre, *rest) for centre, *rest in PASSES], length_s=1300)
    table["co2_ppm"] += 300 * np.exp(-np.arange(1300) / 60)

    analysis = analyze(table)

    assert reasons(analysis) == {("co2_ppm", "still settling")}
    assert (len(analysis.plumes), ratio(analysis)) == (6, pytest.approx(3000, rel=0.02))


@pytest.mark.parametrize("noise", [0.001, 0.02])
def test_a_ceiling_with_noise_on_it(record, noise):
    table = record(PASSES)
    ceiling = 83_700 * (1 + np.random.default_rng(0).normal(0, noise, len(table)))
    table["pn_cm3"] = table["pn_cm3"].where(table["pn_cm3"] < 83_700, ceiling)

    analysis = analyze(table)

    assert [Flag.SATURATION in plume.flags for plume in analysis.plumes if plume.number != 2] == [True] * 5
    assert ratio(analysis) == pytest.approx(3000, rel=0.03) if analysis.summary else noise > 0.01


@pytest.mark.parametrize("trouble", ["breath", "span-gas", "galley-smoke"])
def test_time_on_deck_is_set_aside_where_the_track_shows_it(trouble):
    flight = simulate_flight(1, FlightScenario(troubles=(trouble,)))

    analysis = analyze(flight.tables)

    assert [one.reason for one in analysis.set_aside if one.channel == "co2_ppm"].count("on deck") == 2
    assert len(analysis.plumes) == 12


def test_a_car_on_a_hill_is_never_on_deck(record):
    table = record(PASSES)
    way_m = np.maximum(np.arange(900) - 200, 0) * 10.0

    analysis = analyze(table.assign(lat=50 + way_m / 111e3, lon=8.0, alt_m=100 + 0.1 * way_m))

    assert analysis.set_aside == ()


def test_clean_flights_have_nothing_set_aside():
    assert [analyze(simulate_flight(seed).tables).set_aside for seed in range(5)] == [()] * 5


def test_convert_notes_impossible_values(run, tmp_path):
    (path := tmp_path / "gas.csv").write_text(
        "time,co_ppm\n2026-06-09T08:00:00Z,1.1\n2026-06-09T08:00:01Z,2147483.75\n"
    )

    result = run("convert", path, "-o", tmp_path / "tidy.csv")

    assert "CO has 1 impossible reading, such as 2,147,484 ppm at 08:00:01" in result.output


@settings(max_examples=40)
@given(
    row=st.integers(0, 622) | st.sampled_from([*range(92, 104), *range(350, 360), *range(580, 590)]),
    channel=st.sampled_from(["co2_ppm", "so2_ppb", "nox_ppb"]),
    value=st.floats(allow_nan=False) | st.floats(0, 5000) | st.floats(400, 450),
    many=st.booleans(),
)
def test_one_changed_reading_never_clears_the_tanker(real_data, row, channel, value, many):
    from plumeflight.analysis.screening import screen

    tanker = read(real_data / "plumes" / "tanker_aircraft_1hz.csv")
    data = tanker.data.copy()
    data.loc[row, channel] = value

    analysis = analyze(replace(tanker, data=data), AnalysisSettings(many_ships=many))

    assert "within" not in [one.sulphur.verdict for one in screen(results_document(analysis), "baltic")]
