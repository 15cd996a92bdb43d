"""Markdown for the results. A figure that could not be measured is NaN, prints as a dash and meets no target."""
import itertools
import math
from collections.abc import Iterable, Sequence

from harness.measure import Result

LEGEND = """Times are seconds for set-up plus solve to a true residual of 1e-8, with one
BLAS thread a rank; iterations are in brackets. Rivals take turns, and the best of {rounds} runs counts.
† marks a single run: long, or beaten by a rival. "> t" was stopped after t seconds, a rival having won.
A speed is how many times as fast a solver is as the one it is compared with: higher is better.
Memory is the peak of the resident megabytes, summed over the ranks."""


def paragraph(text: str) -> None:
    print(f"{text}\n", flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as it comes."""
    for line in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, line)) + " |", flush=True)
    print(flush=True)


def number(value: float, digits: int = 2) -> str:
    return "–" if math.isnan(value) else f"{value:.{digits}f}"


def seconds(value: float) -> str:
    return number(value, 4 if value < 0.01 else 3 if value < 0.1 else 2 if value < 10 else 1)


def failure(result: Result) -> str:
    if result.best.status == "stopped":
        return f"> {seconds(result.at_least)}"
    if result.best.status == "diverged" and not result.raw("iterations"):
        return "failed"
    return {"diverged": "no convergence", "error": "error", "absent": "not run"}[result.best.status]


def dagger(result: Result) -> str:
    return "†" if len(result.runs) == 1 else ""


def timing(result: Result) -> str:
    if not result.ok:
        return failure(result)
    return f"{seconds(result['total'])}{dagger(result)} ({result['iterations']:.0f})"


def count(result: Result) -> str:
    return number(result["iterations"], 0) if result.ok else failure(result)


def memory(result: Result) -> str:
    return f"{number(result['peak_mb'], 0)} ({number(result['added_mb'], 0)})"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def geometric_mean(values: Sequence[float]) -> float:
    return math.prod(values) ** (1 / len(values))


def lowest(values: Sequence[float]) -> float:
    return math.nan if any(map(math.isnan, values)) else min(values)


def errors(results: Iterable[Result]) -> None:
    messages = {f"- {result.entry.solver.label}, {result.entry.problem.title}: {result.best.note}": None
                for result in results if result.best.status == "error"}
    if messages:
        paragraph("Errors:\n\n" + "\n".join(messages))
