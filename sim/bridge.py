"""What the simulated ship's bridge puts out: its own instruments, and the AIS traffic that it hears."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from ..core.craft import Ship
from ..core.geometry import M_S_PER_KNOT, Vector, turn_deg
from ..core.wind import apparent_wind, from_deg
from ..devices.nmea import AisIdentity, AisPosition, Hull
from ..devices.nmea.encoding import encode_apparent_wind, encode_hdt, encode_identity, encode_position, encode_rmc
from .voyage import Voyage
from .wires import TcpWire
from .world import World
from .world_faults import WorldFaults

SAMPLED_MMSI = 200_000_001
"""No country has the code 200, so no real ship has this number."""
_IDENTITY_EVERY_S, _CLASS_B_S = 360.0, 30.0
_AT_ANCHOR_KN = 3.0
"""Above this speed, no ship reports less often than class B."""
_VANE_NOISE_DEG, _SPEED_NOISE_SHARE = 2.0, 0.03
_ANTENNA_AHEAD_OF_STACK_M, _ANTENNA_TO_PORT_M = 10, 2
_TRAFFIC = (  # name, AIS type, length and beam in m, knots, metres abeam
    ("SIMULATED TANKER", 80, 183, 32, 13.0, 1500.0),
    ("SIMULATED FERRY", 60, 150, 25, 19.0, 2400.0),
    ("SIMULATED YACHT", 37, 14, 4, 6.0, 800.0),
)


@dataclass(slots=True, kw_only=True)
class _Transponder:
    identity: AisIdentity
    voyage: Voyage
    antenna: tuple[float, float]
    """Metres ahead and to starboard of the voyage's point."""
    class_b: bool = False
    waits_for_take_off: bool = True
    reported_s: float = -math.inf
    identified_s: float = -math.inf


class Bridge:
    """The GNSS antenna is at the take-off deck. Passing ships have no plume."""

    def __init__(self, world: World, start: datetime, faults: WorldFaults | None = None) -> None:
        self._world, self._start, self._faults = world, start, faults or WorldFaults(world, ())
        self._rng = np.random.default_rng([world.scenario.seed, 183])
        self._second = -1
        self._transponders = [_on_board(SAMPLED_MMSI, world.scenario.ship, world.ship), *self._traffic()]
        for ship, voyage in world.traffic:
            self._transponders.append(_on_board(SAMPLED_MMSI + len(self._transponders), ship, voyage))

    def read(self, time_s: float, flight_s: float | None = None) -> bytes:
        """Return what is sent at a time since the start: something once a second. What nobody asked for is lost.

        `flight_s` is the world's time, where that differs.
        """
        if (second := math.floor(time_s + 1e-6)) == self._second:
            return b""
        self._second, world = second, self._world
        flight_s = time_s if flight_s is None else flight_s
        utc = self._start + timedelta(seconds=time_s)
        heading_deg, velocity = (world.boat or world.ship).heading_deg(flight_s), world.deck_velocity(flight_s)
        felt = apparent_wind(world.wind(flight_s), velocity)
        off_bow_deg = from_deg(felt) - heading_deg + self._rng.normal(0, _VANE_NOISE_DEG)
        return b"".join(
            [
                encode_rmc(utc, *world.plane.place(world.deck(flight_s)), velocity),
                encode_hdt(heading_deg),
                encode_apparent_wind(off_bow_deg, felt.length * math.exp(self._rng.normal(0, _SPEED_NOISE_SHARE))),
                *(self._ais(one, time_s, flight_s, utc) for one in self._transponders),
            ]
        )

    def introduce(self) -> None:
        """Make every ship report next second, so that a new listener need not wait 6 minutes for names."""
        for one in self._transponders:
            one.reported_s = one.identified_s = -math.inf

    def _traffic(self) -> list[_Transponder]:
        """They pass on the side that the sampled ship turns away from, so that it never meets them."""
        scenario, passing = self._world.scenario, []
        ahead = Vector.towards(scenario.heading_deg)
        aside = ahead.right * (-1 if scenario.turn_deg > 0 else 1)
        for number, (name, ship_type, length_m, beam_m, speed_kn, abeam_m) in enumerate(_TRAFFIC, start=2):
            velocity = ahead * (speed_kn * M_S_PER_KNOT * (-1) ** (number + 1))
            identity = AisIdentity(mmsi=SAMPLED_MMSI - 1 + number, name=name, call_sign=f"SIM{number}")
            start = aside * abeam_m - velocity * self._rng.uniform(200, 500)
            passing.append(
                _Transponder(
                    identity=replace(
                        identity, ship_type=ship_type, hull=_hull(length_m, beam_m, length_m // 4, beam_m // 2)
                    ),
                    class_b=length_m < 20,
                    voyage=Voyage(start, velocity.bearing_deg, velocity.length),
                    antenna=(0.0, 0.0),
                    waits_for_take_off=False,
                )
            )
        return passing

    def _ais(self, one: _Transponder, time_s: float, flight_s: float, utc: datetime) -> bytes:
        world, sent, at_s = self._world, b"", flight_s if one.waits_for_take_off else time_s
        if self._faults.active("ais", "silent"):
            return sent
        heading_deg, velocity = one.voyage.heading_deg(at_s), one.voyage.velocity(at_s)
        speed_kn, turning = (
            velocity.length / M_S_PER_KNOT,
            abs(turn_deg(one.voyage.heading_deg(at_s - 15), heading_deg)) > 5,
        )
        every_s = _CLASS_B_S if one.class_b else _class_a_interval_s(speed_kn, turning)
        if (slow := self._faults.active("ais", "slow")) and (speed_kn <= _AT_ANCHOR_KN or slow.amount <= _CLASS_B_S):
            every_s = slow.amount
        if (late_s := self._second - one.reported_s - every_s) > -1e-6:
            one.reported_s, ahead = self._second - (late_s if late_s < 1 else 0), Vector.towards(heading_deg)
            lat, lon = world.plane.place(one.voyage.place(at_s) + ahead * one.antenna[0] + ahead.right * one.antenna[1])
            report = AisPosition(
                mmsi=one.identity.mmsi,
                lat=lat,
                lon=lon,
                speed_m_s=velocity.length,
                course_deg=velocity.bearing_deg if velocity.length else None,
                heading_deg=None if one.class_b else heading_deg,
                status=0,
                message_type=18 if one.class_b else 1,
                received=utc,
            )
            sent += encode_position(report)
        if self._second - one.identified_s >= _IDENTITY_EVERY_S:
            one.identified_s = self._second
            sent += encode_identity(one.identity, class_b=one.class_b)
        return sent


class BridgeWire(TcpWire):
    """A TCP port that knows who listens."""

    @property
    def listeners(self) -> frozenset[object]:
        return frozenset(self._clients)


def _on_board(mmsi: int, ship: Ship, voyage: Voyage) -> _Transponder:
    length_m, beam_m = math.ceil(ship.length_m), math.ceil(ship.beam_m)
    to_stern_m = min(round(ship.stack_from_stern_m) + _ANTENNA_AHEAD_OF_STACK_M, length_m - 1)
    hull = _hull(length_m, beam_m, to_stern_m, max(beam_m // 2 - _ANTENNA_TO_PORT_M, 0))
    identity = AisIdentity(
        mmsi=mmsi, name=ship.name, call_sign=f"SIM{mmsi - SAMPLED_MMSI + 1}", ship_type=70, hull=hull
    )
    antenna = to_stern_m - ship.stack_from_stern_m, (hull.to_port_m - hull.to_starboard_m) / 2
    return _Transponder(identity=identity, voyage=voyage, antenna=antenna)


def _hull(length_m: int, beam_m: int, to_stern_m: int, to_port_m: int) -> Hull:
    return Hull(
        to_bow_m=length_m - to_stern_m, to_stern_m=to_stern_m, to_port_m=to_port_m, to_starboard_m=beam_m - to_port_m
    )


def _class_a_interval_s(speed_kn: float, turning: bool) -> float:
    """For a ship that is neither moored nor at anchor: ITU-R M.1371, Annex 1, Table 1."""
    if speed_kn <= 14:
        return 10 / 3 if turning else 10.0
    return 2.0 if turning or speed_kn > 23 else 6.0
