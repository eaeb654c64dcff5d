"""The parameters that the built-in aircraft has, with ArduCopter 4.6's names, units and factory values.

It also answers to the names of 4.7, in their units. It lists only those of 4.6.
"""

import math
from collections.abc import Mapping

from ...core.errors import InputError
from ...devices.mavlink import Message, dialect

FACTORY = {
    "ANGLE_MAX": 3000.0,
    "BATT_CAPACITY": 3300.0,
    "BATT_CRT_MAH": 0.0,
    "BATT_FS_CRT_ACT": 0.0,
    "BATT_FS_LOW_ACT": 0.0,
    "BATT_LOW_MAH": 0.0,
    "BATT_LOW_VOLT": 10.5,
    "BATT_MONITOR": 4.0,
    "DISARM_DELAY": 10.0,
    "FENCE_ACTION": 1.0,
    "FENCE_ALT_MAX": 100.0,
    "FENCE_AUTOENABLE": 0.0,
    "FENCE_ENABLE": 0.0,
    "FENCE_MARGIN": 2.0,
    "FENCE_RADIUS": 150.0,
    "FENCE_TYPE": 7.0,
    "FS_DR_ENABLE": 2.0,
    "FS_EKF_ACTION": 1.0,
    "FS_EKF_THRESH": 0.8,
    "FS_GCS_ENABLE": 0.0,
    "FS_OPTIONS": 16.0,
    "FS_THR_ENABLE": 1.0,
    "GUID_TIMEOUT": 3.0,
    "LAND_ALT_LOW": 1000.0,
    "LAND_SPEED": 50.0,
    "PSC_JERK_XY": 5.0,
    "RTL_ALT": 1500.0,
    "RTL_ALT_FINAL": 0.0,
    "RTL_ALT_TYPE": 0.0,
    "RTL_CONE_SLOPE": 3.0,
    "RTL_LOIT_TIME": 5000.0,
    "SIM_SPEEDUP": 1.0,
    "WPNAV_ACCEL": 250.0,
    "WPNAV_ACCEL_Z": 100.0,
    "WPNAV_JERK": 1.0,
    "WPNAV_RADIUS": 200.0,
    "WPNAV_SPEED": 1000.0,
    "WPNAV_SPEED_DN": 150.0,
    "WPNAV_SPEED_UP": 250.0,
}
_NAMES = list(FACTORY)
_UNLISTED, _FLOAT32_MAX = 0xFFFF, 3.4e38
_SINCE_4_7 = {  # the old name, and how many of its units make one of the new
    "ATC_ANGLE_MAX": ("ANGLE_MAX", 100),
    "LAND_ALT_LOW_M": ("LAND_ALT_LOW", 100),
    "LAND_SPD_MS": ("LAND_SPEED", 100),
    "PSC_JERK_NE": ("PSC_JERK_XY", 1),  # both spellings are in use
    "PSC_NE_JERK": ("PSC_JERK_XY", 1),
    "RTL_ALT_FINAL_M": ("RTL_ALT_FINAL", 100),
    "RTL_ALT_M": ("RTL_ALT", 100),
    "WP_ACC": ("WPNAV_ACCEL", 100),
    "WP_ACC_Z": ("WPNAV_ACCEL_Z", 100),
    "WP_JERK": ("WPNAV_JERK", 1),
    "WP_RADIUS_M": ("WPNAV_RADIUS", 100),
    "WP_SPD": ("WPNAV_SPEED", 100),
    "WP_SPD_DN": ("WPNAV_SPEED_DN", 100),
    "WP_SPD_UP": ("WPNAV_SPEED_UP", 100),
}
_STORED_AS = {name: (name, 1) for name in FACTORY} | _SINCE_4_7


class Parameters:
    def __init__(self, changed: Mapping[str, float]) -> None:
        self._values = dict(FACTORY)
        for name, value in changed.items():
            if name not in _STORED_AS or not math.isfinite(value):
                raise InputError(
                    f"The built-in aircraft cannot take {name} = {value}. Give a number for one of {', '.join(_NAMES)}."
                )
            self._set(name, value)

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def metres(self, name: str) -> float:
        """Return a length, speed or acceleration that is stored in centimetres. It is never zero."""
        return max(abs(self._values[name]) / 100, 0.1)

    def handle(self, message: Message) -> list[Message]:
        """Answer PARAM_REQUEST_LIST, PARAM_REQUEST_READ or PARAM_SET. An unknown name gets no reply."""
        if message.get_type() == "PARAM_REQUEST_LIST":
            return [self._value(name) for name in _NAMES]
        if (index := getattr(message, "param_index", -1)) >= 0:
            return [self._value(name) for name in _NAMES[index : index + 1]]
        if message.param_id not in _STORED_AS:
            return []
        if message.get_type() == "PARAM_SET" and math.isfinite(message.param_value):
            self._set(message.param_id, message.param_value)
        return [self._value(message.param_id)]

    def _set(self, name: str, value: float) -> None:
        stored, scale = _STORED_AS[name]
        self._values[stored] = max(-_FLOAT32_MAX, min(float(value) * scale, _FLOAT32_MAX))

    def _value(self, name: str) -> Message:
        stored, scale = _STORED_AS[name]
        index = _NAMES.index(name) if name == stored else _UNLISTED
        fields = (self._values[stored] / scale, dialect.MAV_PARAM_TYPE_REAL32, len(_NAMES), index)
        return dialect.MAVLink_param_value_message(name.encode(), *fields)
