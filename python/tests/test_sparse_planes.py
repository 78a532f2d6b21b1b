"""Sparse grids with several axes and many boxes give the answers of dense ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ndsegtree

OPS = ["sum", "mean", "min", "max", "count", "cells", "median", "p90", "xor"]


def random_boxes(rng, shape, count, share):
    lo = rng.integers(0, shape, (count, len(shape)))
    hi = np.minimum(lo + rng.integers(1, np.multiply(shape, share) + 2, lo.shape), shape)
    table = pd.DataFrame(np.hstack([lo, hi])).rename(columns="c{}".format)
    box = ",".join(f"c{axis}:c{axis + len(shape)}" for axis in range(len(shape)))
    return table.assign(v=rng.integers(-2, 6, count)), box


@pytest.mark.parametrize("op", ["sum", "max"])
@pytest.mark.parametrize(("count", "share"), [(6, 0.3), (400, 0.05), (150, 0.9)])
@pytest.mark.parametrize("shape", [(200, 150), (40, 30, 20)])
def test_queries_and_reductions_are_those_of_the_cells(shape, count, share, op):
    rng = np.random.default_rng(count)
    table, box = random_boxes(rng, shape, count, share)
    dense, sparse = (
        ndsegtree.build(table, box, "v", op=op, shape=shape, storage=storage)
        for storage in ("dense", "sparse")
    )
    windows, ops = random_boxes(rng, shape, 20, 1)[0], [*OPS, "argmin", "argmax"]
    expected = ndsegtree.query(dense, windows, box, ops, at_least=3)
    for name, answers in ndsegtree.query(sparse, windows, box, ops, at_least=3).items():
        assert_array_equal(answers, expected[name], name)
    for name in OPS:
        for bins in [{"along": 0}, {"along": -1}, {"every": {0: 3, -1: 7}}]:
            found, wanted = (grid.reduce(op=name, **bins).to_pandas() for grid in (sparse, dense))
            assert_allclose(found.astype(float), wanted.astype(float), err_msg=f"{name}, {bins}")


def test_equal_rows_of_a_large_result_each_get_their_boxes():
    plane = ndsegtree.SparseTree((3000, 10**6))
    plane[10:2000, 5:25] += 1
    plane[1000:2500, 20:40] += 2
    reduced = plane.reduce(every={1: 10}, op="max")
    assert isinstance(reduced, ndsegtree.SparseTree)
    assert_array_equal(reduced[:, :6], np.asarray(plane[:, :60]).reshape(-1, 6, 10).max(axis=2))
    assert reduced[:, 6:].sum() == 0


def test_a_percentile_of_many_cells_with_few_values_is_numpys():
    cells = np.random.default_rng(0).integers(0, 3000, (900, 900))
    whole = {"y0": [0], "y1": [900], "x0": [0], "x1": [900]}
    found = ndsegtree.query(cells, whole, "y0:y1,x0:x1", ["median", "p99.9"])
    assert_allclose([found["median"][0], found["p99.9"][0]], np.percentile(cells, [50, 99.9]))


@pytest.mark.parametrize("along", [0, 1, (0, 2)])
@pytest.mark.parametrize("dtype", ["int64", "uint8", "int128", "float32", "float64"])
def test_a_sum_along_some_axes_is_that_of_the_cells(dtype, along):
    rng = np.random.default_rng(3)
    table, box = random_boxes(rng, (30, 20, 10), 40, 0.5)
    table["v"] = table.v.abs() * (0.25 if "float" in dtype else 1)
    grid = ndsegtree.build(table, box, "v", shape=(30, 20, 10), storage="sparse", dtype=dtype)
    assert_array_equal(grid.reduce(along=along), np.asarray(grid).sum(along))


def test_boxes_that_cancel_leave_nothing_in_a_sum_along_an_axis():
    plane = ndsegtree.SparseTree((4, 10**15), dtype=float)
    assert_array_equal(plane.reduce(along=1), [0, 0, 0, 0])
    plane[:3, :3] += 0.1
    for column in range(3):
        plane[1:3, column] -= 0.1
    plane[2:] += 2
    assert_array_equal(plane.reduce(along=1), [0.1 * 3, 0, 2e15, 2e15])


@pytest.mark.parametrize("op", ["sum", "mean"])
def test_a_small_query_of_a_sparse_plane_or_its_view_answers_as_its_cells_do(op):
    rng, box = np.random.default_rng(0), "y0:y1,x0:x1"

    def table(count, side, longest):
        lo = rng.integers(0, side - longest, (2, count))
        hi = lo + rng.integers(1, longest, (2, count))
        return {"y0": lo[0], "x0": lo[1], "y1": hi[0], "x1": hi[1]}

    boxes = table(300, 200, 40) | {"value": rng.integers(1, 5, 300)}
    options = {"value": "value", "op": op, "shape": (200, 200)}
    sparse, dense = (ndsegtree.build(boxes, box, storage=s, **options) for s in ("sparse", "dense"))
    for view in np.s_[:, :], np.s_[30:, 50:]:
        for count in [1, 2] * 10:
            asked = (table(count, 150, 30), box, ["sum", "mean", "max", "count", "median"])
            found, expected = (ndsegtree.query(grid[view], *asked) for grid in (sparse, dense))
            for name in expected:
                assert_allclose(found[name], expected[name], rtol=1e-12)
