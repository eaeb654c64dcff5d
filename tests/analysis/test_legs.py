import numpy as np
import pandas as pd
import pymap3d
import pytest

from plumeflight.analysis.readers import read
from plumeflight.analysis.track.legs import find_legs
from plumeflight.sim import FlightScenario, simulate_flight

START = pd.Timestamp("2026-06-09T08:00:00Z")


def fly(steps, *, rate_hz=1.0, jitter_m=0.3, seed=0, lat=57.0, lon=11.0):
    """Each step is (seconds, speed in m/s, course in degrees, turn in degrees/s, climb in m/s)."""
    velocities = []
    for seconds, speed, course, turn, climb in steps:
        angle = np.radians(course + turn * np.arange(0, seconds, 0.02))
        velocities.append(np.column_stack([speed * np.sin(angle), speed * np.cos(angle), climb + 0 * angle]))
    path = np.cumsum(np.vstack(velocities) * 0.02, axis=0)[:: round(50 / rate_hz)]
    east, north, up = (path + np.random.default_rng(seed).normal(0, jitter_m, path.shape)).T
    lats, lons, _ = pymap3d.enu2geodetic(east, north, 0 * up, lat, lon, 0)
    index = START + pd.to_timedelta(np.arange(len(up)) / rate_hz, unit="s")
    return pd.DataFrame({"lat": lats, "lon": lons, "alt_m": 30 + up}, index=index)


def hover(seconds, climb=0.0):
    return (seconds, 0, 0, 0, climb)


def passes(count, speed, *between):
    legs = [(50 / speed, speed, 90 + 180 * number, 0, 0) for number in range(count)]
    return [hover(40), *(step for leg in legs for step in (leg, *between)), hover(40)]


@pytest.mark.parametrize("turn_s", [6.0, 0.001])
@pytest.mark.parametrize("seed", range(4))
def test_a_simulated_flight_has_its_twelve_passes(seed, turn_s):
    legs = find_legs(simulate_flight(seed, FlightScenario(turn_s=turn_s)).track.set_index("time"))

    assert [leg.number for leg in legs] == list(range(1, 13))
    assert [leg.course_deg for leg in legs] == pytest.approx([160, 340] * 6, abs=4)
    assert [leg.length_m for leg in legs] == pytest.approx([50] * 12, abs=4)
    starts_s = [(leg.start - START).total_seconds() for leg in legs]
    assert starts_s == pytest.approx(90 + np.arange(12) * (25 + turn_s), abs=4)


@pytest.mark.parametrize("rate_hz", [0.2, 1, 5, 50])
@pytest.mark.parametrize("speed", [1, 3])
@pytest.mark.parametrize("pause", [(), (hover(6),)])
def test_any_fix_rate_and_drone_speed(rate_hz, speed, pause):
    assert len(find_legs(fly(passes(8, speed, *pause), rate_hz=rate_hz))) == 8


def test_a_ladder_has_a_leg_at_each_height():
    legs = find_legs(fly(passes(5, 2, hover(4, climb=1.25))))
    assert [leg.alt_m for leg in legs] == pytest.approx([30, 35, 40, 45, 50], abs=0.5)


@pytest.mark.parametrize("rate_hz", [0.2, 1, 10])
@pytest.mark.parametrize("speed", [50, 100])
def test_an_aircraft_has_no_legs_in_its_turns(speed, rate_hz):
    lap = [(90, speed, 0, 0, 0), (60, speed, 0, 3, 0), (90, speed, 180, 0, 0), (60, speed, 180, 3, 0)]
    legs = find_legs(fly(lap * 2, rate_hz=rate_hz, jitter_m=1))
    assert [leg.length_m for leg in legs] == pytest.approx([90 * speed] * 4, rel=0.2)


@pytest.mark.parametrize(("lat", "lon"), [(-17, 179.9998), (80, -179.9999), (0, 0)])
def test_anywhere_on_earth(lat, lon):
    legs = find_legs(fly(passes(4, 2), lat=lat, lon=lon))
    assert [leg.course_deg for leg in legs] == pytest.approx([90, 270] * 2, abs=3)


@pytest.mark.parametrize(
    "steps",
    [[hover(900)], [hover(60, climb=2)], [(60, 3, 45, 0, 1)], [(300, 3, 0, 6, 0)], [hover(2)]],
    ids=["hover", "climb", "slope", "orbit", "two fixes"],
)
@pytest.mark.parametrize("jitter_m", [0, 0.3, 1])
def test_what_is_no_leg(steps, jitter_m):
    assert find_legs(fly(steps, jitter_m=jitter_m)) == ()


def test_missing_heights_missing_fixes_and_a_stray_fix():
    track = fly(passes(4, 2)).assign(alt_m=np.nan)
    track.iloc[50, 0] += 0.001
    track.iloc[75:78, :2] = np.nan
    assert [leg.alt_m for leg in find_legs(track)] == [None] * 4
    assert find_legs(track.iloc[:0]) == find_legs(track * np.nan) == ()


def test_no_leg_spans_a_gap():
    track = fly([(900, 2, 0, 0, 0)])
    legs = find_legs(track.drop(track.index[600:700]))
    assert [leg.length_m for leg in legs] == pytest.approx([1198, 398], abs=3)


def test_a_real_autopilot_flies_the_same_legs_in_both_its_logs(real_data):
    logs = [real_data / f"autopilot_logs/copter462_auto_guided.{suffix}" for suffix in ("BIN", "tlog")]
    onboard, ground = ([leg.course_deg for leg in find_legs(read(log).data.set_index("time"))] for log in logs)
    assert len(onboard) == len(ground) >= 5
    assert np.abs((np.subtract(onboard, ground) + 180) % 360 - 180).max() < 5
