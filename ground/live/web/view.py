"""The state as plain values for the page. What is stale is decided here, and the page only shows it."""

import math
import time
from dataclasses import asdict, dataclass, field
from typing import Any

from ....core.channels import CHANNELS
from ....core.geometry import M_S_PER_KNOT, LocalPlane
from ....core.wind import from_deg
from ..setup import Setup
from ..state.flight import LINK_STALE_S, READING_STALE_S, Flight
from ..state.readings import LEAST_EXCESS
from ..state.state import State
from ..state.surroundings import Surroundings
from .outlines import target_outlines
from .traffic import traffic

_SHIPS_S, _SLOW_STALE_S, _USUAL_DELAY_S = 2.0, 20.0, 3.0


@dataclass(slots=True)
class Cursor:
    """What one page has had."""

    state: State | None = None
    counts: dict[str, int] = field(default_factory=dict)
    ships_s: float = -math.inf


def update(state: State, setup: Setup, cursor: Cursor, now_s: float) -> dict[str, Any]:
    """Return the state, and move the cursor on. With `reset` the page starts its histories again."""
    flight, around, reset = state.flight, state.navigation.surroundings(now_s), cursor.state is not state
    if reset:
        cursor.state, cursor.counts, cursor.ships_s = state, {}, -math.inf
    charted = {name: flight.readings[name].history for name in LEAST_EXCESS if name in flight.readings}
    link_s = flight.age_s("link", now_s)
    shown = {
        "reset": reset,
        "banner": setup.banner,
        "now_s": now_s,
        "time_s": flight.time_s(now_s),
        "link": {"age_s": link_s, "state": "none" if link_s == math.inf else "lost" if link_s > LINK_STALE_S else "ok"},
        "aircraft": _aircraft(flight, around, now_s),
        "battery": {
            "percent": flight.battery_percent,
            "volts": flight.battery_v,
            "reserve_percent": setup.aircraft.reserve_percent,
            "stale": flight.age_s("SYS_STATUS", now_s) > READING_STALE_S or link_s > LINK_STALE_S,
        },
        "plume": _plume(flight, setup, now_s),
        "channels": _channels(flight, now_s),
        "faults": [{"name": name, "problem": problem} for name, problem in flight.faults.items()],
        "texts": [{"age_s": now_s - at_s, "warning": warning, "text": text} for at_s, warning, text in flight.texts],
        "pilot": _pilot(flight, now_s),
        "ef": state.ef,
        "plan": state.plan,
        "uploaded": state.uploaded,
        "track": flight.track.after(cursor.counts.get("track", 0)),
        "samples": {name: history.after(cursor.counts.get(name, 0)) for name, history in charted.items()},
        "pick": state.navigation.pick and state.navigation.pick.model_dump(),
        **_surroundings(around, setup, picked=state.navigation.pick is not None),
    }
    cursor.counts = {"track": flight.track.count} | {name: history.count for name, history in charted.items()}
    if time.monotonic() - cursor.ships_s >= _SHIPS_S:
        cursor.ships_s = time.monotonic()
        shown["ships"] = traffic(state, around, setup.aircraft, now_s)
    return shown


def _aircraft(flight: Flight, around: Surroundings, now_s: float) -> dict[str, Any]:
    shown: dict[str, Any] = {"mode": flight.mode, "armed": bool(flight.autopilot and flight.autopilot.armed)}
    if not (fix := flight.fix):
        return shown | {"fix": None}
    deck = (around.own.place.lat, around.own.place.lon) if around.own else flight.home
    return shown | {
        "fix": {
            "lat": fix.lat,
            "lon": fix.lon,
            "height_above_takeoff_m": fix.height_above_takeoff_m,
            "heading_deg": fix.heading_deg,
            "from_deck_m": LocalPlane(*deck).offset(fix.lat, fix.lon).length if deck else None,
            "has_gps": flight.has_gps,
            "stale": now_s - fix.heard_s > LINK_STALE_S or not flight.has_gps,
        }
    }


def _plume(flight: Flight, setup: Setup, now_s: float) -> dict[str, Any]:
    lead = flight.lead(now_s)
    if lead is None or lead.in_plume is None or flight.age_s("link", now_s) > LINK_STALE_S:
        return {"state": "unknown"}
    instruments = setup.payload.instrument if setup.payload else ()
    stated = (one.delay_s for one in instruments if one.traits.channel == lead.channel and one.delay_s is not None)
    return {
        "state": "in" if lead.in_plume else "out",
        "channel": lead.channel,
        "excess": lead.value - lead.background,
        "delay_s": next(stated, _USUAL_DELAY_S),
    }


def _channels(flight: Flight, now_s: float) -> list[dict[str, Any]]:
    return [
        {
            **asdict(channel),
            "value": readings.value,
            "age_s": now_s - readings.heard_s,
            "stale": now_s - readings.heard_s > (READING_STALE_S if name in LEAST_EXCESS else _SLOW_STALE_S),
            "threshold": readings.threshold if name in LEAST_EXCESS else None,
        }
        for name, channel in CHANNELS.items()
        if (readings := flight.readings.get(name))
    ]


def _pilot(flight: Flight, now_s: float) -> dict[str, Any] | None:
    if not (status := flight.status):
        return None
    stale = flight.age_s("status", now_s) > READING_STALE_S
    return asdict(status) | {"phase": status.phase.name, "steers": status.phase.steers, "stale": stale}


def _surroundings(around: Surroundings, setup: Setup, *, picked: bool) -> dict[str, Any]:
    own, wind, target = around.own, around.wind, around.target
    return {
        "own": own
        and {
            "lat": own.place.lat,
            "lon": own.place.lon,
            "heading_deg": own.heading_deg,
            "speed_kn": own.place.velocity.length / M_S_PER_KNOT,
            "age_s": own.place.age_s,
            "typed": own.typed,
            "stale": own.stale,
        },
        "wind": wind
        and {
            "from_deg": from_deg(wind.vector),
            "speed_m_s": wind.vector.length,
            "age_s": wind.age_s,
            "typed": wind.typed,
            "stale": wind.stale,
            "caution": wind.caution,
        },
        "target": target
        and {
            "key": target.key,
            **target.ship.model_dump(include={"name", "length_m", "stack_height_m", "mast_height_m"}),
            "lat": target.stack.lat,
            "lon": target.stack.lon,
            "speed_kn": target.stack.velocity.length / M_S_PER_KNOT,
            "age_s": target.stack.age_s,
            "stale": target.stale,
            "cautions": list(target.cautions),
            **target_outlines(target, wind, setup.aircraft),
        },
        "target_problem": around.no_target if picked and not target else None,
    }
