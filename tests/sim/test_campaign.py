from dataclasses import replace
from itertools import pairwise

import pandas as pd
import pytest

from plumeflight.core.errors import InputError
from plumeflight.sim import FlightScenario, simulate_campaign

SCENARIO = FlightScenario(troubles=("slow-cell", "odd-response", "ceiling", "breath"))


@pytest.fixture(scope="module")
def campaign():
    return simulate_campaign(2, SCENARIO)


def test_flights_share_a_ship_and_a_payload(campaign):
    assert len({flight.true_ef["pn"] for flight in campaign}) == 1
    for channel in ("co2_ppm", "pn_cm3"):
        assert len({replace(flight.instruments[channel], phase_s=0) for flight in campaign}) == 1


def test_each_flight_has_its_own_air_and_troubles(campaign):
    assert len({flight.gas["co2_ppm"].sum() for flight in campaign}) == 5
    assert pd.Series([flight.gas["co2_ppm"].median() for flight in campaign]).std() > 2
    assert len({str(flight.troubles["breath"]) for flight in campaign}) == 5


def test_flights_are_apart_over_several_days(campaign):
    assert len({flight.start.date() for flight in campaign}) == 3
    for first, second in pairwise(campaign):
        assert second.gas["time"].min() - first.gas["time"].max() >= pd.Timedelta(minutes=20)


def test_the_counters_clock_slips_within_the_spread(campaign):
    for flight, on_time in zip(campaign, simulate_campaign(2, SCENARIO, clock_spread_s=0), strict=True):
        ahead = (flight.particles["time"] - flight.start) - (on_time.particles["time"] - on_time.start)
        assert ahead.dt.total_seconds().to_numpy() == pytest.approx(flight.particle_clock_offset_s, abs=0.002)
        assert 0 < flight.particle_clock_offset_s < 25


@pytest.mark.parametrize("setting", [{"flights": 0}, {"clock_spread_s": -1}, {"clock_spread_s": float("nan")}])
def test_a_campaign_that_cannot_be_flown_names_the_setting(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        simulate_campaign(0, **setting)
