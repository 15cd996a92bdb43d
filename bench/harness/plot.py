"""A comparison as a picture: speed over the peer, in one panel for each scalar type and number of ranks."""
import math
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

COLOURS = ["#999999", "#56b4e9", "#0072b2", "#009e73", "#e69f00", "#cc79a7"]


def draw(path: Path, cases: list[str], panels: dict[str, dict[str, list[float]]]) -> None:
    """panels maps a title to the seconds that each solver took on each case. The first solver is the peer."""
    rows = math.ceil(len(panels) / 2)
    figure = Figure(figsize=(10, 3.6 * rows + 0.5), layout="constrained")
    grid = figure.subplots(rows, 2, sharex=True, sharey=True, squeeze=False)
    for axes, (title, series) in zip(grid.flat, panels.items()):
        height, peer = 0.8 / len(series), next(iter(series.values()))
        for k, (label, times) in enumerate(series.items()):
            positions = [case - 0.4 + (k + 0.5) * height for case in range(len(cases))]
            speeds = [theirs / seconds for theirs, seconds in zip(peer, times)]
            axes.barh(positions, speeds, height, label=label, color=COLOURS[k % len(COLOURS)])
            for position, speed, seconds in zip(positions, speeds, times):
                axes.text(0 if math.isnan(speed) else speed, position,
                          " no result" if math.isnan(seconds) else f" {seconds:.2f} s", va="center", fontsize=7)
        axes.set(title=title, yticks=range(len(cases)), yticklabels=cases, ylim=(len(cases) - 0.5, -0.5))
        axes.margins(x=0.1)
        axes.spines[["top", "right"]].set_visible(False)
    for axes in grid[-1]:
        axes.set_xlabel("times as fast as the peer (higher is better)")
    figure.suptitle(" ", fontsize=20)  # leaves room for the legend
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="upper center", ncol=4, frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "tscsp"}):
        figure.savefig(path, metadata={"Date": None})
