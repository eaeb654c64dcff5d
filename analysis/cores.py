"""Work spread over the processor's cores, and memory that is kept ready for it."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")


def core_count() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def reuse_freed_memory() -> None:
    """Spare the page faults of each new array, which are a third of the time that a long record takes.

    glibc hands back freed blocks until it has seen a larger one freed, up to 32 MiB: see mallopt(3).
    """
    np.empty(31 << 20, dtype=np.uint8)


def side_by_side(work: Callable[[_Key], _Result], keys: Iterable[_Key], *, threads: int) -> dict[_Key, _Result]:
    """Return the work's result for each key, in their order. Threads suffice, since numpy runs without the GIL."""
    keys = list(keys)
    if min(threads, len(keys)) < 2:
        return {key: work(key) for key in keys}
    # One more than the cores, or the last of three species would run alone on two.
    with ThreadPoolExecutor(threads + 1) as pool:
        return dict(zip(keys, pool.map(work, keys), strict=True))
