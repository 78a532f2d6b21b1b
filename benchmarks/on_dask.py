"""The Dask extra beside one machine, on threads and on two worker processes."""

import warnings
from collections.abc import Callable
from statistics import median
from typing import Any

import dask.array as da
import numpy as np
from common import TOY, boxes, check, print_table, timed
from distributed import Client, LocalCluster

import ndsegtree
import ndsegtree.dask

SIDE, COUNT = (64, 200) if TOY else (8000, 2_000_000)
TILE, PARTITIONS = SIDE // 8, 8


def race(turns: int, on_dask: Callable[[], Any], alone: Callable[[], Any]) -> list[float]:
    """The median seconds of each side, and their ratio."""
    times = []
    for _ in range(1 if TOY else turns):
        found, own = timed(on_dask)
        # One machine's first call would pay for fetching back the memory that Dask has freed.
        check(found == alone().sum(), "the total")
        times.append([own, timed(alone)[1]])
    own, base = map(median, zip(*times, strict=True))
    return [own, base, own / base]


def measure(where: str) -> dict[str, list[float]]:
    """Each job starts from partitions that are in memory, and ends at the sum of its result."""
    lo, hi, values = boxes(SIDE, COUNT)
    shape, rows = (SIDE, SIDE), COUNT // PARTITIONS
    cells = np.ones(shape, np.int64)
    lazy = [da.from_array(each, (rows, -1)[: each.ndim]).persist() for each in (lo, hi, values)]
    tiles = da.ones(shape, chunks=TILE, dtype=np.int64)

    def draw() -> Any:
        return ndsegtree.dask.rasterize(*lazy, shape=shape, chunks=TILE).sum().compute()

    def ask() -> Any:
        return ndsegtree.dask.query_many(tiles, *lazy[:2]).sum().compute()

    # The first tasks pay for the imports.
    draw()
    return {
        f"`rasterize`, {where}": race(
            7, draw, lambda: ndsegtree.rasterize(lo, hi, values, shape=shape)
        ),
        f"`query_many`, {where}": race(1, ask, lambda: ndsegtree.query_many(cells, lo, hi)),
    }


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Sending large graph")
    rows = measure("threads")
    options = {"host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        rows |= measure("two workers")
    title = "2 million boxes on 8000² cells in 64 tiles"
    print_table(title, ["Dask, seconds", "one machine, seconds", "**time ratio**"], rows)
