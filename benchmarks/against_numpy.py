"""The Python package beside NumPy."""

from statistics import median
from typing import Any

import numpy as np
from common import TOY, boxes, check, print_table, slice_loop, timed

import ndsegtree

SIDES = [16, 40] if TOY else [1024, 4096]


def loops() -> None:
    rows = {}
    kinds = [
        (ndsegtree.SegTree, "int64"),
        (ndsegtree.SegTree, "float64"),
        (ndsegtree.LazyTree, "int64"),
    ]
    for tree, dtype in kinds:
        peak = tree is ndsegtree.LazyTree
        for side in SIDES:
            count = 20 if TOY else 2_000_000_000 // side**2
            grid, array = tree((side, side), dtype=dtype), np.full((side, side), 0, dtype)
            times = []
            for turn in range(7):
                steps = np.column_stack(
                    [*boxes(side, count, turn), *boxes(side, count, turn + 9)[:2]]
                )
                expected, theirs = timed(slice_loop, array, steps.tolist(), peak)
                found, ours = timed(slice_loop, grid, steps.tolist(), peak)
                check(np.allclose(found, expected, rtol=1e-12, atol=0), "the slice loop")
                times.append((ours, theirs))
            ours, theirs = (median(each) * 1e6 / (2 * count) for each in zip(*times, strict=True))
            name = f"`{tree.__name__}` {dtype} {side}², `.{'max' if peak else 'sum'}()`"
            rows[name] = [ours, theirs, theirs / ours]
    print_table("A slice loop, unchanged: µs a call", ["ndsegtree", "NumPy", "**speed-up**"], rows)


def indexing() -> None:
    """Statements whose time is mostly the cost of getting from Python to the tree."""
    side, count = SIDES[0], 100 if TOY else 20_000
    places = np.random.default_rng(0).integers(0, side, (count, 2)).tolist()

    def empty_slices(grid: Any) -> None:
        for y, x in places:
            grid[y:y, x:x] += 1

    def read_cells(grid: Any) -> None:
        for y, x in places:
            grid[y, x]

    def add_to_cells(grid: Any) -> None:
        for y, x in places:
            grid[y, x] += 1

    rows = {}
    for make in [np.zeros, ndsegtree.SegTree, ndsegtree.SparseTree, ndsegtree.LazyTree]:
        row = rows["NumPy" if make is np.zeros else f"`{make.__name__}`"] = []
        for statement in [empty_slices, read_cells, add_to_cells]:
            grid = make((side, side), dtype="int64")
            grid[1:, 1:] += 1
            row.append(median(timed(statement, grid)[1] for _ in range(7)) * 1e9 / count)
        check(grid.sum() == (side - 1) ** 2 + 7 * count, "single cells")
    columns = ["`g[box] += 1`, an empty box", "`g[y, x]`", "`g[y, x] += 1`"]
    print_table(f"Indexing on {side}²: ns a statement", columns, rows)


if __name__ == "__main__":
    loops()
    indexing()
