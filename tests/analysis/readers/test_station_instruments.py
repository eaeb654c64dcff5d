import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from plumeflight.core.errors import InputError

IPORT_42C = """;;
;; 42C 010226 0900.dat Fri Jan 02 09:00:00 2026
;; Model 42C (prog 000018 00, clink 000018 00)
Time   Date    Flags       NO      NOx PMT Volt  O3 Flow
23:59  12-31 --------     1.25     4.75     -900    0.095
00:00  01-01 --H-----     1.50     5.25     -900    0.095
"""


@pytest.fixture
def sample(samples):
    return lambda name: (samples / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "start",
    [
        "Tuesday, November 24, 2026 2:02:09 PM",
        "mardi 24 novembre 2026 14:02:09",
        "24. marraskuuta 2026 14.02.09",
        "martes, 24 de noviembre de 2026 14:02:09",
        "den 24 november 2026 14:02:09",
        "2026年11月24日 14:02:09",
    ],
)
def test_fmps_dates_in_the_computers_language(sample, read_text, start):
    data = read_text(sample("fmps.txt").replace("19. juni 2026  14:02:09", start)).data
    assert data["time"][0] == pd.Timestamp("2026-11-24 14:02:10Z")


@pytest.mark.parametrize(
    ("day", "flag", "options"),
    [
        ("03/06/2026", "--date-order", {"date_order": "dmy"}),
        ("3 czerwca 2026", "--date ", {"start_date": date(2026, 6, 3)}),
    ],
)
def test_an_fmps_date_is_never_guessed(sample, read_text, day, flag, options):
    text = sample("fmps.txt").replace("19. juni 2026", day)
    with pytest.raises(InputError, match=flag):
        read_text(text)
    assert read_text(text, **options).data["time"][0].date() == date(2026, 6, 3)


def test_an_eeps_in_dn_dlogdp_runs_through_midnight(read_text):
    recording = read_text(
        'Date/Time Start:\t"June 19, 2026 11:59:58 PM"\nInstrument Label:\t"TSI Model 3090"\n'
        "dN/dlogDp [#/cm³]\t\t\t\tTotal Concentration\t[#/cm³]\nChannel Size [nm]:\t6,04\t6,98\t\t\t\n"
        "Time\t\t\t\tTime\t\n11:59:59 PM\t1600,0\t3200,0\t\t11:59:59 PM\t3,00e+02\n"
        "12:00:00 AM\t160,0\t320,0\t\t12:00:00 AM\t3,00e+01\n\nMean\t880,0\t1760,0\n"
    )
    assert recording.instrument == "TSI EEPS 3090"
    assert list(recording.data["time"].dt.day) == [19, 20]
    assert list(recording.data["pn_5.623_6.494nm_cm3"]) == [100, 10]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("fmps.txt", "Concentration [#/cm³],,", "dN/dlogDp [#/cm³],,", "times the file's own total"),
        ("fmps.txt", "Concentration [#/cm³],,", "dM/dlogDp [µg/m³],,", "Export them as number"),
        ("fmps.txt", "52.3", "50.0", "none of the instrument's sizes"),
        ("ops_export.txt", "Weight,Number", "Weight,Mass", "Export them as Number"),
        ("ops_export.txt", "Concentration (dW)", "Raw Counts", "Export them as Number"),
        ("ops_counts.csv", "0:0:1", "", "Sample Interval"),
        ("icartt.ict", "22, 1001", "22, 2110", "Only time series"),
        ("icartt.ict", "1, 1, 0.001", "1, 1", "line 12: expected the scale factors"),
        ("icartt.ict", "Time_Start, seconds", "Time_Start, days", "where ICARTT has seconds"),
        ("thermo_49i.dat", "100250", "31.5", "--column value1=so2:ppb"),
    ],
)
def test_what_would_be_misread_is_refused(sample, read_text, name, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_text(sample(name).replace(old, new))


def test_ops_export_per_decade_and_with_a_refractive_index(sample, read_text):
    text = sample("ops_export.txt").replace("Applied,No", "Applied,Yes").replace("Total Conc.", "Other")
    data = read_text(text.replace("Concentration (dW)", "dW/dlogDp")).data
    assert list(data) == ["time", "pn_350_1200nm_cm3", "pn_1200_11000nm_cm3"]
    np.testing.assert_allclose(data["pn_1200_11000nm_cm3"], 0.25 * np.log10(11 / 1.2))


def test_a_42c_takes_its_year_from_the_heading_or_the_flag(read_text):
    data = read_text(IPORT_42C).data
    assert list(data) == ["time", "nox_ppb", "no_ppb"]
    assert list(data["time"].dt.year) == [2025, 2026]
    assert list(read_text(IPORT_42C, start_date=date(2019, 12, 31)).data["time"].dt.year) == [2019, 2020]
    with pytest.raises(InputError, match="--date "):
        read_text(IPORT_42C.replace("Fri Jan 02 09:00:00 2026", ""))


def test_thermo_units_are_noted_and_can_be_given(sample, read_text):
    assert any("took so2 as ppb" in note for note in read_text(sample("thermo_43i.dat")).notes)
    assert read_text(sample("thermo_43i.dat"), columns={"so2": "so2:ppm"}).data["so2_ppb"][0] == pytest.approx(420)
    assert read_text(sample("thermo_49i.dat"), columns={"value1": "so2:ppb"}).data["so2_ppb"][0] == 0.42


def test_a_thermo_row_that_lacks_a_field_is_left_out(sample, read_text):
    assert len(read_text(sample("thermo_43i.dat").replace("12.75", "")).data) == 7


@pytest.mark.parametrize(
    ("name", "resave"),
    [
        ("thermo_43i.dat", lambda text: re.sub(r"(?m)^.+$", r'"\g<0>",', text)),
        ("thermo_49i.dat", lambda text: text.replace(" ", ";").replace(".", ",")),
        ("ae33.dat", lambda text: re.sub(r"(?m)^.+$", r'"\g<0>"', text)),
        ("ae33.dat", lambda text: text.replace("; ", " ").replace(" ", ",")),
        ("ops_export.txt", lambda text: text + "Total,,,,,1994.7,,1992.7,2,,\n"),
        ("ops_counts.csv", lambda text: text.replace("Model ", "Model\u00a0")),
        ("icartt.ict", lambda text: "sep=,\n" + text),
        ("icartt.ict", lambda text: text.replace(", ", " ")),
    ],
)
def test_a_file_that_was_saved_again_reads_the_same(sample, read_text, name, resave):
    pd.testing.assert_frame_equal(read_text(resave(sample(name))).data, read_text(sample(name)).data)


def test_ae33_rows_without_a_measurement_are_left_out(sample, read_text):
    text = sample("ae33.dat").replace("900000 0", "900000 17", 2).replace("900000 0", "900000 128", 1)
    assert list(read_text(text).data["time"].dt.second) == list(range(12, 18))


def test_ma200_on_one_spot_and_with_degrees_and_minutes(sample, read_text):
    text = re.sub(r'"-?\d+","DualSpot on"', '"",""', sample("ma200.csv"))
    recording = read_text(text.replace("59.25", "5915.00000").replace("10.5125", "-1030.75000"))
    np.testing.assert_allclose(recording.data.loc[0, ["lat", "lon", "bc_ug_m3"]].astype(float), [59.25, -10.5125, 0.29])
    assert "not corrected for the filter's loading" in recording.notes[0]


def test_icartt_codes_are_no_readings_and_are_not_scaled(sample, read_text):
    text = sample("icartt.ict").replace("420.0", "-8888").replace("450.0", "-99999").replace("12750.0", "-7777")
    recording = read_text(text.replace("1350.0", "9999").replace("22, 1001", "20, 1001"))
    np.testing.assert_allclose(recording.data["so2_ppb"][:5], [np.nan, np.nan, 9.999, 6.25, np.nan])
    assert sum("limit of detection" in note for note in recording.notes) == 2


def test_a_damaged_first_row_of_icartt_is_not_lost_in_silence(sample, read_text):
    recording = read_text(sample("icartt.ict").replace("50529.5,", '"50529.5,'))
    assert len(recording.data) == 7
    assert any("Left out line 23" in note for note in recording.notes)


def test_icartt_times_are_the_middle_unless_the_start_is_asked_for(sample, read_text):
    def first(text, **options):
        return f"{read_text(text, **options).data['time'][0]:%S.%f}"[:4]

    text = sample("icartt.ict")
    assert (first(text), first(text.replace("Time_Stop", "Time_Mid"))) == ("10.0", "10.5")
    assert first(text, columns={"Time_Start": "time"}) == "09.5"


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Wind direction (°)", 225, {"wind_from_deg": 225}),
        ("TWD (°T)", 225, {"wind_from_deg": 225}),
        ("WD", 225, {"wind_from_deg": 225}),
        ("wind_dir (rad)", np.pi, {"wind_from_deg": 180}),
        ("True wind speed [kn]", 10, {"wind_speed_m_s": 5.1444}),
        ("WS_10m (km/h)", 36, {"wind_speed_m_s": 10}),
        ("WindSpeed (mph)", 10, {"wind_speed_m_s": 4.4704}),
        ("b_abs (Mm-1)", 12.5, {"absorption_per_megametre": 12.5}),
        ("MAAP absorption 637 nm [1/Mm]", 12.5, {"absorption_per_megametre": 12.5}),
        ("σ_ap (m-1)", 1.25e-5, {"absorption_per_megametre": 12.5}),
        ("CBC [ng/m³]", 850, {"bc_ug_m3": 0.85}),
        ("MAAP (µg/m3)", 0.85, {"bc_ug_m3": 0.85}),
        ("pn_5.623_6.494nm_cm3", 850, {"pn_5.623_6.494nm_cm3": 850}),
        ("H2O_RelativeHumidity (%)", 70, {"rh_percent": 70}),
        ("WD", 3.1, {}),
        ("WD (deg)", 999, {}),
        ("Wind speed", 10, {}),
        ("Apparent wind direction (deg)", 225, {}),
        ("AWS (kn)", 10, {}),
        ("Relative wind speed (m/s)", 10, {}),
        ("Wind direction towards (deg)", 225, {}),
        ("wind_to_direction (deg)", 225, {}),
        ("Wind direction (°M)", 225, {}),
        ("Wind speed gust (m/s)", 10, {}),
        ("Absorption", 12.5, {}),
        ("Scattering (Mm-1)", 12.5, {}),
        ("MBC [µg]", 3.5, {}),
        ("NO_y (ppb)", 3.5, {}),
    ],
)
def test_wind_absorption_and_size_columns_of_a_table(read_text, header, cell, expected):
    data = read_text(f"time,co2_ppm,{header}\n2026-06-19T14:02:10Z,412.5,{cell}\n").data
    assert data.drop(columns=["time", "co2_ppm"]).to_dict("list") == {
        name: [pytest.approx(value, rel=1e-4)] for name, value in expected.items()
    }


def test_a_maap_table(read_text):
    text = "Date;Time;Status;CBC [ng/m³];MBC [µg];Flow [l/h]\n26-06-19;14:02:00;000000;850;1,25;1000\n"
    data = read_text(text, date_order="ymd").data
    assert data.to_dict("list") == {"time": [pd.Timestamp("2026-06-19 14:02Z")], "bc_ug_m3": [pytest.approx(0.85)]}
