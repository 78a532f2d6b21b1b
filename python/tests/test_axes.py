"""`build`, `axes`, `loc` and `to_xarray`."""

import copy
import datetime as dt
import io
import json
import pickle
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import ndsegtree
from ndsegtree import BoxError, build

FRAMES = [dict, pd.DataFrame, pl.DataFrame, pa.table]
READS = {"chrom": ["chr2", "chr1", "chr2"], "start": [10, 0, 15], "end": [20, 5, 30]}


@pytest.mark.parametrize("frame", FRAMES)
def test_a_value_is_shared_by_area(frame):
    table = frame({"a": [0.9], "b": [1.4], "v": [100]})
    options = {"extent": "0:2,0:2", "shape": (2, 2), "spread": True, "cover": "overlap"}
    assert build(table, "a:b,a:b", "v", **options).tolist() == [[4, 16], [16, 64]]


@pytest.mark.parametrize("east", [-178, 182])
def test_a_box_crosses_the_seam(east):
    grid = build({"w": [178], "e": [east]}, "w:e", extent=(-180, 180), shape=360, wrap=0)
    assert np.flatnonzero(grid).tolist() == [0, 1, 358, 359]
    assert grid.loc[179:-170].sum() == 3 and np.asarray(grid.loc[177:-179]).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("as_text", [False, True])
def test_open_ends(frame, as_text):
    days = [dt.date(2025, 1, day) for day in (1, 2, 3, 4)]
    table = {"a": days[:3], "b": [days[3], None, None]}
    if as_text:
        table = {"a": list(map(str, days[:3])), "b": ["2025-01-04", None, "NULL"]}
    grid = build(frame(table), "a:b", time="a=day", open_ends=True)
    assert grid.tolist() == [1, 2, 3] and grid.loc["2025-01-03"] == 3
    with pytest.raises(ValueError, match="row 1.*open_ends"):
        build(frame(table), "a:b", time="a=day")


@pytest.mark.parametrize("frame", FRAMES)
def test_days_are_those_of_the_zone(frame):
    offset = dt.timezone(dt.timedelta(hours=-7))
    a, b = (dt.datetime(2025, 7, 1, hour, tzinfo=offset) for hour in (18, 20))
    for table in [{"a": [a], "b": [b]}, {"a": [a.isoformat()], "b": [b.isoformat()]}]:
        grid = build(frame(table), "a:b", time="0=day", zone="America/Los_Angeles", cover="touch")
        assert "2025-07-01..2025-07-02" in repr(grid) and grid.loc["2025-07-01"] == 1
    (centre,) = grid.to_xarray().indexes["a:b"]
    assert centre == pd.Timestamp("2025-07-01T12:00", tz="America/Los_Angeles")


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("storage", ["dense", "sparse", "lazy"])
def test_labels(frame, storage):
    grid = build(frame(READS), "chrom,start:end", labels="chrom", storage=storage)
    assert grid.axes[0].labels == ("chr2", "chr1") and "labels chr2, chr1" in repr(grid)
    assert (grid.loc["chr2"].sum(), grid.loc["chr1", 3:].sum()) == (25, 2)
    assert (grid.max(), grid.idxmax(), grid.count_nonzero()) == (2, ("chr2", 15), 25)
    assert grid.loc["chr2", 17:].idxmax() == (17,) and grid.loc["chr1", :10].mean() == 0.5
    with pytest.warns(UserWarning, match="chrX"):
        assert grid.loc["chrX"].sum() == 0
    with pytest.raises(KeyError, match="chrX"):
        grid.loc["chrX"] = 1
    grid.loc["chr1", 4:8] += 10
    assert grid.to_xarray().sel(chrom="chr1").sum() == 45
    for other in [copy.copy(grid), grid.copy(), pickle.loads(pickle.dumps(grid))]:
        assert other.axes == grid.axes and other.loc["chr1"].sum() == 45


def test_adding_at_an_unknown_label_changes_nothing():
    grid = build(READS, "chrom,start:end", labels=0)
    with pytest.warns(UserWarning), pytest.raises(KeyError):
        grid.loc["chrX", 0:5] += 1
    assert grid.sum() == 30


def test_a_north_up_raster_keeps_its_place():
    raster = np.array([[1, 2], [-9999, 4]], np.int16)
    grid = build(from_=raster, nodata=-9999, extent=[(90, -90), (-180, 180)])
    assert grid.tolist() == [[1, 2], [0, 4]] and grid.loc[35:70, 10:40].mean() == 2
    assert_array_equal(grid.to_xarray()["dim_0"], [45, -45])
    assert grid[1:].axes[0].edges.tolist() == [0, -90]


def test_a_saved_grid_is_read_in_its_own_units(command, tmp_path):
    options = "--box 1:2,3:4 --extent -90:90,-180:180 --shape 18,36".split()
    command("build", "-", *options, "-o", tmp_path / "g.npz", stdin="40,60,-10,20\n")
    assert ndsegtree.load(tmp_path / "g.npz").loc[35:70, -10:40].sum() == 6


def test_centres_sizes_and_time_formats():
    grid = build({"c": [0.5], "w": [0.4]}, "c~w", extent=(0, 1), shape=10)
    assert grid.tolist() == [0, 0, 0, 1, 1, 1, 1, 0, 0, 0]
    options = {"time": "t=hour", "cover": "overlap"}
    tables = [
        ({"t": [1800], "d": [5400]}, {"time_format": "epoch", "size_unit": "second"}),
        (
            {"t": ["1.1.70 0:30"], "d": [1.5]},
            {"time_format": "%d.%m.%y %H:%M", "size_unit": "hour"},
        ),
        ({"t": np.array([30], "M8[m]"), "d": np.array([90], "m8[m]")}, {}),
    ]
    for table, more in tables:
        grid = build(table, "t+d", **options, **more)
        assert grid.tolist() == [0.5, 1] and grid.axes[0].edges[0] == np.datetime64("1970-01-01")


def test_bad_rows_are_named_or_skipped():
    table = {"k": ["x", "y", "z"], "a": [0, 5, 1], "b": [2, 3, 2]}
    with pytest.raises(BoxError, match="row 1.*reversed"):
        build(table, "k,a:b", labels="k")
    with pytest.warns(UserWarning, match="skipped 1"):
        grid = build(table, "k,a:b", labels="k", skip_bad_rows=True)
    assert grid.axes[0].labels == ("x", "z") and grid.tolist() == [[1, 1], [0, 1]]
    assert build(table, "a:b", where="k=z").tolist() == [0, 1]
    with pytest.raises(TypeError, match="labels=0"):
        build(table, "k,a:b")


def test_a_file_has_the_oldest_version_that_can_hold_it():
    def version(**options):
        file = io.BytesIO()
        build(shape=2, **options).save(file)
        return json.loads(str(np.load(io.BytesIO(file.getvalue()))["meta"]))["version"]

    assert [version(), version(wrap=0), version(op="mean"), version(extent=(0, 1))] == [1, 2, 3, 4]


def test_a_pickle_with_axes_still_opens():
    grid = pickle.loads((Path(__file__).parent / "v2.pickle").read_bytes())
    assert isinstance(grid, ndsegtree.Grid) and grid.loc["chr2"].sum() == 25


def test_no_data_frame_library_is_imported():
    program = (
        "import sys, ndsegtree; ndsegtree.build({'a': ['x']}, 'a', labels=0).loc['x'];"
        "assert not {'pandas', 'polars', 'pyarrow', 'xarray'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize("frame", FRAMES)
def test_where_compares_numbers_and_times(frame):
    days = [dt.datetime(2025, 1, day) for day in (1, 2, 3)]
    table = frame({"at": [0, 1, 2], "score": [0.2, 0.5, None], "day": days, "k": [*"xyx"]})
    for where, cells in [
        ("score>=0.5", [0, 1, 0]),
        (["at>0", "at<=2", "k!=y"], [0, 0, 1]),
        ("day<2025-01-02T12:00", [1, 1, 0]),
    ]:
        assert build(table, "at", shape=3, where=where).tolist() == cells
    with pytest.raises(ValueError, match="cannot compare k>3"):
        build(table, "at", where="k>3")


@pytest.mark.parametrize(
    "tests",
    [["n>=5"], ["x<0.25", "n!=3"], ["k=car", "x>0.5"], ["k!=bus"], ["n=7"], ["gap<=0.5", "k=van"]],
)
def test_where_keeps_the_rows_of_a_long_table_that_pandas_does(tests, command, tmp_path):
    rng, count = np.random.default_rng(0), 9000
    table = pd.DataFrame({"at": rng.integers(0, 50, count), "n": rng.integers(0, 10, count)})
    table["x"], table["k"] = rng.random(count).round(2), rng.choice(["car", "bus", "van"], count)
    table["gap"] = table["x"].where(rng.random(count) > 0.0005)
    query = " and ".join(re.sub(r"(?<=\w)=", "==", test) for test in tests)
    kept = table.query(re.sub("(car|bus|van)", r"'\1'", query))
    expected = np.bincount(kept["at"], kept["n"], 50).tolist()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no value to compare")
        assert build(table, "at", "n", shape=50, where=tests).tolist() == expected
    options = ["--box=at", "--value=n", "--shape=50", *(f"--where={test}" for test in tests)]
    command("build", "-", *options, "-o", tmp_path / "g.npz", stdin=table.to_csv(index=False))
    assert ndsegtree.load(tmp_path / "g.npz").tolist() == expected


@pytest.mark.parametrize(
    "make",
    [
        ndsegtree.array,
        ndsegtree.zeros_like,
        ndsegtree.ones_like,
        ndsegtree.empty_like,
        lambda world: ndsegtree.full_like(world, 2, "f4"),
        lambda world: ndsegtree.array(world * 2, like=world),
        lambda world: ndsegtree.zeros(world.shape, like=world),
        lambda world: build(from_=world),
        ndsegtree.SegTree.from_array,
        ndsegtree.LazyTree.from_array,
    ],
)
@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_a_grid_that_is_made_from_another_keeps_its_axes(make, storage):
    options = {"extent": "90:-90,-180:180", "shape": (18, 36), "crs": 4326, "wrap": 1}
    world = build(**options, dtype=float, storage=storage)
    new = make(world)
    before = np.array(new)
    new.loc[40:50, 0:20] += 1
    assert np.argwhere(np.asarray(new) != before).tolist() == [[4, 18], [4, 19]]
    assert new.axes == world.axes and new.to_xarray().attrs["crs"] == "EPSG:4326"
    assert world.sum() == 0


def test_a_model_of_another_shape_gives_no_axes():
    line = build(extent=(0, 1), shape=4)
    assert ndsegtree.zeros_like(line, shape=5).axes[0].kind == "index"
    assert ndsegtree.zeros_like(line[2:]).axes[0].edges.tolist() == [0.5, 0.75, 1]
    with pytest.raises(ValueError, match="like has"):
        ndsegtree.array([1, 2], like=line)


def test_a_copy_keeps_times_labels_lengths_and_cells_with_no_data():
    stays = {"k": ["p", "q"], "t": ["2025-07-01T20:00-07:00", "2025-07-02T20:00-07:00"]}
    days = build(stays, "k,t", labels="k", time="t=day")
    twice = build(stays, "k,t", from_=days)
    assert twice.axes == days.axes and twice.loc["q", "2025-07-02"] == 2

    genome = build({"chrom": ["a", "b"], "s": [0, 0], "e": [8, 2]}, "chrom,s:e", labels=0)
    for new in [ndsegtree.array(genome), ndsegtree.ones_like(genome), build(from_=genome)]:
        assert (new.sum(), new.mean(), new.axes[0].lengths) == (10, 1, (8, 2))
    assert ndsegtree.array(genome + 1, like=genome).mean() == 2

    raster = build(from_=[10, 20, -1], nodata=-1, extent=(0, 3))
    new = ndsegtree.array(raster, float)
    assert new.mean() == 15 and new.axes == raster.axes
    assert ndsegtree.SegTree.from_array(raster, "min").query() == 10
