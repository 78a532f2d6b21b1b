import multiprocessing
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ndsegtree
from ndsegtree import BoxError, LazyTree, SegTree, SparseTree

TREES = [SegTree, SparseTree, LazyTree]


def boxes(shape, count):
    ends = np.random.default_rng(1).integers(0, np.add(shape, 1), (2, count, len(shape)))
    return ends.min(axis=0), ends.max(axis=0)


def slices(lo, hi):
    return [tuple(map(slice, *ends)) for ends in zip(lo, hi, strict=True)]


FORMS = {
    "list": np.ndarray.tolist,
    "uint8": lambda array: array.astype("uint8"),
    "big-endian uint64": lambda array: array.astype(">u8"),
    "fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=0)[::2],
    "unaligned": lambda array: np.frombuffer(b"x" + array.tobytes(), array.dtype, offset=1).reshape(
        array.shape
    ),
    "frame": lambda array: pd.DataFrame(array) if array.ndim == 2 else pd.Series(array),
    "nullable": lambda array: FORMS["frame"](array).astype("Int32"),
    "columns": lambda array: list(map(pd.Series, array.T)) if array.ndim == 2 else array,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("count", [2, 3000])
@pytest.mark.parametrize("tree", TREES)
def test_every_form_of_batch_matches_a_loop(tree, count, form):
    (lo, hi), values = boxes((30, 41), count), np.arange(count) % 200 + 1
    grid, array, given = tree((30, 41)), np.zeros((30, 41), int), FORMS[form]
    grid.update_many(given(lo), given(hi), given(values))
    for box, value in zip(slices(lo, hi), values, strict=True):
        array[box] += value
    assert_array_equal(np.asarray(grid), array)
    expected = [array[box].sum() for box in slices(lo, hi)]
    assert_array_equal(grid.query_many(given(lo), given(hi)), expected, strict=True)


def test_lazy_batches_keep_their_order():
    grid = LazyTree(6)
    grid.update_many([0, 2], [4, 6], [5, 7], "assign")
    grid.update_many([1], [3], -1, how="multiply")
    assert grid.tolist() == [5, -5, -7, 7, 7, 7]
    assert grid.query_many([0, 1], [3, 3], "max").tolist() == [5, -5]


@pytest.mark.parametrize("tree", TREES)
def test_a_bad_batch_is_named_and_changes_nothing(tree):
    grid = tree((5, 5))
    good = [[0, 0]] * 500, [[2, 2]] * 500
    for lo, hi in [
        ([0, 3], [5, 2]),
        ([0, 0], [5, 6]),
        ([0, -3], [1, -1]),
        ([0, 0], [1, 2**64 - 1]),
    ]:
        for call in (grid.update_many, grid.query_many):
            with pytest.raises(BoxError, match="row 500.*axis 1"):
                call([*good[0], lo], [*good[1], hi])
    for error, arguments in [
        (TypeError, ([[0.0, 0.0]], [[1.0, 1.0]])),
        (TypeError, (*good, 0.5)),
        (TypeError, (*good, ["1"] * 500)),
        (TypeError, (pd.DataFrame([[0, None]], dtype="Int64"), [[1, 1]])),
        (ValueError, ([[0, 0, 0]], [[1, 1, 1]])),
        (ValueError, (good[0], good[1][1:])),
        (ValueError, (*good, [1, 2])),
        (ValueError, (*good, np.ma.masked_equal([0, 1] * 250, 0))),
        (OverflowError, (*good, 2**63)),
        (OverflowError, (*good, [-1, 2**63] * 250)),
    ]:
        with pytest.raises(error):
            grid.update_many(*arguments)
    grid.update_many([], [], [])
    grid.update_many([[-3, -3]], [[-1, -1]], clip=True)
    assert not np.asarray(grid).any() and grid.query_many([], []).shape == (0,)
    with pytest.raises(BoxError, match="reversed"):
        grid.update_many([[9, 0]], [[7, 1]], clip=True)
    grid.update_many([[-3, 4]], [[2, 2**70]], clip=True)
    assert grid.query_many([[-9, -9]], [[99, 99]], clip=True).tolist() == [2]


def test_arrays_that_fit_are_not_copied():
    (lo, hi), values, grid = boxes((50, 50), 200_000), np.ones(200_000, int), SegTree((50, 50))
    tracemalloc.start()
    grid.update_many(lo, hi, values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes / 10


@pytest.mark.parametrize("tree", TREES)
def test_threads_share_a_tree(tree):
    grid, (lo, hi) = tree((40, 40), dtype=float), boxes((40, 40), 2000)

    def work(_):
        for _ in range(300):
            grid[3, 3] += 1
            grid[:2, :2] += 1
        grid.update_many(lo, hi)
        return grid.query_many(lo, hi).min()

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        assert min(ThreadPoolExecutor(4).map(work, range(8))) >= 0
    finally:
        sys.setswitchinterval(interval)
    assert grid.sum() == 8 * (300 * 5 + (hi - lo).prod(axis=1).sum())


def large_batch():
    grid = SegTree((900, 900), dtype=float)
    grid.update_many(*boxes(grid.shape, 50_000))
    return grid.sum()


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_does_not_wait_for_its_parents_threads():
    expected = large_batch()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(large_batch).get(120) == expected


@pytest.mark.parametrize("dtype", ["?", "u1", "i8", "u8", "f4", "f8"])
def test_the_means_of_boxes(dtype):
    cells = np.random.default_rng(0).integers(0, 2**62, (5, 6)).astype(dtype)
    lo, hi = [[0, 0], [1, 2], [3, 3], [2, 2]], [[5, 6], [2, 4], [9, 9], [2, 5]]
    expected = [cells.mean(), cells[1:2, 2:4].mean(), cells[3:, 3:].mean(), np.nan]
    answers = [
        ndsegtree.query_many(cells, lo, hi, "mean", clip=True),
        ndsegtree.array(cells).query_many(lo, hi, "mean", clip=True),
        ndsegtree.LazyTree.from_array(cells).query_many(lo, hi, "mean", clip=True),
    ]
    for found in answers:
        np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert answers[0].dtype == answers[1].dtype == cells.mean().dtype


def test_the_means_of_boxes_leave_out_cells_with_no_data():
    grid = ndsegtree.build(from_=[10, 20, -1, -1], nodata=-1)
    np.testing.assert_array_equal(grid.query_many([0, 2], [4, 4], "mean"), [15, np.nan])
