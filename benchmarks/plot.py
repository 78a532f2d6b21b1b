"""Draws the plots from the CSV files in a folder, into the same folder."""

import csv
import math
import sys
from pathlib import Path

from matplotlib.figure import Figure

FOLDER = Path(sys.argv[1])
OURS, THEIRS = "#d1495b", "#8d99ae"


def read(name: str) -> dict[str, dict[str, float]]:
    with open(FOLDER / f"{name}.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter=";"))
    return {
        row[""]: {key: float(cell) for key, cell in row.items() if key and cell} for row in rows
    }


def sums() -> None:
    table = read("sums")
    sizes = list(table["ndsegtree"])[:3]
    names = [
        name for name in table if not any(word in name for word in ("speed-up", "bytes", "AVX2"))
    ]
    names.sort(key=lambda name: -table[name][sizes[1]])
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for axes, size in zip(figure.subplots(1, 3, sharey=True), sizes, strict=True):
        times = [table[name][size] for name in names]
        bars = axes.barh(
            names, times, color=[OURS if name == "ndsegtree" else THEIRS for name in names]
        )
        axes.bar_label(
            bars, [f"{time / table['ndsegtree'][size]:,.1f}×" for time in times], padding=3
        )
        axes.set(
            xscale="log", title=size, xlabel="ns a call", xlim=(min(times) / 3, max(times) * 12)
        )
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle("Adding to boxes and summing boxes, alternately (shorter is faster)")
    figure.savefig(FOLDER / "sums.png", dpi=90)


def experiment(rank: int) -> None:
    table = read(f"paper-{rank}d")
    constants, fits = table.pop("c"), table.pop("R²")
    sides = [int(side) for side in table]
    power = "²³"[rank - 2]
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    panels = [("paper", "calls", "nodes visited"), ("paper", "ns", "ns"), ("ndsegtree", "ns", "ns")]
    for axes, (who, unit, label) in zip(figure.subplots(1, 3), panels, strict=True):
        for call, colour in [("update", OURS), ("query", "#00798c")]:
            name = f"{who} {call} {unit}"
            axes.plot(sides, [row[name] for row in table.values()], ".", color=colour, markersize=4)
            curve = [constants[name] * math.log2(side) ** rank for side in sides]
            legend = f"{call}: {constants[name]:.1f} log₂{power} n, R² = {fits[name]:.2f}"
            axes.plot(sides, curve, color=colour, label=legend)
        title = "The paper's algorithm" if who == "paper" else "SegTree<Sum<f64>>"
        axes.set(title=f"{title}, {rank}D", xlabel="n", ylabel=label, ylim=(0, None))
        axes.legend(loc="upper left", fontsize=8)
    figure.savefig(FOLDER / f"paper-{rank}d.png", dpi=90)


if (FOLDER / "sums.csv").exists():
    sums()
for rank in (2, 3):
    if (FOLDER / f"paper-{rank}d.csv").exists():
        experiment(rank)
