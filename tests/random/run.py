#!/usr/bin/python3
"""Random solves, judged by a refined direct solve. Prints each that is WRONG or FAILED, and last the counts.

It needs models/ and petsc4py on PYTHONPATH, and the plugin loaded by PETSC_OPTIONS. `make random` sees to that.
"""
from __future__ import annotations

import argparse
import sys
from collections import Counter
from typing import Any

import numpy as np

import sequence
import single
from families import FAMILIES
from stored import COMM, IS_COMPLEX
from verdicts import Solve, Verdict

KINDS = {"single": single.solves, "sequence": sequence.solves}
BAD = Verdict.WRONG, Verdict.FAILED
BUILD = f"{'complex' if IS_COMPLEX else 'real'} on {COMM.size}"


def seeds(word: str) -> range:
    first, _, last = word.partition("-")
    found = range(int(first), int(last or first) + 1)
    if not found:
        raise ValueError(word)
    return found


def say(text: str) -> None:
    if COMM.rank == 0:
        print(text, flush=True)


def in_words(values: dict[str, Any]) -> str:
    return ", ".join(name if value is True else f"{name} {value:.2g}" if isinstance(value, float) else f"{name} {value}"
                     for name, value in values.items() if value is not False and value != "none")


def report(name: str, solve: Solve, verbose: bool) -> None:
    say(f"{solve.verdict.value}: {name}, {BUILD}: {solve.problem.family} of {len(solve.answer.x)} unknowns; "
        f"{solve.settings}; {in_words(solve.circumstances)}; {solve.outcome.ending}, "
        f"error {solve.error:.1e}, direct solver's {solve.answer.direct_error:.1e}")
    if verbose:
        say("\n".join("    " + line for line in solve.outcome.description.splitlines()))


def run_seed(kind: str, seed: int, family: str | None, verbose: bool) -> Counter[Verdict]:
    counts: Counter[Verdict] = Counter()
    for solve in KINDS[kind](seed, family):
        if verbose and not counts:
            say(f"{kind} {seed} is {solve.problem.family}: {in_words(solve.problem.notes)}")
        counts[solve.verdict] += 1
        if verbose or solve.verdict in BAD:
            report(f"{kind} {seed}", solve, verbose)
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("seeds", type=seeds, nargs="+", metavar="SEED|FIRST-LAST")
    parser.add_argument("-v", "--verbose", action="store_true",
                        help="print every solve, with the model's parameters and the plugin's description")
    parser.add_argument("--family", choices=FAMILIES, metavar="NAME", help="draw only systems of this family")
    parser.add_argument("--results", action="store_true", help="print ok or not ok for each seed, for the test runner")
    arguments = parser.parse_args()
    if arguments.family and not getattr(FAMILIES[arguments.family], arguments.kind):
        parser.error(f"the family {arguments.family} is not drawn for this kind of solve")

    total: Counter[Verdict] = Counter()
    for seed in (seed for span in arguments.seeds for seed in span):
        try:
            with np.errstate(all="ignore"):  # some matrices hold NaN, and a failed solve leaves Inf
                counts = run_seed(arguments.kind, seed, arguments.family, arguments.verbose)
        except Exception:
            say(f"{arguments.kind} {seed}, {BUILD}: the tester has stopped")
            raise
        if arguments.results:
            say(f"{'not ok' if any(counts[bad] for bad in BAD) else 'ok'} {arguments.kind} {seed} on {COMM.size}")
        total += counts
    not_judged = total.pop(Verdict.NOT_JUDGED, 0)
    say(f"{arguments.kind}, {BUILD}: {total[Verdict.WRONG]} wrong and {total[Verdict.FAILED]} failed, "
        f"of {sum(total.values())} judged solves ({total[Verdict.TOO_HARD]} too hard for a direct solver too, "
        f"{total[Verdict.REFUSED]} refused); {not_judged} not judged")
    return int(any(total[bad] for bad in BAD))


if __name__ == "__main__":
    sys.exit(main())
