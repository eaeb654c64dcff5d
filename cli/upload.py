"""plumeflight upload"""

import sys
from dataclasses import replace
from pathlib import Path

import click

from .check import deck_option
from .flight_options import number
from .signals import termination_as_ctrl_c


@click.command(short_help="Send a mission to the aircraft, and verify it.")
@click.argument("mission_file", metavar="MISSION", type=click.Path(path_type=Path))
@click.option("--link", "url", required=True, metavar="URL", help="Serial port or network address of the autopilot.")
@click.option(
    "--baud", type=int, default=57600, show_default=True, metavar="BIT_S", help="Speed of a serial port, in bit/s."
)
@click.option("--force", is_flag=True, help="Upload even out of range, too late, or during a mission.")
@click.option("--no-fence", is_flag=True, help="Leave out the file's fence and rally points.")
@click.option("--replace-fence", is_flag=True, help="Erase the zones that the aircraft holds, instead of keeping them.")
@number("--range", "range_m", "M", "Furthest from the take-off point. Default: the plan's, or else 10,000.")
@deck_option
def upload(
    mission_file: Path,
    url: str,
    baud: int,
    force: bool,
    no_fence: bool,
    replace_fence: bool,
    range_m: float | None,
    deck_moves: bool | None,
) -> None:
    """Send a .plan or .waypoints file to the aircraft, read it back and compare.

    It judges the autopilot's failsafes against the mission, and keeps the exclusion zones that the aircraft holds.
    It never arms the aircraft, changes its mode or sets a parameter.

    \b
    Examples:
      plumeflight upload ship.plan --link /dev/ttyUSB0 --baud 57600
      plumeflight upload ship.plan --link COM3
      plumeflight upload ship.waypoints --link udp:127.0.0.1:14550
      plumeflight upload ship.plan --link tcp:127.0.0.1:5760
    """
    from ..devices import mavlink
    from ..devices.ports import open_port
    from ..planner.files import read_mission

    if range_m is not None and not range_m > 0:
        raise click.BadParameter("give a number of metres above zero.", param_hint="--range")
    mission = read_mission(mission_file).briefed(range_m=range_m, deck_moves=deck_moves)
    if no_fence:
        mission = replace(mission, fence=(), rally=())
    # An upload that is told to stop must still say that it is unsafe to fly.
    with open_port(url, baud) as port, termination_as_ctrl_c():
        click.echo(f"Waiting for the autopilot on {url}", err=True)
        link = mavlink.Link(port, name=url)
        done = mavlink.upload(link, mission, force=force, progress=_show, replace_fence=replace_fence)
    counts = {"mission items": done.items, "fence points": done.fence_items, "rally points": done.rally_points}
    sent = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
    click.echo(f"Uploaded, read back and verified: {sent}.")
    for finding in done.failsafes:
        if finding.go and not finding.warning:
            click.echo(f"{finding.name}: {finding.text}.")
    for warning in done.warnings:
        click.echo(f"Warning: {warning}", err=True)


def _show(stage: str, done: int, total: int) -> None:
    if sys.stderr.isatty():
        click.echo(f"{stage}: {done} of {total}".ljust(40) + "\r", err=True, nl=done == total)
