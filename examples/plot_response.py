#!/usr/bin/python3
"""Plots the CSV files of sweeps: the response from the first, the iterations from each."""
import argparse
import csv
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator


def read_columns(path: Path) -> dict[str, list[float]]:
    try:
        with path.open(newline="") as file:
            rows = [row for row in csv.DictReader(file) if row.get("source", "1") == row.get("probe", "1") == "1"]
        return {name: [float(row[name] or "nan") for row in rows]
                for name in ("omega", "real", "imaginary", "iterations")}
    except (OSError, KeyError, ValueError) as error:
        raise SystemExit(f"{path}: not the CSV file of a sweep ({error})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("-o", "--output", type=Path, default=Path("response.png"))
    arguments = parser.parse_args()
    sweeps = [(path.stem, read_columns(path)) for path in arguments.files]

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    response, work = figure.subplots(1, 2)
    first = sweeps[0][1]
    iterated = [k for k, count in enumerate(first["iterations"]) if count > 0]
    scale = "log" if min(first["omega"], default=0) > 0 else "linear"
    for values, line, label in ((first["real"], "-", "Re"), ([-value for value in first["imaginary"]], "--", "−Im")):
        response.plot(first["omega"], values, line, color="black", label=label)
        response.plot(first["omega"], values, "o", color="C0", markevery=iterated, markersize=4)
    response.set(xscale=scale, xlabel="ω",
                 title=f"Response; {len(iterated)} of {len(first['omega'])} needed iterations (dots)")
    response.legend()

    for name, sweep in sweeps:
        work.plot(sweep["omega"], sweep["iterations"], ".-", linewidth=0.5,
                  label=f"{name}: {sum(sweep['iterations']):.0f} in all")
    work.set(xscale=scale, xlabel="ω", title="Iterations")
    work.yaxis.set_major_locator(MaxNLocator(integer=True))
    work.legend()
    figure.savefig(arguments.output, dpi=100)


if __name__ == "__main__":
    main()
