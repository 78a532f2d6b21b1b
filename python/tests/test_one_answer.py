"""One grid gives one answer, by whatever route."""

import io
import pickle

import matplotlib.figure
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import ndsegtree
from ndsegtree import LazyTree, SegTree, SparseTree

CELLS = np.arange(1, 13).reshape(3, 4)


def random_boxes(rng, shape, count):
    for _ in range(count):
        yield tuple(slice(*sorted(rng.choice(side + 1, 2, replace=False))) for side in shape)


def test_a_float_maximum_is_a_cell():
    grid = LazyTree(32, float)
    grid[16:31] += 0.1
    grid[1:] += 0.7
    grid[:] += 0.3
    assert grid.max() == np.asarray(grid).max()


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("shape", [(700,), (40, 50)])
def test_float_extremes_are_the_cells_that_their_positions_name(shape, dtype):
    rng, grid = np.random.default_rng(1), LazyTree(shape, dtype)
    for box in random_boxes(rng, shape, 200):
        grid.update(box, rng.uniform(0.5, 1.5), rng.choice(["add", "subtract", "multiply"]))
        window = grid[next(random_boxes(rng, shape, 1))]
        cells = np.asarray(window).ravel()
        assert (window.max(), window.min()) == (cells[window.argmax()], cells[window.argmin()])
        assert window.max() == pytest.approx(cells.max(), rel=1e-5, abs=1e-5)


def test_a_sparse_float_cell_is_the_same_in_an_array():
    rng, grid = np.random.default_rng(2), SparseTree((30, 30), dtype=float)
    for box in random_boxes(rng, grid.shape, 300):
        grid[box] += rng.normal()
    one_by_one = [[grid[row, column] for column in range(30)] for row in range(30)]
    assert_array_equal(np.asarray(grid), one_by_one)
    assert_array_equal(np.asarray(grid[3:9, 20:]), np.array(one_by_one)[3:9, 20:])


@pytest.mark.parametrize(
    "route",
    [pickle.dumps, np.asarray, lambda g: g.save(io.BytesIO()), lambda g: g[1], lambda g: g[1:] * 1],
)
@pytest.mark.parametrize(("op", "dtype"), [("sum", "uint8"), ("sum", "int8"), ("product", "int16")])
def test_cells_that_have_overflowed_give_a_warning(route, op, dtype, recwarn):
    grid = SegTree(4, op, dtype)
    grid.update(..., 100)
    route(grid)
    assert not recwarn
    grid.update(..., 100)
    grid.update(..., 100)
    with pytest.warns(RuntimeWarning, match=f"overflowed {dtype}") as caught:
        route(grid)
    assert caught[0].filename == __file__


def test_the_mean_of_unsigned_cells_below_zero():
    grid = SegTree(2, dtype="uint64")
    grid -= 1
    assert grid.mean() == np.asarray(grid).mean()


@pytest.mark.parametrize("tree", [SegTree, SparseTree, LazyTree])
@pytest.mark.parametrize(
    "expression",
    [
        "np.sum(g, initial=1)",
        "g.sum(axis=1, initial=5, keepdims=True)",
        "np.sum(g, where=CELLS > 4)",
        "np.sum(g, 0, dtype=float)",
        "np.sum(g, 0, out=np.empty(4))",
        "np.mean(g, where=CELLS > 4)",
        "np.max(g[:0], initial=-1)",
        "np.flip(g, 0)",
        "np.flip(g)",
        "np.moveaxis(g, 0, 1)",
        "np.rollaxis(g, 1)",
        "np.rot90(g)",
        "np.take_along_axis(g, CELLS % 3, 0)",
        "np.array_split(g, 2)[1]",
        "np.concatenate([g, CELLS])",
        "np.average(g, weights=CELLS)",
        "np.where(g > 3, g, 0)",
        "np.trim_zeros(g[0])",
    ],
)
def test_numpy_functions_take_a_tree(tree, expression):
    grid = tree(CELLS.shape)
    for index, cell in np.ndenumerate(CELLS):
        grid[index] += cell
    found, expected = (eval(expression, globals(), {"g": g}) for g in (grid, CELLS))
    assert_array_equal(found, expected, strict=True)


def test_an_initial_value_needs_no_copy():
    grid = SparseTree((10**9, 10**9))
    grid[:5, :5] += 1
    assert np.sum(grid, initial=1) == 26 and np.shape(grid) == grid.shape


@pytest.mark.parametrize(
    "statement",
    ["np.fill_diagonal(g, 0)", "np.copyto(g, 0)", "np.put(g, 0, 0)", "np.cumsum(CELLS, 0, out=g)"],
)
def test_a_write_is_never_lost_on_a_copy(statement):
    with pytest.raises(TypeError, match="update_many"):
        exec(statement, globals(), {"g": LazyTree.from_array(CELLS)})


def test_other_libraries_take_a_tree():
    grid = SegTree.from_array(CELLS)
    axes = matplotlib.figure.Figure().subplots()
    assert_array_equal(axes.plot(grid[0])[0].get_ydata(), CELLS[0])
    assert len(axes.plot(grid)) == 4
    assert isinstance(xarray.DataArray(grid).data, np.ndarray)


def test_views_as_corners_are_rows():
    corners = SegTree.from_array([[0, 1], [2, 2]])
    cells = ndsegtree.rasterize([corners[0], corners[1]], [[1, 2], [3, 3]], shape=(3, 3))
    assert np.argwhere(cells).tolist() == [[0, 1], [2, 2]]
