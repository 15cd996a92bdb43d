#!/usr/bin/python3
"""Compares the results of two runs, which PETSc or SLEPc has written as MATLAB arrays."""
import argparse
import re
import sys
from pathlib import Path


def read_arrays(path: Path) -> list[list[complex]]:
    arrays = re.findall(r"= \[\n(.*?)\];", path.read_text(), re.DOTALL)
    return [[parse_number(line) for line in array.splitlines()] for array in arrays]


def parse_number(line: str) -> complex:
    return complex(re.sub("i$", "j", line.replace(" ", "")))


def relative(differences: list[float], values: list[complex]) -> float:
    """The largest difference over the largest value. A NaN counts as infinite."""
    if not all(difference < float("inf") for difference in differences):
        return float("inf")
    return max(differences) / (max(abs(value) for value in values) or 1)


def solution_error(expected: list[complex], found: list[complex], free_pressure: bool) -> float:
    if len(found) != len(expected):
        sys.exit(f"The solution has {len(found)} entries, and that of LU {len(expected)}")
    differences = [a - b for a, b in zip(expected, found)]
    # More than a tenth of the unknowns are pressures, and fewer entries than that cannot pass for them
    offset = sorted(differences, key=abs, reverse=True)[len(differences) // 10] if free_pressure else 0
    return relative([min(abs(difference), abs(difference - offset)) for difference in differences], expected)


def eigenvalue_error(expected: list[complex], found: list[complex], count: int) -> float:
    """Either run may have found more than were wanted, and may list equally good ones in another order."""
    if min(len(expected), len(found)) < count:
        sys.exit(f"Of {count} eigenvalues LU has found {len(expected)}, and the plugin {len(found)}")
    left = list(found)
    differences = []
    for value in expected[:count]:
        nearest = min(left, key=lambda candidate: abs(candidate - value))
        left.remove(nearest)
        differences.append(abs(nearest - value))
    return relative(differences, expected[:count])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--eigenvalues", type=int, help="how many were wanted; without it the arrays are solutions")
    parser.add_argument("--tolerance", type=float, default=1e-6, help="by default the promise: 100 times 1e-8")
    parser.add_argument("--free-pressure", action="store_true", help="one field may differ by a constant")
    parser.add_argument("lu", type=Path)
    parser.add_argument("plugin", type=Path)
    arguments = parser.parse_args()
    by_lu, by_plugin = read_arrays(arguments.lu), read_arrays(arguments.plugin)
    if not by_lu or len(by_lu) != len(by_plugin):
        sys.exit(f"LU has given {len(by_lu)} results, and the plugin {len(by_plugin)}")
    for number, (expected, found) in enumerate(zip(by_lu, by_plugin), 1):
        if arguments.eigenvalues:
            error = eigenvalue_error(expected, found, arguments.eigenvalues)
        else:
            error = solution_error(expected, found, arguments.free_pressure)
        if not error <= arguments.tolerance:
            sys.exit(f"Result {number} of {len(by_lu)} differs from that of LU by {error:.1e}")


if __name__ == "__main__":
    main()
