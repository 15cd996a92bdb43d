#!/usr/bin/python3
"""Compares the plugin with PETSc's stock solvers, and prints Markdown. See README.md beside this file."""
import argparse
import contextlib
import io
import os
import re
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path

from harness import report
from harness.measure import Bench
from sections import (bandwidth, choices, comparison, edges, from_scipy, indefinite, probe, reach, recovery, repeated,
                      scale_out, scaling, simpeg, sources)

SECTIONS: dict[str, Callable[[Bench], None]] = {
    "cycle": comparison.cycle,
    "main": comparison.main,
    "edges": edges.edges,
    "tetrahedra": edges.tetrahedra,
    "bandwidth": bandwidth.bandwidth,
    "sources": sources.sources,
    "recovery": recovery.recovery,
    "indefinite": indefinite.indefinite,
    "cholesky": comparison.cholesky,
    "growth": scaling.growth,
    "ranks": scaling.ranks,
    "weak": scale_out.weak,
    "plane": scale_out.plane,
    "switch": choices.switch,
    "methods": choices.methods,
    "sweep": repeated.sweep,
    "basis": repeated.basis,
    "probe": probe.probe,
    "rhs": repeated.rhs,
    "reach": reach.reach,
    "newton": reach.newton,
    "scipy": from_scipy.from_scipy,
    "simpeg": simpeg.simpeg,
}


class Echo(io.StringIO):
    """Keeps what a section prints, and shows it at once."""

    def __init__(self) -> None:
        super().__init__()
        self.screen = sys.stdout

    def write(self, text: str) -> int:
        print(text, end="", file=self.screen, flush=True)
        return super().write(text)


def read_arguments() -> tuple[list[str], Bench]:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"sections (default: all): {', '.join(SECTIONS)}")
    parser.add_argument("words", nargs="+", metavar="SECTION|BUILD_DIR")
    parser.add_argument("--quick", action="store_true", help="small sizes and one round: a check, not a measurement")
    parser.add_argument("--rounds", type=int, help="runs of each solver, of which the best counts (3)")
    parser.add_argument("--output", type=Path, help="folder of the results (bench, beside the build folders)")
    parser.add_argument("--only", default="", metavar="PATTERN",
                        help="the cases of the sections recovery, indefinite and reach: a group, or a model's name")
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument("--resume", dest="mode", action="store_const", const="resume", help="keep the stored results")
    modes.add_argument("--report", dest="mode", action="store_const", const="report", help="run nothing: print them")
    modes.add_argument("--again", default="", metavar="WORD",
                       help="keep the stored results, but for the runs whose options hold this word, such as tscsp")
    arguments = parser.parse_intermixed_args()
    folders = [Path(word) for word in arguments.words if word not in SECTIONS]
    for folder in folders:
        if not (folder / "flavour.env").exists() or not (folder / "bin/bench-solve").exists():
            parser.error(f"{folder} is neither a section ({', '.join(SECTIONS)}) nor a build with bench-solve")
    if not folders:
        parser.error("name a build folder, or use `make bench`")
    if arguments.rounds is not None and arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    try:
        re.compile(arguments.only)
    except re.error as error:
        parser.error(f"--only takes a regular expression: {error}")
    output = arguments.output or folders[0].resolve().parent / ("bench-quick" if arguments.quick else "bench")
    output.mkdir(parents=True, exist_ok=True)
    rounds = arguments.rounds or (1 if arguments.quick else 3)
    bench = Bench(folders, output, arguments.quick, rounds, arguments.mode or "fresh", arguments.again, arguments.only)
    if len(bench.builds) < len(folders):
        parser.error("name at most one real and one complex build")
    return [word for word in arguments.words if word in SECTIONS] or list(SECTIONS), bench


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{model[1] if model else os.uname().machine}, {os.cpu_count()} cores, {gigabytes:.0f} GiB"


def main() -> None:
    sections, bench = read_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if bench.mode != "report":
        report.paragraph(f"{describe_machine()}; load {os.getloadavg()[0]:.1f} at the start.")
    report.paragraph(report.LEGEND.format(rounds=bench.rounds))
    if bench.quick:
        report.paragraph("**Quick mode: the sizes are too small for the targets to mean anything.**")
    for name in sections:
        start = time.monotonic()
        with contextlib.redirect_stdout(Echo()) as text:
            SECTIONS[name](bench)
        (bench.output / f"{name}.md").write_text(text.getvalue())
        print(f"{name} took {time.monotonic() - start:.0f} s; results in {bench.output}", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Interrupted. Go on with --resume.")
