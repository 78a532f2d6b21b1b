"""Whole NumPy programs, with `ndsegtree.zeros` in place of `numpy.zeros`.

Each is timed from the allocation to the finished array. Arguments name the tables to print.
"""

import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import loads
import numpy as np
from common import TOY, boxes, check, difference_array, print_table, run_tables, slice_loop, timed
from loads import Box

import ndsegtree

DTYPES = ["int32", "int64", "float32", "float64"]

#: Works on a grid, and returns what it has read.
Body = Callable[[Any], Any]


class Outcome(NamedTuple):
    answers: Any
    cells: np.ndarray[Any, Any]


def run(zeros: Callable[..., Any], shape: Any, dtype: str, body: Body) -> Outcome:
    grid = zeros(shape, dtype)
    answers = body(grid)
    return Outcome(answers, np.asarray(grid))


def agree(found: Any, expected: Any) -> bool:
    if expected is None:
        return found is None
    found, expected = np.asarray(found), np.asarray(expected)
    if expected.dtype.kind != "f":
        return np.array_equal(found, expected)
    tolerance = 1e-4 if expected.dtype == np.float32 else 1e-11
    return np.allclose(found, expected, rtol=tolerance, atol=0)


def speed_up(shape: Any, dtype: str, body: Body, seconds: float = 1) -> float:
    """The median ratio over at least three turns, which last this long in all."""
    ratios: list[float] = []
    spent = 0.0
    while len(ratios) < (1 if TOY else 3) or spent < (0 if TOY else seconds):
        # Each side's array is freed before the other runs, so that both find the same heap.
        times = {}
        order = [np.zeros, ndsegtree.zeros][:: -1 if len(ratios) % 2 else 1]
        outcomes = []
        for zeros in order:
            outcome, times[zeros] = timed(run, zeros, shape, dtype, body)
            if not ratios:
                outcomes.append(outcome)
            del outcome
        if outcomes:
            check(all(map(agree, *outcomes)), f"a program on {shape} of {dtype}")
        ratios.append(times[np.zeros] / times[ndsegtree.zeros])
        spent += sum(times.values())
    return median(ratios)


def by_dtype(shape: Any, body: Body) -> list[float]:
    return [speed_up(shape, dtype, body) for dtype in DTYPES]


def pile(ends: Sequence[Box], grid: Any) -> None:
    for y0, y1, x0, x1 in ends:
        grid[y0:y1, x0:x1] += 1


def files() -> None:
    rows = {
        load.name: by_dtype(load.shape, partial(pile, load.boxes)) for load in loads.detections()
    }
    rows["**geometric mean**"] = [geometric_mean(each) for each in zip(*rows.values(), strict=True)]
    print_table("`g[box] += 1` for each box of a file: speed-up over NumPy", DTYPES, rows)


def small() -> None:
    rows = {}
    for side in [1, 2, 4, 8, 16]:
        load = loads.scattered("", (1000, 1000), 50_000, side, 0)
        rows[f"50,000 boxes of {side}×{side} on 1000²"] = by_dtype(
            load.shape, partial(pile, load.boxes)
        )
    length, count = (10**4, 100) if TOY else (10**7, 10**6)
    starts = np.random.default_rng(0).integers(0, length - 150, count).tolist()

    def depth(grid: Any) -> None:
        for start in starts:
            grid[start : start + 150] += 1

    rows["10⁶ reads of 150 on 10⁷"] = by_dtype(length, depth)
    print_table("Small boxes: speed-up over NumPy", DTYPES, rows)


def long_alternation(side: int, dtype: str, peak: bool, counts: list[int]) -> list[float]:
    """NumPy's time for a step never changes, so it runs the shortest program and is scaled up."""
    lo, hi, values = boxes(side, counts[-1])
    steps = np.column_stack([lo, hi, values, *boxes(side, counts[-1], 1)[:2]]).tolist()
    programs = [partial(slice_loop, steps=steps[:count], peak=peak) for count in counts]
    ratios = []
    for _ in range(1 if TOY else 3):
        expected, theirs = timed(run, np.zeros, (side, side), dtype, programs[0])
        ratios.append([])
        for count, program in zip(counts, programs, strict=True):
            found, ours = timed(run, ndsegtree.zeros, (side, side), dtype, program)
            ratios[-1].append(theirs * count / counts[0] / ours)
            check(agree(found.answers[: counts[0]], expected.answers), "the first answers")

    # The last program's end is checked against a difference array.
    cells = difference_array(side, lo[:, 0], hi[:, 0], lo[:, 1], hi[:, 1], values)
    top, left, bottom, right = steps[-1][5:]
    window = cells[top:bottom, left:right]
    check(agree(cells, found.cells), "the finished array")
    check(agree(window.max() if peak else window.sum(), found.answers[-1]), "the last answer")
    return [median(each) for each in zip(*ratios, strict=True)]


def alternating(peak: bool) -> None:
    rows, dtypes = {}, DTYPES[:2] if peak else DTYPES
    counts = [50, 500] if TOY else [10**3, 10**4, 10**5]
    for side in [200] if TOY else [1024, 4096]:
        columns = [long_alternation(side, dtype, peak, counts) for dtype in dtypes]
        for count, ratios in zip(counts, zip(*columns, strict=True), strict=True):
            rows[f"{side}², {count:,} steps"] = list(ratios)
    title = f"Large updates and `.{'max' if peak else 'sum'}()` alternating: speed-up over NumPy"
    print_table(title, dtypes, rows)


def array_work() -> None:
    side, count = (40, 100) if TOY else (512, 20_000)
    places = np.random.default_rng(0).integers(0, side - 16, (count, 2)).tolist()

    def add_to_cells(grid: Any) -> None:
        for y, x in places:
            grid[y, x] += 1

    def read_cells(grid: Any) -> list[Any]:
        grid[: side // 2] += 1
        return [grid[y, x] for y, x in places]

    def assign_cells(grid: Any) -> None:
        for y, x in places:
            grid[y, x] = x

    def iterate(grid: Any) -> int:
        grid[: side // 2] += 1
        return sum(1 for row in grid for cell in row if cell)

    def mask_all(grid: Any) -> None:
        for y, x in places[:100]:
            grid[y : y + 16, x : x + 16] += 2
            grid[grid > 3] = 1

    programs: dict[str, Body] = {
        "`g[y, x] += 1`": add_to_cells,
        "`g[y, x]`": read_cells,
        "`g[y, x] = v`": assign_cells,
        "iterating over every cell": iterate,
        "`g[g > t] = v`": mask_all,
    }
    rows = {name: by_dtype((side, side), body) for name, body in programs.items()}
    print_table("Single cells and the whole grid, on 512²: speed-up over NumPy", DTYPES, rows)


def hostile() -> None:
    """Programs that lead the grid to build a tree, tiles or bits, and then waste them. Each row is
    the worst of a range of run lengths, which straddles the point of building."""
    side = 64 if TOY else 1024
    places = np.random.default_rng(0).integers(0, side // 2, (4096, 2)).tolist()

    def spoil_by_array(grid: Any) -> None:
        grid[::side, ::side] += 1

    def spoil_by_cells(grid: Any) -> None:
        for y, x in places * 2:
            grid[y, x] += 1

    def bait(length: int, read: Body, spoil: Body, grid: Any) -> list[Any]:
        grid[::2] += 1
        answers = [read(grid) for _ in range(length)]
        spoil(grid)
        return answers

    def strips_then_peak(grid: Any) -> Any:
        for y, x in places[:64]:
            grid[y, x // 8 :] += 1
        return grid.max()

    def box_then_cell(grid: Any) -> Any:
        grid[1:, 1:] += 1
        grid[5, 5] += 1
        return grid[7, 7]

    def spoil_by_factors(grid: Any) -> None:
        for y, x in places[:200]:
            grid[y : y + 30, x : x + 30] *= 1

    def rows_then_peak(grid: Any) -> Any:
        grid[1:] += grid[0]
        grid[1:] -= grid[0]
        return grid.argmax()

    baits: dict[str, tuple[Body, Body]] = {
        "sums of all, then array work": (lambda grid: grid.sum(), spoil_by_array),
        "peaks of all, then array work": (lambda grid: grid.max(), spoil_by_array),
        "both extremes, then single cells": (lambda grid: grid.max() - grid.min(), spoil_by_cells),
        "places of peaks, then array work": (lambda grid: grid.argmax(), spoil_by_array),
        "places of peaks, then single cells": (lambda grid: grid.argmax(), spoil_by_cells),
        "counts, then small factors": (np.count_nonzero, spoil_by_factors),
        "whole rows between peaks": (rows_then_peak, spoil_by_array),
        "thin strips between peaks": (strips_then_peak, spoil_by_array),
        "a large box, then single cells": (box_then_cell, spoil_by_array),
    }
    lengths = [3, 60] if TOY else [round(4 * 1.35**step) for step in range(15)]
    rows = {}
    for name, (read, spoil) in baits.items():
        programs = [partial(bait, length, read, spoil) for length in lengths]
        rows[name] = [
            min(speed_up((side, side), dtype, body, 0.05) for body in programs) for dtype in DTYPES
        ]
    print_table("The worst mixes, on 1024²: speed-up over NumPy", DTYPES, rows)


PEAK_MEMORY = """
import sys, numpy as np, ndsegtree
def peak():
    return next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line)
program, dtype, count, *shape = *sys.argv[1:3], *map(int, sys.argv[3:])
ends = np.sort(np.random.default_rng(0).integers(0, shape, (1000, 2, len(shape))), axis=1)
keys = [tuple(slice(lo, hi + 1) for lo, hi in zip(*box)) for box in ends.tolist()]
before, grid = peak(), ndsegtree.zeros(shape, dtype)
if program == "mixed":
    for step in range(count // 2):
        grid[keys[step % 1000]] = step % 7
        if step < 100:
            grid.argmax(), np.count_nonzero(grid), grid.find_free([2] * len(shape), -1)
else:
    for step in range(count):
        grid[keys[step % 1000]] += 1
print((peak() if np.asarray(grid).size else 0) - before, grid.nbytes >> 10)
"""


def extra_memory(program: str, dtype: str, shape: tuple[int, ...]) -> float:
    """The MiB that a program takes beyond its array, in a process of its own."""
    arguments = map(str, [program, dtype, 100 if TOY else 10**6, *shape])
    output = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, *arguments])
    used, array = map(int, output.split())
    return max(used - array, 0) / 1024


def memory() -> None:
    if sys.platform != "linux":
        return
    columns = [("adding", dtype) for dtype in ["int32", "float64"]]
    columns += [("mixed", dtype) for dtype in ["uint8", "int32", "float64"]]
    shapes = [(1024, 1024), (4096, 4096), (10**7,), (2, 5 * 10**6), (256, 256, 256)]
    rows = {
        "×".join(map(str, shape)): [extra_memory(*column, shape) for column in columns]
        for shape in ([(30, 30)] if TOY else shapes)
    }
    print_table("Peak MiB beyond the array", [", ".join(column) for column in columns], rows)


TABLES: dict[str, Callable[[], None]] = {
    "files": files,
    "small": small,
    "sums": partial(alternating, peak=False),
    "peaks": partial(alternating, peak=True),
    "array": array_work,
    "hostile": hostile,
    "memory": memory,
}

if __name__ == "__main__":
    run_tables(TABLES)
