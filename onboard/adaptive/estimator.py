"""Whether the autopilot's position can be believed.

ArduCopter warns of a jump in GPS within 2 s, takes the new position after 10 s, and reports the glitch cleared after
20 s, while it is as wrong as ever. So the jumps are added up here.
"""

import math

from ...core.geometry import LocalPlane, Vector
from ...devices.mavlink import Message, dialect
from ...devices.mavlink.link import EKF_GLITCHING

_FIX_3D = 3
_REJECTED = 1.0
"""The estimator rejects a measurement whose normalised variance is above this."""
_WARNINGS, _WARNING_S = ("GPS Glitch", "EKF variance"), 10.0
_LEAST_JUMP_M, _HARMLESS_M, _LONGEST_STEP_S = 3.0, 8.0, 1.5


class Estimator:
    def __init__(self) -> None:
        self._has_gps, self._is_sound = True, True
        self._warned_s, self._jumped = -math.inf, Vector()
        self._fix: Message | None = None

    @property
    def doubt_m(self) -> float:
        """How far the position has jumped since take-off, if that matters."""
        return self._jumped.length if self._jumped.length > _HARMLESS_M else 0.0

    def warning(self, now_s: float) -> str | None:
        if not self._has_gps:
            return "no GPS"
        if not self._is_sound or abs(now_s - self._warned_s) < _WARNING_S:
            return "GPS glitch"
        return f"GPS jumped {self.doubt_m:.0f} m" if self.doubt_m else None

    def hear(self, message: Message, now_s: float) -> None:
        """Take any message from the autopilot."""
        match message.get_type():
            case "GPS_RAW_INT":
                self._has_gps = message.fix_type >= _FIX_3D
            case "EKF_STATUS_REPORT":
                placed = message.flags & (dialect.EKF_POS_HORIZ_ABS | EKF_GLITCHING) == dialect.EKF_POS_HORIZ_ABS
                self._is_sound = placed and max(message.pos_horiz_variance, message.velocity_variance) < _REJECTED
            case "STATUSTEXT" if message.text.startswith(_WARNINGS):
                self._warned_s = now_s
            case "HEARTBEAT" if not message.base_mode & dialect.MAV_MODE_FLAG_SAFETY_ARMED:
                self._jumped = Vector()
            case "GLOBAL_POSITION_INT" if message.lat or message.lon:
                last, self._fix = self._fix, message
                if last and 0 < (step_s := (message.time_boot_ms - last.time_boot_ms) / 1000) < _LONGEST_STEP_S:
                    moved = LocalPlane(last.lat / 1e7, last.lon / 1e7).offset(message.lat / 1e7, message.lon / 1e7)
                    jump = moved - Vector(last.vy + message.vy, last.vx + message.vx) * (step_s / 200)
                    self._jumped += jump if jump.length > _LEAST_JUMP_M else Vector()
