"""What the fit cannot explain is not good, and the ratio of sums stands beside every result."""

import numpy as np
import pandas as pd
import pytest

from plumeflight.analysis import AnalysisSettings, Flag, analyze
from plumeflight.sim import TROUBLES, FlightScenario, simulate_flight

HEIGHTS = (40, 80, 25, 60, 110, 50, 70, 30, 90, 45)


def passes(ratios):
    return [(100 + 110 * n, 5, height, ratio) for n, (height, ratio) in enumerate(zip(HEIGHTS, ratios, strict=False))]


def ratio(analysis, found):
    return found["pn"].value / analysis.ef_per_ratio["pn"]


def told(analysis, words):
    quality = analysis.quality["pn"]
    return quality.grade != "good" and any(words in reason for reason in quality.reasons)


@pytest.mark.parametrize("trouble", TROUBLES)
def test_each_trouble_is_survived_or_graded(trouble):
    errors = []
    for seed in range(3):
        flight = simulate_flight(seed, FlightScenario(troubles=(trouble, "no-track")))
        analysis, truth = analyze(flight.tables), flight.true_ef["pn"]
        found = analysis.summary["pn"]
        errors.append(abs(found.value / truth - 1))
        assert errors[-1] < 0.1 or found.low < truth < found.high or analysis.quality["pn"].grade != "good"

    assert np.median(errors) < 0.06 or trouble == "neighbour"  # mixed in, it can only be graded


def test_a_source_that_varies_is_weighed_by_its_fuel(record):
    ratios = (1000, 5000, 2000, 8000, 1500, 6000, 3000, 9000, 1200, 4000)

    analysis = analyze(record(passes(ratios), length_s=1300, taus_s=(7, 1)))

    found = analysis.fuel_weighted["pn"]
    assert (
        found.low < np.average(ratios, weights=HEIGHTS) * analysis.ef_per_ratio["pn"] < found.high < 1.05 * found.value
    )
    assert told(analysis, "use the fuel-weighted factor")
    assert any(warning.startswith("PN: The plumes differ") for warning in analysis.warnings)


def test_one_giant_has_a_bounded_say(record):
    analysis = analyze(record([*passes([3000] * 4), (700, 5, 3000, 3600)]))

    assert ratio(analysis, analysis.summary) < 3300


def test_a_counter_that_is_not_linear(record):
    table = record(passes([3000] * 10), length_s=1300)
    table["pn_cm3"] /= 1 + table["pn_cm3"] / 5e5

    assert told(analyze(table), "changes with the plume's height")


def test_a_counter_that_clogs(record):
    table = record(passes([3000] * 10), length_s=1300)
    table["pn_cm3"] *= np.linspace(1, 0.7, 1300)

    assert told(analyze(table), "changes with time")


def test_two_unlike_plumes_are_not_one_good_factor(record):
    assert told(analyze(record(passes([3000, 9000]))), "by itself moves the factor")


def test_a_cell_that_averages_five_minutes(record):
    puffs = [(900 + 45 * n, 9, 60 + 37 * n % 70, 3000) for n in range(13)]
    table = record(puffs, length_s=2400)
    table["pn_cm3"] = table["pn_cm3"].rolling(300, min_periods=1).mean()

    analysis = analyze(table)

    assert ratio(analysis, analysis.fuel_weighted) == pytest.approx(3000, rel=0.05)
    assert analysis.quality["pn"].grade != "good"
    assert analysis.ships[0].below_detection == ()


@pytest.mark.parametrize("many_ships", [False, True])
def test_a_counter_on_another_clock_is_no_clean_ship(record, many_ships):
    table = record([(100 + 400 * n + 50 * (n % 2), 5, 40, 3000) for n in range(4)], length_s=2000)
    counter = table[["time", "pn_cm3"]].assign(time=table["time"] + pd.Timedelta(seconds=200))

    analysis = analyze(
        [table[["time", "co2_ppm"]], counter], AnalysisSettings(max_clock_offset_s=0, many_ships=many_ships)
    )

    assert told(analysis, "do not follow CO₂")
    assert all(ship.below_detection == () for ship in analysis.ships)


def test_a_limit_is_never_inside_its_interval(record):
    for seed in range(5):
        (ship,) = analyze(record(passes([0] * 6), seed=seed)).ships
        assert ship.below_detection == ("pn",)
        assert ship.detection_limit["pn"] >= ship.summary["pn"].high


def test_villas_own_method_uses_every_pass_and_is_not_good_behind_a_slow_cell():
    analysis = analyze(simulate_flight(1).tables, method="gaussian")

    assert [plume.accepted for plume in analysis.plumes] == [True] * 12
    assert told(analysis, "fuel-weighted factor is")


def test_uneven_steps_of_a_few_seconds_lose_no_plume(record):
    table = record([(centre, 9, *rest) for centre, _, *rest in passes([3000] * 7)], taus_s=(5, 1))
    rows = np.cumsum(np.random.default_rng(0).choice([0, 1, 1, 1, 1, 2, 3, 5], 900))

    analysis = analyze(table.iloc[rows[rows < 900]])

    assert [Flag.GAP in plume.flags for plume in analysis.plumes] == [False] * 7
    assert ratio(analysis, analysis.summary) == pytest.approx(3000, rel=0.02)


def test_the_fit_is_kept(record):
    analysis = analyze(record(passes([3000] * 6), taus_s=(6, 1)))

    fit, plume = analysis.fits["pn"], analysis.plumes[1]
    own = fit.loc[plume.start : plume.end]
    assert (own.index[0], own.index[-1]) == (plume.start, plume.end)
    assert own["fitted"].max() - 2000 == pytest.approx(plume.measurements["matched"]["pn"].excess, rel=0.03)
    assert np.allclose(own["observed"] - own["fitted"], own["residual"])
    assert own["residual"].std() < 0.01 * own["fitted"].max()


def test_a_source_that_varies_and_loses_its_highest_plumes(record):
    table = record(passes((2600, 3300, 2300, 3000, 3600, 2700, 3100, 2500, 3400, 2800)), length_s=1300)
    table["pn_cm3"] = table["pn_cm3"].clip(upper=2.4e5)

    assert told(analyze(table), "reached the top of an instrument's range")
