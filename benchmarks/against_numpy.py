"""The Python package beside NumPy."""

from statistics import median
from typing import Any

import numpy as np
from common import TOY, Ints, boxes, check, difference_array, print_table, timed

import ndsegtree

SIDES = [16, 40] if TOY else [1024, 4096]


def slice_loop(grid: Any, steps: list[list[int]], peak: bool) -> list[Any]:
    answers = []
    for y0, x0, y1, x1, value, top, left, bottom, right in steps:
        grid[y0:y1, x0:x1] += value
        window = grid[top:bottom, left:right]
        answers.append(window.max() if peak else window.sum())
    return answers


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


def batch(side: int, lo: Ints, hi: Ints, values: Ints) -> Ints:
    grid = ndsegtree.SegTree((side, side))
    grid.update_many(lo, hi, values)
    return np.asarray(grid)


def batches() -> None:
    rows, count = {}, 3000 if TOY else 10**6
    for side in SIDES:
        lo, hi, values = boxes(side, count)
        columns = [np.ascontiguousarray(ends[:, axis]) for axis in (0, 1) for ends in (lo, hi)]
        times = []
        for _ in range(9):
            expected, theirs = timed(difference_array, side, *columns, values)
            found, ours = timed(batch, side, lo, hi, values)
            check(np.array_equal(found, expected), "the batch")
            del found, expected
            times.append((ours, theirs))
        ours, theirs = (median(each) * 1e9 / count for each in zip(*times, strict=True))
        rows[f"{side}²"] = [ours, theirs, theirs / ours]
    columns = ["ndsegtree", "NumPy difference array", "**speed-up**"]
    print_table("10⁶ boxes to a finished array: ns a box", columns, rows)


if __name__ == "__main__":
    loops()
    batches()
