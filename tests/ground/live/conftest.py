import socket
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from plumeflight.devices.mavlink import MavlinkCodec, dialect
from plumeflight.ground.live import Server, Station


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
