"""Who is flying: the one table of the adaptive pilot's states, and of what leads from each to another."""

from collections.abc import Callable, Mapping
from typing import Literal

from ...devices.mavlink.relay import Phase

Event = Literal[
    "ready", "stand down", "refuse", "take over", "hold", "resume", "return", "hand back", "come on", "let go"
]

STATES: Mapping[Phase, Mapping[Event, Phase]] = {
    Phase.WAITING: {"ready": Phase.READY, "refuse": Phase.WAITING},
    Phase.READY: {"take over": Phase.SAMPLING, "refuse": Phase.WAITING, "stand down": Phase.WAITING},
    Phase.SAMPLING: {"hold": Phase.HOLDING, "return": Phase.RETURNING, "let go": Phase.RELEASED},
    Phase.HOLDING: {"resume": Phase.SAMPLING, "return": Phase.RETURNING, "let go": Phase.RELEASED},
    Phase.RETURNING: {"hand back": Phase.HANDING_BACK, "take over": Phase.SAMPLING, "let go": Phase.RELEASED},
    Phase.HANDING_BACK: {
        "hand back": Phase.HANDING_BACK,
        "come on": Phase.RETURNING,
        "take over": Phase.SAMPLING,
        "let go": Phase.RELEASED,
    },
    Phase.RELEASED: {"ready": Phase.READY, "refuse": Phase.RELEASED},
}
"""An event that a state does not list changes nothing. `SAMPLING` stands for all the phases of a survey."""

_WORDS: Mapping[Event, str] = {
    "refuse": "not started: {}",
    "hold": "holding: {}",
    "return": "returning: {}",
    "come on": "returning: {}",
    "hand back": "take over, {}",
}


class HandOver:
    """`note(event, say=…)` takes each change."""

    def __init__(self, note: Callable[..., None]) -> None:
        self.phase, self.since_s, self._note = Phase.WAITING, 0.0, note
        self.reason = ""
        """Why it is in this state, unless all is well."""

    def fire(self, event: Event, now_s: float, words: str = "") -> bool:
        """Change state as the table says, and tell the pilot. Return whether the table has that event."""
        if (following := STATES[self.phase].get(event)) is not None:
            self.phase, self.since_s = following, now_s
            self.reason = "" if following in (Phase.READY, Phase.SAMPLING) else words
        if following is not None or event == "refuse":  # a Start is always answered
            self._note(event, **({"say": _WORDS.get(event, "{}").format(words)} if words else {}))
        return following is not None
