"""How soon the adaptive pilot finds a puffy plume that is 15 m and 25° from where it was predicted.

python benchmarks/search.py [FLIGHTS] [FIRST_SEED]

A leg meets the plume where it passes through a tenth or more of the centre line's mean concentration. Every leg
counts, those of the search too. First contact is the first such second of a leg, counted from the hand-over.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from quick_flight import Flight

from plumeflight.sim import scenario_named


def legs_and_contact(flight):
    """Return which legs met the plume, and the seconds to the first contact."""
    began_s = next(one["s"] for one in flight.decisions if one["event"] == "take over")
    marks_s = [one["s"] for one in flight.decisions if one["event"] in ("leg start", "leg end")]
    legs = [
        [at_s for at_s, share in flight.met if start_s <= at_s <= end_s and share >= 0.1]
        for start_s, end_s in zip(marks_s[::2], marks_s[1::2], strict=False)
    ]
    return [bool(leg) for leg in legs], next((leg[0] - began_s for leg in legs if leg), math.inf)


def fly(seed):
    return legs_and_contact(Flight(scenario_named("puffy", seed)).fly())


def main(count=100, first=0):
    with ProcessPoolExecutor() as pool:
        hits, contacts_s = zip(*pool.map(fly, range(first, first + count)), strict=True)
    every = [hit for flight in hits for hit in flight]
    print(f"{sum(every)} of {len(every)} legs met the plume: {100 * np.mean(every):.1f} %.")
    print(f"In the worst flight, {100 * min(map(np.mean, hits)):.0f} % did.")
    median_s, late_s, last_s = np.percentile(contacts_s, [50, 90, 100], method="higher")
    print(f"First contact: median {median_s:.0f} s, 90th percentile {late_s:.0f} s, latest {last_s:.0f} s.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
