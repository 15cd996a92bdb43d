#!/usr/bin/python3
"""Plots the CSV files that frequency-response writes: the response from the first, the iterations from each."""
import argparse
import csv
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator


def read_columns(path: Path) -> dict[str, list[float]]:
    try:
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))
        return {name: [float(row[name] or 0) for row in rows]
                for name in ("omega", "real", "imaginary", "iterations", "setups")}
    except (OSError, KeyError, ValueError) as error:
        raise SystemExit(f"{path}: not a file that frequency-response wrote ({error})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("-o", "--output", type=Path, default=Path("response.png"))
    arguments = parser.parse_args()
    sweeps = [(path.stem, read_columns(path)) for path in arguments.files]

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    response, work = figure.subplots(1, 2)
    first = sweeps[0][1]
    response.plot(first["omega"], first["real"], ".-", color="black", label="Re (inductance)")
    response.plot(first["omega"], [-value for value in first["imaginary"]], ".--", color="black", label="−Im (loss)")
    response.set(xscale="log", xlabel="ω", title="Response $f^T z$")
    response.legend()

    for index, (name, sweep) in enumerate(sweeps):
        setups = sweep["setups"]
        fresh = [k for k, (before, after) in enumerate(zip([0.0] + setups, setups)) if after > before]
        work.plot(sweep["omega"], sweep["iterations"], "o-", markevery=fresh, markersize=4 if index else 10, label=name)
    work.set(xscale="log", xlabel="ω", ylim=(0, None), title="Iterations (a dot marks a set-up)")
    work.yaxis.set_major_locator(MaxNLocator(integer=True))
    work.legend()
    figure.savefig(arguments.output, dpi=100)


if __name__ == "__main__":
    main()
