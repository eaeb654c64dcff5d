"""The human pilot of a rehearsal, who takes off, flies to a point and flips the mode switch."""

import math
from collections.abc import Callable

from ..core.errors import LinkError
from ..core.geometry import LocalPlane, Vector
from ..devices.mavlink import Link, Message, dialect

AUTO, GUIDED, LOITER, RTL, LAND, BRAKE = 3, 4, 5, 6, 9, 17
_POSITION_ONLY, _VELOCITY_ONLY = 0xDF8, 0xDC7
_EKF_HAS_POSITION = 16


class Crew:
    """Flies a simulated ArduCopter, and refuses any aircraft that does not say that it is simulated."""

    def __init__(self, link: Link) -> None:
        self._link = link
        link.find_autopilot()
        if link.parameter("SIM_SPEEDUP", timeout_s=20.0) is None:
            raise LinkError(f"The autopilot on {link.name} is no ArduPilot simulator. Take off by hand.")
        for name in ("GLOBAL_POSITION_INT", "SYS_STATUS", "EKF_STATUS_REPORT", "MISSION_CURRENT"):
            interval_us = 200_000 if name == "GLOBAL_POSITION_INT" else 1_000_000
            link.command(dialect.MAV_CMD_SET_MESSAGE_INTERVAL, getattr(dialect, f"MAVLINK_MSG_ID_{name}"), interval_us)

    def wait(self, kind: str, until: Callable[[Message], bool] = bool, *, timeout_s: float = 120.0) -> Message:
        """Return the first message of a kind that passes the test."""
        for message in self._link.replies(timeout_s):
            if message.get_type() == kind and until(message):
                return message
        raise LinkError(f"The simulated aircraft did not get there: no fitting {kind} in {timeout_s:g} s.")

    def wait_for(self, seconds: float) -> None:
        for _ in self._link.replies(seconds):
            pass

    def steer(self, velocity: Vector, climb_m_s: float = 0.0) -> None:
        """Fly at a velocity, in GUIDED, for the next three seconds."""
        motion = (0.0, 0.0, 0.0, velocity.north, velocity.east, -climb_m_s, *[0.0] * 5)
        self._link.send(
            dialect.MAVLink_set_position_target_local_ned_message(
                0, *self._link.target, dialect.MAV_FRAME_LOCAL_NED, _VELOCITY_ONLY, *motion
            )
        )

    def switch_to(self, mode: int) -> None:
        self._link.command(dialect.MAV_CMD_DO_SET_MODE, dialect.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mode)

    def wait_until_ready(self) -> None:
        """Return when the aircraft knows where it is and may be armed."""
        self.wait("EKF_STATUS_REPORT", lambda report: bool(report.flags & _EKF_HAS_POSITION))
        self.wait("SYS_STATUS", lambda s: bool(s.onboard_control_sensors_health & dialect.MAV_SYS_STATUS_PREARM_CHECK))

    def take_off(self, height_m: float) -> None:
        """Arm in GUIDED and climb to a height above the take-off point."""
        self.wait_until_ready()
        self.switch_to(GUIDED)
        self._link.command(dialect.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        self._link.command(dialect.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, height_m)
        self.wait("GLOBAL_POSITION_INT", lambda fix: fix.relative_alt / 1000 > height_m - 0.5)

    def fly_to(self, lat: float, lon: float, height_m: float) -> None:
        """Fly there in GUIDED, and return once it has stopped."""
        frame, place = dialect.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT, (round(lat * 1e7), round(lon * 1e7), height_m)
        self._link.send(
            dialect.MAVLink_set_position_target_global_int_message(
                0, *self._link.target, frame, _POSITION_ONLY, *place, *[0.0] * 8
            )
        )

        def there(fix: Message) -> bool:
            off_m = LocalPlane(lat, lon).offset(fix.lat / 1e7, fix.lon / 1e7).length
            return math.hypot(off_m, fix.relative_alt / 1000 - height_m) < 0.5 and math.hypot(fix.vx, fix.vy) < 30

        self.wait("GLOBAL_POSITION_INT", there, timeout_s=600.0)
