"""The live ground station: a `Station` or a `Replay` keeps the state, and a `Server` shows it."""

from .forms import Confirmation, Nothing, Pick, PlanForm, Playback, Sampling, Typed, TypedPlace, TypedWind
from .replay import Replay
from .setup import Setup
from .station import Station
from .web.server import Server

__all__ = [
    "Confirmation",
    "Nothing",
    "Pick",
    "PlanForm",
    "Playback",
    "Replay",
    "Sampling",
    "Server",
    "Setup",
    "Station",
    "Typed",
    "TypedPlace",
    "TypedWind",
]
