"""The ships, harbours and faults that limits.py draws."""

import math
from dataclasses import replace

import numpy as np

from plumeflight.core.craft import Aircraft, Ship
from plumeflight.core.geometry import M_S_PER_KNOT, Vector
from plumeflight.core.wind import wind_vector
from plumeflight.onboard import Sampling
from plumeflight.sim import Fault, Scenario
from plumeflight.sim.scenarios import Crane, Neighbour
from plumeflight.sim.world import World

FAULTS = (
    *("ship:speed", "ship:turn", "boat:speed", "boat:turn", "wind:rise"),
    *("gps:jump", "gps:drift", "gps:silent", "ais:slow", "ais:silent", "companion:restart", "station:restart"),
    *("typed:position", "typed:length", "typed:mast", "typed:deck", "typed:wind"),
    *("radio:silent", "radio:silent", "nmea:silent", "autopilot:silent", "li850:silent"),
)


def draw_ship(rng, name):
    length_m = rng.uniform(30, 300)
    return Ship(
        name=name,
        length_m=length_m,
        beam_m=length_m / 6.5,
        stack_from_stern_m=rng.uniform(0.05, 0.5) * length_m,
        deck_from_stern_m=rng.uniform(0.02, 0.9) * length_m,
        stack_height_m=8 + length_m / 7,
        mast_height_m=12 + length_m / 6,
        fuel_kg_h=length_m**2 / rng.uniform(20, 200),
    )


def draw_scenario(seed, rng):
    """Half are flown from a boat. Half have cranes about the plume, and half have a ship that passes through it."""
    ship, speed_kn = draw_ship(rng, "SAMPLED"), rng.choice([0, rng.uniform(0.5, 3), *rng.uniform(3, 14, 2)])
    aircraft = Aircraft(
        endurance_min=rng.choice([rng.uniform(9, 13), *rng.uniform(15, 30, 2)]),
        max_airspeed_m_s=14,
        floor_m=rng.uniform(8, 20),
        ceiling_m=rng.choice([120, ship.top_m + rng.uniform(18, 60)]),
        range_m=rng.choice([400, 2000]),
    )
    scenario = Scenario(
        name="random",
        seed=seed,
        ship=ship,
        aircraft=aircraft,
        heading_deg=rng.uniform(0, 360),
        ship_speed_kn=speed_kn,
        wind_from_deg=rng.uniform(0, 360),
        wind_speed_m_s=rng.uniform(1.5, 9 - 0.3 * speed_kn),
        gust_share=rng.uniform(0.05, 0.2),
        veer_deg=rng.uniform(-90, 90),
        veer_from_s=rng.uniform(0, 200),
        veer_for_s=rng.uniform(40, 300),
        height_error_m=rng.uniform(-20, 20),
        direction_error_deg=rng.uniform(-25, 25),
        puffy=rng.random() < 0.5,
        plume_strength=np.exp(rng.uniform(-2, 2)),
        boat_abeam_m=rng.choice([0, 0, -1, 1]) * (ship.beam_m / 2 + rng.uniform(80, 250)),
    )
    cranes = tuple(draw_crane(scenario, rng) for _ in range(rng.choice([0, rng.integers(1, 7)])))
    traffic = tuple(draw_neighbour(scenario, rng) for _ in range(rng.choice([0, 0, 1, 2])))
    return replace(scenario, cranes=cranes, traffic=traffic)


def clear_at_the_start(scenario):
    """Leave out what stands where the human flies, before the hand-over."""
    world = World(scenario)
    decks = {at_s: world.deck(at_s) for at_s in range(0, 26, 5)}
    cranes = [one for one in scenario.cranes if all((one.place - deck).length > 100 for deck in decks.values())]
    traffic = [
        one
        for one, (ship, voyage) in zip(scenario.traffic, world.traffic, strict=True)
        if all((voyage.place(at_s) - deck).length > ship.length_m + 80 for at_s, deck in decks.items())
    ]
    return replace(scenario, cranes=tuple(cranes), traffic=tuple(traffic))


def near_the_plume(scenario, at_s, rng):
    """Return a place from the stack at take-off, near which the aircraft may be at that time."""
    velocity = Vector.towards(scenario.heading_deg, scenario.ship_speed_kn * M_S_PER_KNOT)
    felt = wind_vector(scenario.wind_from_deg, scenario.wind_speed_m_s) - velocity
    return velocity * at_s + Vector.towards(felt.bearing_deg + rng.normal(0, 35), rng.uniform(50, 220))


def draw_crane(scenario, rng):
    ahead, ship = Vector.towards(scenario.heading_deg), scenario.ship
    stack = ahead * (ship.stack_from_stern_m - ship.deck_from_stern_m) - ahead.right * scenario.boat_abeam_m
    place = stack + near_the_plume(scenario, rng.uniform(40, 250), rng)
    return Crane(place=place, radius_m=rng.uniform(3, 25), height_m=rng.choice([rng.uniform(15, 80), math.inf]))


def draw_neighbour(scenario, rng):
    at_s, heading_deg, speed_kn = rng.uniform(90, 250), rng.uniform(0, 360), rng.uniform(5, 18)
    start = near_the_plume(scenario, at_s, rng) - Vector.towards(heading_deg, speed_kn * M_S_PER_KNOT * at_s)
    return Neighbour(ship=draw_ship(rng, "PASSING"), start=start, heading_deg=heading_deg, speed_kn=speed_kn)


def draw_sampling(rng):
    return Sampling(pattern=rng.choice(["transects", "hover"]), distance_m=rng.choice([None, None, 5.0, 250.0]))


def draw_faults(scenario, rng):
    """Return the scenario, with a boat if a fault needs one, and one or two faults that come within a minute."""
    faults, start_s = [], rng.uniform(25, 180)
    for name in dict.fromkeys(rng.choice(FAULTS, rng.choice([1, 2, 2]))):
        wire, kind = name.split(":")
        if wire == "boat" and not scenario.boat_abeam_m:
            scenario = replace(scenario, boat_abeam_m=rng.choice([-1, 1]) * rng.uniform(100, 250))
        sizes = {
            "speed": rng.choice([0, rng.uniform(0, 20)]),
            "turn": rng.choice([-1, 1]) * rng.uniform(30, 180),
            "rise": rng.uniform(11, 18),
            "jump": rng.uniform(6, 80),
            "drift": rng.uniform(0.05, 0.5),
            "slow": rng.choice([30, 180]),
            "deck": rng.uniform(3, 30),
        }
        for_s = rng.uniform(1, 20) if kind == "restart" else rng.choice([2.5, 15, 60, math.inf, math.inf])
        at_s = start_s + rng.uniform(0, 60) * bool(faults)
        if kind == "slow" or (wire == "typed" and rng.random() < 0.2):
            at_s, for_s = 5.0, math.inf
        faults.append(Fault(wire=wire, kind=kind, start_s=at_s, end_s=at_s + for_s, size=sizes.get(kind)))
    return clear_at_the_start(scenario), faults
