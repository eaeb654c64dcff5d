import heapq
import itertools
import random
import socket
import threading
import time

import pytest

from plumeflight.devices.mavlink import Link, MavlinkCodec, dialect
from plumeflight.devices.ports import Port, open_port
from plumeflight.sim.copter.mission_store import MissionStore
from plumeflight.sim.copter.parameters import FACTORY


class Aircraft:
    """A mission store with a heartbeat. `alter` may change or drop what it says."""

    def __init__(self):
        self.store, self.codec = MissionStore(home=(-27.3, 153.25, 4.0)), MavlinkCodec(1, 1)
        self.firmware, self.armed, self.mode = 3, False, 0
        self.parameters = FACTORY | {"WPNAV_SPEED": 500.0}
        self.place, self.speed_m_s = None, 0.0
        self.alter = lambda message: message
        self.heard, self.beat_s, self.beat_every_s = [], 0.0, 1.0

    def step(self, data, now_s):
        replies = self.store.tick(now_s)
        for message in self.codec.feed(data):
            self.heard.append(message)
            replies += self.store.handle(message, now_s)
            if message.get_type() == "COMMAND_LONG":
                replies.append(dialect.MAVLink_command_ack_message(message.command, 4 * (message.command == 400)))
                if (message.command, message.param1) == (512, dialect.MAVLINK_MSG_ID_GPS_RAW_INT):
                    lat, lon = (round(1e7 * degrees) for degrees in self.place or (0, 0))
                    fix = (3 if self.place else 1, lat, lon, 0, 0, 0, round(100 * self.speed_m_s), 0, 9)
                    replies.append(dialect.MAVLink_gps_raw_int_message(0, *fix))
            if message.get_type().startswith("PARAM_REQUEST"):
                replies.append(dialect.MAVLink_param_value_message(b"STAT_RUNTIME", 7, 9, 1, 0))
                if (name := getattr(message, "param_id", "")) in self.parameters:
                    replies.append(dialect.MAVLink_param_value_message(name.encode(), self.parameters[name], 9, 1, 0))
        if now_s >= self.beat_s:
            self.beat_s = now_s + self.beat_every_s
            replies.append(dialect.MAVLink_heartbeat_message(2, self.firmware, 1 + 128 * self.armed, self.mode, 3, 3))
        return [self.codec.encode(reply) for reply in map(self.alter, replies) if reply]


class Radio(Port):
    """A bad link to an aircraft, in simulated time."""

    def __init__(self, *, seed=0, loss=0.0, repeats=0.0, late=0.0, delay_s=0.02):
        self.aircraft, self.now_s, self.loss = Aircraft(), 0.0, loss
        self._repeats, self._late, self._delay_s = repeats, late, delay_s
        self._random, self._order, self._in_the_air = random.Random(seed), itertools.count(), []
        self.link = Link(self, name="the radio", clock=lambda: self.now_s)

    def carry(self, frame, *, up):
        for _ in range((self._random.random() >= self.loss) * (1 + (self._random.random() < self._repeats))):
            delay_s = self._delay_s + (self._random.random() < self._late) * self._random.uniform(0, 2)
            heapq.heappush(self._in_the_air, (self.now_s + delay_s, next(self._order), up, frame))

    def write(self, data):
        self.carry(data, up=True)

    def read(self, timeout_s):
        end_s = self.now_s + timeout_s
        while True:
            self.now_s, data = min(end_s, self.now_s + 0.1, *(packet[0] for packet in self._in_the_air[:1])), b""
            if self._in_the_air and self._in_the_air[0][0] <= self.now_s:
                _, _, up, data = heapq.heappop(self._in_the_air)
                if not up:
                    return data
            for frame in self.aircraft.step(data, self.now_s):
                self.carry(frame, up=False)
            if self.now_s >= end_s:
                return b""


@pytest.fixture
def make_radio():
    return Radio


@pytest.fixture
def radio():
    return Radio()


@pytest.fixture
def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def served(free_port):
    """An aircraft that listens on loopback TCP, at its `url`."""
    aircraft, stop = Aircraft(), threading.Event()
    aircraft.url, aircraft.beat_every_s = f"tcp:127.0.0.1:{free_port}", 0.05

    def serve(port):
        while not stop.is_set():
            for frame in aircraft.step(port.read(0.02), time.monotonic()):
                port.write(frame)

    with open_port(f"tcpin:127.0.0.1:{free_port}") as port:
        thread = threading.Thread(target=serve, args=(port,))
        thread.start()
        yield aircraft
        stop.set()
        thread.join()


@pytest.fixture(scope="session")
def plan():
    from plumeflight.planner import PlanRequest, plan_flight

    return plan_flight(PlanRequest(lat=-27.3, lon=153.25, heading_deg=90, wind_from_deg=90, wind_speed_m_s=5))
