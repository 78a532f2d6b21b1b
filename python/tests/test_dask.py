"""On a real cluster of worker processes, on loopback."""

import os
import re
import subprocess
import sys

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import ndsegtree
from ndsegtree import BoxError, SegTree
from ndsegtree.dask import query_many, rasterize


@pytest.fixture(scope="module", autouse=True)
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        with Client(cluster) as client:
            yield client


def boxes(shape, count, seed=1):
    ends = np.random.default_rng(seed).integers(0, np.add(shape, 1), (2, count, len(shape)))
    return ends.min(axis=0), ends.max(axis=0)


def partitioned(rows, *arrays):
    return [da.from_array(array, (rows, *array.shape[1:])) for array in arrays]


def painted(shape, lo, hi, values):
    array = np.zeros(shape, np.asarray(values).dtype)
    for start, end, value in zip(lo, hi, values, strict=True):
        array[tuple(map(slice, start, end))] += value
    return array


@pytest.mark.parametrize(
    ("shape", "chunks"),
    [
        ((200,), 9),
        ((30, 41), ((1, 20, 0, 9), (7, 7, 3, 1, 1, 22))),
        ((30, 41), -1),
        ((9, 8, 7), (4, 3, 5)),
        ((3, 2, 3, 2, 4, 3), 2),
    ],
)
def test_sums_match_numpy_whatever_the_chunks(shape, chunks):
    (lo, hi), values = boxes(shape, 400), np.random.default_rng(2).integers(-(2**62), 2**62, 400)
    rows = (150, 0, 1, 49, 0, 200)
    grid = rasterize(*partitioned(rows, lo, hi, values), shape=shape, chunks=chunks)
    expected = painted(shape, lo, hi, values)
    assert isinstance(grid, da.Array)
    sums = [expected[tuple(map(slice, *ends))].sum() for ends in zip(lo, hi, strict=True)]
    found = dask.compute(grid, query_many(grid, *partitioned(rows, lo, hi)))
    assert_array_equal(found[0], expected, strict=True)
    assert_array_equal(found[1], sums, strict=True)


@pytest.mark.parametrize(
    ("op", "dtype", "modulus"),
    [(op, "int64", None) for op in ["product", "min", "max", "and", "or", "xor", "gcd"]]
    + [("sum", "float64", None), ("max", "float32", None), ("sum", "uint8", None)]
    + [("sum", "int128", None), ("sum", "int64", 998244353), ("product", "uint64", 2**64 - 59)],
)
@pytest.mark.filterwarnings("ignore:cells have overflowed")
def test_every_operation_matches_one_machine(op, dtype, modulus):
    (lo, hi), values = boxes((20, 23), 120), np.arange(120) * 2 + 3
    tree = SegTree((20, 23), op, dtype, modulus)
    tree.update_many(lo, hi, values)
    options = {"shape": (20, 23), "chunks": 4, "op": op, "dtype": dtype, "modulus": modulus}
    grid = rasterize(*partitioned(30, lo, hi), values, **options)
    cells, answers = dask.compute(grid, query_many(grid, lo, hi, op, modulus=modulus))
    assert_array_equal(cells, np.asarray(tree), strict=True)
    expected = SegTree.from_array(cells, op, modulus=modulus).query_many(lo, hi)
    assert_array_equal(answers, expected, strict=True)


def test_floats_stay_in_their_boxes():
    lo, hi = [[0, 0], [2, 2], [0, 3]], [[2, 2], [4, 4], [1, 4]]
    grid = rasterize(lo, hi, [1e16, 0.1, np.nan], shape=(4, 4), chunks=3)
    assert query_many(grid, [[3, 3], [3, 0]], [[4, 4], [4, 1]]).compute().tolist() == [0.1, 0]


def test_no_boxes():
    grid = rasterize([], [], shape=(4, 4), chunks=2)
    assert not grid.compute().any() and query_many(grid, [], []).compute().shape == (0,)


def test_from_parquet_to_zarr_and_xarray(tmp_path):
    lo, hi = boxes((30, 41), 300)
    frame = pd.DataFrame(np.hstack([lo, hi]), columns=["y0", "x0", "y1", "x1"]).assign(score=2.0)
    dd.from_pandas(frame, npartitions=4).to_parquet(tmp_path / "boxes")
    table = dd.read_parquet(tmp_path / "boxes")
    columns = [table[names].to_dask_array() for names in (["y0", "x0"], ["y1", "x1"], "score")]
    grid = rasterize(*columns, shape=(30, 41), chunks=16)
    grid.to_zarr(tmp_path / "grid.zarr")
    stored, expected = da.from_zarr(tmp_path / "grid.zarr"), painted((30, 41), lo, hi, [2.0] * 300)
    assert_array_equal(xarray.DataArray(stored + grid, dims=["y", "x"]).values, 2 * expected)
    answers = query_many(xarray.DataArray(stored), *columns[:2]).compute()
    assert_array_equal(answers, SegTree.from_array(expected).query_many(lo, hi))


def parquet_files(folder, count):
    """Files of different lengths, with columns that are not wanted."""
    lo, hi = boxes((4000, 6000), 40 * count)
    frame = pd.DataFrame(np.hstack([lo, hi]), columns=["y0", "x0", "y1", "x1"])
    frame = frame.assign(score=np.arange(len(lo)) / 4, label="car", image=7, camera=2)
    folder.mkdir()
    ends = [0, *(40 * part - part % 7 for part in range(1, count)), len(frame)]
    for part in range(count):
        frame[ends[part] : ends[part + 1]].to_parquet(folder / f"{part:03}.parquet", index=False)
    return lo, hi, frame["score"].to_numpy()


@pytest.mark.parametrize("files", [1, 12])
def test_the_manuals_example(manual, files, tmp_path):
    lo, hi, scores = parquet_files(tmp_path / "detections", files)
    page = (manual / "docs/dask.md").read_text("utf-8")
    code = page.split("```python")[1].split("```")[0]
    # The workers are in another folder.
    code = re.sub(r'"(detections/|heat\.zarr)"', rf'"{tmp_path.as_posix()}/\1"', code)
    names = {}
    exec(code, names)
    cells = ndsegtree.rasterize(lo, hi, scores, shape=(4000, 6000))
    assert_array_equal(names["totals"].compute(), ndsegtree.query_many(cells, lo, hi))


@pytest.mark.parametrize("files", [2, 5, 9, 30])
def test_columns_line_up_whatever_the_number_of_files(files, tmp_path):
    lo, hi, scores = parquet_files(tmp_path / "boxes", files)
    table = dd.read_parquet(tmp_path / "boxes")
    corners = [(table[names] // 100).to_dask_array() for names in (["y0", "x0"], ["y1", "x1"])]
    for values in [table["score"].to_dask_array(), scores]:
        grid = rasterize(*corners, values, shape=(40, 60), chunks=30)
        assert_array_equal(grid, painted((40, 60), lo // 100, hi // 100, scores))


def test_masked_items_are_refused():
    masked = np.ma.masked_array([1, 2], [False, True])
    lazy = da.from_array(masked, 1, asarray=False)
    for call in [
        lambda: rasterize([0, 1], [2, 3], lazy, shape=3),
        lambda: rasterize(da.from_array([0, 1]), [2, 3], lazy, shape=3),
        lambda: rasterize([0, 1], lazy, shape=3),
        lambda: query_many(lazy, [0], [2]),
        lambda: query_many(masked, [0], [2]),
    ]:
        with pytest.raises(ValueError, match="masked"):
            call().compute()


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_a_task_starts_no_threads():
    code = """
import os, numpy as np
from ndsegtree.dask import query_many, rasterize
lo = np.zeros((100_000, 2), int)
grid = rasterize(lo, lo + 900, shape=(1000, 1000), chunks=-1)
before = len(os.listdir("/proc/self/task"))
query_many(grid, lo, lo + 5).compute(scheduler="sync")
print(len(os.listdir("/proc/self/task")) - before)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "0\n", done.stderr


def test_a_bad_box_is_named():
    lo, hi = boxes((9, 9), 50)
    hi[37, 1] = 10
    lazy = partitioned(10, lo, hi)
    for result in [rasterize(*lazy, shape=(9, 9), chunks=4), query_many(da.ones((9, 9)), *lazy)]:
        with pytest.raises(BoxError, match="row 37.*axis 1"):
            result.compute()
    clipped = rasterize(*lazy, shape=(9, 9), chunks=4, clip=True).compute()
    assert_array_equal(clipped, painted((9, 9), lo, hi, [1] * 50))
    with pytest.raises(ValueError, match="lengths"):
        rasterize(lo, hi[1:], shape=(9, 9))
    with pytest.raises(TypeError, match="float"):
        rasterize(lo, hi, 0.5, shape=(9, 9), dtype=int)


def test_a_tile_is_sent_only_the_boxes_that_cut_it():
    lo, hi = np.array([[0, 0]] * 500 + [[5, 5]] * 7), np.array([[800, 800]] * 500 + [[9, 9]] * 7)
    grid = rasterize(lo, hi, shape=(800, 800), chunks=100)
    graph = dict(grid.dask)
    inputs = [graph[(grid.name, *tile)][1] for tile in np.ndindex(grid.numblocks)]
    assert [len(load.lo) for load in dask.get(graph, inputs)] == [8] + [1] * 63


@pytest.mark.parametrize("op", ["sum", "max", "xor"])
@pytest.mark.parametrize(("shape", "chunks"), [((90, 80), 6), ((70_000,), 900), ((20, 18, 16), 3)])
def test_boxes_that_span_many_tiles_give_one_machines_cells(shape, chunks, op):
    (lo, hi), values = boxes(shape, 3000), np.random.default_rng(2).integers(-99, 999, 3000)
    grid = rasterize(lo, hi, values, shape=shape, chunks=chunks, op=op)
    expected = ndsegtree.rasterize(lo, hi, values, shape=shape, op=op)
    assert_array_equal(grid.compute(scheduler="sync"), expected, strict=True)


@pytest.mark.parametrize("tile", [500, 200])
def test_only_corners_and_edges_reach_the_tiles(tile):
    lo, hi = boxes((4000, 4000), 100_000)
    grid = rasterize(lo, hi, shape=(4000, 4000), chunks=tile)
    graph = dict(grid.dask)
    loads = dask.get(graph, [graph[(grid.name, *at)][1] for at in np.ndindex(grid.numblocks)])
    assert sum(len(load.lo) for load in loads) < 4 * len(lo) + 2 * tile * len(loads)
    assert all(sum(layer.size for layer in load.layers) <= 2 * tile for load in loads)


def test_the_graph_does_not_join_every_partition_to_every_tile():
    lo = da.zeros((256_000, 2), chunks=(1000, 2), dtype=int)
    assert len(rasterize(lo, lo, shape=(6400, 6400), chunks=100).dask) < 256 * 64**2 / 10


def die_once(block, marker):
    try:
        os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
    except FileExistsError:
        return block
    os._exit(1)


def test_a_worker_is_killed_part_way(tmp_path, client):
    client.run(sys.path.append, os.path.dirname(__file__))
    lo, hi = boxes((60, 60), 600)
    grid = rasterize(*partitioned(100, lo, hi), shape=(60, 60), chunks=12)
    # The worker that is first to finish a tile kills itself, and takes its results with it.
    grid = grid.map_blocks(die_once, str(tmp_path / "died"), meta=np.empty((0, 0), int))
    answers = query_many(grid, *partitioned(100, lo, hi)).compute()
    assert (tmp_path / "died").exists()
    expected = SegTree.from_array(painted((60, 60), lo, hi, [1] * 600)).query_many(lo, hi)
    assert_array_equal(answers, expected)


def test_without_dask_only_the_extra_is_missing():
    code = "import sys;sys.modules['dask']=None;import ndsegtree;print('ok');import ndsegtree.dask"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "ok\n" and 'pip install "ndsegtree[dask]"' in done.stderr


def test_a_partition_with_fewer_values_than_boxes_is_refused():
    table = dd.from_pandas(pd.DataFrame({"lo": [0, 1, 2], "hi": [3, 3, 3], "v": [1, 2, 3]}), 1)
    lo, hi = table["lo"].to_dask_array(), table["hi"].to_dask_array()
    grid = rasterize(lo, hi, table[table["v"] > 2]["v"].to_dask_array(), shape=3)
    with pytest.raises(ValueError, match=r"different lengths: \[3, 3, 1\]"):
        grid.compute()


@pytest.mark.parametrize("dtype", ["Float64", "Float32", "double[pyarrow]", "Int64"])
def test_values_may_have_pandas_own_dtypes(dtype):
    values = [1, 2, 4] if dtype == "Int64" else [0.5, 2, 4]
    frame = pd.DataFrame({"lo": [0, 1, 2], "hi": [3, 3, 3], "v": pd.array(values, dtype)})
    table = dd.from_pandas(frame, 2)
    grid = rasterize(*(table[name].to_dask_array() for name in frame), shape=3)
    assert grid.compute().tolist() == np.cumsum(values).tolist()


MOVES = {
    "merge": lambda table, kinds: table.merge(kinds, on="kind", broadcast=False),
    "shuffle": lambda table, kinds: table.shuffle("kind"),
    "set_index": lambda table, kinds: table.set_index("kind"),
    "sort_values": lambda table, kinds: table.sort_values("kind"),
}


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("scheduler", ["threads", "cluster"])
def test_a_frames_rows_stay_whole_when_they_move(move, scheduler, client, tmp_path):
    lo, hi, scores = parquet_files(tmp_path / "boxes", 6)
    lo, hi = lo // 100, hi // 100
    table = dd.read_parquet(tmp_path / "boxes")
    table = table.assign(**{name: table[name] // 100 for name in ["y0", "x0", "y1", "x1"]})
    kinds = dd.from_pandas(pd.DataFrame({"kind": range(60)}), 3)
    cells = ndsegtree.rasterize(lo, hi, scores, shape=(40, 60))
    on_threads = {"scheduler": "threads", "dataframe.shuffle.method": "disk"}
    with dask.config.set(on_threads if scheduler == "threads" else {"scheduler": client}):
        moved = MOVES[move](table.assign(kind=table["x0"] % 7), kinds)
        ends = ["y0", "x0"], ["y1", "x1"]
        grid = rasterize(moved, *ends, "score", shape=(40, 60), chunks=25)
        assert_array_equal(grid.compute(), cells)
        totals = query_many(cells, moved, *ends).compute()
        assert sorted(totals) == sorted(ndsegtree.query_many(cells, lo, hi))

        kept = moved.persist()
        rows = kept.compute()
        means = ndsegtree.query_many(cells, rows[ends[0]], rows[ends[1]], "mean")
        assert_array_equal(query_many(cells, kept, *ends, op="mean").compute(), means)

        with pytest.raises(ValueError, match="pass the frame"):
            rasterize(*(moved[names].to_dask_array() for names in ends), shape=(40, 60))
        corners = moved[ends[0] + ends[1]].to_dask_array()
        counts = rasterize(corners[:, :2], corners[:, 2:], shape=(40, 60))
        assert_array_equal(counts.compute(), ndsegtree.rasterize(lo, hi, shape=(40, 60)))


@pytest.mark.parametrize("lazy", [True, False])
def test_the_forms_of_a_frames_arguments(lazy):
    frame = pd.DataFrame(
        {"a": [0, 1], "b": pd.array([2, 3], "Int64"), "v": [1.5, 2], "k": ["p", "q"]}
    )
    frame = dd.from_pandas(frame, 2) if lazy else frame
    assert rasterize(frame, "a", "b", shape=3).compute().tolist() == [1, 2, 1]
    assert rasterize(frame, lo=["a"], hi=["b"], values="v", shape=3).compute()[1] == 3.5
    assert rasterize(frame, "a", "b", "b", shape=3).compute().tolist() == [2, 5, 3]
    assert query_many(np.arange(3), frame, "a", "b", "max").compute().tolist() == [1, 2]
    with pytest.raises(KeyError, match="no column 'c'"):
        rasterize(frame, "a", "c", shape=3)
    with pytest.raises(TypeError, match="name of a column"):
        rasterize(frame, "a", "b", [1, 2], shape=3)
