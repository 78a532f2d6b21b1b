"""`query` and `reduce`, in Python and the command, against NumPy and pandas."""

import functools
import math
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ndsegtree
from ndsegtree import build, query

AGGREGATES = {
    "sum": np.sum,
    "mean": np.mean,
    "min": np.min,
    "max": np.max,
    "median": np.median,
    "p0": np.min,
    "p12.5": functools.partial(np.percentile, q=12.5),
    "p95": functools.partial(np.percentile, q=95),
    "count": np.count_nonzero,
}


def random_boxes(rng, shape, count):
    """A table of boxes that have cells, its `box`, and the slices of each row."""
    ends = np.sort(rng.integers(0, shape, (2, count, len(shape))), axis=0)
    lo, hi = ends[0], ends[1] + 1
    table = {f"lo{axis}": lo[:, axis] for axis in range(len(shape))}
    table |= {f"hi{axis}": hi[:, axis] for axis in range(len(shape))}
    box = ",".join(f"lo{axis}:hi{axis}" for axis in range(len(shape)))
    return pd.DataFrame(table), box, [tuple(map(slice, *row)) for row in zip(lo, hi, strict=True)]


def random_grid(rng, op, storage):
    """A grid, and its cells as floats with NaN where there is nothing."""
    shape = tuple(rng.integers(1, 9, rng.integers(1, 4)).tolist())
    table, box, slices = random_boxes(rng, shape, rng.integers(1, 7))
    table["v"] = rng.integers(-4, 9, len(table)) * rng.choice(np.array([1, 0.25], object))
    table["v"] = pd.to_numeric(table["v"])
    layers = np.full((len(table), *shape), np.nan)
    for layer, cells, value in zip(layers, slices, table["v"], strict=True):
        layer[cells] = value
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        cells = getattr(np, f"nan{op}")(layers, axis=0)
    return build(table, box, "v", shape=shape, op=op, storage=storage), cells


def aggregate(name, cells):
    data = cells[~np.isnan(cells)]
    return AGGREGATES[name](data) if data.size else np.nan


KINDS = [(op, storage) for op in ("sum", "mean", "max") for storage in ("dense", "sparse")]


@pytest.mark.parametrize(("op", "storage"), KINDS)
def test_every_aggregate_of_every_kind_of_grid(op, storage):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        grid, cells = random_grid(rng, op, storage)
        table, box, slices = random_boxes(rng, cells.shape, 12)
        has_data = [not np.isnan(cells[window]).all() for window in slices]
        if op == "max":
            # An untouched box of such a grid has the identity, and no place.
            table, slices = table[has_data], list(np.array(slices, object)[has_data])
            slices = list(map(tuple, slices))
        found = query(grid, table, box, [*AGGREGATES, "argmin", "argmax"], at_least=[0, 2.25])
        for row, window in enumerate(slices):
            own = cells[window]
            for name in AGGREGATES:
                assert_allclose(found[name][row], aggregate(name, own), atol=1e-12, err_msg=name)
            if np.isnan(own).all():
                assert found["argmax"][row] is None and np.isnan(found["at_least_0"][row])
                continue
            for limit in (0, 2.25):
                assert found[f"at_least_{limit}"][row] == (own >= limit).sum()
            for name, locate in [("argmin", np.nanargmin), ("argmax", np.nanargmax)]:
                place = np.add(np.unravel_index(locate(own), own.shape), [s.start for s in window])
                assert found[name][row] == tuple(place), (seed, name)


@pytest.mark.parametrize(("op", "storage"), KINDS)
def test_every_reduction_of_every_kind_of_grid(op, storage):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        grid, cells = random_grid(rng, op, storage)
        along = [axis for axis in range(1, cells.ndim) if rng.random() < 0.4]
        every = {axis: int(rng.integers(1, 5)) for axis in range(cells.ndim) if axis not in along}
        name = rng.choice(list(AGGREGATES))
        widths = [every.get(axis, length) for axis, length in enumerate(cells.shape)]
        expected = np.empty([math.ceil(n / w) for n, w in zip(cells.shape, widths, strict=True)])
        for at in np.ndindex(expected.shape):
            window = tuple(slice(i * w, i * w + w) for i, w in zip(at, widths, strict=True))
            expected[at] = aggregate(name, cells[window])
        if op == "max" and name in ("sum", "count"):
            expected = np.nan_to_num(expected)
        reduced = grid.reduce(along, every, op=name)
        assert reduced.shape == expected.squeeze(tuple(along)).shape
        found = reduced.to_pandas(zeros=True)["value"]
        assert_allclose(found.astype(float), expected.ravel(), atol=1e-12, err_msg=f"{seed} {name}")


@pytest.mark.parametrize(("op", "storage"), KINDS)
def test_the_command_and_python_agree(op, storage, command, tmp_path):
    rng = np.random.default_rng(3)
    grid, cells = random_grid(rng, op, storage)
    saved, windows, ours, theirs = (
        tmp_path / name for name in ("g.npz", "w.csv", "a.csv", "b.csv")
    )
    grid.save(saved)
    table, box, _ = random_boxes(rng, cells.shape, 9)
    table.to_csv(windows, index=False)
    options = ["--boxes", windows, "--box", box, "--op", "mean,p95,count", "--at-least", "1"]
    printed = [line.split("\t") for line in command("query", saved, *options).splitlines()]
    for source in (grid, saved):
        found = query(source, windows, box, ["mean", "p95", "count"], at_least=1)
        assert_array_equal(np.array(printed, float).T, list(found.values()))
    command("reduce", saved, "--every", "0=2", "--op", "median", "--zeros", "-o", theirs)
    reduced = grid.reduce(every="0=2", op="median")
    reduced.export(ours, zeros=True)
    assert ours.read_bytes() == theirs.read_bytes()
    pd.testing.assert_frame_equal(
        reduced.to_pandas(zeros=True), pd.read_csv(ours), check_dtype=False
    )


def hourly(zone, first="2024-12-20", hours=24 * 400):
    """A grid with a random count in each hour, and the same as a series on the zone's clock."""
    times = pd.date_range(first, periods=hours, freq="h", tz=zone)
    counts = pd.Series(np.random.default_rng(0).integers(0, 50, hours), times)
    table = {"at": times.to_series(), "n": counts.to_numpy()}
    return build(table, "at", "n", time=f"at=hour@{first}", shape=hours, zone=zone), counts


@pytest.mark.parametrize("zone", [None, "America/New_York", "Asia/Kolkata", "Pacific/Auckland"])
def test_the_calendar_follows_the_zone(zone):
    grid, counts = hourly(zone)
    clock = counts.index
    for options, keys in [
        ({"every": {"at": "month"}}, clock.strftime("%Y-%m")),
        ({"every": {"at": "year"}}, clock.strftime("%Y")),
        ({"fold": {"at": "week"}}, clock.strftime("%a %H:00")),
        ({"fold": {"at": "day"}}, clock.strftime("%H:00")),
        ({"fold": {"at": "week"}, "every": {"at": "day"}}, clock.strftime("%a")),
    ]:
        for op in ("mean", "max"):
            found = grid.reduce(op=op, **options).to_pandas(zeros=True).set_index("at")["value"]
            assert found.to_dict() == pytest.approx(counts.groupby(keys).agg(op).to_dict())
    assert grid.reduce(fold="at=week").axes[0].labels[:2] == ("Mon 00:00", "Mon 01:00")
    weeks = {"rule": "W-MON", "closed": "left", "label": "left"}
    for width, rule in [("day", {"rule": "D"}), ("week", weeks)]:
        found = grid.reduce(every={0: width}, op="mean").to_pandas().set_index("at")["value"]
        assert found.to_dict() == pytest.approx(counts.resample(**rule).mean().to_dict())


def test_a_width_may_be_a_duration_or_a_distance():
    grid, counts = hourly(None, hours=48)
    for width in ("6h", pd.Timedelta(hours=6), np.timedelta64(360, "m")):
        assert grid.reduce(every={-1: width}).tolist() == counts.resample("6h").sum().tolist()
    line = build(from_=np.arange(10), extent=(2, 3))
    halves = line.reduce(every={0: 0.5}, op="max")
    assert halves.tolist() == [4, 9] and halves.axes[0].edges.tolist() == [2, 2.5, 3]
    assert halves.loc[2.7] == 9 and halves.reduce(every={0: 1}).tolist() == [13]


@pytest.mark.parametrize("op", ["min", "max", "count"])
@pytest.mark.parametrize("unit", [1, 0.25, 2.0**-1060, 2**70])
@pytest.mark.parametrize("seed", range(6))
def test_each_line_of_a_sparse_plane_has_its_extreme_and_its_count(op, unit, seed):
    rng, shape = np.random.default_rng(seed), (12, 9)
    dtype = "float64" if isinstance(unit, float) else "int128"
    tree, steps = ndsegtree.SparseTree(shape, dtype=dtype), np.zeros(shape, int)
    for _ in range(4 * seed):
        box = tuple(slice(*sorted(rng.integers(0, side + 1, 2))) for side in shape)
        step = int(rng.integers(-2 * (seed % 2), 3))
        tree[box] += step * unit
        steps[box] += step
    scale = 1 if op == "count" else unit
    for axis in (0, 1):
        lines = tree.reduce(along=axis, op=op)
        expected = AGGREGATES[op](steps, axis).tolist()
        assert [lines[at] for at in range(len(expected))] == [step * scale for step in expected]
    bands = tree.reduce(along=1, every={0: 4}, op=op)
    expected = AGGREGATES[op](steps.reshape(3, -1), 1).tolist()
    assert [bands[at] for at in range(3)] == [step * scale for step in expected]


@pytest.mark.parametrize(
    ("own", "op"),
    [("sum", "min"), ("sum", "max"), ("sum", "count"), ("sum", "mean"), ("max", "max")],
)
@pytest.mark.parametrize("axis", [0, 1])
def test_a_vast_sparse_plane_is_reduced_along_either_axis_from_its_boxes(own, op, axis):
    rng, side, scale = np.random.default_rng(0), 300, 10**7
    lo, hi = np.sort(rng.integers(0, side + 1, (2, 20_000, 2)), axis=0)
    values = rng.integers(1, 1000, len(lo))
    tree = ndsegtree.SparseTree((side * scale,) * 2, op=own)
    tree.update_many(lo * scale, hi * scale, values)
    cells = ndsegtree.rasterize(lo, hi, values, shape=(side, side), op=own)
    expected = AGGREGATES[op](cells, axis) * (scale if op == "count" else 1)
    lines = tree.reduce(along=axis, op=op)
    assert_allclose([lines[at * scale] for at in range(side)], expected, rtol=1e-15)


def test_the_mean_along_an_axis_needs_no_total_that_fits():
    tree = ndsegtree.SparseTree((1024, 2), dtype="int128")
    tree[:512, :1] += 2**125
    assert np.asarray(tree.reduce(along=0, op="mean")).tolist() == [2.0**124, 0]


def test_a_huge_sparse_grid_is_answered_from_its_runs():
    table = {"c": ["a", "a", "b"], "s": [0, 10**11, 5], "e": [3 * 10**11, 4 * 10**11, 10**12]}
    grid = build(table, "c,s:e", labels="c")
    window = {"c": ["a"], "s": [0], "e": [5 * 10**11]}
    found = query(grid, window, "c,s:e", ["median", "p10", "xor"], at_least=[1, 2])
    assert [column[0] for column in found.values()] == [1, 0, 0, 4 * 10**11, 2 * 10**11]
    means = grid.reduce(every={"s": 10}, op="mean")
    assert isinstance(means, ndsegtree.SparseTree) and means.shape == (2, 10**11)
    assert (means.loc["b", 3], means.loc["b", 13], means.loc["a", 2e11]) == (0.5, 1, 2)


def test_integers_stay_exact():
    grid = ndsegtree.full(4, 2**62 + 1, "int64")
    assert query(grid, {"a": [0], "b": [4]}, "a:b")["sum"].tolist() == [2**64 + 4]
    assert grid.reduce(every={0: 2}).tolist() == [2**63 + 2] * 2
    unsigned = ndsegtree.array(np.array([[1, 2**64 - 1], [2, 3]], np.uint64))
    assert unsigned.reduce(along=0, op="max").tolist() == [2, 2**64 - 1]
    assert unsigned.reduce(along=0, op="min").dtype == np.int64
    table = {"a": [0, None], "b": [1, 1]}
    with pytest.warns(UserWarning, match="skipped"):
        kept, skipped = query(grid, table, "a:b", "max", skip_bad_rows=True)["max"]
    assert kept == 2**62 + 1 and math.isnan(skipped)


@pytest.mark.parametrize(
    "make", [ndsegtree.array, ndsegtree.SegTree.from_array, ndsegtree.SparseTree.from_array]
)
def test_a_view_is_reported_by_itself(make):
    cells = np.arange(24).reshape(2, 3, 4)
    view, own = make(cells)[1, 1:, :3], cells[1, 1:, :3]
    assert view.reduce(along=0).tolist() == own.sum(axis=0).tolist()
    assert view.to_pandas()["value"].tolist() == own.ravel().tolist()
    assert query(view, {"y": [1], "x": [2]}, "y,x")["sum"].tolist() == [own[1, 2]]
    assert query(cells, {"y": [1], "x": [2]}, "y,y,x", "max")["max"].tolist() == [cells[1, 1, 2]]


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({}, "say which cells to join"),
        ({"along": "room"}, "the axes are 0 ward, 1 at"),
        ({"along": [0, 1]}, "would leave no axis"),
        ({"along": 1, "every": {1: "day"}}, "removes axis 1"),
        ({"every": {"at": "90m"}}, "no whole number of cells, which are 1 hour each"),
        ({"every": {"at": 3}}, "such as 15m, hour, day, week, month or year"),
        ({"every": {"ward": 2}}, "labels have no width: along joins them all"),
        ({"every": "day"}, "name the axis first"),
        ({"fold": {"at": "month"}}, "the period is day or week"),
        ({"fold": {"ward": "day"}}, "only a time axis can be folded"),
        ({"along": 0, "op": "argmax"}, "use min or max"),
        ({"along": 0, "op": "p101"}, "a percentile from p0 to p100"),
    ],
)
def test_a_reduction_that_does_not_fit_says_what_would(options, advice):
    grid = build({"ward": ["a"], "at": ["2025-01-01T03:00"]}, "ward,at", labels=0, time="at=hour")
    with pytest.raises(ValueError, match=advice):
        grid.reduce(**options)


@pytest.mark.parametrize("op", ["min", "max"])
def test_a_sparse_plane_finds_its_own_extreme_among_many_large_boxes(op, command, tmp_path):
    rng, scale = np.random.default_rng(0), 1000
    ends = np.sort(rng.integers(0, 201, (30_000, 2, 2)), axis=2)
    rows = np.column_stack([ends.reshape(-1, 4), rng.integers(0, 5000, len(ends))])
    windows, places = ["0:200,0:200", "3:9,150:200", "199:200,0:2"], []
    for storage, factor in [("dense", 1), ("sparse", scale)]:
        text = "".join(f"{a},{b},{c},{d},{v}\n" for a, b, c, d, v in rows * [*[factor] * 4, 1])
        options = ["--box=1:2,3:4", "--value=5", f"--op={op}", f"--storage={storage}"]
        command(
            "build",
            "-",
            *options,
            f"--shape={200 * factor},{200 * factor}",
            "-o",
            tmp_path / "g.npz",
            stdin=text,
        )
        scaled = [
            re.sub(r"\d+", lambda end, by=factor: str(int(end[0]) * by), box) for box in windows
        ]
        found = command("query", tmp_path / "g.npz", f"--op=arg{op}", *scaled)
        places.append([int(at) / factor for at in re.findall(r"\d+", found)])
    assert places[0] == places[1] and len(places[0]) == 6
