"""Batches beside compiled code. Arguments name the tables to print."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean, median
from typing import Any

import numba_rivals
import numpy as np
import pandas as pd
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
        wide = rng.integers(1, 2**40, len(lo))
        kinds = [(whole, "i4"), (whole, "i8"), (wide, "i8"), (fractions, "f4"), (fractions, "f8")]
        ours: dict[int, Callable[[], Any]] = {}
        ratios = []
        for values in (numbers.astype(dtype) for numbers, dtype in kinds):
            draw = partial(
                ndsegtree.rasterize, lo, hi, values, shape=(side, side), dtype=values.dtype
            )
            rival = partial(numba_rivals.difference_array, side, *columns, values)
            if values.dtype.kind == "i":
                check(np.array_equal(draw(), rival()), name)
                ours.setdefault(values.itemsize, draw)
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
    columns = ["int32", "int64", "wide int64", "float32", "float64"]
    columns += ["whole float32", "whole float64"]
    print_table(
        "`rasterize`: speed-up over numba, and for whole floats over our integers", columns, rows
    )


def tables() -> None:
    side, count = SIDES[0], COUNTS[-1]
    lo, hi, values = boxes(side, count)
    whole = partial(ndsegtree.rasterize, lo, hi, values, shape=(side, side))
    # Each box touches the same cells, and stops short of their outer edges.
    insets = np.random.default_rng(5).uniform(0.01, 0.49, (2, count, 2))
    (y0, x0), (y1, x1) = ((ends * 0.1).T.copy() for ends in (lo + insets[0], hi - insets[1]))
    table = pd.DataFrame({"y0": y0, "y1": y1, "x0": x0, "x1": x1, "v": values})
    axes = {"extent": [(0, side * 0.1)] * 2, "shape": (side, side)}
    build = partial(ndsegtree.build, table, "y0:y1,x0:x1", "v", **axes)
    check(np.array_equal(build(cover="touch"), whole()), "the cells that are touched")
    sides = {cover: partial(build, cover=cover) for cover in ("touch", "centre", "overlap")}
    sides |= {
        f"{cover}, spread": partial(sides[cover], spread=True) for cover in ("touch", "overlap")
    }
    areas = (y1 - y0) * (x1 - x0) / 0.1**2
    check(math.isclose(sides["overlap"]().sum(), areas @ values), "the area that is covered")
    check(math.isclose(sides["overlap, spread"]().sum(), values.sum()), "the total that is spread")
    # Slivers of cells need twice as many bits in the exact sums.
    anywhere = np.sort(np.random.default_rng(6).uniform(0, side * 0.1, (2, 2, count)), axis=1)
    slivers = table.assign(**dict(zip(table.columns, anywhere.reshape(4, -1), strict=False)))
    sides["overlap, with slivers"] = partial(
        ndsegtree.build, slivers, "y0:y1,x0:x1", "v", **axes, cover="overlap"
    )
    base, *times = race(whole, *sides.values())
    rows = {
        name: [own * 1e3, own / base, own / times[0]]
        for name, own in zip(sides, times, strict=True)
    }
    title = "`build`, 10⁶ rows of real coordinates on 1024², beside `rasterize` on whole cells"
    print_table(title, ["ms", "**÷ `rasterize`**", "**÷ touch**"], rows)


def congestion() -> None:
    """Each net of a chip spreads its length of wire over the box that holds its pins."""
    side, count, die = SIDES[0] // 2, COUNTS[-1], 1000.0
    rng, rows = np.random.default_rng(7), {}
    sizes = {
        "mostly short nets": np.minimum(rng.lognormal(2, 1, (2, count)), die / 2),
        "nets of any length": rng.uniform(0.5, die, (2, count)),
    }
    for name, size in sizes.items():
        lo = rng.random((2, count)) * (die - size)
        (y0, x0), (y1, x1) = lo, lo + size
        table = pd.DataFrame({"y0": y0, "y1": y1, "x0": x0, "x1": x1, "wire": size.sum(axis=0)})
        axes = {"extent": [(0, die)] * 2, "shape": (side, side)}
        ours = partial(ndsegtree.build, table, "y0:y1,x0:x1", "wire", spread=True, **axes)
        columns = (np.array(table[column]) for column in table)
        rival = partial(numba_rivals.spread_by_overlap, side, side / die, *columns)
        check(np.allclose(ours(), rival(), atol=1e-4), name)
        theirs, own = race(rival, ours)
        rows[name] = [theirs * 1e3, own * 1e3, own / theirs]
    title = f"`build` of {count:,} rows on {side}², spread by overlap, beside numba"
    print_table(title, ["numba, ms", "ndsegtree, ms", "**time ratio**"], rows)


def genome() -> None:
    chromosomes, length, count = 24, 10**8, COUNTS[-1]
    rng = np.random.default_rng(6)
    (lines, starts), (asked, froms) = (
        (rng.integers(0, chromosomes, count), rng.integers(0, length - 10**4, count)) for _ in "ab"
    )
    names = pd.Categorical.from_codes(lines, [f"chr{line}" for line in range(chromosomes)])
    table = pd.DataFrame({"chrom": names, "start": starts, "end": starts + 150})

    def together() -> Ints:
        grid = ndsegtree.build(table, "chrom,start:end", labels=0, shape=(None, length))
        cells = np.argsort([int(label[3:]) for label in grid.axes[0].labels])[asked]
        lo = np.column_stack([cells, froms])
        return grid.query_many(lo, lo + [1, 10**4])

    def apart() -> Ints:
        answers = np.empty(count, np.int64)
        for line in range(chromosomes):
            own, is_asked = starts[lines == line], asked == line
            tree = ndsegtree.SparseTree(length)
            tree.update_many(own, own + 150)
            answers[is_asked] = tree.query_many(froms[is_asked], froms[is_asked] + 10**4)
        return answers

    check(np.array_equal(together(), apart()), "the windows of a genome")
    one, many = race(together, apart)
    columns = ["one grid with labels", "a tree for each", "**speed-up**"]
    rows = {"24 chromosomes": [one * 1e3, many * 1e3, many / one]}
    print_table("10⁶ reads, and then 10⁶ sums: ms", columns, rows)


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
    run_tables(
        {
            "piles": piles,
            "tables": tables,
            "congestion": congestion,
            "genome": genome,
            "windows": windows,
            "exports": exports,
            "sparse": sparse_floats,
        }
    )
