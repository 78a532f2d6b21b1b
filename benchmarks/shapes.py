"""Polygons, from shapely's objects to the result, beside rusterize, rasterio and exactextract.

Arguments name the tables to print.
"""

import functools
import statistics
from collections.abc import Callable
from typing import Any

import geopandas
import numpy as np
import rasterio.features
import rasterio.transform
from common import TOY, check, print_table, run_tables, timed
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from rusterize import rusterize
from shape_loads import LOADS, Load, Shapes

import ndsegtree

#: A side runs again until it has had this long, or this many runs.
SECONDS = 0 if TOY else 2
MOST_RUNS = 7


@functools.cache
def shapes_of(load: Load) -> Shapes:
    return load.make()


def best_time(work: Callable[[], Any]) -> tuple[Any, float]:
    times: list[float] = []
    while not times or sum(times) < SECONDS and len(times) < MOST_RUNS:
        result = None
        result, seconds = timed(work)
        times.append(seconds)
    return result, min(times)


def with_means(rows: dict[str, list[float]]) -> dict[str, list[float]]:
    means = [statistics.geometric_mean(column) for column in zip(*rows.values(), strict=True)]
    return rows | {"**geometric mean**": means}


def count_row(load: Load) -> list[float]:
    shapes, shape, extent = shapes_of(load), load.shape, load.extent
    (north, south), (west, east) = extent
    transform = rasterio.transform.from_bounds(west, south, east, north, *shape[::-1])
    add = rasterio.enums.MergeAlg.add
    options = {"out_shape": shape, "dtype": "int32"}
    by_rusterize = {"extent": (west, south, east, north), "encoding": "numpy", "background": 0}
    sides = [
        lambda: ndsegtree.rasterize_shapes(shapes, shape=shape, extent=extent, dtype="int32"),
        lambda: rusterize(shapes, burn=1, fun="sum", **options, **by_rusterize)[0],
        lambda: rasterio.features.rasterize(shapes, transform=transform, merge_alg=add, **options),
    ]
    (ours, own), *rivals = map(best_time, sides)
    for counts, _ in rivals:
        # The sides settle a centre that lies on an edge in different ways.
        check(np.count_nonzero(counts != ours) <= 1e-5 * ours.size, "the counts")
    return [own * 1e3, *(seconds / own for _, seconds in rivals)]


def counts() -> None:
    rows = {name: count_row(load) for name, load in LOADS.items() if "countries" not in name}
    columns = ["ndsegtree, ms", "**over rusterize**", "**over rasterio**"]
    print_table("Counting the shapes on each cell's centre, in int32", columns, with_means(rows))


def zonal_row(load: Load) -> list[float]:
    shapes, extent, ops = shapes_of(load), load.extent, ["sum", "mean"]
    (north, south), (west, east) = extent
    cells = np.random.default_rng(3).random(load.shape, np.float32)
    raster, zones = (
        NumPyRasterSource(cells, west, south, east, north),
        geopandas.GeoDataFrame(geometry=shapes, crs=4326),
    )
    ours, own = best_time(lambda: ndsegtree.query_shapes(cells, shapes, ops, extent=extent))
    theirs, seconds = best_time(lambda: exact_extract(raster, zones, ops, output="pandas"))
    for op in ops:
        # exactextract loses a cell of one country, whose area shapely gives as ndsegtree does.
        are_close = np.isclose(ours[op], theirs[op], 1e-5, 1e-5, equal_nan=True)
        check(np.count_nonzero(~are_close) <= 1, f"the {op}s")
    return [own * 1e3, seconds / own]


def zonal() -> None:
    rows = {name: zonal_row(load) for name, load in LOADS.items()}
    columns = ["ndsegtree, ms", "**over exactextract**"]
    print_table("The sum and the mean of float32 in each shape, by area", columns, with_means(rows))


if __name__ == "__main__":
    run_tables({"counts": counts, "zonal": zonal})
