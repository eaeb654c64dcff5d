"""Many unlike ships at a shore station."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from plumeflight.analysis import Flag, analyze
from plumeflight.core.analysis_settings import AnalysisSettings
from plumeflight.sim.station import StationScenario, simulate_station

MANY = AnalysisSettings(many_ships=True)
MORNING = StationScenario(days=0.25, plumes_per_day=160, overlap_share=0.0)
OTHERS = [(300 * n, 8, 10 + n, 1500 * n) for n in range(1, 7)]


def errors_and_held(analysis, survey, name):
    rows = []
    for plume, true in zip(analysis.plumes, survey.plumes[f"ef_{name}"], strict=True):
        if (one := plume.measurements["matched"].get(name)) and one.accepted:
            rows.append((one.ef.value / true - 1, one.ef.low <= true <= one.ef.high))
    assert len(rows) >= 0.9 * len(survey.plumes)
    return np.transpose(rows)


def test_every_plume_is_found_and_measured():
    survey = simulate_station(3, MORNING)

    analysis = analyze(survey.tables["gases"].drop(columns="no_ppb"), MANY)

    for name in ("so2", "nox", "pn"):
        errors, held = errors_and_held(analysis, survey, name)
        assert np.median(np.abs(errors)) < 0.04
        assert held.mean() > 0.85


@pytest.mark.parametrize(("stamp", "on_every_row"), [("end", False), ("start", False), ("end", True)])
def test_minute_means_of_black_carbon(stamp, on_every_row):
    survey = simulate_station(4, replace(MORNING, period_stamp=stamp))
    tables = [survey.tables["gases"][["time", "co2_ppm"]], survey.tables["maap"]]

    analysis = analyze(pd.merge_asof(*tables, on="time") if on_every_row else tables, MANY)

    errors, held = errors_and_held(analysis, survey, "bc")
    assert abs(np.median(errors)) < 0.04
    assert held.mean() > 0.85
    assert not any("clock offset" in note for note in analysis.notes)


def test_two_plumes_in_one_minute_mean_are_unresolved(record):
    table = record([*OTHERS, (2175, 3, 20, 3000), (2205, 3, 20, 9000)], length_s=3600)
    minutes = table.resample("60s", on="time", label="right")["pn_cm3"].mean().reset_index()

    analysis = analyze([table[["time", "co2_ppm"]], minutes], MANY)

    assert [Flag.UNRESOLVED in plume.flags for plume in analysis.plumes] == [False] * 6 + [True] * 2
    assert [plume.accepted for plume in analysis.plumes] == [True] * 6 + [False] * 2


def test_a_small_clean_ship_a_minute_after_a_large_one(record):
    analysis = analyze(record([*OTHERS, (2200, 14, 35, 9000), (2260, 14, 4, 0)], length_s=2600, noise_ppm=0.2), MANY)

    *_, large, small = analysis.plumes
    assert len(analysis.plumes) == 8
    assert small.accepted
    assert abs(small.ef["pn"].value) < 0.1 * large.ef["pn"].value


@pytest.mark.parametrize("taus_s", [(1, 1), (1, 15)])
def test_two_ships_under_one_peak_are_flagged(record, taus_s):
    puffs = [*OTHERS, (2200, 10, 20, 2000), (2215, 10, 15, 6000)]

    analysis = analyze(record(puffs, length_s=2600, taus_s=taus_s), MANY)

    assert [Flag.OVERLAP in plume.flags for plume in analysis.plumes] == [False] * 6 + [True]


def test_a_bending_background_is_allowed_for(record):
    puffs = [(start, 15, 6, 3000) for start in range(900, 20_000, 900)]

    analysis = analyze(record(puffs, length_s=21_000, noise_ppm=0.1, drift_ppm=4), MANY)

    ratios = np.array([plume.ef["pn"].value for plume in analysis.plumes]) / analysis.ef_per_ratio["pn"]
    assert len(ratios) == len(puffs)
    assert np.median(np.abs(ratios / 3000 - 1)) < 0.02


@pytest.mark.parametrize("taus_s", [(1, 1), (1, 15)])
def test_a_plume_of_minutes_with_deep_patches_is_one_ship(record, taus_s):
    rng, ratios = np.random.default_rng(0), (2000, 6000, 1000, 4000, 9000, 3000)
    puffs = [
        (600 + 1000 * n + s, 5, 20 * np.exp(-0.5 * (s / 60) ** 2) * rng.lognormal(0, 0.8), ratio)
        for n, ratio in enumerate(ratios)
        for s in range(-180, 180, 12)
    ]

    analysis = analyze(record(puffs, length_s=6300, taus_s=taus_s, noise_ppm=0.2), MANY)

    assert [plume.ef["pn"].value / analysis.ef_per_ratio["pn"] for plume in analysis.plumes] == pytest.approx(
        ratios, rel=0.02
    )


def test_two_long_plumes_of_unlike_ships_stay_apart(record):
    puffs = [(centre + s, 9, 20, ratio) for centre, ratio in ((2300, 2000), (2440, 6000)) for s in (-35, 0, 35)]

    *_, one, other = analyze(record([*OTHERS, *puffs], length_s=3000), MANY).plumes

    assert other.ef["pn"].value / one.ef["pn"].value == pytest.approx(3, rel=0.05)
