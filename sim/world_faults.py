"""The faults that befall the world and the aircraft, and not a wire. Nobody is told of them."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.geometry import M_S_PER_KNOT, Vector
from .faults import Fault
from .world import World

_TURNING_LENGTHS, _SPEED_CHANGE_M_S2, _FASTEST_TURN_DEG_S = (2.0, 5.0), (0.03, 0.1), 3.0
_BOAT_TURN_DEG_S, _BOAT_SPEED_CHANGE_M_S2, _RISE_S = (2.0, 10.0), (0.1, 0.5), (10.0, 60.0)


class WorldFaults:
    """The seed draws how sharply each change comes. GPS errs towards `gps_towards_deg`, or else down the plume:
    that takes an aircraft which believes it towards the ship.
    """

    def __init__(self, world: World, faults: Sequence[Fault], gps_towards_deg: float | None = None) -> None:
        self._world, self._faults, self._waiting = world, list(faults), list(faults)
        self._rng, self._gps_towards_deg = np.random.default_rng([world.scenario.seed, 5]), gps_towards_deg
        self._time_s = -math.inf

    def add(self, fault: Fault) -> None:
        self._faults.append(fault)
        self._waiting.append(fault)

    def at(self, time_s: float, flight_s: float) -> None:
        """Bring the faults up to a time, which is `flight_s` by the world's clock."""
        self._time_s = time_s
        for fault in [fault for fault in self._waiting if fault.start_s <= time_s]:
            self._waiting.remove(fault)
            self._begin(fault, flight_s)

    def active(self, part: str, kind: str) -> Fault | None:
        due = (fault for fault in self._faults if fault.wire == part and fault.kind == kind)
        return next((fault for fault in due if fault.start_s <= self._time_s < fault.end_s), None)

    @property
    def gps_error(self) -> Vector:
        """What GPS says less the truth. A jump ends with its fault, and a drift stays where it got to."""
        error_m = jump.amount if (jump := self.active("gps", "jump")) else 0.0
        for fault in self._faults:
            if (fault.wire, fault.kind) == ("gps", "drift"):
                error_m += fault.amount * max(min(self._time_s, fault.end_s) - fault.start_s, 0.0)
        return Vector.towards(self._gps_towards_deg or 0.0, error_m)

    def _begin(self, fault: Fault, flight_s: float) -> None:
        world, draw = self._world, self._rng.uniform
        voyage = world.boat if fault.wire == "boat" else world.ship
        match fault.wire, fault.kind:
            case ("gps", _) if self._gps_towards_deg is None:
                self._gps_towards_deg = (world.wind(flight_s) - world.ship_velocity(flight_s)).bearing_deg
            case ("wind", "rise"):
                world.raise_wind(flight_s, fault.amount, over_s=draw(*_RISE_S))
            case (part, "speed") if voyage:
                rate_m_s2 = draw(*(_BOAT_SPEED_CHANGE_M_S2 if part == "boat" else _SPEED_CHANGE_M_S2))
                voyage.change_speed(flight_s, fault.amount * M_S_PER_KNOT, rate_m_s2=rate_m_s2)
            case ("boat", "turn") if voyage:
                voyage.turn(flight_s, fault.amount, rate_deg_s=draw(*_BOAT_TURN_DEG_S))
            case ("ship", "turn"):
                radius_m = draw(*_TURNING_LENGTHS) * world.scenario.ship.length_m
                rate_deg_s = math.degrees(world.ship_velocity(flight_s).length / radius_m)
                world.ship.turn(flight_s, fault.amount, rate_deg_s=min(max(rate_deg_s, 0.05), _FASTEST_TURN_DEG_S))
