"""Which part of the go or no-go goes down the link next. No port and no clock."""

from collections import deque
from collections.abc import Sequence

from ..core.findings import Finding
from ..devices.mavlink import Message
from ..devices.mavlink.relay_findings import MOST_FINDINGS, finding_messages

_IN_FLIGHT_GAP_S = 4.0
_CHANGE_GAP_S = 3.0  # or a verdict that keeps changing would keep the others off the link
_NEVER = ((), float("-inf"))


class FindingRound:
    """Sends the findings round and round, and first those whose verdict has changed."""

    def __init__(self) -> None:
        self.findings: Sequence[Finding] = ()
        self._told: dict[int, tuple[tuple[object, ...], float]] = {}
        self._parts: deque[Message] = deque()
        self._is_news, self._sent_s = False, float("-inf")

    def is_due(self, now_s: float, *, armed: bool) -> bool:
        if not self.findings:
            return False
        has_news = (self._parts and self._is_news) or any(self._has_changed(n, now_s) for n in self._numbers)
        return bool(has_news) or not armed or now_s - self._sent_s >= _IN_FLIGHT_GAP_S

    def next_part(self, now_s: float) -> Message:
        """Return the part to send, once one `is_due`."""
        if not self._parts:
            number = min(self._numbers, key=lambda n: (not self._has_changed(n, now_s), self._told.get(n, _NEVER)[1]))
            self._is_news, self._told[number] = self._has_changed(number, now_s), (self._verdict(number), now_s)
            self._parts += finding_messages(self.findings[number], number, len(self._numbers))
        self._sent_s = now_s
        return self._parts.popleft()

    @property
    def _numbers(self) -> range:
        return range(min(len(self.findings), MOST_FINDINGS))

    def _verdict(self, number: int) -> tuple[object, ...]:
        finding = self.findings[number]
        return len(self.findings), finding.name, finding.go, finding.warning

    def _has_changed(self, number: int, now_s: float) -> bool:
        verdict, told_s = self._told.get(number, _NEVER)
        return verdict != self._verdict(number) and now_s - told_s >= _CHANGE_GAP_S
