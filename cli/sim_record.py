"""plumeflight sim --record"""

import json
import shlex
from pathlib import Path

from ..core.outputs import write_whole

DRONE_RECORDS = ("flight", "campaign")
_CREW_ZONE = "Europe/Oslo"


def record_files(kind: str, out: Path, *, seed: int, days: int, flights: int, troubles: tuple[str, ...]) -> str:
    """Write the files that a crew would bring home, and return how to analyse them."""
    if kind in DRONE_RECORDS:
        what, arguments = _flights(kind, out, seed, flights, troubles)
    else:
        what, arguments = _survey(kind, out, seed, days)
    line = shlex.join(map(str, ["plumeflight", "analyze", *arguments, "--out", out / "results"]))
    return f"Wrote {what} to {out}, with the answers in truth.json. To analyse them:\n  {line}"


def _flights(kind: str, out: Path, seed: int, count: int, troubles: tuple[str, ...]) -> tuple[str, list[Path | str]]:
    from ..sim import FlightScenario, simulate_campaign, simulate_flight, write_recording

    scenario = FlightScenario(troubles=troubles)
    if kind == "flight":
        flights = {out: simulate_flight(seed, scenario)}
    else:
        flights = {out / f"flight{n}": flight for n, flight in enumerate(simulate_campaign(seed, scenario, count), 1)}
    paths = [path for folder, flight in flights.items() for path in write_recording(flight, folder, tz=_CREW_ZONE)]
    drawn = [
        {
            "start": flight.start.isoformat(),
            "particle_clock_offset_s": flight.particle_clock_offset_s,
            "troubles": flight.troubles,
        }
        for flight in flights.values()
    ]
    truth = {"ef": dict(next(iter(flights.values())).true_ef), "troubles": troubles, "flights": drawn}
    write_whole({out / "truth.json": json.dumps(truth) + "\n"})
    what = "a simulated drone flight" if len(flights) == 1 else f"{len(flights)} simulated drone flights"
    return f"the files of {what}", [*paths, "--tz", _CREW_ZONE]


def _survey(kind: str, out: Path, seed: int, days: int) -> tuple[str, list[Path | str]]:
    from ..sim.station import StationScenario, simulate_station, simulate_zigzag, write_survey

    survey = simulate_station(seed, StationScenario(days=days)) if kind == "station" else simulate_zigzag(seed)
    arguments: list[Path | str] = [*write_survey(survey, out), "--register", out / "register.csv", "--area", "baltic"]
    if survey.site:
        arguments += ["--site", f"{survey.site.lat},{survey.site.lon}", "--inlet-height", f"{survey.site.height_m:g}"]
    return f"{len(survey.plumes):,} plumes of {len(survey.ships):,} simulated ships", arguments
