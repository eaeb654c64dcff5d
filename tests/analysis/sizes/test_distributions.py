import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from plumeflight.analysis import AnalysisSettings, Flag, analyze, read, results_document
from plumeflight.analysis.remarks import Remarks
from plumeflight.analysis.results import Origin
from plumeflight.analysis.sizes import measure_sizes
from plumeflight.core.channels import size_bin_edges_nm
from plumeflight.ground import render_report

SHIP = [(2e16, 45, 1.6), (2e12, 700, 1.5)]


def mass_g_kg(modes):
    """Hatch and Choate's third moment."""
    return sum(n * np.pi / 6 * (gmd * 1e-7) ** 3 * np.exp(4.5 * np.log(gsd) ** 2) for n, gmd, gsd in modes)


def only(analysis):
    (ship,) = analysis.sizes.ships
    return ship.distribution


@pytest.mark.parametrize(
    ("air", "co2_tau_s", "eeps", "ops"),
    [
        ({}, 1, {}, {}),
        ({"apart_s": 45, "sigma_s": 4}, 8, {"late_s": -3}, {}),
        ({}, 1, {"tau_s": 12, "late_s": 217}, {"late_s": -95, "every_s": 10}),
        ({"apart_s": 400}, 1, {}, {"every_s": 60}),
    ],
    ids=["alike", "slow CO2 and close passes", "slow sizer and wrong clocks", "one-minute OPS"],
)
def test_a_log_normal_comes_back(exhaust, air, co2_tau_s, eeps, ops):
    made = exhaust([SHIP] * 8, seed=21, **air)
    analysis = analyze([made.co2(co2_tau_s), made.sizer(**eeps), made.sizer("ops", **ops)])
    found = only(analysis)
    assert found.number.value == pytest.approx(2e16, rel=0.03)
    assert found.mass.value == pytest.approx(mass_g_kg(SHIP), rel=0.08)
    assert found.gmd.value == pytest.approx(45, rel=0.01)
    assert found.gsd.value == pytest.approx(1.6, rel=0.01)
    assert found.fwhm.value == pytest.approx(90 * np.sinh(np.sqrt(2 * np.log(2)) * np.log(1.6)), rel=0.02)
    assert analysis.warnings == ()


def test_intervals_hold_the_truth(exhaust):
    made = exhaust([SHIP] * 60, seed=22)
    plumes = [one.distribution for one in analyze([made.co2(), made.sizer(), made.sizer("ops")]).sizes.plumes]
    for name, truth in (("number", 2e16), ("mass", mass_g_kg(SHIP)), ("gmd", 45)):
        assert np.mean([getattr(one, name).low < truth < getattr(one, name).high for one in plumes]) > 0.88
    assert np.median([one.number.high / one.number.value for one in plumes]) < 1.1


@pytest.mark.parametrize("join_nm", [400, 560, 900])
def test_particles_that_both_instruments_see_count_once(exhaust, join_nm):
    made = exhaust([[(1e14, 480, 1.4)]] * 4)
    table = pd.concat([made.co2(), made.sizer(), made.sizer("ops")])
    analysis = analyze(table, AnalysisSettings(sizes={"join_nm": join_nm}))
    edges = np.array(analysis.sizes.bins_nm)
    assert (edges[1:, 0] == edges[:-1, 1]).all()
    assert analysis.sizes.sizers[1].low_nm == min(join_nm, 562.3)
    assert sum(np.array(only(analysis).number_per_kg)[edges[:, 0] > 100]) == pytest.approx(1e14, rel=0.04)


def test_an_ops_alone(exhaust):
    made = exhaust([[(1e13, 1200, 1.4)]] * 4)
    found = only(analyze([made.co2(), made.sizer("ops")], AnalysisSettings(sizes={"density_g_cm3": 2})))
    assert found.gmd.value == pytest.approx(1200, rel=0.02)
    assert found.mass.value == pytest.approx(2 * mass_g_kg([(1e13, 1200, 1.4)]), rel=0.06)


def test_a_sizer_that_sees_no_plume_has_no_shape(exhaust):
    made = exhaust([[(0, 45, 1.6)]] * 6)
    analysis = analyze([made.co2(), made.sizer("ops")])
    assert only(analysis).number.low < 0 < only(analysis).number.high
    assert only(analysis).gmd is None
    assert "does not follow CO₂" in analysis.warnings[0]
    json.dumps(results_document(analysis), allow_nan=False)


def test_small_bins_tube_and_diluter(exhaust):
    made = exhaust([SHIP] * 3)
    data = [made.co2(), made.sizer()]
    plain = analyze(data, AnalysisSettings(sizes={"smallest_nm": 15}))
    tube = {"smallest_nm": 15, "tube_length_m": 5, "tube_flow_l_min": 1, "dilution": 3}
    corrected = analyze(data, AnalysisSettings(sizes=tube))
    assert plain.sizes.bins_nm[0] == (15.4, 17.78)
    assert corrected.sizes.penetration[0] == pytest.approx(
        1 - 5.5 * 0.006 ** (2 / 3) + 3.77 * 0.006, abs=0.005
    )  # Hinds
    expected = 3 * np.array(only(plain).number_per_kg) / corrected.sizes.penetration
    assert only(corrected).number_per_kg == pytest.approx(expected)
    assert analyze(data, AnalysisSettings(sizes={"smallest_nm": 999})).sizes is None


def test_gaps_rejections_and_outliers_stay_out(exhaust):
    made = exhaust([SHIP] * 7 + [[(6e16, 20, 1.4)]])
    sizer, co2 = made.sizer(), made.co2()
    sizer, co2 = sizer[abs(made.time_s - made.centres_s[1]) > 3], co2[abs(made.time_s - made.centres_s[4] - 8) > 3]
    at = made.co2()["time"][round(made.centres_s[2])]
    sizes = analyze([co2, sizer], AnalysisSettings(edit=[{"action": "reject", "at": at}])).sizes
    flags = {one.plume: one.flags for one in sizes.plumes if one.flags}
    assert flags == {2: (Flag.GAP,), 3: (Flag.REJECTED,), 5: (Flag.GAP,), 8: (Flag.OUTLIER,)}
    assert sizes.plumes[1].distribution is None
    assert sizes.ships[0].plumes == (1, 4, 6, 7)


def test_files_that_follow_one_another_are_one_instrument(exhaust):
    made = exhaust([SHIP] * 6)
    co2, sizer, cut = made.co2(), made.sizer(), round(made.centres_s[3])
    assert only(analyze([co2, sizer[cut:], sizer[:cut]])) == only(analyze([co2, sizer]))


def test_ships_stay_apart_and_particles_grow_with_distance(exhaust):
    distances_m, gmds_nm = [300, 400, 1500, 1800, 700], [40, 40, 60, 60, 25]
    made = exhaust([[(2e16, gmd_nm, 1.5)] for gmd_nm in gmds_nm])
    analysis = analyze([made.co2(), made.sizer()], AnalysisSettings(many_ships=True))
    assert [one.distribution.gmd.value for one in analysis.sizes.ships] == pytest.approx(gmds_nm, rel=0.02)
    plumes = [
        replace(plume, ship=ship, origin=Origin(status="ship", distance_m=distance_m))
        for plume, ship, distance_m in zip(analysis.plumes, [1, 1, 1, 1, 2], distances_m, strict=True)
    ]
    sizes = measure_sizes(replace(analysis, plumes=plumes), Remarks())
    bands = [(band.plumes, round(band.distribution.gmd.value)) for band in sizes.ships[0].by_distance]
    assert bands == [((1, 2), 40), ((3, 4), 60)]
    assert sizes.ships[1].by_distance == ()
    assert "at 1,500 to 1,800 m" in render_report(replace(analysis, sizes=sizes))


def test_the_command_writes_the_sizes(exhaust, run, tmp_path):
    made = exhaust([SHIP] * 3)
    made.co2().to_csv(tmp_path / "co2.csv", index=False)
    made.sizer().to_csv(tmp_path / "eeps.csv", index=False)
    result = run("analyze", tmp_path / "co2.csv", tmp_path / "eeps.csv", "--out", tmp_path, "--no-report")
    assert "GMD" in result.output
    ship = json.loads((tmp_path / "results.json").read_text())["sizes"]["ships"][0]["distribution"]
    table = pd.read_csv(tmp_path / "sizes.csv")
    assert len(table) == 4 * 32
    assert table["ef_pn_per_kg"][table["plume"].isna()].sum() == pytest.approx(ship["number"]["value"])


@pytest.mark.parametrize("name", ["tsi_fmps/fmps3091_clock.txt", "tsi_ops3330/instrument.csv"])
def test_made_plumes_on_a_real_instruments_air(real_data, name):
    """No real file has CO₂ beside it, so these give the bins, the clock, the background and its noise."""
    recording = read(real_data / "instruments" / name)
    data = recording.data.filter(regex="^time$|nm_cm3$").iloc[:600]
    bins = list(data.columns[1:])
    time_s = (data["time"] - data["time"][0]).dt.total_seconds().to_numpy()
    fine_s, sigma_s = np.arange(time_s[-1]), max(6.0, np.median(np.diff(time_s)))

    def ppm(at_s):
        return sum(50 * np.exp(-0.5 * ((at_s - share * time_s[-1]) / sigma_s) ** 2) for share in (0.2, 0.47, 0.8))

    middles = np.log([size_bin_edges_nm(column) for column in bins]).mean(axis=1)
    shape = np.exp(-0.5 * ((middles - middles.mean()) / 0.4) ** 2)
    per_ppm = data[bins].sum(axis=1).mean() / 5
    data[bins] += np.outer(ppm(time_s), per_ppm * shape / shape.sum())
    co2 = pd.DataFrame({"time": data["time"][0] + pd.to_timedelta(fine_s, unit="s"), "co2_ppm": 420 + ppm(fine_s)})
    co2["co2_ppm"] += np.random.default_rng(0).normal(0, 0.2, len(co2))
    found = only(analyze([co2, replace(recording, data=data)]))
    # The OPS's air doubles by itself at the foot of the third plume, which the interval has to allow for.
    assert found.number.low < per_ppm * 1e6 / 1.8494e-6 * 3.2 < found.number.high < 1.25 * found.number.value
    assert found.gmd.value == pytest.approx(np.exp(middles.mean()), rel=0.05)
