"""Cells with no data, and grids of means."""

import copy
import io
import pickle

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

import ndsegtree
from ndsegtree import MaskedGrid, build, query

RASTER = np.array([[10, 20], [-9999, -9999]], np.int16)
PLACE = {"extent": [(2, 0), (0, 2)], "crs": "EPSG:3857"}


def through_file(grid):
    file = io.BytesIO()
    grid.save(file)
    return ndsegtree.load(io.BytesIO(file.getvalue()))


def test_the_command_keeps_nodata_from_a_geotiff_to_a_geotiff(messages, command):
    build(from_=RASTER, nodata=-9999, **PLACE).export("in.tif")
    assert "2 of 4 cells have no data" in messages("build --from in.tif -o g.npz")
    printed = command("query", "g.npz", "--op", "mean,min,sum,median,count", ":,:", "0:1,:")
    assert printed == "15\t10\t30\t15\t2\n" + "\t".join(["nan"] * 5) + "\n"
    messages("update g.npz - --box y,x --value v", "y,x,v\n0.5,0.5,0\n")
    assert command("query", "g.npz", "--op", "mean,min", ":,:") == "10\t0\n"
    messages("export g.npz -o out.tif")
    with rasterio.open("out.tif") as raster:
        assert raster.nodata == -9999
        assert raster.read(1, masked=True).tolist() == [[10, 20], [0, None]]


@pytest.mark.parametrize("storage", ["dense", "sparse", "lazy"])
@pytest.mark.parametrize(
    "again",
    [lambda grid: grid, through_file, copy.deepcopy, lambda grid: pickle.loads(pickle.dumps(grid))],
)
def test_a_cell_has_no_data_until_a_box_touches_it(storage, again):
    grid = again(build(from_=RASTER, nodata=-9999, storage=storage))
    assert isinstance(grid, MaskedGrid) and grid.tolist() == [[10, 20], [0, 0]]
    assert (grid.mean(), grid.min(), grid.sum(), np.median(grid)) == (15, 10, 30, 15)
    assert np.isnan(grid[1].max()) and grid.idxmin() == (0, 0) and np.percentile(grid, 0) == 10
    assert_array_equal(grid.min(axis=1), [10, np.nan])
    grid[1:, :1] += 0
    assert again(grid).mask.tolist() == [[False, False], [False, True]] and grid.mean() == 10
    grid.update_many([[1, 1]], [[2, 2]], 0)
    assert not grid.mask.any()
    if storage != "sparse":
        assert type(through_file(grid)) is not MaskedGrid
    assert through_file(grid).mean() == 7.5


def test_a_masked_grid_is_still_a_grid():
    grid = build(from_=np.ma.masked_equal(RASTER, -9999), extent=[(0, 2), (0, 2)], wrap=0)
    assert isinstance(grid, ndsegtree.Grid) and (grid.shape, len(grid)) == ((2, 2), 2)
    assert (grid + 1).tolist() == [[11, 21], [1, 1]] and np.flip(grid, 0).tolist()[0] == [0, 0]
    grid *= 2
    assert grid.mean() == 30 and grid.loc[1.5:0.5].mean() == 30 and grid.loc[1.5:0.5].min() == 20
    assert grid.query_many([[0, 0]], [[2, 2]], "min").tolist() == [20]
    assert ndsegtree.query_many(grid, [[0, 0]], [[2, 2]], "min").tolist() == [20]
    assert grid.find_best((1, 1), least=True) == [np.s_[0:1, 0:1]]
    assert np.isnan(grid.to_xarray()[1]).all() and "--" in repr(grid)
    with pytest.raises(ValueError, match="no data"):
        ndsegtree.sliding(grid, (1, 1))
    grid[grid.mask & [True, False]] = 0
    np.asarray(grid)[1, 1] = 4
    assert not grid.mask.any() and grid.mean() == 16


def test_a_raster_of_another_operation_leaves_nodata_out():
    grid = build(from_=RASTER, nodata=-9999, op="max")
    assert (grid.query(), grid.min(), grid.mean()) == (20, 10, 15)
    grid.update(np.s_[1, :1], -5)
    assert grid.min() == -5 and grid.mask.sum() == 1


@pytest.mark.parametrize("storage", ["dense", "sparse"])
@pytest.mark.parametrize("cover", ["touch", "overlap"])
def test_a_mean_is_kept_right_by_update(storage, cover, messages):
    rng = np.random.default_rng(1)
    starts = rng.integers(0, 60, 40) / 4
    table = pd.DataFrame({"a": starts, "b": starts + rng.integers(1, 9, 40) / 4})
    table["v"] = rng.integers(-3, 4, 40)
    cells = np.arange(20)[:, None]
    weights = (np.minimum(cells + 1, [table["b"]]) - np.maximum(cells, [table["a"]])).clip(0)
    weights = weights if cover == "overlap" else weights > 0
    with np.errstate(invalid="ignore"):
        expected = weights @ table["v"].to_numpy() / weights.sum(axis=1)
    options = {"extent": (0, 20), "shape": 20, "cover": cover, "storage": storage}
    through_file(build(table[:15], "a:b", "v", op="mean", **options)).save("g.npz")
    messages(f"update g.npz - --box a:b --value v --cover {cover}", table[15:].to_csv(index=False))
    grid = ndsegtree.load("g.npz")
    assert_allclose(grid.to_masked_array().filled(np.nan), expected, atol=1e-12)
    assert_allclose(grid.mean(), np.nanmean(expected))
    assert list(query(grid, {"a": [0], "b": [20]}, "a:b")) == ["mean"]


def test_a_dense_mean_has_nans_where_no_box_is(messages, command):
    grid = build({"a": [0, 1], "b": [2, 3], "v": [2, 5]}, "a:b", "v", op="mean", shape=4)
    assert_array_equal(grid, [2, 3.5, 5, np.nan])
    grid += 1
    grid[3] = 0
    grid.save("g.npz")
    messages("update g.npz - --box a --value v", "a,v\n1,0\n3,8\n")
    assert command("query", "g.npz", "0", "1", "3") == "3\n3\n4\n"
    with pytest.raises(ValueError, match="float64"):
        build({"a": [0]}, "a", op="mean", dtype="int32")


def pixels(png):
    return (matplotlib.image.imread(io.BytesIO(png)) * 255).round().astype(int)


def test_nodata_is_grey_and_zero_is_not():
    grid = build(from_=[[0, 5], [-1, 9]], nodata=-1)
    bare = pixels(grid.render(bare=True))
    assert bare.shape == (2, 2, 4) and bare[..., 3].tolist() == [[255, 255], [0, 255]]
    framed = pixels(grid.render(size=(200, 200)))
    colours, counts = np.unique(framed.reshape(-1, 3), axis=0, return_counts=True)
    cells = [tuple(colour) for colour in colours[(counts >= 100 * 100) & (counts < 11_000)]]
    assert len(cells) == 4 and sum(len(set(colour)) == 1 for colour in cells) == 1


def grid_with_holes(kind, side=60):
    """A masked grid of some kind, and its cells as floats, with NaN where there is no data."""
    rng = np.random.default_rng(3)
    cells = rng.integers(-50, 50, (side, side))
    has_data = rng.random((side, side)) < 0.5
    if kind == "mean":
        y, x = np.nonzero(has_data)
        table = {"y": y, "x": x, "v": cells[has_data]}
        grid = build(table, "y,x", "v", op="mean", shape=(side, side))
    else:
        options = {"op": "max"} if kind == "max" else {"storage": kind}
        grid = build(from_=np.where(has_data, cells, -9999), nodata=-9999, **options)
    assert isinstance(grid, MaskedGrid)
    return grid, np.where(has_data, cells, np.nan)


def small_boxes(count):
    rng = np.random.default_rng(4)
    lo = rng.integers(20, 50, (count, 2))
    return lo, lo + rng.integers(0, 4, (count, 2))


def data_in(cells, lo, hi):
    box = cells[lo[0] : hi[0], lo[1] : hi[1]]
    return box[~np.isnan(box)]


@pytest.mark.parametrize("kind", ["dense", "lazy", "max", "mean"])
@pytest.mark.parametrize("count", [2, 500])
def test_a_query_leaves_out_the_cells_with_no_data(kind, count):
    grid, cells = grid_with_holes(kind)
    los, his = small_boxes(500)
    for first in range(0, 40, count):
        lo, hi = los[first : first + count], his[first : first + count]
        table = {"y0": lo[:, 0], "y1": hi[:, 0], "x0": lo[:, 1], "x1": hi[:, 1]}
        data = [data_in(cells, *box) for box in zip(lo, hi, strict=True)]
        found = query(grid, table, "y0:y1,x0:x1", ["sum", "mean", "min", "max", "median"])
        for name, answers in found.items():
            expected = [getattr(np, name)(box) if box.size else np.nan for box in data]
            assert_allclose(answers, expected, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("kind", ["dense", "lazy", "mean"])
def test_query_many_leaves_out_the_cells_with_no_data(kind):
    grid, cells = grid_with_holes(kind)
    lo, hi = small_boxes(50)
    lo[0], hi[0] = (55, -4), (70, 2)
    data = [data_in(cells, first.clip(0), last) for first, last in zip(lo, hi, strict=True)]
    has_data = np.array([box.size > 0 for box in data])
    for op in ("sum", "mean", "min", "max"):
        expected = [getattr(np, op)(box) for box in data if box.size]
        assert_allclose(grid.query_many(lo, hi, op, clip=True)[has_data], expected, atol=1e-12)
    with pytest.raises(ndsegtree.BoxError, match="-4|70"):
        grid.query_many(lo, hi, "min")


def test_a_lazy_tree_leaves_the_cells_with_no_data_out_of_one_box():
    grid = build(from_=RASTER, nodata=-9999, storage="lazy")
    assert (grid.query(..., "min"), grid.query((0, 1), op="min"), grid.query()) == (10, 20, 30)
    most = np.iinfo(np.int64).max
    assert grid.query(np.s_[1:], "min") == grid.query(np.s_[:0], "min") == most


@pytest.mark.parametrize("storage", ["dense", "sparse", "lazy"])
@pytest.mark.parametrize("seed", range(4))
def test_a_free_window_has_some_data_and_none_of_it_is_over_the_limit(storage, seed):
    rng = np.random.default_rng(seed)
    cells, has_data = np.ones((300, 70), int), rng.random((300, 70)) < 0.9
    has_data[:20] = False
    for y, x in rng.integers((100, 0), (298, 68), (5, 2)):
        cells[y : y + 3, x : x + 3] = 0
    grid = build(from_=np.ma.MaskedArray(cells, ~has_data), storage=storage)
    is_taken, is_known = (
        np.lib.stride_tricks.sliding_window_view(marks, (3, 3)).any(axis=(2, 3))
        for marks in (has_data & (cells > 0), has_data)
    )
    free = np.argwhere(is_known & ~is_taken).tolist()

    def corner(**options):
        return [side.start for side in grid.find_free((3, 3), **options)]

    assert corner() == free[0]
    assert corner(within=np.s_[50:, :]) == next(at for at in free if at[0] >= 50)
    assert corner(earliest=1) == min(free, key=lambda at: at[::-1])
    assert corner(near=(290, 5)) == min(free, key=lambda at: (at[0] - 290) ** 2 + (at[1] - 5) ** 2)
    assert corner(rng=seed) in free
