import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from plumeflight.analysis import AnalysisSettings, Flag, analyze, plume_table, results_document
from plumeflight.analysis.excess.gaussians import fit_peaks
from plumeflight.analysis.signals import Windows
from plumeflight.core import InputError
from plumeflight.sim import FlightScenario, simulate_flight

EF = 3000 * 1e6 / 1.8494e-6 * 3.2
PASSES = [(100 + 110 * n, 4, height, 3000) for n, height in enumerate((40, 80, 25, 60, 110, 50))]


@pytest.mark.parametrize("noise_ppm", [0, 0.3])
def test_all_methods_agree_when_the_instruments_do(record, noise_ppm):
    analysis = analyze(record(PASSES, noise_ppm=noise_ppm))

    assert [found["pn"].value for found in analysis.by_method.values()] == pytest.approx([EF] * 3, rel=0.02)
    assert analysis.warnings == ()
    assert all(plume.flags == () for plume in analysis.plumes)


@pytest.mark.parametrize(
    ("taus_s", "slower", "word"), [((8, 0), "co2_ppm", "overstate"), ((0, 8), "pn_cm3", "understate")]
)
def test_either_channel_can_be_the_slow_one(record, taus_s, slower, word):
    analysis = analyze(record(PASSES, taus_s=taus_s, delay_s=3.4))

    response = analysis.responses["pn"]
    assert (response.slower, response.source) == (slower, "fitted")
    assert (response.time_constant_s, response.delay_s) == pytest.approx((8, 3.4), abs=0.8)
    assert analysis.summary["pn"].value == pytest.approx(EF, rel=0.02)
    assert analysis.by_method["area"]["pn"].value == pytest.approx(EF, rel=0.03)
    assert any(word in note for note in analysis.notes)
    assert (analysis.warnings, analysis.quality["pn"].grade) == ((), "good")


@pytest.mark.parametrize("delays", [{}, {"co2_ppm": 1.0, "pn_cm3": 4.4}])
def test_responses_from_the_settings(record, delays):
    channels = {
        name: {"time_constant_s": tau, "delay_s": delays.get(name)} for name, tau in (("co2_ppm", 8), ("pn_cm3", 2))
    }

    analysis = analyze(record(PASSES, taus_s=(8, 2), delay_s=3.4), AnalysisSettings(channel=channels))

    assert analysis.responses["pn"].source == "settings"
    assert analysis.responses["pn"].delay_s == pytest.approx(3.4, abs=0.2)
    assert analysis.summary["pn"].value == pytest.approx(EF, rel=0.015)


def test_rounding_does_not_move_the_response(record):
    data = record([(100 + 110 * n, 4, 20 + 9 * n, 4000) for n in range(7)], taus_s=(7, 1), delay_s=3)

    one, other = analyze(data), analyze(data.assign(pn_cm3=data["pn_cm3"] * (1 + 1e-15)))

    assert other.responses["pn"].time_constant_s == pytest.approx(one.responses["pn"].time_constant_s, rel=1e-4)
    assert other.summary["pn"].value == pytest.approx(one.summary["pn"].value, rel=1e-5)


def test_noise_in_co2_does_not_shrink_the_ratio(record):
    puffs = [(100 + 150 * n, 8, 8, 3000) for n in range(80)]

    analysis = analyze(record(puffs, length_s=12_200, noise_ppm=1.5))

    assert analysis.summary["pn"].value == pytest.approx(EF, rel=0.025)


def test_simulated_flights_with_a_slow_analyser():
    errors, held = [], 0
    for seed in range(500, 520):
        flight = simulate_flight(seed)
        found, truth = analyze([flight.particles, flight.gas]).summary["pn"], flight.true_ef["pn"]
        errors.append(abs(found.value / truth - 1))
        held += found.low <= truth <= found.high

    assert np.median(errors) <= 0.03
    assert np.quantile(errors, 0.9) <= 0.07
    assert held >= 17


def test_every_species():
    flights = [simulate_flight(seed, FlightScenario(extra_species=("so2", "nox", "co"))) for seed in range(5)]

    analyses = [analyze([flight.particles, flight.gas]) for flight in flights]

    pairs = [(a.summary[name], ef) for a, f in zip(analyses, flights, strict=True) for name, ef in f.true_ef.items()]
    assert len(pairs) == 20
    assert sum(found.low < ef < found.high for found, ef in pairs) >= 18
    assert np.median([abs(found.value / ef - 1) for found, ef in pairs]) < 0.04
    assert analyses[0].fuel_sulphur.value == pytest.approx(flights[0].true_ef["so2"] / 20, rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_the_gaussian_has_the_least_absolute_residuals(seed):
    rng, time = np.random.default_rng(seed), np.arange(60)
    values = 50 * np.exp(-0.5 * ((time - 27.3) / 6) ** 2) + rng.normal(0, 1.5, 60)
    values[[20, 31]] += 40

    def cost(p):
        return np.abs(values - p[0] * np.exp(-0.5 * ((time - p[1]) / p[2]) ** 2)).sum()

    ours = fit_peaks(Windows(np.array([0]), np.array([60])), values)

    reference = minimize(cost, [50, 27, 6], method="Nelder-Mead", tol=1e-9)
    assert cost([ours.heights[0], ours.centres[0], ours.sigmas[0]]) == pytest.approx(reference.fun, rel=2e-3)
    assert ours.heights[0] == pytest.approx(reference.x[0], rel=0.02)


def test_an_odd_plume_is_named_as_the_outlier(record):
    puffs = [*PASSES[:3], (430, 4, 60, 7000), *PASSES[4:]]

    analysis = analyze(record(puffs))

    regression = analysis.regressions["matched"]["pn"]
    assert regression.outliers == (4,)
    assert Flag.OUTLIER in analysis.plumes[3].flags
    assert regression.all.value > 1.1 * analysis.summary["pn"].value == pytest.approx(1.1 * EF, rel=0.02)


@pytest.mark.parametrize("limit", [None, 2.2e5])
def test_saturation_is_flagged_whether_or_not_the_range_is_known(record, limit):
    table = record(PASSES)
    table["pn_cm3"] = table["pn_cm3"].clip(upper=2.2e5)

    analysis = analyze(table, AnalysisSettings(channel={"pn_cm3": {"upper_limit": limit}}))

    assert [plume.number for plume in analysis.plumes if Flag.SATURATION in plume.flags] == [2, 5]
    assert [plume.number for plume in analysis.plumes if not plume.accepted] == [2, 5]
    assert analysis.summary["pn"].value == pytest.approx(EF, rel=0.02)
    assert plume_table(analysis)["ef_pn_per_kg"].isna().tolist() == [False, True, False, False, True, False]


@pytest.mark.parametrize("channel", ["pn_cm3", "co2_ppm"])
@pytest.mark.parametrize("gap", [(318, 323), (321, 381), (262, 322)])
def test_a_gap_is_not_filled_across_a_plume(record, channel, gap):
    table = record(PASSES, taus_s=(4, 1))
    table.loc[slice(*gap), channel] = np.nan

    analysis = analyze(table)

    assert [Flag.GAP in plume.flags for plume in analysis.plumes] == [False, False, True, False, False, False]
    assert not analysis.plumes[2].accepted
    assert analysis.series[channel].iloc[10:-10].isna().sum() == gap[1] - gap[0] + 1
    assert analysis.summary["pn"].value == pytest.approx(EF, rel=0.02)


def test_one_sample_weak_co2_and_a_cut_plume_are_flagged(record):
    puffs = [*PASSES[:4], (540, 0.3, 60, 3000), (650, 4, 0.4, 300_000), (899, 5, 60, 3000)]

    *_, spike, weak, cut = analyze(record(puffs)).plumes

    assert Flag.ONE_SAMPLE_PEAK in spike.flags
    assert Flag.WEAK_CO2 in weak.flags
    assert Flag.GAP in cut.flags
    assert not weak.accepted
    assert not cut.accepted


def test_corrections_and_dilution(record):
    corrected = AnalysisSettings(
        channel={"pn_cm3": {"gain": 1.2, "offset": 50, "dilution": 5.5}, "co2_ppm": {"gain": 1.1}}
    )

    assert analyze(record(PASSES), corrected).summary["pn"].value == pytest.approx(EF * 1.2 * 5.5 / 1.1, rel=0.02)


def test_measured_air_is_used(record):
    analysis = analyze(record(PASSES).assign(temperature_c=30.0, pressure_hpa=950.0))

    assert analysis.summary["pn"].value == pytest.approx(EF * 303.15 / 290 * 1013.25 / 950, rel=0.02)


def test_a_counter_that_averages_ten_seconds(record):
    table = record([(centre, 8, *rest) for centre, _, *rest in PASSES], taus_s=(2, 0))
    particles = table[["time", "pn_cm3"]].groupby(table.index // 10).mean()

    assert analyze([table[["time", "co2_ppm"]], particles]).summary["pn"].value == pytest.approx(EF, rel=0.04)


def test_times_without_a_zone_are_refused(record):
    table = record(PASSES)

    with pytest.raises(InputError, match="with a zone"):
        analyze(table.assign(time=table["time"].dt.tz_localize(None)))


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), rows=st.integers(2, 400), step_s=st.sampled_from([0.05, 1, 7, 60]))
def test_any_numbers_give_a_result_that_can_be_saved(seed, rows, step_s):
    rng = np.random.default_rng(seed)

    def column():
        values = [
            rng.standard_cauchy(rows),
            rng.normal(0, 9, rows).cumsum(),
            np.zeros(rows),
            50.0 * (rng.random(rows) < 0.05),
        ]
        return np.where(
            (rng.random(rows) < rng.choice([0, 0.1, 0.6])) & (np.arange(rows) > 1), np.nan, np.abs(rng.choice(values))
        )

    time = pd.Timestamp("2026-06-09T08:00Z") + pd.to_timedelta(np.arange(rows) * step_s, unit="s")
    co2 = column()

    analysis = analyze(
        pd.DataFrame({"time": time, "co2_ppm": 400 + co2, "so2_ppb": column(), "nox_ppb": co2 + column()})
    )

    assert json.loads(json.dumps(results_document(analysis), allow_nan=False))["format_version"] == 1
    assert all(one.end < other.start for one, other in zip(analysis.plumes, analysis.plumes[1:], strict=False))


@pytest.mark.parametrize(("dirty", "warned"), [(1, False), (6, True)])
def test_a_few_dirty_ships_among_like_ones_are_not_dropped_in_silence(record, dirty, warned):
    puffs = [(100 + 120 * n, 4, 30 + n % 7, 20_000 if n % 6 == 0 and n < 6 * dirty else 4000) for n in range(40)]

    analysis = analyze(record(puffs, length_s=5000))

    assert len(analysis.regressions["matched"]["pn"].outliers) == dirty
    assert any("of 40 plumes were left out as outliers" in warning for warning in analysis.warnings) == warned
