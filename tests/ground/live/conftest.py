import socket
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from plumeflight.core.geometry import LocalPlane, Vector
from plumeflight.devices.mavlink import MavlinkCodec, dialect
from plumeflight.devices.mavlink.relay import Phase, PilotReport, Status, report_message, status_message
from plumeflight.devices.nmea import AisIdentity, AisPosition, Hull
from plumeflight.devices.nmea.encoding import encode_identity, encode_position
from plumeflight.ground.live import Pick, Server, Station, Typed


class Scene:
    """A station with no ports or threads. The test is its clock, its aircraft and its AIS receiver."""

    plane = LocalPlane(57.55, 11.45)

    def __init__(self, folder):
        self.folder, self.s, self.station = folder, 0.0, None
        self.mode, self.armed, self.phase, self.report = 5, False, None, {}
        self.place, self.battery, self.failsafe = Vector(), 90, False

    def start(self, setup=None, *, boot_s=100.0, **options):
        """Start a station whose monotonic clock reads `boot_s`. An earlier one is killed."""
        if self.station:
            self.s += 0.25
            self.station.writer.step()
        began_s = self.s
        self.station = Station(
            None,
            self.folder,
            setup,
            clock_ns=lambda: round((self.s - began_s + boot_s) * 1e9),
            unix_ns=lambda: round((1.78e9 + self.s) * 1e9),
            **options,
        )
        return self.station

    def at(self, east, north, heading_deg=0, **more):
        lat, lon = self.plane.place(Vector(east, north))
        return {"lat": lat, "lon": lon, "heading_deg": heading_deg, **more}

    def say(self, *messages, component=1):
        self.station.record("autopilot", "rx", data=b"".join(map(MavlinkCodec(1, component).encode, messages)))

    def ais(self, mmsi, east, north, *, heading_deg=0, speed_m_s=0.0, hull=(80, 20, 8, 8), name="AURORA"):
        moving = {"speed_m_s": speed_m_s, "course_deg": heading_deg}
        data = encode_position(AisPosition(mmsi=mmsi, **self.at(east, north, heading_deg), **moving))
        if hull:
            sizes = dict(zip(("to_bow_m", "to_stern_m", "to_port_m", "to_starboard_m"), hull, strict=True))
            data += encode_identity(AisIdentity(mmsi=mmsi, name=name, ship_type=70, hull=Hull(**sizes)))
        self.station.record("nmea", "rx", data=data)

    def fly(self, seconds=1.0):
        """Let time pass with the link up. Return what the station sent."""
        sent = []
        for _ in range(round(2 * seconds)):
            self.s += 0.5
            lat, lon = (round(1e7 * degrees) for degrees in self.plane.place(self.place))
            self.say(
                dialect.MAVLink_heartbeat_message(2, 3, 1 + 128 * self.armed, self.mode, 4 + self.failsafe, 3),
                dialect.MAVLink_global_position_int_message(round(1000 * self.s), lat, lon, 0, 0, 0, 0, 0, 0),
                dialect.MAVLink_sys_status_message(0, 0, 0, 0, 12000, 0, self.battery, *[0] * 6),
            )
            told = [dialect.MAVLink_named_value_float_message(round(1000 * self.s), b"CO2_PPM", 420 + self.s % 2)]
            if self.phase is not None:
                told += [status_message(Status(phase=self.phase)), report_message(PilotReport(**self.report))]
            self.say(*told, component=191)
            sent += self.station.due()
            self.station.writer.step()
        return sent

    def choose(self, **sizes):
        """Type in the wind, the deck and a ship 300 m north of it."""
        self.station.type_in(Typed(wind={"from_deg": 240, "speed_m_s": 6}, own=self.at(0, 0), ship=self.at(0, 300)))
        self.station.pick(Pick(**{"ship": "typed", "length_m": 120} | sizes))
        self.fly()

    def hand_over(self):
        self.mode, self.armed, self.phase = 4, True, Phase.SAMPLING
        self.fly()

    def alarms(self):
        return [alarm.kind for alarm in self.station.alarms()]


@pytest.fixture
def scene(tmp_path):
    return Scene(tmp_path)


@pytest.fixture
def until():
    def wait(test, timeout_s=20.0):
        end_s = time.monotonic() + timeout_s
        while not (found := test()):
            assert time.monotonic() < end_s, "it never happened"
            time.sleep(0.02)
        return found

    return wait


@pytest.fixture
def serve():
    """Serve a station or a replay on a free port, and return the page's address."""
    with ExitStack() as stack:

        def start(source, **options):
            server = stack.enter_context(closing(Server(port=0, **options)))
            stack.enter_context(server.serving(source))
            return server.url

        yield start


@pytest.fixture
def visit(browser):
    """Open a page, and fail the test on an error in it or a request to anywhere else."""
    context, wrong = browser.new_context(viewport={"width": 1366, "height": 768}), []

    def open_page(url):
        page, origin = context.new_page(), url.rpartition("/")[0]
        page.on("request", lambda request: request.url.startswith((origin, "data:")) or wrong.append(request.url))
        page.on("pageerror", lambda error: wrong.append(str(error)))
        page.on("console", lambda said: "Content Security Policy" in said.text and wrong.append(said.text))
        page.goto(url)
        return page

    yield open_page
    context.close()
    assert wrong == []


@pytest.fixture
def bench(tmp_path, until):
    """A running station on a clock that the test moves. The test is its aircraft, and a second ground station."""
    with socket.socket(type=socket.SOCK_DGRAM) as radio, socket.socket(type=socket.SOCK_DGRAM) as other:
        for one in (radio, other):
            one.bind(("127.0.0.1", 0))
            one.settimeout(10)
        clock, decoder = SimpleNamespace(s=100.0), MavlinkCodec()
        station = Station(
            f"udpout:127.0.0.1:{radio.getsockname()[1]}",
            tmp_path,
            forwards=[f"udp:127.0.0.1:{other.getsockname()[1]}"],
            clock_ns=lambda: round(clock.s * 1e9),
        )

        def say(*messages, component=1):
            radio.sendto(b"".join(map(MavlinkCodec(1, component).encode, messages)), address)

        def hear(test):
            while True:
                for message in decoder.feed(radio.recv(4096)):
                    if test(message):
                        return message

        with station.running():
            address = radio.recvfrom(4096)[1]
            say(dialect.MAVLink_heartbeat_message(2, 3, 0x81, 5, 4, 3))
            until(lambda: station.update()["link"]["state"] == "ok")
            yield SimpleNamespace(station=station, clock=clock, say=say, hear=hear, other=other)
