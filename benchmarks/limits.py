"""The adaptive pilot and the ground station in random flights with one or two faults, judged on true positions.

python benchmarks/limits.py [FLIGHTS] [FIRST_SEED]

The station is the real one. It hears the simulated bridge's NMEA and AIS, keeps its record on disk, and restarts
from it. The crew reads no caution, but cannot get past a refusal. It takes over 10 s after an alarm that nobody
steers, and 30 s after "take over". With a dead radio it leaves the aircraft to wait for two minutes.
"""

import math
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from quick_flight import AUTOPILOT, GROUND, START_S, STEP_S, Flight
from random_flights import draw_faults, draw_sampling, draw_scenario

from plumeflight.core import PlumeflightError
from plumeflight.core.geometry import M_S_PER_KNOT
from plumeflight.core.keep_out import KeepOut
from plumeflight.devices.mavlink import MavlinkCodec
from plumeflight.devices.mavlink.relay import Order, Phase, order_message
from plumeflight.ground.live import Pick, Setup, Station, Typed
from plumeflight.sim.bridge import SAMPLED_MMSI, Bridge
from plumeflight.sim.simulation import START
from plumeflight.sim.slips import minutes_as_decimals, mistyped_ship

IN_TIME_S, CLIMBING_S, UNSTEERED_S = 10.0, 3.0, 5.0


class CrewedFlight(Flight):
    """A flight with the real station. With `types_wind`, the crew has typed the wind in, and never corrects it.

    It presses Stop from `stop_s` on.
    """

    def __init__(self, scenario, faults, folder, *, types_wind=False, stop_s=math.inf, **settings):
        super().__init__(scenario, faults, obstacles=(), **settings)  # they come from the station
        self.folder, self.types_wind, self.slips = Path(folder), types_wind, [f for f in faults if f.wire == "typed"]
        self.bridge, self.codecs, self.downlink = Bridge(self.world, START, self.faults), {}, b""
        self.station, self.has_picked = self.new_station(), False
        self.told_s, self.alarms, self.stop_s = math.inf, set(), stop_s

    def new_station(self):
        scenario, began_s = self.world.scenario, self.now_s
        vessel = scenario.vessel.model_validate(scenario.vessel.model_dump())
        return Station(
            None,
            self.folder,
            Setup(aircraft=scenario.aircraft, vessel=vessel, obstacles=scenario.obstacles),
            clock_ns=lambda: round((self.now_s - began_s + 50) * 1e9),
            unix_ns=lambda: round((START.timestamp() + self.now_s) * 1e9),
        )

    def announce(self, message, sender=AUTOPILOT):
        super().announce(message, sender)
        if self.works("radio"):
            self.downlink += self.codecs.setdefault(sender, MavlinkCodec(*sender)).encode(message)

    def relay(self):
        if self.faults.active("station", "restart"):
            if self.station:
                self.station.writer.step()  # and no closing record: it is killed
            self.station = None
        else:
            self.station = self.station or self.new_station()
        self.announce(self.fix())
        sentences = self.bridge.read(self.now_s)
        if not self.station:
            return
        if self.works("nmea"):
            self.station.record("nmea", "rx", data=sentences)
        self.hear_downlink()
        with suppress(PlumeflightError):
            self.type_in()
        if self.now_s >= self.stop_s:
            self.tell(order_message(Order(start=False), system_id=1), GROUND)
        for message in self.station.due():
            if message.get_type() == "TUNNEL":
                self.tell(message, GROUND)

    def hear_downlink(self):
        data, self.downlink = self.downlink, b""
        if self.station and data:
            self.station.record("autopilot", "rx", data=data)

    def type_in(self):
        scenario = self.world.scenario
        if not self.has_picked:
            if self.types_wind:
                self.station.type_in(
                    Typed(wind={"from_deg": scenario.wind_from_deg, "speed_m_s": scenario.wind_speed_m_s})
                )
            self.pick(scenario.ship)
            self.has_picked = True
        if self.slips and self.slips[0].start_s <= self.now_s:
            self.mistype(self.slips.pop(0))

    def pick(self, ship, **more):
        key = SAMPLED_MMSI if self.world.boat else "own"
        self.station.pick(Pick(ship=key, stack_height_m=ship.stack_height_m, mast_height_m=ship.mast_height_m, **more))

    def mistype(self, slip):
        world, scenario = self.world, self.world.scenario
        if slip.kind == "position":
            lat, lon = map(minutes_as_decimals, world.plane.place(world.deck(self.now_s)))
            speed_kn = world.deck_velocity(self.now_s).length / M_S_PER_KNOT
            own = {"lat": lat, "lon": lon, "heading_deg": scenario.heading_deg, "speed_kn": speed_kn}
            self.station.type_in(Typed(own=own))
        elif slip.kind == "wind":
            speed_m_s = min(scenario.wind_speed_m_s * slip.amount, 70)
            self.station.type_in(Typed(wind={"from_deg": scenario.wind_from_deg, "speed_m_s": speed_m_s}))
        elif slip.kind in ("length", "mast"):
            ship = mistyped_ship(scenario.ship, slip.kind)
            self.pick(ship, length_m=ship.length_m)

    def start(self):
        with suppress(PlumeflightError):
            if self.station:
                self.station.check_start()
                super().start()


class JudgedFlight(CrewedFlight):
    """`broken` holds each rule that was broken, and when. `rooms` are the least to each limit."""

    def __init__(self, *args, **settings):
        super().__init__(*args, **settings)
        self.broken, self.rooms, self.seen = {}, {}, set()
        self.unalarmed_s, self.longest_unalarmed_s, self.climb_s = 0.0, 0.0, []
        self.spell_is_alarmed = False

    def observe(self, step):
        now_s = self.now_s
        if self.setpoint is None:
            self.end_s = now_s if now_s > START_S + 5 else self.end_s
            return
        if now_s >= self.take_over_s:
            self.end_s = min(self.end_s, self.take_over_s + 5)
            return
        steered = now_s - self.setpoint_s < 0.5
        if step % 10 == 0 or not (steered or self.spell_is_alarmed):
            self.hear_downlink()
            self.alarms = {alarm.kind for alarm in self.station.alarms()} if self.station else set()
            self.told_s = min(self.told_s, now_s if self.alarms else math.inf)
        self.judge_steering(steered)
        if step % 5 == 0:
            self.judge_place()
        self.judge_climb()
        if "take-over" in self.alarms:
            self.end_s = min(self.end_s, now_s + 30)
        elif self.pilot and self.pilot.status.phase is Phase.HANDING_BACK:
            self.end_s = min(self.end_s, now_s + 120)

    def judge_steering(self, steered):
        if steered:
            self.unalarmed_s, self.spell_is_alarmed, self.unsteered_end_s = 0.0, False, math.inf
            return
        self.spell_is_alarmed |= bool(self.alarms & {"nobody-steering", "autopilot", "link-lost"})
        if self.spell_is_alarmed:
            self.unsteered_end_s = min(self.unsteered_end_s, self.now_s + 10)
            self.end_s = self.now_s if self.now_s >= self.unsteered_end_s else self.end_s
        elif self.station and self.works("radio"):
            self.unalarmed_s += STEP_S
            self.longest_unalarmed_s = max(self.longest_unalarmed_s, self.unalarmed_s + 0.5)
            self.require("unsteered with no alarm", self.longest_unalarmed_s < UNSTEERED_S)

    def judge_climb(self):
        """It must be climbing, or else above all that is near and has a top, or at the ceiling."""
        if self.warned_s and self.setpoint_s < self.warned_s[0] - 1:  # nobody was steering
            self.warned_s.pop(0)
        if not self.warned_s:
            return
        tops_m = [top_m for room_m, top_m in self.hazards().values() if room_m < 100 and math.isfinite(top_m)]
        high = self.height_m >= min(max(tops_m, default=0), self.world.scenario.aircraft.ceiling_m - 4)
        if high or self.airframe.climb_m_s > 0.3 or self.now_s - self.setpoint_s > 1:
            self.climb_s.append(self.now_s - self.warned_s.pop(0))
            self.require("slow to climb clear", self.climb_s[-1] <= CLIMBING_S)

    def hazards(self):
        """Return the true room beside each keep-out, and its top."""
        world, scenario, now_s = self.world, self.world.scenario, self.now_s
        clearance_m, found = scenario.aircraft.clearance_m, {}
        vessels = [("ship", scenario.ship, world.ship), *(("other ship", *one) for one in world.traffic)]
        if world.boat:
            boat = scenario.boat.model_copy(update={"stack_from_stern_m": scenario.boat.deck_from_stern_m})
            vessels.append(("own boat", boat, world.boat))
        for name, ship, voyage in vessels:
            zone = KeepOut.round_ship(ship, heading_deg=voyage.heading_deg(now_s), clearance_m=clearance_m)
            off = self.position - voyage.place(now_s)
            found[name, id(voyage)] = (off - zone.nearest_on_hull(off)).length - clearance_m, zone.top_m
        for crane in scenario.cranes:
            room_m = (self.position - crane.place).length - crane.radius_m - clearance_m
            found["obstacle", id(crane)] = room_m, crane.height_m + clearance_m
        return found

    def judge_place(self):
        aircraft, frame = self.world.scenario.aircraft, self.airframe
        for (name, _), (beside_m, top_m) in self.hazards().items():
            room_m = max(beside_m, self.height_m - top_m)
            if self.gps.error.length <= aircraft.clearance_m:
                self.note_room(name, room_m)
            elif room_m < 0:
                self.seen.add("entered a keep-out with GPS off by more than the clearance")
        self.note_room("floor", self.height_m - aircraft.floor_m)
        self.note_room("ceiling", aircraft.ceiling_m - self.height_m)
        beyond = {
            "range": (self.position - self.world.deck(self.now_s)).length > aircraft.range_m,
            "reserve": 100 * frame.charge < aircraft.reserve_percent,
        }
        for name in (name for name, is_beyond in beyond.items() if is_beyond):
            self.seen.add(f"went beyond its {name}")
            self.require(f"beyond its {name} untold", self.told_s <= self.now_s - IN_TIME_S)

    def note_room(self, name, room_m):
        self.rooms[name] = min(self.rooms.get(name, math.inf), room_m)
        self.require(f"within the limit of the {name}", room_m >= 0)

    def require(self, rule, holds):
        if not holds:
            self.broken.setdefault(rule, round(self.now_s, 1))


def random_flight(seed, folder):
    rng = np.random.default_rng([seed, 9])
    scenario = draw_scenario(seed, rng)
    scenario, faults = draw_faults(scenario, rng)
    slip = next((fault for fault in faults if (fault.wire, fault.kind) == ("typed", "deck")), None)
    return JudgedFlight(
        scenario,
        [replace(fault, start_s=math.inf) if fault is slip else fault for fault in faults],
        folder,
        types_wind=rng.random() < 0.4,
        stop_s=max(START_S + 100, *(fault.start_s for fault in faults)) + rng.uniform(30, 200),
        take_over_s=rng.uniform(START_S + 5, 300) if rng.random() < 0.1 else math.inf,
        weak_battery=rng.uniform(0.8, 1.1),
        latency_steps=rng.integers(1, 5),
        gps_towards_deg=rng.choice([None, rng.uniform(0, 360)]),
        deck_height_m=scenario.vessel.deck_height_m + (slip.amount if slip else 0),
        sampling=draw_sampling(rng),
    ), faults


def outcome(seed):
    with tempfile.TemporaryDirectory() as folder:
        flight, faults = random_flight(seed, folder)
        flight.fly()
        if flight.station:
            flight.station.writer.close()
    flight.require("a setpoint after a change of mode", not flight.late_setpoints)
    met = {f"{fault.wire}:{fault.kind}" for fault in faults if fault.start_s < flight.now_s}
    endings = [one for one in flight.decisions if one["event"] in ("return", "let go", "restart")]
    ending = "".join(c for c in endings[0]["say"] if not c.isdigit()) if endings else "nobody steering"
    return {
        "seed": seed,
        "flown": flight.setpoint is not None,
        "met": met,
        "ending": ending,
        "sampling": min(fault.start_s for fault in faults) < next((one["s"] for one in endings), math.inf),
        "legs": sum(one["event"] == "leg start" for one in flight.decisions),
        **{name: getattr(flight, name) for name in ("broken", "rooms", "seen", "climb_s", "longest_unalarmed_s")},
    }


def main(count=2000, first=0):
    """A draw counts if the adaptive pilot took over, and a fault came before the flight's end."""
    flights, others, seed = [], [], first
    with ProcessPoolExecutor() as pool:
        while (lacking := count - len(flights)) > 0:
            for one in pool.map(outcome, range(seed, seed := seed + lacking), chunksize=5):
                (flights if one["flown"] and one["met"] else others).append(one)
                if one["broken"]:
                    print(f"Seed {one['seed']} with {sorted(one['met'])}: {one['broken']}", flush=True)
    drawn = flights + others
    doubles = sum(len(one["met"]) > 1 for one in flights)
    print(f"{len(flights)} flights, from seeds {first}–{seed - 1}; {doubles} had two faults.")
    print(f"Besides, {sum(not one['flown'] for one in others)} were refused at the start, and", end=" ")
    print(f"{sum(one['flown'] for one in others)} ended before their fault.")
    print(f"Flights that broke a rule: {sum(bool(one['broken']) for one in drawn)}.")
    for name in sorted({name for one in drawn for name in one["rooms"]}):
        room_m, where = min((one["rooms"].get(name, math.inf), one["seed"]) for one in drawn)
        print(f"Least room to the {name}: {room_m:.1f} m, seed {where}.")
    climbs_s = [at_s for one in drawn for at_s in one["climb_s"]]
    print(f"Climbing clear or above all within {max(climbs_s, default=0):.1f} s of each of {len(climbs_s)} warnings.")
    print(f"Longest unsteered with no alarm: {max(one['longest_unalarmed_s'] for one in drawn):.1f} s.")
    print(f"Legs: {sum(one['legs'] for one in flights)}.", end=" ")
    print(f"The first fault came before the turn for home in {sum(one['sampling'] for one in flights)}.")
    for title, name in (("Allowed", "seen"), ("Faults", "met")):
        print(f"{title}: {dict(Counter(item for one in flights for item in one[name]).most_common())}")
    print(f"Sampling ended by: {dict(Counter(one['ending'] for one in flights).most_common())}")
    return any(one["broken"] for one in drawn)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
