from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plumeflight.core import InputError
from plumeflight.core.positions import position_text, read_latitude, read_longitude, read_position


@pytest.mark.parametrize(
    "text",
    [
        "57.55,-11.45",
        "57.55, −11.45",
        "(57.55 -11.45)",
        "57,55 -11,45",
        "57,55; -11,45",
        "57,55,-11,45",
        "57 33.0 N 011 27.0 W",
        "57 33,0 N, 011 27,0 W",
        "57 33.0 -11 27.0",
        "57°33.0′N 011°27.0′W",
        "57°33'.0N/011°27'.0W",
        "57°33′00″N011°27′00″W",
        "57º 33’ 00’’ n\t11º 27’ 00’’ w\n",
        "N57 33 W11 27",
        "57-33.0N 011-27.0W",
        "11.45°W 57.55°N",
    ],
)
def test_one_place_in_every_spelling(text):
    assert read_position(text) == pytest.approx((57.55, -11.45))


@pytest.mark.parametrize(
    "text",
    ["", "57.55", "57 33", "57 33.0", "57 33.0 N", "57,11,45", "57.5,11.4,30", "91,11", "57 61 N 11 27 E", "nan,nan"],
)
def test_what_is_no_place_or_could_be_two_is_refused(text):
    with pytest.raises(InputError, match="Give latitude, then longitude"):
        read_position(text)


@pytest.mark.parametrize("text", ["57 33 E", "-57 33 S", "57.5 33", "57 60", "5733.0", "1e1", "33′", "57″"])
def test_a_wrong_latitude_says_how_to_write_one(text):
    with pytest.raises(InputError, match=r"57 33\.0 N"):
        read_latitude(text)


def test_west_of_greenwich_by_less_than_a_degree():
    assert read_longitude("-0 30") == read_longitude("000°30′W") == -0.5


@given(st.floats(-90, 90), st.floats(-180, 180))
def test_what_is_shown_reads_back(lat, lon):
    assert read_position(position_text(lat, lon)) == pytest.approx((lat, lon), abs=1e-5)
    assert read_position(f"{lat:.6f},{lon:.6f}") == pytest.approx((lat, lon), abs=1e-6)


@given(st.text("0159 .,°'\"NEWS-", max_size=16))
def test_any_text_is_a_place_or_a_refusal(text):
    with suppress(InputError):
        lat, lon = read_position(text)
        assert abs(lat) <= 90 and abs(lon) <= 180
