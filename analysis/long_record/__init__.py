"""Records that are too long to hold in memory."""

from .record import LongRecord

__all__ = ["LongRecord"]
