"""What the adaptive pilot says of itself, and whether the crew relies on it."""

import math
from dataclasses import dataclass

from ....devices.mavlink import Message
from ....devices.mavlink.relay import Phase, PilotReport, Status, report_of, status_of

SILENT_S = 3.0


@dataclass(slots=True, kw_only=True)
class Pilot:
    status: Status | None = None
    report: PilotReport | None = None
    status_s: float = -math.inf
    report_s: float = -math.inf
    guided_since_s: float | None = None
    """None unless the aircraft is armed and in GUIDED."""
    relied_on: bool = False
    """It has been ready or steering in this spell of GUIDED, or is ready for the next."""
    ready_since_s: float = -math.inf

    @property
    def phase(self) -> Phase | None:
        return self.status.phase if self.status else None

    @property
    def steers(self) -> bool:
        return self.status is not None and self.status.phase.steers

    @property
    def reason(self) -> str:
        return self.report.reason if self.report else ""

    def age_s(self, now_s: float) -> float:
        return max(now_s - max(self.status_s, self.report_s), 0.0)

    def set_guided(self, guided: bool, now_s: float) -> None:
        if guided and self.guided_since_s is None:
            self.guided_since_s = now_s
        elif not guided and self.guided_since_s is not None:
            self.guided_since_s, self.relied_on = None, False

    def hear(self, message: Message, now_s: float) -> None:
        guided = self.guided_since_s is not None
        if status := status_of(message):
            ready = status.phase is Phase.READY
            if ready and self.phase is not Phase.READY:
                self.ready_since_s = now_s
            self.status, self.status_s = status, now_s
            # Its word that it steers can come before the heartbeat that says GUIDED.
            self.relied_on = ready or status.phase.steers or (guided and self.relied_on)
        elif report := report_of(message):
            self.report, self.report_s = report, now_s
            self.relied_on |= guided and report.restarted
