"""What users do with a finished grid, beside NumPy. Arguments name the tables to print.

`NDSEGTREE_COMMAND` is the binary. Memory is measured only on Linux.
"""

import ctypes
import gc
import os
import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from against_compiled import race
from command import run
from common import TOY, boxes, check, print_table, run_tables

import ndsegtree

SIDE = 40 if TOY else 4000


def further_bytes(work: Callable[[], Any]) -> int:
    """How far some work raises the memory that this process holds, at its peak."""

    def kibibytes(name: str) -> int:
        return int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1])

    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = kibibytes("VmRSS")
    work()
    return 1024 * (kibibytes("VmHWM") - before)


def random_cells(dtype: str, side: int = SIDE) -> Any:
    return np.random.default_rng(0).integers(0, 100, (side, side), np.uint8).astype(dtype)


def reductions() -> None:
    dtypes, rows = ["uint8", "int32", "int64", "float32", "float64"], {}
    blocks = (SIDE // 10, 10) * 2
    for dtype in dtypes:
        cells = random_cells(dtype)
        grid = ndsegtree.array(cells)
        jobs = {
            f"`along={axis}`, {op}": (
                partial(getattr(cells, op), axis=axis),
                partial(grid.reduce, along=axis, op=op),
            )
            for op in ("sum", "max")
            for axis in (0, 1)
        }
        jobs["`every` 10×10, mean"] = (
            partial(cells.reshape(blocks).mean, axis=(1, 3)),
            partial(grid.reduce, every={0: 10, 1: 10}, op="mean"),
        )
        for name, (rival, ours) in jobs.items():
            check(np.allclose(rival(), np.asarray(ours())), name)
            theirs, own = race(rival, ours)
            rows.setdefault(name, []).append(own / theirs)
    print_table(f"`reduce` on {SIDE}²: time as a multiple of NumPy's", dtypes, rows)


def save_with_numpy(cells: Any) -> None:
    """It flushes the file to disk, as ndsegtree does."""
    with open("numpy.npy", "wb") as file:
        np.save(file, cells)
        file.flush()
        os.fsync(file.fileno())


def files() -> None:
    cells = random_cells("uint8", 5 * SIDE)
    grid, rival = ndsegtree.array(cells), partial(save_with_numpy, cells)
    jobs = {
        "`save`": (rival, partial(grid.save, "grid.npz"), 0),
        '`export(".npy")`': (rival, partial(grid.export, "grid.npy"), 0),
        "`render`": (rival, partial(grid.render, "grid.png"), 0),
        "`load`": (partial(np.load, "numpy.npy"), partial(ndsegtree.load, "grid.npz"), 1),
    }
    rows = {}
    for name, (theirs, ours, grids_kept) in jobs.items():
        times = race(theirs, ours)
        rows[name] = [times[1] / times[0], further_bytes(ours) / cells.nbytes - grids_kept]
    check(np.array_equal(ndsegtree.load("grid.npz"), cells), "the saved cells")
    check(np.array_equal(np.load("grid.npy"), cells), "the exported cells")
    title = f"A `uint8` grid of {cells.nbytes / 1e6:.0f} MB, beside `np.save` and `np.load`"
    print_table(title, ["time ÷ NumPy's", "further memory ÷ grid"], rows)


def frame_with_numpy(cells: Any) -> pd.DataFrame:
    rows, columns = np.nonzero(cells)
    values = cells[rows, columns]
    # As in a table that is read from a file, whole numbers have 64 bits.
    values = values if cells.dtype.kind == "f" else values.astype(np.int64, copy=False)
    table = {"axis0": rows, "axis1": columns, "value": values}
    return pd.DataFrame(table, copy=False)


def frames() -> None:
    rows = {}
    for dtype, least in [("int64", 1), ("int64", 90), ("float32", 1), ("uint8", 1)]:
        cells = random_cells(dtype)
        cells[cells < least] = 0
        rival, ours = partial(frame_with_numpy, cells), ndsegtree.array(cells).to_pandas
        check(np.array_equal(rival(), ours()), "the data frame")
        theirs, own = race(rival, ours)
        memory = further_bytes(ours) / max(further_bytes(rival), 1)
        rows[f"{dtype}, {100 - least}% of cells"] = [own / theirs, memory]
    print_table(f"`to_pandas` on {SIDE}², as multiples of NumPy's", ["time", "memory"], rows)


def small_questions() -> None:
    cells, rows = random_cells("int64"), {}
    cells[:10, 20:30] = 0
    box = {"y0": [5], "y1": [15], "x0": [5], "x1": [15]}
    masked = np.ma.MaskedArray(cells, np.eye(SIDE, k=-50))
    kinds = {
        "array": cells,
        "`Grid`": ndsegtree.array(cells),
        "`SegTree`": ndsegtree.SegTree.from_array(cells),
        "`LazyTree`": ndsegtree.LazyTree.from_array(cells),
        "`MaskedGrid`": ndsegtree.build(from_=masked),
        "`MaskedGrid`, lazy": ndsegtree.build(from_=masked, storage="lazy"),
    }
    for name, grid in kinds.items():
        ask = partial(ndsegtree.query, grid, box, "y0:y1,x0:x1", "sum")
        search = partial(ndsegtree.find_free, grid, (10, 10))
        in_units = partial(grid.loc.find_free, (10, 10)) if hasattr(grid, "loc") else search
        check(ask()["sum"][0] == cells[5:15, 5:15].sum(), "a sum")
        check(search() == in_units() == np.s_[0:10, 20:30], "a free window")
        rows[name] = [seconds * 1e3 for seconds in race(ask, search, in_units, cells.copy)]
    columns = ["`query` of 10²", "`find_free` near the start", "by `loc`", "a copy of the cells"]
    print_table(f"One small question on {SIDE}²: ms", columns, rows)


def small_sparse_questions() -> None:
    count, rows = 1000 if TOY else 10**6, {}
    starts = np.random.default_rng(0).integers(0, 1000 * count, count)
    table = {"start": starts, "end": starts + 500, "value": np.ones(count)}
    for op in "sum", "mean":
        grid = ndsegtree.build(table, "start:end", value="value", op=op, storage="sparse")
        ask = partial(ndsegtree.query, grid, {"start": [0], "end": [20_000]}, "start:end", "max")
        near, never = (partial(grid.find_free, 100, limit) for limit in (1, -1))
        check(ask()["max"][0] == np.asarray(grid[:20_000]).max(), "a greatest cell")
        check(near() is not None, "a free window")
        # A search of means that finds nothing looks at every cell, and these are too many.
        far = race(never)[0] if op == "sum" else np.nan
        rows[op] = [seconds * 1e3 for seconds in (*race(ask, near, grid.copy), far)]
    columns = ["`query`", "`find_free` near the start", "a copy of the grid", "none is free"]
    print_table(f"One small question on a line of {count:,} boxes: ms", columns, rows)


def covered_area() -> None:
    side, count, rows = 10**9, 200 if TOY else 20_000, {}
    lo, hi, values = boxes(side, count)
    for name, signs in ("no value is negative", 1), ("half are", (-1) ** np.arange(count)):
        tree = ndsegtree.SparseTree((side, side))
        tree.update_many(lo, hi, values * signs)
        tree.save("plane.npz")
        done = run("query", "plane.npz", ":,:", "--op", "count")
        check(int(done.output) == tree.count_nonzero(), "the covered area")
        rows[name] = [done.seconds, done.peak_bytes / 1e6]
    print_table(f"`query --op count` under {count:,} large boxes", ["seconds", "peak MB"], rows)


def sparse_reductions() -> None:
    side, counts, rows = 10**9, (20, 200) if TOY else (20_000, 200_000), {}
    for count in counts:
        tree = ndsegtree.SparseTree((side, side))
        tree.update_many(*boxes(side, count))
        for op in ("sum", "mean", "max", "count"):
            (seconds,) = race(partial(tree.reduce, along=0, op=op))
            rows.setdefault(op, []).append(seconds)
    columns = [f"{count:,} large boxes" for count in counts]
    print_table("Seconds to `reduce` a sparse plane along an axis", columns, rows)


def write_reads(path: str, count: int, chromosomes: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    names = np.array([f"chr{number + 1}" for number in range(chromosomes)])
    starts = rng.integers(0, 10**8 // chromosomes, count)
    reads = {"c": names[rng.integers(0, chromosomes, count)], "s": starts, "e": starts + 150}
    pl.DataFrame(reads).write_csv(path, separator="\t", include_header=False)


def reads() -> None:
    most, rows, targets = 2000 if TOY else 2 * 10**6, {}, "--boxes targets.bed --format bed"
    for chromosomes in (1, 24):
        for count in (most // 10, most):
            write_reads("reads.bed", count, chromosomes, 0)
            write_reads("targets.bed", count, chromosomes, 1)
            run("build", "reads.bed", "--format", "bed", "-o", "depth.npz")
            jobs = {
                "`query --boxes --op max`": f"query depth.npz {targets} --op max",
                "`find`": "find depth.npz --size 1,1000",
                "`find --count 40000`": "find depth.npz --size 1,1000 --count 40000",
                "`find --free`": "find depth.npz --size 1,300 --free",
            }
            for name, line in jobs.items():
                done = run(*line.split())
                row = rows.setdefault(f"{name}, {chromosomes} chromosomes", [])
                row.append(done.seconds)
                if count == most:
                    row.append(done.peak_bytes / os.path.getsize("depth.npz"))
    columns = [f"{most // 10:,} reads, s", f"{most:,} reads, s", "peak memory ÷ file"]
    print_table("The command on a genome's depth", columns, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        run_tables(
            {
                "reduce": reductions,
                "files": files,
                "frames": frames,
                "small": small_questions,
                "line": small_sparse_questions,
                "area": covered_area,
                "plane": sparse_reductions,
                "reads": reads,
            }
        )
