"""Ordinary faults through the whole chain, judged on true positions.

The logger with its pilot, and the ground station, each have a serial port of the autopilot, which does the routing.
"""

import os
from contextlib import ExitStack
from dataclasses import replace

import pytest

from plumeflight.core import PlanError
from plumeflight.core.geometry import Vector
from plumeflight.core.keep_out import KeepOut
from plumeflight.devices.mavlink import Link, MavlinkCodec, upload
from plumeflight.devices.mavlink.relay import Order, order_message
from plumeflight.devices.mission import Command, Mission, MissionItem
from plumeflight.devices.ports import open_port
from plumeflight.ground.live import Pick, Setup, Station, Typed
from plumeflight.sim import Fault, Simulation, scenario_named
from plumeflight.sim.attending import keep_station
from plumeflight.sim.bridge import SAMPLED_MMSI
from plumeflight.sim.companion import Companion
from plumeflight.sim.crew import BRAKE, GUIDED, LAND, RTL, Crew

AT_REST, UNDER_WAY, FROM_A_BOAT = (scenario_named(name, 1) for name in ("villa", "under-way", "from-a-boat"))
UNDER_WAY = replace(UNDER_WAY, turn_deg=0)
SERIAL_PORTS = ("tcp:127.0.0.1:5762", "tcp:127.0.0.1:5763")


class Sortie:
    """The station is stepped with the world, so that it keeps up however fast that runs."""

    def __init__(self, simulation, companion, folder):
        self.simulation, self.companion, self.folder, self.world = simulation, companion, folder, simulation.world
        self.radio, self.nmea = (open_port(simulation.wires[name].url) for name in ("radio", "nmea"))
        self.codec, self.alarms, self.track = MavlinkCodec(255, 25), {}, []
        self.restart_station()
        simulation.after_step.append(self.step)
        self.link = Link(simulation.port(), name="aircraft", system_id=253, clock=lambda: simulation.time_s)
        self.crew = Crew(self.link)

    def restart_station(self):
        """The old one is dropped as it is, with no closing record."""
        scenario = self.world.scenario
        setup = Setup(aircraft=scenario.aircraft, vessel=scenario.vessel.model_validate(scenario.vessel.model_dump()))
        self.station = Station(
            None,
            self.folder,
            setup,
            clock_ns=lambda: round(self.simulation.time_s * 1e9),
            unix_ns=lambda: round((1.8e9 + self.simulation.time_s) * 1e9),
        )

    def step(self):
        for source, port in (("autopilot", self.radio), ("nmea", self.nmea)):
            if data := port.read(0):
                self.station.record(source, "rx", data=data)
        self.send(*self.station.due())
        self.station.writer.step()
        for alarm in self.station.alarms():
            self.alarms.setdefault(alarm.kind, self.simulation.time_s)
        self.track.append((self.simulation.flight_s, self.place, self.height_m))

    def send(self, *messages):
        if messages:
            self.radio.write(b"".join(map(self.codec.encode, messages)))

    @property
    def place(self):
        return self.simulation.aircraft.position

    @property
    def height_m(self):
        return self.simulation.aircraft.height_above_sea_m

    @property
    def from_deck_m(self):
        return (self.place - self.world.deck(self.simulation.flight_s)).length

    @property
    def said(self):
        return [one["say"] for _, one in self.companion.decisions if "say" in one]

    def get_ready(self):
        self.crew.take_off(15)
        while keep_station(self.simulation, self.crew) > 10:
            self.crew.wait_for(1)
        ship = self.world.scenario.ship
        heights = {"stack_height_m": ship.stack_height_m, "mast_height_m": ship.mast_height_m}
        self.station.pick(Pick(ship=SAMPLED_MMSI if self.world.boat else "own", **heights))
        for _ in range(3):
            keep_station(self.simulation, self.crew)
            self.crew.wait_for(1)

    def order(self, *, start, **more):
        self.send(order_message(Order(start=start, **more), system_id=1))

    def sample_for(self, seconds, **order):
        self.get_ready()
        self.station.check_start()
        self.order(start=True, **order)
        self.until("steering", 5)
        self.track.clear()
        self.crew.wait_for(seconds)
        assert self.alarms == {}

    def fail(self, *texts):
        """Begin faults, whose times count from now. Return the time."""
        now_s = self.simulation.time_s
        for fault in map(Fault.parse, texts):
            fault = replace(fault, start_s=now_s + fault.start_s, end_s=now_s + fault.end_s)
            self.simulation.faults.add(fault)
            if fault.wire in self.simulation.wires:
                self.simulation.wires[fault.wire].faults.append(fault)
        return now_s

    def until(self, words, most_s):
        """Wait for the adaptive pilot to say something, and return the time."""
        end_s = self.simulation.time_s + most_s
        while not (found := [at_s for at_s, one in self.companion.decisions if words in one.get("say", "")]):
            assert self.simulation.time_s < end_s, self.said
            self.crew.wait_for(0.5)
        return found[0]

    def least_room_m(self):
        scenario, world = self.world.scenario, self.world
        zones = (
            KeepOut.round_ship(scenario.ship, heading_deg=world.heading_deg(row[0]), clearance_m=10)
            for row in self.track
        )
        return min(
            zone.room_m(place - world.stack(at_s), up_m)
            for zone, (at_s, place, up_m) in zip(zones, self.track, strict=True)
        )


@pytest.fixture(params=["built-in", "arducopter"])
def sortie(request, bench, tmp_path):
    real = request.param == "arducopter"
    if real and not os.environ.get("PLUMEFLIGHT_ARDUCOPTER"):
        pytest.skip("PLUMEFLIGHT_ARDUCOPTER does not name an ArduCopter SITL binary")
    with ExitStack() as stack:

        def begin(scenario, parameters=None, **pilot):
            outside = {}
            if real:
                usual = {"ANGLE_MAX": 4500, "BATT_CAPACITY": 7500, "SERIAL2_PROTOCOL": 2}
                url = stack.enter_context(bench.sitl(parameters=usual, speedup=5))
                outside = {"autopilot": url, "serial_ports": SERIAL_PORTS}
            simulation = stack.enter_context(Simulation(scenario, tmp_path, **outside))
            flown = Sortie(simulation, stack.enter_context(Companion(simulation, tmp_path, pilot=pilot)), tmp_path)
            stack.callback(lambda: (flown.radio.close(), flown.nmea.close(), flown.station.writer.close()))
            for name, value in (parameters or {}).items():
                flown.link.send(bench.dialect.MAVLink_param_set_message(1, 1, name.encode(), value, 9))
            return flown

        yield begin


def test_with_a_dead_radio_it_waits_above_the_mast_and_comes_back_with_the_link(sortie):
    flown = sortie(FROM_A_BOAT)
    flown.sample_for(40)
    died_s, place = flown.fail("radio:silent@0+130", "boat:speed=3@0"), flown.place
    flown.until("take over, deck lost", 65)
    flown.crew.wait_for(15)
    waiting = flown.place
    flown.crew.wait_for(45)
    print(f"Waits {(waiting - place).length:.0f} m on, {flown.from_deck_m:.0f} m out, {flown.height_m:.0f} m up")
    assert (flown.place - waiting).length < 2 and (waiting - place).length < 450 and flown.height_m > 42
    assert flown.alarms["link-lost"] < died_s + 5
    flown.until("take over, battery", 150)
    assert flown.from_deck_m < 70 and flown.least_room_m() > 0


def test_after_a_restart_of_the_station_stop_brings_it_to_the_boat(sortie):
    flown = sortie(FROM_A_BOAT)
    flown.sample_for(40)
    flown.fail("boat:speed=3@0")
    flown.restart_station()
    flown.crew.wait_for(20)
    assert "restarted" in flown.station.restart_text and flown.alarms == {}
    flown.order(start=False)
    flown.until("take over, battery", 120)
    print(f"Handed back {flown.from_deck_m:.0f} m from the boat")
    assert "returning: stopped" in flown.said and flown.from_deck_m < 40
    assert flown.least_room_m() > 0 and "returning" in flown.alarms


def test_on_a_gps_glitch_it_climbs_clear_and_stays_high(sortie):
    flown = sortie(replace(AT_REST, height_error_m=-12))
    flown.sample_for(60, distance_m=40)
    flown.crew.wait("GLOBAL_POSITION_INT", lambda fix: fix.relative_alt < 25_000 and abs(fix.vz) < 50)  # below the mast
    jumped_s = flown.fail("gps:jump=35@0")
    told_s = flown.until("returning: GPS glitch", 4)
    flown.crew.wait_for(jumped_s + 4 - flown.simulation.time_s)  # the autopilot warns after 1.3 s
    climb_m_s = -flown.crew.wait("GLOBAL_POSITION_INT").vz / 100
    flown.until("take over", 90)
    flown.crew.wait_for(40)
    print(f"Told in {told_s - jumped_s:.1f} s, {climb_m_s:.1f} m/s up at 4 s, least room {flown.least_room_m():.1f} m")
    assert climb_m_s > 0.5 and flown.height_m > 42 and flown.least_room_m() > 0


def test_a_restarted_companion_says_so_and_the_station_sounds_the_alarm(sortie):
    flown = sortie(UNDER_WAY)
    flown.sample_for(20)
    killed_s = flown.fail("companion:restart@0+8")
    told_s = flown.until("restarted, nobody steers", 12)
    print(f"Alarm {flown.alarms['nobody-steering'] - killed_s:.1f} s after the kill, text at {told_s - killed_s:.1f} s")
    assert flown.alarms["nobody-steering"] < killed_s + 5 and told_s < killed_s + 8 + 3
    flown.crew.wait_for(3)
    assert "has restarted" in flown.station.alarms()[0].text and len(flown.companion.logs) == 2
    flown.crew.switch_to(BRAKE)
    flown.crew.wait_for(2)
    assert flown.station.alarms() == []


@pytest.mark.parametrize(("fault", "mode", "name"), [("rc:silent@0", RTL, "RTL"), ("gps:silent@0+20", LAND, "LAND")])
def test_a_factory_failsafe_is_not_called_the_pilots_control(sortie, fault, mode, name):
    flown = sortie(UNDER_WAY)
    flown.sample_for(15)
    flown.fail(fault)
    flown.until(f"autopilot went to {name}, take over", 12)
    flown.crew.wait_for(2)
    assert flown.link.autopilot.custom_mode == mode and "autopilot" in flown.alarms


def test_with_the_advised_failsafe_a_lost_radio_control_brings_it_to_the_deck(sortie):
    flown = sortie(UNDER_WAY, {"FS_OPTIONS": 20})
    flown.sample_for(30)
    flown.fail("rc:silent@0")
    flown.until("take over, battery", 90)
    print(f"Handed back {flown.from_deck_m:.0f} m from the deck")
    assert "returning: autopilot failsafe" in flown.said
    assert flown.link.autopilot.custom_mode == GUIDED and flown.from_deck_m < 55


def test_it_keeps_out_of_the_exclusion_zones_that_outlast_another_upload(sortie):
    flown = sortie(AT_REST, {"FENCE_TYPE": 4, "FENCE_ENABLE": 1})
    plane, downwind = flown.world.plane, Vector.towards(AT_REST.wind_from_deg + 180)
    cranes = [downwind * 95 + downwind.right * side for side in (-35, 35)]

    def item(command, place, size, height_m=0.0):
        lat, lon = plane.place(place)
        return MissionItem(
            command=command, frame=3 if height_m else 0, params=(size, 0, 0, 0), lat=lat, lon=lon, alt_m=height_m
        )

    box = [item(Command.FENCE_POLYGON_INCLUSION, Vector.towards(90 * n, 600), 4) for n in range(4)]
    waypoint = (item(Command.WAYPOINT, -downwind * 150, 1, 60),)
    flown.crew.wait("GLOBAL_POSITION_INT", lambda fix: fix.lat)
    upload(
        flown.link,
        Mission(items=waypoint, fence=tuple(item(Command.FENCE_CIRCLE_EXCLUSION, one, 12) for one in cranes)),
    )
    upload(flown.link, Mission(items=waypoint, fence=tuple(box)))
    flown.sample_for(170, distance_m=100)
    room_m = min((place - crane).length - 12 for _, place, _ in flown.track for crane in cranes)
    print(f"Least room to a circle {room_m:.1f} m")
    assert 5 < room_m < 60 and flown.link.autopilot.custom_mode == GUIDED
    assert any(one.get("in_plume") for _, one in flown.companion.decisions)


def test_a_fence_that_stops_it_sounds_the_alarm(sortie):
    """With its factory `AVOID_ENABLE`, ArduCopter stops short of the fence, and the pilot says "no headway"."""
    fence = {"FENCE_TYPE": 2, "FENCE_RADIUS": 100, "FENCE_ACTION": 4, "FENCE_ENABLE": 1, "AVOID_ENABLE": 0}
    flown = sortie(AT_REST, fence)
    flown.sample_for(0, distance_m=200)
    let_go_s = flown.until("autopilot went to BRAKE, take over", 60)
    flown.crew.wait_for(3)
    assert flown.alarms["autopilot"] < let_go_s + 3


def test_deck_heights_that_disagree_are_refused_at_the_station_and_on_board(sortie):
    flown = sortie(replace(AT_REST, ship=AT_REST.ship.model_copy(update={"deck_height_m": 4})), deck_height_m=15)
    flown.get_ready()
    with pytest.raises(PlanError, match="4 m above the sea here, and 15 m on board"):
        flown.station.check_start()
    flown.order(start=True)
    flown.until("not started: deck 15 m here, 4 at station", 5)
    assert not flown.companion.has_decided("take over")


def test_in_a_wind_beyond_its_airspeed_it_says_so(sortie):
    flown = sortie(replace(AT_REST, gust_share=0.02))
    flown.station.type_in(Typed(wind={"from_deg": AT_REST.wind_from_deg, "speed_m_s": AT_REST.wind_speed_m_s}))
    flown.sample_for(40)
    flown.fail("wind:rise=15.5@0")
    while flown.world.wind(flown.simulation.flight_s).length < 14.5:
        flown.crew.wait_for(0.5)
    risen_s = flown.simulation.time_s
    told_s = flown.until("take over, no headway", 30)
    flown.crew.wait_for(3)
    print(f"Told {told_s - risen_s:.0f} s after the wind passed 14.5 m/s")
    assert "take-over" in flown.alarms
