"""Batches beside compiled code. Arguments name the tables to print."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean, median
from typing import Any

import numba_rivals
import numpy as np
from common import TOY, Ints, boxes, check, print_table, run_tables, timed
from numpy.typing import NDArray

import ndsegtree

SIDES = [20, 70] if TOY else [1024, 4096]
COUNTS = [100, 3000] if TOY else [10**4, 10**6]


def race(*sides: Callable[[], Any]) -> list[float]:
    """Each side's median seconds, in turns. Each result is freed before the next side runs."""
    turns: list[list[float]] = []
    while len(turns) < (1 if TOY else 7) or not TOY and np.sum(turns) < 0.7:
        turns.append([timed(side)[1] for side in sides])
    return [median(times) for times in zip(*turns, strict=True)]


def loads() -> Iterator[tuple[str, int, Ints, Ints]]:
    for side, count, size in itertools.product(SIDES, COUNTS, ["large", "small"]):
        lo, hi, _ = boxes(side, count)
        if size == "small":
            rng = np.random.default_rng(1)
            lo = rng.integers(0, side - 16, (count, 2))
            hi = lo + rng.integers(1, 17, (count, 2))
        yield f"{side}², {count:,} {size}", side, lo, hi


def check_rounding(cells: NDArray[Any], lo: Ints, hi: Ints, values: NDArray[Any]) -> None:
    for cell in lo[:20]:
        under = ((lo <= cell) & (cell < hi)).all(axis=1)
        check(cells[tuple(cell)] == cells.dtype.type(math.fsum(values[under])), "a float cell")


def piles() -> None:
    rng = np.random.default_rng(2)
    rows = {}
    for name, side, lo, hi in loads():
        columns = [np.ascontiguousarray(ends[:, axis]) for axis in (0, 1) for ends in (lo, hi)]
        whole, fractions = rng.integers(1, 1000, len(lo)), rng.lognormal(0, 1, len(lo))
        kinds = [(whole, "i4"), (whole, "i8"), (fractions, "f4"), (fractions, "f8")]
        ours = {}
        ratios = []
        for values in (numbers.astype(dtype) for numbers, dtype in kinds):
            draw = partial(
                ndsegtree.rasterize, lo, hi, values, shape=(side, side), dtype=values.dtype
            )
            rival = partial(numba_rivals.difference_array, side, *columns, values)
            if values.dtype.kind == "i":
                check(np.array_equal(draw(), rival()), name)
                ours[values.itemsize] = draw
            else:
                rival()
                check_rounding(draw(), lo, hi, values)
            times = race(rival, draw)
            ratios.append(times[0] / times[1])
        for values in (whole.astype("f4"), whole.astype("f8")):
            draw = partial(ndsegtree.rasterize, lo, hi, values, shape=(side, side))
            check_rounding(draw(), lo, hi, values)
            times = race(ours[values.itemsize], draw)
            ratios.append(times[0] / times[1])
        rows[name] = ratios
    rows["**geometric mean**"] = [geometric_mean(each) for each in zip(*rows.values(), strict=True)]
    columns = ["int32", "int64", "float32", "float64", "whole float32", "whole float64"]
    print_table(
        "`rasterize`: speed-up over numba, and for whole floats over our integers", columns, rows
    )


def windows() -> None:
    rows = {}
    for side in SIDES:
        image = np.random.default_rng(3).integers(0, 256, (side, side), np.uint8)
        lo, hi, _ = boxes(side, COUNTS[-1])
        sides = [
            partial(ask, image, lo, hi) for ask in (ndsegtree.query_many, numba_rivals.window_sums)
        ]
        check(np.array_equal(sides[0](), sides[1]()), "the window sums")
        ours, theirs = race(*sides)
        rows[f"{side}²"] = [ours * 1e3, theirs * 1e3, theirs / ours]
    columns = ["`query_many`", "`cv2.integral` and numba", "**speed-up**"]
    print_table("10⁶ window sums of a `uint8` image: ms", columns, rows)


def exports() -> None:
    side = SIDES[-1]
    lo, hi, values = boxes(side, 100)
    array = np.ones((side, side), np.int64)
    dtypes = ["uint8", "int32", "int64", "float32", "float64"]
    rows: dict[str, list[float]] = {"sum": [], "max": []}
    for op, dtype in itertools.product(rows, dtypes):
        tree = ndsegtree.SegTree((side, side), op, dtype)
        tree.update_many(lo, hi, values % 3)
        expected = ndsegtree.rasterize(lo, hi, values % 3, shape=tree.shape, op=op, dtype=dtype)
        check(np.array_equal(tree, expected), "the exported cells")
        ours, copy = race(partial(np.asarray, tree), array.copy)
        rows[op].append(ours / copy)
    print_table(
        f"Exporting a {side}² `SegTree`: time as a multiple of copying an int64 array", dtypes, rows
    )


def sparse_floats() -> None:
    count = 500 if TOY else 200_000
    rows = {}
    for rank in (1, 2):
        (lo, hi), (starts, ends) = (
            (corners[:, :rank].copy() for corners in boxes(10**9, count, seed)[:2])
            for seed in (0, 1)
        )
        fractions = np.random.default_rng(4).lognormal(0, 1, count)

        def answers(
            values: NDArray[Any], boxes: tuple[Ints, ...] = (lo, hi, starts, ends)
        ) -> NDArray[Any]:
            tree = ndsegtree.SparseTree((10**9,) * boxes[0].shape[1], dtype=values.dtype)
            tree.update_many(*boxes[:2], values)
            return tree.query_many(*boxes[2:])

        # The terms of one cell's sum are the values themselves.
        tree = ndsegtree.SparseTree((10**9,) * rank, dtype=float)
        tree.update_many(lo, hi, fractions)
        for cell, found in zip(starts[:20], tree.query_many(starts, starts + 1), strict=False):
            under = ((lo <= cell) & (cell < hi)).all(axis=1)
            check(found == math.fsum(fractions[under]), "a sparse float sum")
        floats, integers = race(
            partial(answers, fractions), partial(answers, (fractions * 100).astype(int))
        )
        rows[f"{rank}D"] = [floats * 1e3, integers * 1e3, floats / integers]
    title = "`SparseTree`, 200,000 boxes and then 200,000 sums: ms"
    print_table(title, ["float64", "int64", "**time ratio**"], rows)


if __name__ == "__main__":
    run_tables({"piles": piles, "windows": windows, "exports": exports, "sparse": sparse_floats})
