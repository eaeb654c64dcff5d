import io
from datetime import UTC, date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plumeflight.analysis import read
from plumeflight.analysis.readers import read_table
from plumeflight.analysis.tidy import csv_text, tidy
from plumeflight.core.errors import InputError

START = pd.Timestamp("2026-06-19 14:02:10Z")


def at(*times, header="time"):
    return f"{header},co2_ppm\n" + "".join(f"{time},{410 + n}.5\n" for n, time in enumerate(times))


def table(header, *rows, delimiter=","):
    lines = [f"2026-06-19 14:02:{10 + n}{delimiter}{row}\n" for n, row in enumerate(rows)]
    return f"time{delimiter}{header}\n" + "".join(lines)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "written",
    [
        *("2026-06-19T14:02:10Z", "2026-06-19 16:02:10+02:00", "19.06.2026 14:02:10", "6/19/2026 2:02:10 PM"),
        *("19-Jun-2026 14:02:10", "20260619T140210", "1781877730", "1781877730000", "46192.58483796"),
    ],
)
def test_spellings_of_one_instant(read_text, written):
    assert read_text(at(written)).data["time"][0] == START


def test_an_ambiguous_date_names_its_flag(read_text):
    text = at("01/02/2026 10:00:00", "01/02/2026 10:00:01")
    with pytest.raises(InputError, match="--date-order dmy for 2026-02-01 or --date-order mdy"):
        read_text(text)
    assert read_text(text, date_order="mdy").data["time"][0].month == 1


def test_midnight_proves_the_date_order(read_text):
    assert read_text(at("01/02/2026 23:59:59", "02/02/2026 00:00:00")).data["time"][0].month == 2


def test_times_of_day_need_a_date_and_run_through_midnight(read_text):
    text = at("23:59:59", "00:00:00")
    with pytest.raises(InputError, match="--date YYYY-MM-DD"):
        read_text(text)
    assert list(read_text(text, start_date=date(2026, 6, 19)).data["time"].dt.day) == [19, 20]


def test_no_zone_is_utc_with_a_note(read_text):
    recording = read_text(at("2026-06-19 14:02:10"))
    assert (recording.data["time"][0], recording.zone_source) == (START, "assumed")
    assert "--tz" in recording.notes[0]


def test_a_given_zone_yields_to_the_files_own(read_text):
    assert read_text(at("2026-06-19 19:32:10"), tz="+05:30").data["time"][0] == START
    assert read_text(at("2026-06-19 14:02:10Z"), tz="+05:30").data["time"][0] == START


def test_the_end_of_daylight_saving(read_text):
    text = at(*(f"2026-10-25 {clock}" for clock in ("02:59:58", "02:59:59", "02:00:00", "02:00:01")))
    times = read_text(text, tz="Europe/Oslo").data["time"]
    assert list(times) == list(pd.date_range("2026-10-25 00:59:58Z", periods=4, freq="s"))
    with pytest.raises(InputError, match="daylight saving"):
        read_text(text)


@pytest.mark.parametrize(
    ("header", "cell", "channel", "value"),
    [
        ("CO₂ [µmol/mol]", "412.5", "co2_ppm", 412.5),
        ("CO2 (%)", "0.04", "co2_ppm", 400),
        ("CO2", "412.5 ppm", "co2_ppm", 412.5),
        ("co2_ppm", "４１２.５", "co2_ppm", 412.5),
        ("SO2 ppm", "0.02", "so2_ppb", 20),
        ("PN (1/m3)", "2e9", "pn_cm3", 2000),
        ("Altitude (ft)", "100", "alt_m", 30.48),
    ],
)
def test_channels_and_units_come_from_the_file(read_text, header, cell, channel, value):
    assert read_text(table(header, cell)).data[channel][0] == pytest.approx(value)


def test_a_column_with_no_unit_is_left_out_until_a_flag_gives_it(read_text):
    text = table("CO2,SO2", "412,2", "450,9")
    recording = read_text(text)
    assert list(recording.data) == ["time", "co2_ppm"]
    assert any("--column SO2=so2:ppb" in note for note in recording.notes)
    assert list(read_text(text, columns={"SO2": "so2:ppm"}).data["so2_ppb"]) == pytest.approx([2000, 9000])


@pytest.mark.parametrize(("scale", "taken"), [(1, True), (1e-3, False), (1e3, False)])
def test_nox_with_no_unit_is_taken_only_where_it_fits_ppb(read_text, scale, taken):
    recording = read_text(table("CO2,NOx", f"412,{2 * scale}", f"432,{400 * scale}", f"412,{2 * scale}"))
    assert ("nox_ppb" in recording.data) == taken
    assert any("--column NOx=nox:ug/m3" in note for note in recording.notes)


def test_semicolons_decimal_commas_and_a_title(read_text):
    text = "Ferry, day 2\n\n" + table("co2_ppm;pn_cm3", "412,5;2.140", "413,25;48.300", delimiter=";")
    assert read_text(text).data[["co2_ppm", "pn_cm3"]].to_numpy().tolist() == [[412.5, 2140], [413.25, 48300]]


def test_digits_that_may_be_grouped_are_refused(read_text):
    text = table("pn_cm3", "2.140", "48.300", delimiter=";")
    with pytest.raises(InputError, match="thousands separator"):
        read_text(text)
    assert read_text(text, columns={"pn_cm3": "pn:1/cm3"}).data["pn_cm3"][0] == 2.14


def test_missing_value_codes_are_no_readings(read_text):
    recording = read_text(table("co2_ppm", "412", "-9999", "n/a", "414"))
    assert list(recording.data["co2_ppm"]) == [412, 414]
    assert "-9999" in recording.notes[0]


def test_a_cut_last_line_is_noted(read_text):
    recording = read_text(table("co2_ppm,pn_cm3", "412.5,2000", "413.5,2100")[:-8])
    assert list(recording.data["co2_ppm"]) == [412.5]
    assert "cut off in line 3" in recording.notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("time,co2_ppm\n", "no data"),
        ("Dear colleague\n", "no table"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04cut", "damaged or cut off"),
        ("x" * 200_000, "characters long"),
        (table("C1", "5"), "--column"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_wrong_file_names_the_cause(read_text, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(content)


def test_a_workbook_is_read_from_its_one_sheet_of_readings(read_text):
    rows = [("time", "co2_ppm"), (START.tz_localize(None).to_pydatetime(), 412.5)]
    data = read_text(workbook(about=[("item", "figure"), ("flights", 3)], data=rows)).data
    assert data.to_numpy().tolist() == [[START, 412.5]]
    with pytest.raises(InputError, match="--sheet"):
        read_text(workbook(one=rows, two=rows))
    assert len(read_text(workbook(one=rows, two=rows), sheet="two").data) == 1


def test_a_table_with_no_times_keeps_text_and_line_numbers(tmp_path):
    (tmp_path / "peaks.csv").write_text("ship;peak\nAurora;1,5\n\nBore;2,25\n")
    assert read_table(tmp_path / "peaks.csv").to_dict("index") == {
        2: {"ship": "Aurora", "peak": 1.5},
        4: {"ship": "Bore", "peak": 2.25},
    }


@given(order=st.permutations([*range(6), 2, 4]))
def test_repeated_and_shuffled_rows_change_nothing(read_text, order):
    header, *rows = table("co2_ppm", *range(410, 416)).splitlines(keepends=True)
    data = read_text(header + "".join(rows[n] for n in order)).data
    assert list(data["co2_ppm"]) == list(range(410, 416))


@given(
    st.dictionaries(
        st.datetimes(datetime(2000, 1, 1), datetime(2060, 1, 1), timezones=st.just(UTC)),  # noqa: DTZ001
        st.floats(300, 5000),
        min_size=1,
        max_size=8,
    )
)
def test_a_tidy_table_reads_back(read_text, readings):
    frame = pd.DataFrame({"time": list(readings), "co2_ppm": readings.values(), "source": "a"})
    back, expected = tidy([read_text(csv_text(frame))]), frame.sort_values("time")
    assert list(back["time"]) == list(expected["time"])
    np.testing.assert_allclose(back["co2_ppm"], expected["co2_ppm"], rtol=1e-11)


@pytest.mark.parametrize("encoding", ["cp437", "cp1253", "cp932", "cp949", "gbk"])
def test_a_micro_sign_in_another_code_page_is_still_micro(read_text, encoding):
    micro = "µ" if encoding == "cp437" else "μ"
    assert read_text(table(f"PM2.5 {micro}g/m3", "12.5").encode(encoding)).data["pm_ug_m3"][0] == 12.5


def test_a_garbled_prefix_is_not_taken_for_none(read_text):
    with pytest.raises(InputError, match="--column"):
        read_text(table("PM2.5 þg/m3", "12.5"))


@pytest.mark.parametrize(("cell", "value"), [("(79,5)", -79.5), ("79,5-", -79.5), ("6.064E+01", 60.64)])
def test_numbers_as_a_spreadsheet_formats_them(read_text, cell, value):
    assert list(read_text(table("so2_ppb", "1,5", "2,5", cell, delimiter=";")).data["so2_ppb"]) == [1.5, 2.5, value]


def test_where_both_marks_appear_the_delimiter_says_which_groups_digits(read_text):
    text = table("BC (ng/m3);co2_ppm", "1.250;412,125", "310;413,125", delimiter=";")
    assert list(read_text(text).data["bc_ug_m3"]) == pytest.approx([1.25, 0.31])


def test_minus_one_is_a_code_only_where_it_cannot_be_noise(read_text):
    bins = read_text(table("pn_10_20nm_cm3,pn_20_40nm_cm3", "-1,30", "-1,-1", "4,20")).data
    assert list(bins["pn_10_20nm_cm3"]) == [-1, 4]
    assert list(read_text(table("pn_cm3", "-1", "2000")).data["pn_cm3"]) == [2000]
    assert list(read_text(table("pn_cm3", "-1", "-3", "2000")).data["pn_cm3"]) == [-1, -3, 2000]


@pytest.mark.filterwarnings("error")
def test_a_scanning_sizers_many_bins_raise_no_warning(read_text):
    names = [f"pn_{n}_{n + 1}nm_cm3" for n in range(10, 130)]
    assert list(read_text(table(",".join(names), ",".join("5" * 120))).data) == ["time", *names]


def test_a_column_that_is_not_known_gets_a_note(read_text):
    assert "Left out 'S02_ppb'" in read_text(table("co2_ppm,S02_ppb", "412,2")).notes[0]


@pytest.mark.parametrize(
    "last_rows",
    [
        "2026-06-09T09:00:00Z,415,\n",
        "2026-06-09T11:00:00+02:00,415,\n" * 9,
        "2026-06-09T09:00:00Z,warming up,\n2026-06-09T09:00:01Z,415,\n",
        '2026-06-09T09:00:00Z,415,"two\nlines"\n' * 9,
        "\n" * 600 + "2026-06-09T09:00:00Z,415,\n",
        "2026-06-09T09:00:00Z,415,a,cell too many\n",
    ],
    ids=["plain", "another zone", "a word", "line breaks in cells", "blank rows", "too wide"],
)
def test_a_table_parsed_in_parts_gives_what_it_gives_whole(read_text, monkeypatch, last_rows):
    rows = "".join(f"2026-06-09T08:00:{n:02d}Z,{400 + n * (1 + n // 30 / 8):g},\n" for n in range(60))
    whole = read_text(text := f"time,co2_ppm,remark\n{rows}{last_rows}")

    monkeypatch.setattr("plumeflight.analysis.readers.parsing._PART_CHARACTERS", 200)
    in_parts = read_text(text)

    pd.testing.assert_frame_equal(in_parts.data, whole.data)
    assert in_parts.notes == whole.notes


def test_a_unit_after_a_slash(tmp_path):
    (path := tmp_path / "gas.csv").write_text("time,CO2 / ppm,SO2 / ppm\n2026-06-09T08:00:00Z,421,0.5\n")

    assert read(path).data.iloc[0, 1:].to_dict() == pytest.approx({"co2_ppm": 421, "so2_ppb": 500})
