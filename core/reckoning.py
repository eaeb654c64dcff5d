"""How long a ship's last report is believed. Nothing is carried forward for ever."""

from .geometry import M_S_PER_KNOT

AT_REST_M_S = 0.25
SLOW_M_S = 3 * M_S_PER_KNOT
"""Up to this, AIS may report only every 3 minutes: at anchor, moored, or on class B (ITU-R M.1371, Annex 1)."""
CARRIED_S = 60.0
"""A silent ship or deck is reckoned on for so long, and then left where that puts it."""

_OVERDUE_UNDER_WAY_S, _OVERDUE_SLOW_S, _OVERDUE_AT_REST_S = 40.0, 200.0, 400.0


def overdue_s(speed_m_s: float) -> float:
    """Return the age at which an AIS position is stale. Under way it comes every 30 s or sooner.

    >>> [overdue_s(knots * M_S_PER_KNOT) for knots in (0.2, 2.9, 12)]
    [400.0, 200.0, 40.0]
    """
    if speed_m_s > SLOW_M_S + 0.03:  # speeds come in tenths of a knot
        return _OVERDUE_UNDER_WAY_S
    return _OVERDUE_SLOW_S if speed_m_s > AT_REST_M_S else _OVERDUE_AT_REST_S


def carried_s(speed_m_s: float, age_s: float) -> float:
    """Return how much of an AIS position's age it is reckoned on for."""
    return min(age_s, max(overdue_s(speed_m_s), CARRIED_S))
