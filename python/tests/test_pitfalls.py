"""Wrong answers that similar tools have given, and things that a tree must refuse."""

import copy
import json
import pickle
import threading

import numpy as np
import pytest

from ndsegtree import LazyTree, SegTree, SparseTree, View

every_tree = pytest.mark.parametrize("tree", [SegTree, SparseTree, LazyTree])


@every_tree
def test_integers_are_exact(tree):
    grid = tree((2, 2))
    grid.update_many([[0, 0]] * 256, [[1, 1]] * 256, np.ones(256, np.uint8))
    for value in np.ones(256, np.uint8):
        grid[0, 1] += value
    grid[1, 1] += 2**53 + 1
    assert grid.tolist() == [[256, 256], [0, 9007199254740993]]


@every_tree
def test_a_sum_wraps_as_numpys_does_but_the_mean_is_right(tree):
    grid = tree((2, 2))
    grid += 2**62
    assert (grid.sum(), grid[0, :1].sum(), grid.mean()) == (0, 2**62, 2.0**62)
    assert grid.mean(axis=0).tolist() == [2.0**62] * 2


@every_tree
@pytest.mark.parametrize("dtype", ["int64", "uint64", "int128"])
def test_a_mean_survives_large_values_that_cancel(tree, dtype):
    grid, large = tree(4, dtype=dtype), 2**126 if dtype == "int128" else 2**62
    grid += large
    grid += 1
    grid -= large
    assert grid.mean() == pickle.loads(pickle.dumps(grid)).mean() == 1
    assert grid[1:].mean(keepdims=True).tolist() == [1]


@every_tree
@pytest.mark.parametrize("special", [1e16, np.nan, np.inf])
def test_an_extreme_float_stays_in_its_box(tree, special):
    grid = tree((4, 4), dtype=float)
    grid[:2, :2] += special
    grid[2:, 2:] += 0.1
    grid[0, 0] += 0.1
    assert (grid[3, 3], grid[0, 3], grid[2:, :3].sum()) == (0.1, 0, 0.2)
    np.testing.assert_equal(grid[:1, :1].sum(), special)


def test_nan_wins_a_maximum():
    for values in [(np.nan, 1), (1, np.nan)]:
        grid = SegTree(3, "max", float)
        for value in values:
            grid.update(1, value)
        assert np.isnan(grid.max()) and grid[2] == -np.inf


def test_products():
    grid = SegTree((100, 100), "product", float)
    grid *= 2
    grid *= 0.5
    assert grid.prod() == 1
    grid[0, 0] *= -2
    grid[2, 2] *= 0
    assert (grid[:2, :2].prod(), grid.prod()) == (-2, 0)


@every_tree
def test_a_cell_is_a_number_and_not_a_view(tree):
    grid = tree((3, 3))
    grid[1, 1] += 5
    before = total = grid[1, 1]
    total += 1
    total += grid[1, 1]
    grid[1][1] += grid[1, 1]
    assert (before, total, grid[1, 1]) == (5, 11, 10) and isinstance(before, np.int64)
    assert repr(before) == repr(np.int64(5)) and {5: "found"}[before]
    assert type(pickle.loads(pickle.dumps(before))) is type(copy.deepcopy(before)) is np.int64
    assert json.dumps(tree(1, dtype=float)[0]) == "0.0"


def test_a_cell_of_a_dead_grid_is_only_a_number():
    cell = LazyTree.from_array([7])[0]
    grid = LazyTree(1)
    grid[0] = cell
    assert grid[0] == 7


def test_an_old_value_is_put_back_after_another_thread_has_changed_its_cell():
    grid = LazyTree(3)
    old = grid[0]
    thread = threading.Thread(target=grid.update, args=(0, 5))
    thread.start()
    thread.join()
    grid[0] = old
    assert grid[0] == 0


def test_a_stale_cell_is_an_assignment():
    for grid in [SegTree(3), LazyTree(3)]:
        kept = grid[0]
        kept += 1
        grid[0] += 5
        if isinstance(grid, LazyTree):
            grid[0] = kept
            assert grid[0] == 1
        else:
            with pytest.raises(TypeError, match="LazyTree"):
                grid[0] = kept


@pytest.mark.parametrize(
    ("statement", "error", "advice"),
    [
        ("grid[::2] += 1", IndexError, "step"),
        ("grid[::-1].sum()", ValueError, "np.asarray"),
        ("grid[grid > 0] += 1", IndexError, "update_many"),
        ("grid[[0, 1]] += 1", IndexError, "update_many"),
        ("grid[True]", IndexError, "integers"),
        ("grid[None]", IndexError, "new axis"),
        ("grid[1.0]", IndexError, "integers"),
        ("grid[4]", IndexError, "out of bounds"),
        ("grid[0, -2**70]", IndexError, "out of bounds"),
        ("grid[0, 0, 0]", IndexError, "too many"),
        ("grid[..., ...]", IndexError, "ellipsis"),
        ("grid[:2] = 0", TypeError, "LazyTree"),
        ("grid[1, 1] = 7", TypeError, "LazyTree"),
        ("grid[:2] = grid[2:]", TypeError, "LazyTree"),
        ("grid[0, 0] = grid[1, 1]", TypeError, "LazyTree"),
        ("grid[:2] = grid[:2] + 1", TypeError, "LazyTree"),
        ("grid[:2] *= 2", TypeError, "LazyTree"),
        ("grid[0, 0] *= 2", TypeError, "LazyTree"),
        ("grid[:2] |= 2", TypeError, "op='or'"),
        ("grid /= 2", TypeError, "divide"),
        ("grid[0] **= 2", TypeError, "power"),
        ("grid[0, 0] //= 2", TypeError, "LazyTree"),
        ("grid[:2] += 0.5", TypeError, "float grid"),
        ("grid[0, 0] += 0.5", TypeError, "float grid"),
        ("grid += np.float32(1)", TypeError, "float grid"),
        ("grid += '1'", TypeError, "number"),
        ("grid += 1j", TypeError, "number"),
        ("grid += np.arange(4)", TypeError, "update_many"),
        ("grid += 2**63", OverflowError, "int64"),
        ("grid += 2**200", OverflowError, "int64"),
        ("np.add.at(grid, 0, 1)", TypeError, "update_many"),
        ("np.add(grid[0], 1, out=grid[1])", TypeError, "in place"),
        ("grid.max()", TypeError, "LazyTree"),
        ("np.min(grid[1:])", TypeError, "LazyTree"),
        ("grid.argmax()", TypeError, "LazyTree"),
        ("grid.sum(axis=2)", ValueError, "axis"),
        ("bool(grid)", ValueError, "ambiguous"),
    ],
)
def test_what_a_tree_cannot_do_raises_and_changes_nothing(statement, error, advice):
    grid = SegTree.from_array(np.arange(1, 17).reshape(4, 4))
    with pytest.raises(error, match=advice):
        exec(statement, {"grid": grid, "np": np})
    assert np.asarray(grid).ravel().tolist() == list(range(1, 17))


@pytest.mark.parametrize(
    ("make", "error"),
    [
        (lambda: SegTree((10**7, 10**7)), MemoryError),
        (lambda: SegTree((2**62, 2**62)), MemoryError),
        (lambda: LazyTree((10**6,) * 2), MemoryError),
        (lambda: np.asarray(SparseTree((10**9, 10**9))), MemoryError),
        (lambda: SparseTree(2**62 + 1), ValueError),
        (lambda: SegTree((-1, 2)), ValueError),
        (lambda: SegTree(()), ValueError),
        (lambda: SegTree((2,) * 9), ValueError),
        (lambda: SegTree((2.0, 2)), TypeError),
        (lambda: SegTree(2, "mean"), ValueError),
        (lambda: SegTree(2, np.int32), TypeError),
        (lambda: SegTree(2, "xor", float), ValueError),
        (lambda: SegTree(2, dtype=complex), TypeError),
        (lambda: SegTree(2, dtype=bool), ValueError),
        (lambda: SegTree(2, modulus=0), ValueError),
        (lambda: SegTree(2, "max", modulus=7), ValueError),
        (lambda: SegTree.from_array([300], dtype="uint8"), OverflowError),
        (lambda: LazyTree((0, 3)).max(), ValueError),
        (lambda: LazyTree((0, 3)).argmin(), ValueError),
        (lambda: View().sum(), TypeError),
    ],
)
def test_bad_grids_raise(make, error):
    with pytest.raises(error):
        make()


@every_tree
@pytest.mark.parametrize("shape", [(1,), (1, 1000), (1000, 1), (7, 9, 65), (0, 5)])
def test_awkward_shapes(tree, shape):
    grid = tree(shape)
    grid += 2
    assert grid.sum() == 2 * grid.size and np.asarray(grid).shape == grid.shape == shape
    assert grid.ndim == len(shape) and grid.nbytes <= 4096 + 24 * grid.size


def test_matplotlib_draws_a_grid():
    from matplotlib.figure import Figure

    grid = SegTree((4, 6))
    grid[1:3, 2:] += 7
    image = Figure().subplots().imshow(grid)
    np.testing.assert_array_equal(image.get_array(), np.asarray(grid))
