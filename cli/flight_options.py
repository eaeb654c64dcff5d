"""The flags that describe a ship, the wind and the aircraft, shared by the commands that plan or fly."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..core.errors import InputError
from ..core.positions import read_position
from .options import Command, together

if TYPE_CHECKING:
    from ..core.craft import Aircraft, Ship
    from ..core.obstacles import Obstacle

_UNITS = {
    "M": "metres",
    "M_S": "m/s",
    "KN": "knots",
    "DEG": "degrees",
    "S": "seconds",
    "MIN": "minutes",
    "KG_H": "kg/h",
    "PERCENT": "%",
}
_SHIP_FLAGS = {
    "length_m": ("--ship-length", "M", "Length of the hull."),
    "beam_m": ("--ship-beam", "M", "Width of the hull."),
    "stack_from_stern_m": ("--stack-from-stern", "M", "From the stern to the stack."),
    "stack_height_m": ("--stack-height", "M", "Top of the stack above the sea."),
    "mast_height_m": ("--mast-height", "M", "Highest point above the sea."),
    "fuel_kg_h": ("--fuel-rate", "KG_H", "Fuel burnt, for the plume's rise and strength."),
}
_AIRCRAFT_FLAGS = {
    "endurance_min": ("--endurance", "MIN", "Hover time from a full battery to an empty one."),
    "reserve_percent": ("--reserve", "PERCENT", "Battery to land with."),
    "max_airspeed_m_s": ("--max-airspeed", "M_S", "Top speed through the air."),
    "floor_m": ("--floor", "M", "Lowest height above the sea."),
    "ceiling_m": ("--ceiling", "M", "Greatest height above the sea."),
    "range_m": ("--range", "M", "Furthest from the take-off point."),
    "clearance_m": ("--clearance", "M", "Kept beside and above ships and obstacles."),
}


def place(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[float, float] | None:
    """Read a LAT,LON flag, in decimal degrees or as a bridge shows it."""
    if text is None:
        return None
    try:
        return read_position(text)
    except InputError as error:
        raise click.BadParameter(str(error)) from error


def number(
    flag: str, field: str, metavar: str, text: str, kind: type = float, **more: Any
) -> Callable[[Command], Command]:
    """Return a numeric flag whose value goes to a settings field. Its help spells out the metavar's unit."""
    if metavar in _UNITS:
        text = f"[{_UNITS[metavar]}] {text}"
    return click.option(flag, field, type=kind, metavar=metavar, help=text, **more)


def craft_options(command: Command) -> Command:
    """Add --aircraft, --vessel and the flags that override them. `load_craft` takes them back out."""
    named = {
        "--aircraft": "Aircraft file, or villa-hexacopter, ardupilot-quad or dji-m350.",
        "--vessel": "Ship file, or research-vessel or container-ship.",
    }
    return together(
        command,
        click.option("--ship-name", metavar="TEXT", help="Shown in the briefing and the maps."),
        *(click.option(flag, metavar="FILE|NAME", help=text) for flag, text in named.items()),
        *(number(flag, field, unit, text) for field, (flag, unit, text) in (_SHIP_FLAGS | _AIRCRAFT_FLAGS).items()),
    )


def load_craft(given: dict[str, Any]) -> tuple[Aircraft, Ship]:
    """Return the aircraft and the ship, and remove their flags from `given`."""
    from ..core.craft import Aircraft, Ship
    from ..planner.presets import settings_file

    aircraft_file, ship_file, name = given.pop("aircraft"), given.pop("vessel"), given.pop("ship_name")
    aircraft = Aircraft.load(settings_file("aircraft", aircraft_file)) if aircraft_file else Aircraft()
    ship = Ship.load(settings_file("ship", ship_file)) if ship_file else Ship()

    def overridden(values: Mapping[str, Any], flags: Mapping[str, object]) -> dict[str, Any]:
        return {**values, **{field: value for field in flags if (value := given.pop(field)) is not None}}

    named = ship.model_dump(exclude_unset=True) | ({"name": name} if name else {})
    return (
        Aircraft.checked(overridden(aircraft.model_dump(exclude_unset=True), _AIRCRAFT_FLAGS), where="the aircraft"),
        Ship.checked(overridden(named, _SHIP_FLAGS), where="the ship"),
    )


def obstacles_option(command: Command) -> Command:
    """Add --obstacles. `load_obstacles` takes it back out."""
    text = "Cranes, quays and closed areas: GeoJSON, or a .plan whose fence has exclusion zones."
    path = click.Path(path_type=Path)
    return click.option("--obstacles", "obstacles_file", type=path, metavar="FILE", help=text)(command)


def load_obstacles(given: dict[str, Any]) -> tuple[Obstacle, ...]:
    """Return the obstacles, and remove their flag from `given`."""
    if (path := given.pop("obstacles_file")) is None:
        return ()
    from ..planner.files import read_obstacles

    return read_obstacles(path)


def in_flags(error: InputError, command: click.Command) -> InputError:
    """Return the error with the command's flags in place of the settings that they stand for."""
    flags = {param.name: max(param.opts, key=len) for param in command.params if param.name and "_" in param.name}
    flags["legs"] = "--legs"
    return InputError(re.sub(r"\b(\w+) = ", lambda m: f"{flags[m[1]]} " if m[1] in flags else m[0], str(error)))
