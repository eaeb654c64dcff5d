"""Error, interval and grade of EF_PN over seeded simulated flights with each trouble, and over campaigns.

python benchmarks/troubles.py [--flights 50] [--first-seed 0] [CASE ...]

A case is a trouble, several joined by +, `none`, `any-three` or `campaign`.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from plumeflight.analysis import analyze
from plumeflight.sim import TROUBLES, FlightScenario, simulate_campaign, simulate_flight

ON_DECK = ("breath", "span-gas", "galley-smoke")
CASES = ["none", *(name for name in TROUBLES if name != "no-track"), *(f"{name}+no-track" for name in ON_DECK)]


def outcome(case, seed):
    if case == "campaign":
        flights = simulate_campaign(seed)
    else:
        drawn = np.random.default_rng(seed).choice(list(TROUBLES), 3, replace=False).tolist()
        troubles = {"none": [], "any-three": drawn}.get(case, case.split("+"))
        flights = [simulate_flight(seed, FlightScenario(troubles=tuple(troubles)))]
    analysis, truth = analyze(table for flight in flights for table in flight.tables), flights[0].true_ef["pn"]
    found, sums = analysis.summary.get("pn"), analysis.fuel_weighted.get("pn")
    # A flight with no answer counts as wrong without limit.
    return {
        "seed": seed,
        "error": abs(found.value / truth - 1) if found else np.inf,
        "half": (found.high - found.low) / 2 / abs(found.value) if found else np.inf,
        "held": bool(found and found.low <= truth <= found.high),
        "good": bool(found and analysis.quality["pn"].grade == "good"),
        "sums_error": abs(sums.value / truth - 1) if sums else np.inf,
        "sums_held": bool(sums and sums.low <= truth <= sums.high),
    }


def print_row(name, table):
    misleading = table.loc[table["good"] & ~table["held"] & (table["error"] > 0.1), "seed"].tolist()
    error, half, sums = (100 * table[column] for column in ("error", "half", "sums_error"))
    held, good, sums_held = (100 * table[column].mean() for column in ("held", "good", "sums_held"))
    print(
        f"| {name} | {error.median():.1f} ({error.max():.1f}) | {half.median():.1f} ({half.max():.1f}) | {held:.0f} | "
        f"{good:.0f} | {misleading or 0} | {sums.median():.1f} ({sums_held:.0f}) |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE")
    parser.add_argument("--flights", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.flights)
    print(
        "| Trouble | Error (worst) | ± (widest) | Held | Good | Misleading | Fuel-weighted (held) |\n"
        + "|---" * 7
        + "|"
    )
    with ProcessPoolExecutor() as pool:

        def run(case):
            print_row(case, table := pd.DataFrame(pool.map(partial(outcome, case), seeds)))
            return table

        print_row("all of these", pd.concat(map(run, arguments.cases or CASES)))
        for case in () if arguments.cases else ("any-three", "campaign"):
            run(case)


if __name__ == "__main__":
    main()
