"""What the Python benchmarks share."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

#: Tiny sizes, which check the answers and whose times mean nothing.
TOY = "--toy" in sys.argv


def boxes(side: int, count: int, seed: int = 0) -> tuple[Ints, Ints, Ints]:
    """Boxes whose ends are uniform, and their values."""
    rng = np.random.default_rng(seed)
    ends = rng.integers(0, side, (2, count, 2))
    return ends.min(axis=0), ends.max(axis=0) + 1, rng.integers(1, 1000, count)


def difference_array(side: int, y0: Ints, y1: Ints, x0: Ints, x1: Ints, values: Ints) -> Ints:
    """NumPy's best: flat indices, which take the fast path of `add.at`, and sums in place."""
    width = side + 1
    cells = np.zeros(width * width, np.int64)
    top, bottom = y0 * width, y1 * width
    np.add.at(cells, top + x0, values)
    np.subtract.at(cells, top + x1, values)
    np.subtract.at(cells, bottom + x0, values)
    np.add.at(cells, bottom + x1, values)
    square = cells.reshape(width, width)
    square.cumsum(axis=0, out=square)
    square.cumsum(axis=1, out=square)
    return square[:side, :side]


def slice_loop(grid: Any, steps: list[list[int]], peak: bool) -> list[Any]:
    """Updates, each followed by the sum or the peak of a window."""
    answers = []
    for y0, x0, y1, x1, value, top, left, bottom, right in steps:
        grid[y0:y1, x0:x1] += value
        window = grid[top:bottom, left:right]
        answers.append(window.max() if peak else window.sum())
    return answers


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    result = work(*arguments)
    return result, time.perf_counter() - start


def check(same: object, what: str) -> None:
    if not same:
        sys.exit(f"the sides disagree on {what}")


def print_table(title: str, columns: list[str], rows: dict[str, list[float]]) -> None:
    def cell(value: float) -> str:
        return f"{value:.{2 if value < 9.995 else 1 if value < 99.95 else 0}f}"

    lines = [" | ".join(["", *columns]), "---" + " | --:" * len(columns)]
    lines += [" | ".join([name, *map(cell, values)]) for name, values in rows.items()]
    print(title, "", *(f"| {line} |" for line in lines), "", sep="\n", flush=True)


def run_tables(tables: dict[str, Callable[[], None]]) -> None:
    """Prints the tables that the program's arguments name, or else all."""
    for name in [word for word in sys.argv[1:] if word != "--toy"] or tables:
        tables[name]()
