"""The aggregates of `.loc` are those of the command's `query`, for every kind of grid."""

import math
import pickle

import numpy as np
import pytest

import ndsegtree

METHODS = {
    "sum": "sum",
    "mean": "mean",
    "min": "min",
    "max": "max",
    "count": "count_nonzero",
    "argmin": "idxmin",
    "argmax": "idxmax",
}
KINDS = [(op, storage) for op in ("sum", "min", "max", "mean") for storage in ("dense", "sparse")]


def random_boxes(rng, rank, count, longest):
    starts = rng.integers(0, 6, (rank, count))
    ends = starts + rng.integers(1, longest, (rank, count))
    return {
        f"{side}{axis}": both[axis]
        for side, both in zip("ab", (starts, ends), strict=True)
        for axis in range(rank)
    }


def is_missing(answer):
    return answer is None or isinstance(answer, float) and math.isnan(answer)


@pytest.mark.parametrize(("op", "storage"), [*KINDS, ("sum", "lazy")])
@pytest.mark.parametrize("rank", [1, 2, 3])
@pytest.mark.parametrize("has_extent", [False, True])
def test_loc_answers_as_query_does(op, storage, rank, has_extent):
    rng = np.random.default_rng(rank)
    columns = [f"a{axis}:b{axis}" for axis in range(rank)]
    table = random_boxes(rng, rank, 4, 4) | {"v": rng.integers(-2, 6, 4)}
    extent = (
        {"extent": [(0, 10)] * rank, "shape": [5] * rank, "cover": "touch"} if has_extent else {}
    )
    grid = ndsegtree.build(table, columns, "v", op=op, storage=storage, **extent)
    windows = random_boxes(rng, rank, 20, 5 if has_extent else 8)
    # A tree of extremes has no sums.
    names = [name for name in METHODS if op not in ("min", "max") or name not in ("sum", "mean")]
    answers = ndsegtree.query(grid, windows, columns, op=names)

    for row in range(20):
        view = grid.loc[
            tuple(slice(windows[f"a{axis}"][row], windows[f"b{axis}"][row]) for axis in range(rank))
        ]
        for name in names:
            method, expected = getattr(view, METHODS[name]), answers[name][row]
            if not name.startswith("arg"):
                if is_missing(expected):
                    expected = 0 if name == "count" else np.nan
                assert method() == pytest.approx(expected, nan_ok=True), name
            elif expected is not None:
                assert method() == expected, name
            else:
                with pytest.raises(ValueError, match="no cell has data"):
                    method()


@pytest.mark.parametrize("dtype", ["uint8", "int32", "int64", "float32"])
@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_untouched_cells_have_no_least_in_a_grid_of_maxima(dtype, storage):
    table = {"a": [0, 3], "b": [1, 4], "v": [5, 7]}
    grid = ndsegtree.build(table, "a:b", "v", op="max", dtype=dtype, storage=storage)
    assert (grid.min(), grid.count_nonzero(), grid.idxmin()) == (5, 2, (0,))
    assert np.isnan(grid[1:3].min())
    answers = ndsegtree.query(grid, {"a": [1], "b": [3]}, "a:b", op=["min", "argmin"])
    assert np.isnan(answers["min"][0]) and answers["argmin"][0] is None


def test_a_sparse_grid_too_large_to_copy_answers_from_its_boxes():
    table = {"a": [0, 10**6], "b": [2, 10**6 + 3], "v": [5, 7]}
    grid = ndsegtree.build(table, "a:b,a:b", "v", op="max", storage="sparse")
    assert (grid.min(), grid.count_nonzero(), grid.idxmax()) == (5, 13, (10**6, 10**6))
    with pytest.raises(TypeError, match="use reduce"):
        grid.min(axis=0)
    assert grid.reduce(along=0, op="min")[1] == 5


def test_only_a_named_tree_gives_its_identity_for_untouched_cells():
    named = ndsegtree.SegTree((2, 2), op="max")
    named.update(np.s_[0], 4)
    built = ndsegtree.build({"y": [0], "v": [4]}, "y,y", "v", op="max", shape=(2, 2))
    for copy in (lambda tree: tree, lambda tree: pickle.loads(pickle.dumps(tree))):
        assert copy(named)[1].max() == copy(built).query(np.s_[1]) == -(2**63)
        assert np.isnan(copy(built)[1].max())
        np.testing.assert_array_equal(copy(built).max(axis=1), [4, np.nan])


def test_the_zero_of_a_narrow_grid_can_be_its_greatest_cell():
    table = {"a": [0], "b": [4], "v": [0]}
    grid = ndsegtree.build(table, "a:b", "v", op="max", dtype="uint8", extent=(0, 4), shape=4)
    assert (grid.max(), grid.argmax()) == (0, 0)
    assert (grid.loc[0.5:2.5].max(), grid.loc[0.5:2.5].idxmax()) == (0, (0.5,))
