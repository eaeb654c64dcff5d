"""--start and --end: a time as people type it, placed on the record's clock."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import TYPE_CHECKING

from ..core.errors import InputError

if TYPE_CHECKING:
    from ..analysis import AnalysisSettings, Recording

_TYPED = re.compile(
    r"(?:(?P<year>\d{4})(?:[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)|(?P<mm>\d\d)(?P<dd>\d\d))(?:$|[t_]|,? +))?"
    r"(?:(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?|(?<=t)\d\d(?:\d\d(?:\d\d(?:[.,]\d+)?)?)?)"
    r" *(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+−][\d:]+)?)?",
    re.ASCII,
)
_EXAMPLE = "2026-06-09T08:00:30Z"


@dataclass(frozen=True, slots=True, kw_only=True)
class TypedTime:
    """What a flag says of a time. It has a day, a time of day or both."""

    key: str
    """`start` or `end`."""
    text: str
    day: date | None
    clock: time | None
    zone: tzinfo | None

    def __str__(self) -> str:
        return f"--{self.key} {self.text}"


def typed_time(key: str, text: str) -> TypedTime:
    """Read a flag's text. The year comes first, so that the order of day and month is never in doubt."""
    from ..analysis.readers.zones import parse_zone

    where, text = f"--{key} {text!r:.80}", text.strip()
    if not (text and (parts := _TYPED.fullmatch(text.lower()))):
        year_last = re.match(r"\d\d?[-/.]\d\d?[-/.]\d", text)
        found = "the order of day and month is never guessed" if year_last else "not a time"
        raise InputError(f"{where}: {found}. Write it as {_EXAMPLE}, as '2026-06-09 10:00', or as 10:00:30.")
    day = clock = None
    try:
        if parts["year"]:
            day = date(int(parts["year"]), int(parts["month"] or parts["mm"]), int(parts["day"] or parts["dd"]))
            if not 1970 <= day.year < 2200:
                raise ValueError("the year must be in 1970..2199")
        if parts["clock"]:
            clock = time.fromisoformat(re.sub(r"^(\d):", r"0\1:", parts["clock"]))
        zone = parse_zone(parts["zone"]) if parts["zone"] else None
    except ValueError as error:
        raise InputError(f"{where}: no such time ({error}). Write it as {_EXAMPLE}, year, month, day.") from error
    except InputError as error:
        raise InputError(f"{where}: {parts['zone']} is not an offset. End it with Z, or as in +02:00.") from error
    return TypedTime(key=key, text=text, day=day, clock=clock, zone=zone)


def with_times(
    settings: AnalysisSettings, typed: Sequence[TypedTime], recordings: Sequence[Recording], tz: str | None
) -> tuple[AnalysisSettings, list[str]]:
    """Return the settings with these times in them, and a note on each that left something unsaid.

    A time with no zone follows `tz`, else the one zone that was given for any file, else UTC.
    """
    from ..analysis.readers.zones import parse_zone

    if not (typed and recordings):
        return settings, []
    zones = {tz} if tz else {one.zone for one in recordings if one.zone_source == "given"}
    named = zones.pop() if len(zones) == 1 else None
    first, last = _span(recordings)
    of_co2 = _span([one for one in recordings if "co2_ppm" in one.data] or recordings)
    times, notes = {"start": settings.start, "end": settings.end}, []
    for one in typed:
        times[one.key] = found = _placed(one, one.zone or parse_zone(named or "UTC"), *of_co2)
        if found >= last if one.key == "start" else found <= first:
            raise InputError(
                f"{one}: that is {_shown(found)}, and leaves nothing of the record, which runs from {_shown(first)} "
                f"to {_shown(last)}. Give a time within it, with its zone, as in {_EXAMPLE}."
            )
        if not (one.zone and one.day):
            why = f", since it names no zone and {f'the record is in {named}' if named else 'there is no one --tz'}"
            notes.append(f"Took {one} as {_shown(found)}{'' if one.zone else why}.")
    if (start := times["start"]) and (end := times["end"]) and end <= start:
        flags = " ".join(map(str, typed))
        raise InputError(f"{flags}: the end, {_shown(end)}, is not after the start, {_shown(start)}. Correct one.")
    return settings.model_copy(update=times), notes


def _placed(typed: TypedTime, zone: tzinfo, first: datetime, last: datetime) -> datetime:
    """Return the one instant that a typed time can mean. A day alone is kept whole."""
    clock = typed.clock or (time.min if typed.key == "start" else time.max)
    opening, closing = (end.astimezone(zone).date() for end in (first, last))
    days = [typed.day] if typed.day else [opening + timedelta(n) for n in range((closing - opening).days + 1)]
    walls = [datetime.combine(day, clock, zone).replace(fold=fold) for day in days for fold in (0, 1)]
    instants = {wall.astimezone(UTC) for wall in walls if wall.astimezone(UTC).astimezone(zone).time() == clock}
    if len(instants) > 1:
        instants = {one for one in instants if first <= one <= last} or instants
    if len(instants) == 1:
        return instants.pop()
    if len(days) > 1:
        raise InputError(
            f"{typed}: the record runs from {_shown(first)} to {_shown(last)}, so the day is in doubt. "
            f"Give the date too, as in {opening}T{clock}."
        )
    raise InputError(
        f"{typed}: that time {'came twice' if instants else 'does not exist'} in {zone}, where the clocks changed. "
        "End it with its offset, such as +01:00, or give it in UTC with a Z."
    )


def _span(recordings: Sequence[Recording]) -> tuple[datetime, datetime]:
    ends = [end.to_pydatetime(warn=False) for one in recordings for end in one.data["time"].iloc[[0, -1]]]
    return min(ends), max(ends)


def _shown(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
