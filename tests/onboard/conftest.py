"""A bench of real pseudo-terminals, with instruments and a small autopilot on their far ends."""

import os
import threading
import time
from contextlib import contextmanager, suppress

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from plumeflight.devices.flight_log import read_log
from plumeflight.devices.instruments import Reading, driver_for
from plumeflight.devices.payload import Payload
from plumeflight.onboard import Logger
from plumeflight.sim.copter.parameters import FACTORY


class Wire:
    """A pseudo-terminal under a name that outlives unplugging, as udev gives."""

    def __init__(self, path):
        self.path, self.ends = path, ()
        self.plug()

    def plug(self):
        tty = pytest.importorskip("tty")
        self.ends = os.openpty()
        tty.setraw(self.ends[1])
        os.set_blocking(self.ends[0], False)
        self.path.symlink_to(os.ttyname(self.ends[1]))

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self.ends:
            os.close(end)
        self.ends = ()

    def write(self, data):
        if self.ends and data:
            with suppress(BlockingIOError):
                os.write(self.ends[0], data)

    def read(self):
        with suppress(BlockingIOError):
            return os.read(self.ends[0], 65536) if self.ends else b""
        return b""


class Device(Wire):
    def __init__(self, path, settings):
        super().__init__(path)
        self.driver = driver_for(settings)
        self.emulator, self.interval_s = self.driver.emulator(), self.driver.interval_s
        self.others = {}
        self.value, self.behaviour, self.due_s, self.sent = lambda count: 500.0 + count % 4000, "well", 0.0, []

    def step(self, now_s):
        asked = self.read()
        if self.behaviour == "garbled":
            self.write(b"\xf8\x80\x00\xfe\x9c")
        if self.behaviour != "well":
            return
        if now_s >= self.due_s - 1e-6:
            self.due_s = max(self.due_s, now_s - self.interval_s / 2) + self.interval_s
            self.sent.append((now_s, self.value(len(self.sent))))
            self.write(self.emulator.measure({self.driver.channels[0]: self.sent[-1][1], **self.others}))
        self.write(self.emulator.answer(asked) if asked else b"")


class Aircraft(Wire):
    """System 7, which streams only what it has been asked for since it booted. A gimbal speaks before it."""

    def __init__(self, path):
        super().__init__(path)
        self.mav, self.gimbal = mavlink.MAVLink(self, 7, 1), mavlink.MAVLink(self, 9, 154)
        self.mav.robust_parsing = True
        self.heard, self.speed, self.has_gps = [], 1.0, True
        self.armed, self.gps_m, self.gps_m_s, self.estimator = False, 5.0, 0.0, (0x33F, 0.1, 0.1, 0.1, 0.1, 0)
        self.parameters = dict(FACTORY)
        self.reboot(-100.0)

    def reboot(self, now_s):
        self.booted_s, self.intervals_s, self.due_s = now_s, {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 0.5}, {}

    def step(self, now_s):
        for message in self.mav.parse_buffer(self.read()) or ():
            self.heard.append((now_s, message))
            if message.get_type() == "COMMAND_LONG" and (message.command, message.target_system) == (511, 7):
                self.intervals_s[int(message.param1)] = message.param2 / 1e6
            if message.get_type() == "PARAM_REQUEST_READ" and (name := message.param_id) in self.parameters:
                self.mav.param_value_send(name.encode(), self.parameters[name], 9, 1, 0)
        boot_ms = round(1000 * (now_s - self.booted_s) * self.speed)
        for stream, interval_s in self.intervals_s.items():
            if now_s < self.due_s.get(stream, 0) - 1e-6:
                continue
            self.due_s[stream] = now_s + interval_s
            if stream == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                self.gimbal.heartbeat_send(mavlink.MAV_TYPE_GIMBAL, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 4)
                self.mav.heartbeat_send(2, 3, 128 * self.armed, 0, 4)
            elif stream == mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT:
                self.mav.global_position_int_send(boot_ms, 540000000, 100000000, 30000, 20000, 0, 0, 0, 0)
            elif stream == mavlink.MAVLINK_MSG_ID_SYSTEM_TIME:
                self.mav.system_time_send(self.has_gps * (1_780_000_000_000_000 + round(now_s * 1e6)), boot_ms)
            elif stream == mavlink.MAVLINK_MSG_ID_GPS_RAW_INT:
                place = 540000000, 100000000, round(1000 * self.gps_m)
                self.mav.gps_raw_int_send(0, 3 if self.has_gps else 1, *place, 0, 0, round(100 * self.gps_m_s), 0, 12)
            elif stream == mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT:
                self.mav.ekf_status_report_send(*self.estimator)

    def got(self, kind):
        return [message for _, message in self.heard if message.get_type() == kind]

    @property
    def texts(self):
        return [message.text for message in self.got("STATUSTEXT")]


class Bench:
    def __init__(self, folder, instruments):
        self.out, self.file, self.now_s = folder / "logs", folder / "payload.toml", 0.0
        self.file.write_text(
            f'[autopilot]\nlink = "{folder / "autopilot"}"\n'
            + "".join(
                f'[[instrument]]\nname = "{name}"\nport = "{folder / name}"\n{table}\n'
                for name, table in instruments.items()
            )
        )
        self.payload = Payload.load(self.file)
        self.aircraft = Aircraft(folder / "autopilot")
        self.devices = {name: Device(folder / name, each) for name, each in self.payload.named.items()}
        self.wires = [self.aircraft, *self.devices.values()]

    def logger(self, **options):
        return Logger(self.payload, self.out, clock_ns=lambda: round(self.now_s * 1e9), **options)

    def fly(self, logger, seconds):
        for _ in range(round(seconds / 0.05)):
            self.now_s += 0.05
            logger.step()
            for wire in self.wires:
                wire.step(self.now_s)
            logger.step()

    @contextmanager
    def live(self):
        """Runs the far ends in real time."""
        done = threading.Event()

        def serve():
            while not done.wait(0.005):
                for wire in self.wires:
                    wire.step(time.monotonic())

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def log(self):
        return read_log(max(self.out.iterdir()).read_bytes())

    def said(self, source, kind="fault"):
        return [each.fields["text"] for each in self.log().records if (each.source, each.kind) == (source, kind)]

    def values(self, name):
        driver, values = self.devices[name].driver, []
        for record in self.log().records:
            if (record.source, record.kind) == (name, "open"):
                codec = driver.codec()
            if (record.source, record.kind) == (name, "rx"):
                readings = [each for each in codec.feed(record.data, 0) if isinstance(each, Reading)]
                values += [each.values[driver.channels[0]] for each in readings if driver.channels[0] in each.values]
        return values


@pytest.fixture
def make_bench(tmp_path):
    benches = []

    def make(**instruments):
        benches.append(Bench(tmp_path, instruments))
        return benches[-1]

    yield make
    for wire in (wire for bench in benches for wire in bench.wires):
        wire.unplug()


@pytest.fixture
def bench(make_bench):
    polled = 'model = "line"\npoll = "R\\r"\ninterval_s = 2\nfield = [{channel = "so2_ppb", unit = "ppb"}]'
    return make_bench(gas='model = "li850"', dust='model = "discmini"', polled=polled)
