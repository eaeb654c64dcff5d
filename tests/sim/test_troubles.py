from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kurtosis

from plumeflight.core.errors import InputError
from plumeflight.sim import TROUBLES, FlightScenario, simulate_flight
from plumeflight.sim.instrument import STEP_S
from plumeflight.sim.troubled_instrument import ODD_SHAPES, FlownInstrument, cell_contents

seeds = pytest.mark.parametrize("seed", range(4))
CO2_CELL = ("warm-up", "cooling", "held-readings", "running-mean", "odd-response", "slow-cell")


@cache
def fly(seed, *troubles, **settings):
    return simulate_flight(seed, FlightScenario(troubles=troubles, **settings))


def series(flight, channel):
    """Give a channel by the seconds on its own clock."""
    table = next(table for table in (flight.particles, flight.gas, flight.track) if channel in table)
    return table[channel].set_axis((table["time"] - flight.start).dt.total_seconds())


def change(seed, trouble, channel, **settings):
    return (series(fly(seed, trouble, **settings), channel) - series(fly(seed, **settings), channel)).dropna()


def changed_readings(seed, trouble):
    flight = fly(seed, trouble)
    return pd.concat([series(flight, name)[change(seed, trouble, name) != 0] for name in ("co2_ppm", "pn_cm3")])


def test_a_flight_without_troubles_keeps_its_readings():
    assert (fly(3).gas["co2_ppm"].sum(), fly(3).particles["pn_cm3"].sum()) == (250695, 27479062)
    assert [list(table)[1] for table in fly(3).tables] == ["pn_cm3", "co2_ppm", "lat"]


@pytest.mark.parametrize(("troubles", "advice"), [(("breath", "fog"), "'fog'.*cut-file"), ("breath", "tuple")])
def test_unknown_troubles_are_refused(troubles, advice):
    with pytest.raises(InputError, match=advice):
        FlightScenario(troubles=troubles)


def test_every_trouble_is_documented(pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "simulator.md").read_text(encoding="utf-8")
    assert [name for name in TROUBLES if f"| `{name}` |" not in page] == []


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_trouble_changes_the_files_and_keeps_the_ship_and_the_instruments(trouble):
    flight, clean = fly(1, trouble), fly(1)
    assert [table.to_csv() for table in flight.tables] != [table.to_csv() for table in clean.tables]
    assert flight.true_ef == clean.true_ef
    assert trouble == "ceiling" or flight.instruments["pn_cm3"] == clean.instruments["pn_cm3"]
    if trouble in CO2_CELL:
        assert flight.particles.equals(clean.particles)
    else:
        assert flight.instruments["co2_ppm"] == clean.instruments["co2_ppm"]


@seeds
@pytest.mark.parametrize(
    "settings", [{"extra_species": ("so2", "nox", "co")}, {"plume_strength": 0}, {"passes": 1, "clean_air_s": 0}]
)
def test_all_troubles_mix_in_any_order(seed, settings):
    flight, again = fly(seed, *TROUBLES, **settings), fly(seed, *reversed(list(TROUBLES)), **settings)
    assert len(flight.tables) == 3
    for table, same in zip(flight.tables, again.tables, strict=True):
        assert np.isfinite(table.iloc[:, 1:]).all(axis=None)
        assert table.equals(same)


@seeds
def test_false_readings(seed):
    assert len(changed_readings(seed, "false-reading")) == 1
    assert 4 <= len(changed_readings(seed, "false-readings")) <= 0.12 * len(fly(seed).gas)
    assert set(changed_readings(seed, "overflow")) == {65535}
    zeros = changed_readings(seed, "zeros")
    assert set(zeros) == {0}
    assert np.isclose(np.diff(zeros.index), 1).any()


@seeds
def test_a_warming_cell_settles_and_a_cooling_one_drifts_away(seed):
    warming, cooling = (change(seed, trouble, "co2_ppm").abs() for trouble in ("warm-up", "cooling"))
    assert warming.iloc[0] > 28
    assert warming.iloc[-1] < 0.05 * warming.iloc[0]
    assert cooling.iloc[0] <= 1
    assert cooling.iloc[-1] > 6


@seeds
def test_held_readings_are_written_each_second(seed):
    held = series(fly(seed, "held-readings"), "co2_ppm")
    assert np.diff(held.index) == pytest.approx(1)
    assert np.median(np.diff(np.flatnonzero(np.diff(held)))) in (2, 3, 4, 5)


@seeds
def test_a_running_mean_averages_the_noise_too(seed):
    flight = fly(seed, "running-mean")
    means = fly(seed).gas["co2_ppm"].rolling(int(flight.instruments["co2_ppm"].running_mean_s)).mean().dropna()
    assert (flight.gas["co2_ppm"] - means).abs().max() <= 0.5


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("trouble", ["slow-cell", "odd-response"])
def test_another_response_moves_the_plumes_and_keeps_their_area(seed, trouble):
    moved = change(seed, trouble, "co2_ppm")
    assert moved.abs().max() > 8
    assert abs(moved.sum()) < 0.04 * (fly(seed).gas["co2_ppm"] - 425).sum()


def odd_answer(shape, air):
    return cell_contents(FlownInstrument(time_constant_s=7, odd_shape=shape, oddness=0.5), air.astype(float))


def test_odd_responses_have_their_shapes():
    time_s = np.arange(0, 400, STEP_S)
    left = {shape: 1 - odd_answer(shape, time_s > 0) for shape in ODD_SHAPES}
    assert left["power_tail"][1000] / left["power_tail"][2000] == pytest.approx(2**1.5, rel=0.1)
    assert left["laminar_tube"][1000] / left["laminar_tube"][2000] == pytest.approx(4, rel=0.2)
    assert -np.diff(left["two_paths"])[220] > -3 * np.diff(left["two_paths"])[200]
    pulse = odd_answer("fast_rise", 200 * ((time_s > 0) & (time_s < 200)))
    assert np.argmax(pulse[4000:] < 20) > 1.2 * np.argmax(pulse > 180)  # any linear cell gives 1


def test_heavy_tails():
    gaussian, heavy = (
        np.concatenate([np.diff(fly(seed, *troubles, plume_strength=0).gas["co2_ppm"]) for seed in range(4)])
        for troubles in ((), ("heavy-tails",))
    )
    assert kurtosis(gaussian) < 0.3 < 1.5 < kurtosis(heavy)


@seeds
@pytest.mark.parametrize("trouble", ["breath", "span-gas", "galley-smoke"])
def test_sources_on_deck_are_seen_there_and_leave_the_passes_alone(seed, trouble):
    flight = fly(seed, trouble)
    height_m, co2_ppm = series(flight, "alt_m"), series(flight, "co2_ppm")
    assert height_m.iloc[[0, len(height_m) // 2, -1]].tolist() == pytest.approx([5, 25, 5], abs=3)
    assert height_m.diff().abs().max() < 4
    for start_s, end_s in flight.troubles[trouble]["spells_s"]:
        assert height_m.loc[start_s:end_s].max() < 8
        assert co2_ppm.loc[start_s : end_s + 15].max() > co2_ppm.iloc[:10].mean() + 10
    assert change(seed, trouble, "co2_ppm").loc[90:].abs().max() <= 1
    assert change(seed, trouble, "pn_cm3").loc[90:].abs().max() <= 1


def test_no_track():
    assert [list(table)[1] for table in fly(0, "no-track").tables] == ["pn_cm3", "co2_ppm"]


def test_a_neighbour_has_another_factor_and_lies_in_each_place():
    places = set()
    for seed in range(12):
        flight = fly(seed, "neighbour", plume_strength=0.3)
        pn, co2 = (change(seed, "neighbour", name, plume_strength=0.3).sum() for name in ("pn_cm3", "co2_ppm"))
        drawn = flight.troubles["neighbour"]
        places.add(drawn["place"])
        assert pn * 1e6 / (co2 * 1.85e-6) * 3.2 == pytest.approx(drawn["ef"]["pn"], rel=0.15)
        assert not 0.5 < drawn["ef"]["pn"] / flight.true_ef["pn"] < 2
    assert places == {"beside", "between", "mixed"}


@seeds
def test_the_truth_of_a_varying_load_is_the_ratio_of_sums(seed):
    flight, steady, clean = (
        fly(seed, *troubles, plume_strength=strength, co2_time_constant_s=(1, 1))
        for troubles, strength in ((("varying-load",), 0.4), ((), 0.4), ((), 0))
    )

    def areas(one):
        """Give the particles' and CO₂'s excess in each pass."""
        excesses = (series(one, name) - series(clean, name) for name in ("pn_cm3", "co2_ppm"))
        return [excess.groupby(np.clip((excess.index - 90) // 31, 0, 11)).sum() for excess in excesses]

    (pn, co2), (steady_pn, steady_co2) = areas(flight), areas(steady)
    assert pn.sum() * 1e6 / (co2.sum() * 1.85e-6) * 3.2 == pytest.approx(flight.true_ef["pn"], rel=0.02)
    assert np.log(pn / co2).std() > 2 * np.log(steady_pn / steady_co2).std()


@seeds
def test_a_ceiling_clips_some_passes_with_noise(seed):
    flight, lost = fly(seed, "ceiling"), change(seed, "ceiling", "pn_cm3")
    tops = series(flight, "pn_cm3")[lost < 0]
    assert lost.max() == 0
    assert 3 <= len(set((tops.index - 90) // 31)) <= 9
    assert tops.to_numpy() == pytest.approx(flight.instruments["pn_cm3"].ceiling, rel=0.1)
    assert tops.is_unique


@seeds
def test_rows_are_lost_in_pairs_from_each_file(seed):
    for table, whole in zip(fly(seed, "lost-rows").tables, fly(seed).tables, strict=True):
        assert len(table) / len(whole) == pytest.approx(0.85, abs=0.005)
        assert set(table["time"].diff().dt.total_seconds().dropna() % 2) == {1}
        assert len(table.merge(whole)) == len(table)


@seeds
def test_uneven_readings_are_taken_when_they_are_stamped(seed):
    uneven, even = (series(fly(seed, *troubles, co2_noise_ppm=0), "co2_ppm") for troubles in (("uneven-steps",), ()))
    steps_s = np.diff(uneven.index)
    assert 0 < steps_s.min() < 0.6
    assert 3 < steps_s.max() < 5.001
    assert (uneven - np.interp(uneven.index, even.index, even)).std() < 1


@seeds
def test_a_clock_moves_only_the_counters_stamps(seed):
    def ahead_s(trouble):
        flight = fly(seed, trouble)
        assert flight.gas.equals(fly(seed).gas)
        assert flight.particles["pn_cm3"].equals(fly(seed).particles["pn_cm3"])
        return (flight.particles["time"] - fly(seed).particles["time"]).dt.total_seconds()

    offset_s, step_s = ahead_s("clock-offset"), ahead_s("clock-step")
    assert 3 <= offset_s.abs().min() == offset_s.abs().max() <= 400
    assert set(step_s[:150]) == {0}
    assert 5 <= step_s[400:].abs().min() == step_s.abs().max() <= 40


@seeds
def test_a_cut_file_is_two_tables_on_one_wrong_clock(seed):
    flight, whole = fly(seed, "cut-file"), fly(seed).particles
    first, second, _, _ = flight.tables
    assert pd.concat([first, second], ignore_index=True).equals(flight.particles)
    assert min(len(first), len(second)) > 150
    ahead = first["time"].iloc[0] - whole["time"].iloc[0]
    assert second["time"].iloc[-1] - whole["time"].iloc[-1] == ahead
    assert 20 <= abs(ahead.total_seconds()) <= 180
