#!/usr/bin/python3
"""Plots the convergence histories that tscsp -compare -ksp_type richardson -compare_history FILE has written."""
import argparse
import csv
import gzip
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator


def read_histories(path: Path, source: int) -> dict[str, dict[int, float]]:
    """For each method, the residual of each iteration."""
    histories: dict[str, dict[int, float]] = {}
    try:
        with gzip.open(path, "rt", newline="") if path.suffix == ".gz" else path.open(newline="") as file:
            for row in csv.DictReader(file):
                if int(row["source"]) == source:
                    histories.setdefault(row["method"], {})[int(row["iteration"])] = float(row["residual"])
    except (OSError, EOFError, KeyError, TypeError, ValueError) as error:
        raise SystemExit(f"{path}: not the CSV file of -compare_history ({error})")
    if not histories:
        raise SystemExit(f"{path}: no history of right-hand side {source}")
    return histories


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=Path("history.png"))
    parser.add_argument("--source", type=int, default=1, help="the right-hand side, counted from 1")
    parser.add_argument("--iterations", type=int, help="where the axis ends, so that a slow method leaves room")
    arguments = parser.parse_args()

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for method, history in read_histories(arguments.file, arguments.source).items():
        axes.semilogy(list(history), list(history.values()), ".-", markersize=3, label=f"{method}: {max(history)}")
    axes.set(xlim=(0, arguments.iterations), xlabel="iteration", ylabel="‖b − Az‖ / ‖b‖")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(title="iterations")
    figure.savefig(arguments.output, dpi=100)


if __name__ == "__main__":
    main()
