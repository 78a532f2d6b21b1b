"""Write a grid to Zarr that is larger than the cluster's memory, and query it.

By default the grid is 8.2 GB, and the two workers have 2 GB between them. Writes grid.zarr.
"""

import argparse

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

from ndsegtree.dask import query_many, rasterize

WORKERS, MEMORY = 2, 10**9


def main(side: int, count: int) -> None:
    rng = da.random.default_rng(0)
    lo = rng.integers(0, side - side // 10, (count, 2), chunks=(count // 8, 2))
    hi = lo + rng.integers(1, side // 10, (count, 2), chunks=lo.chunks)

    grid = rasterize(lo, hi, shape=(side, side), chunks=min(2000, side // 3))
    print(f"{grid.nbytes / 1e9:.1f} GB of cells, {WORKERS * MEMORY / 1e9:.1f} GB of memory")
    grid.to_zarr("grid.zarr", overwrite=True)

    starts = np.array([[0, 0], [side // 3, side // 4], [side // 2, side // 2]])
    ends = np.array([[side, side], [side // 2, side - 7], [side // 2 + 1, side // 2 + 1]])
    sums = query_many(da.from_zarr("grid.zarr"), starts, ends).compute()
    for start, end, found in zip(starts, ends, sums, strict=True):
        areas = (da.minimum(hi, end) - da.maximum(lo, start)).clip(0).prod(axis=1)
        if found != areas.sum().compute():
            raise SystemExit(f"{start} to {end}: {found} is wrong")
        print(f"{start} to {end}: {found}, which matches the boxes")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=32_000)
    parser.add_argument("--boxes", type=int, default=1_000_000)
    options = parser.parse_args()
    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        memory_limit=MEMORY,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster):
        main(options.side, options.boxes)
