"""The Dask extra on one worker and on two, and with ten times the boxes."""

import dask.array as da
from common import TOY, check, print_table, timed
from distributed import Client, LocalCluster

from ndsegtree.dask import query_many, rasterize

SIDE, TILE, COUNT = (64, 16, 200) if TOY else (16_000, 2000, 200_000)


def boxes(count: int) -> tuple[da.Array, da.Array]:
    """Ends uniform, so that a box cuts about ten of the 64 tiles."""
    rng = da.random.default_rng(0)
    a, b = (rng.integers(0, SIDE, (count, 2), chunks=(COUNT // 2, 2)) for _ in range(2))
    return da.minimum(a, b), da.maximum(a, b) + 1


def measure(workers: int) -> list[float]:
    options = {"host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    times = []
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster,
        Client(cluster),
    ):
        # The first task pays for the imports.
        rasterize(*boxes(10), shape=(SIDE, SIDE), chunks=TILE).sum().compute()
        for count in (COUNT, 10 * COUNT):
            lo, hi = boxes(count)
            area = (hi - lo).prod(axis=1).sum().compute()
            grid = rasterize(lo, hi, shape=(SIDE, SIDE), chunks=TILE)
            total, drawing = timed(grid.sum().compute)
            ones = da.ones((SIDE, SIDE), chunks=TILE, dtype="int64")
            answers, asking = timed(query_many(ones, lo, hi).sum().compute)
            check(total == answers == area, "the boxes' area")
            times += [drawing, asking]
    return times


if __name__ == "__main__":
    one, two = measure(1), measure(2)
    names = [
        f"`{call}`, {count:,} boxes"
        for count in (COUNT, 10 * COUNT)
        for call in ("rasterize", "query_many")
    ]
    rows = {name: [a, b, a / b] for name, a, b in zip(names, one, two, strict=True)}
    print_table(
        "Dask, 16,000² cells in 64 tiles: seconds", ["1 worker", "2 workers", "**speed-up**"], rows
    )
