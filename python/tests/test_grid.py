"""`Grid`: making one, sharing its cells, and passing it to other libraries."""

import gc
import io
import math
import pickle
import threading
from collections import deque

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ndsegtree
from ndsegtree import Grid

DTYPES = ["?", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"]


def assert_same(found, expected):
    assert_array_equal(np.asarray(found), expected, strict=True)


def sample():
    grid, array = ndsegtree.zeros((40, 60)), np.zeros((40, 60))
    for target in (grid, array):
        target[5:30, 10:] += 2
        target[20:, :35] += 0.5
    return grid, array


@pytest.mark.parametrize(
    "call",
    [
        "zeros(3)",
        "zeros((2, 0, 3), dtype=int)",
        "zeros([np.int8(2)] * 8, None)",
        "zeros(2, np.longlong)",
        "ones((2, 3))",
        "ones(2, bool)",
        "full((2, 3), 7)",
        "full(2, -0.0)",
        "full(2, np.nan, 'f4')",
        "full(2, 2.7, int)",
        "full((2, 3), [1, 2, 3], 'u1')",
        "zeros_like(np.ones((2, 3), 'i2').T)",
        "zeros_like([1.5], dtype=bool, shape=(2, 2))",
        "array([[1, 2], [3, 4]])",
        "array(range(3), float, ndmin=2)",
        "array(np.arange(24).reshape(2, 3, 4)[::-1, :, ::2])",
    ],
)
def test_a_grid_is_made_as_an_array_is(call):
    grid, array = (eval(f"module.{call}", {"np": np, "module": each}) for each in (ndsegtree, np))
    assert type(grid) is Grid and grid.dtype == array.dtype
    assert_same(grid, array)
    assert grid.tobytes() == array.tobytes()


@pytest.mark.parametrize(
    ("call", "is_grid"),
    [
        ("empty((2, 3), 'int16')", True),
        ("empty_like(model)", True),
        ("empty_like(model, shape=4, dtype=bool)", True),
        ("ones_like(model, float, 'C', False, (5,))", True),
        ("full_like(model, 2.7)", True),
        ("full_like(model, [1, 2, 3], 'float32')", True),
        ("zeros_like(model.T)", True),
        ("zeros(3, order=None, like=None)", True),
        ("array(model, copy=True, order='C')", True),
        ("zeros(3, complex)", False),
        ("ones(3, 'float16')", False),
        ("zeros(3, 'int32, float32')", False),
        ("ones(2, 'U3')", False),
        ("empty(3, object)", False),
        ("full(3, None)", False),
        ("full(3, 'text')", False),
        ("zeros(())", False),
        ("ones((1,) * 9)", False),
        ("zeros((2, 3), order='F')", False),
        ("full_like(model, 1, order='F')", False),
        ("zeros_like(model, 'datetime64[s]')", False),
        ("ones_like(5)", False),
        ("array(['a'])", False),
        ("array(3)", False),
        ("array(model, order='F')", False),
        ("array(model, copy=False)", False),
    ],
)
def test_an_allocation_is_a_grid_or_else_numpys_own_array(call, is_grid):
    model = np.arange(6).reshape(2, 3)
    found, expected = (eval(call, {**vars(module), "model": model}) for module in (ndsegtree, np))
    assert type(found) is (Grid if is_grid else np.ndarray)
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert is_grid or found.strides == expected.strides
    assert call.startswith("empty") or found.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("make", "error", "cause"),
    [
        (lambda: ndsegtree.zeros(-1), ValueError, "negative"),
        (lambda: ndsegtree.zeros(3, order="X"), ValueError, "order"),
        (lambda: ndsegtree.zeros(3, colour=1), TypeError, "colour"),
        (lambda: ndsegtree.zeros((2**40, 2**40)), MemoryError, "memory"),
        (lambda: Grid((2, 2)), TypeError, "Grid"),
    ],
)
def test_what_cannot_be_made_is_named(make, error, cause):
    with pytest.raises(error, match=cause):
        make()


def test_it_has_every_public_member_of_an_array():
    assert {name for name in dir(np.ndarray) if not name.startswith("_")} <= set(dir(Grid))


def test_an_array_of_the_cells_stays_right_whichever_is_written():
    grid = ndsegtree.zeros((300, 300), int)
    grid[:200] += 1
    row = np.asarray(grid).T[7][::2]
    for _ in range(500):
        grid[:200] += 1
        row[0] += 1
        assert grid.sum() == row[1] * 60_000 + row[0] - row[1]
    del grid
    gc.collect()
    assert row[[0, 1, 100]].tolist() == [1001, 501, 0]


def test_a_grid_puts_updates_off_again_once_its_arrays_are_gone():
    grid = ndsegtree.zeros((300, 300), int)
    assert np.asarray(grid).sum() == (grid + 1).min() - 1 == grid.std() == 0
    for step in range(1, 500):
        grid[1:] += 1
        assert grid.sum() == step * 299 * 300
    modes = dict(grid._history())
    assert modes["answered from the sum tree"] and not modes["worked eagerly"]


def test_views_know_their_base_and_outlive_it():
    grid = ndsegtree.zeros((4, 6), int)
    view = grid[1:][1]
    assert view.base is grid and grid.base is None and np.shares_memory(view, grid)
    grid[2] += 3
    del grid
    assert view.tolist() == [3] * 6


def test_changing_shape_or_flags_in_place_lasts():
    grid = ndsegtree.array([[1, 2, 3], [4, 5, 6]])
    row = grid[1]
    grid.resize(3, 2)
    grid[2] += 10
    assert (grid.shape, len(grid), row.tolist()) == ((3, 2), 3, [4, 15, 16])
    grid.flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        grid[:2] += 1
    grid.setflags(write=True)
    grid[0, 0] = 0
    assert grid.sum() == 40 and grid.flags.writeable
    with pytest.raises(ValueError, match="ndsegtree.array"):
        grid.update_many([[0, 0]], [[1, 1]])


def test_overlapping_views_are_assigned_as_in_numpy():
    grid, array = ndsegtree.array(range(9)), np.arange(9)
    for target in (grid, array):
        target[1:] += target[:-1]
        target[:4] = target[2:6]
        target[np.array(2)] += 1
        target[target[:1] % 2] = 7
    assert_same(grid, array)


@pytest.mark.parametrize(
    "expression",
    [
        "np.flip(g, 0)",
        "np.sum(g, initial=1)",
        "np.stack(deque([g, g]))",
        "np.block([[g, g]])",
        "np.histogram(g, weights=g)[0]",
        "np.percentile(g, 75)",
        "np.linalg.norm(g)",
        "np.einsum('ij->j', g)",
        "np.unravel_index(g.argmax(), g.shape)",
        "np.ma.masked_equal(g, 0).mean()",
        "np.array([g, g])",
        "np.ones(2, like=g)",
        "np.add.reduce(g, where=g > 1)",
        "g @ g.T",
        "g / g.max()",
        "divmod(g, 2)",
        "[1] * 60 + g",
        "list(reversed(g[25]))",
        "np.from_dlpack(g)",
        "np.frombuffer(g.data)",
        "bytes(g[25])",
        "g.cumsum(0, None, g).sum()",
    ],
)
def test_numpy_functions_take_a_grid(expression):
    found, expected = (eval(expression, {"np": np, "deque": deque, "g": g}) for g in sample())
    assert type(found) is type(expected)
    assert_array_equal(found, expected)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "window", [np.s_[2:9, 3:8], np.s_[4, 1:], np.s_[:, 5], np.s_[:], np.s_[3:3]]
)
@pytest.mark.parametrize(
    "expression",
    """
    w.flatten() w.flatten('F') w.astype(float) w.astype('u1') w.copy('F') abs(w) np.exp(w)
    np.modf(w)[1] w.sum(0) w.sum(axis=-1) w.sum(None) w.max(axis=0,initial=1) w.min(axis=())
    """.split(),
)
def test_an_array_made_from_a_window_is_numpys_and_shares_nothing(dtype, window, expression):
    def program(cells):
        cells[1:40, 2:70] = 3
        cells[5:, 4:] *= cells.dtype.type(2)
        made = eval(expression, {"np": np, "w": cells[window]})
        cells[...] = 0
        return made

    found, expected = (program(zeros((50, 90), dtype)) for zeros in (ndsegtree.zeros, np.zeros))
    assert type(found) is type(expected)
    assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("source", DTYPES)
@pytest.mark.parametrize("target", [*DTYPES, ">i4", "f2", complex, str, None])
def test_a_small_window_is_cast_as_in_numpy(source, target):
    numbers = np.array([[0, 1, 100, 127], [-1, -(2**31), 2**53 + 1, 2**62 + 2**38 + 1]])
    cells = numbers[:1].astype(source) if np.dtype(source).kind == "f" else numbers.astype(source)
    with np.errstate(over="ignore"):
        found, expected = (each[:, 1:].astype(target) for each in (ndsegtree.array(cells), cells))
    assert_array_equal(found, expected, strict=True)


def test_a_cast_that_loses_a_float_warns():
    with pytest.warns(RuntimeWarning, match="invalid value"):
        ndsegtree.full((3, 3), np.nan)[1:].astype(int)


def test_a_window_cast_to_its_own_dtype_may_stay_a_view():
    grid = ndsegtree.zeros((4, 4), int)
    grid[1:3, 1:3].astype(int, copy=False)[...] = 1
    assert grid.sum() == 4


def test_other_libraries_take_a_grid():
    import dask.array as da
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure
    from PIL import Image

    grid, array = sample()
    axes = Figure().subplots()
    assert_array_equal(axes.imshow(grid).get_array(), array)
    assert_array_equal(axes.plot(grid[25])[0].get_ydata(), array[25])
    assert_array_equal(pd.DataFrame(grid), array)
    assert pd.Series(grid[25]).sum() == array[25].sum()
    assert xr.DataArray(grid).sum() == da.from_array(grid, 16).sum().compute() == array.sum()
    assert_array_equal(Image.fromarray(ndsegtree.array(grid, "u1")), array.astype("u1"))


def test_it_prints_its_values():
    grid, array = sample()
    assert str(grid) == f"{grid}" == str(array)
    assert repr(ndsegtree.array([[1.5], [2]], "f4")) == "Grid([[1.5],\n      [2. ]], dtype=float32)"


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_way_of_copying_keeps_the_cells_and_shares_nothing(dtype, tmp_path):
    cells = (np.arange(-6, 6).reshape(3, 4) * 40).astype(dtype)
    grid, file = ndsegtree.array(cells), io.BytesIO()
    grid.save(tmp_path / "grid.npz")
    grid[1:].save(file)
    copies = [ndsegtree.load(tmp_path / "grid.npz"), pickle.loads(pickle.dumps(grid)), grid.copy()]
    grid[...] = 0
    for other in copies:
        assert type(other) is Grid
        assert_same(other, cells)
    assert_same(ndsegtree.load(io.BytesIO(file.getvalue())), cells[1:])
    assert_same(np.load(tmp_path / "grid.npz")["cells"], cells)


def test_the_command_reads_and_updates_a_saved_grid(tmp_path, command):
    path = tmp_path / "grid.npz"
    ndsegtree.full((4, 4), 2, "i4").save(path)
    command("update", path, "-", "--box", "1:2,3:4", stdin="0,2,0,2\n")
    assert command("query", path, ":,:") == "36\n"
    assert repr(ndsegtree.load(path)[0]) == "Grid([3, 3, 2, 2], dtype=int32)"
    command("update", path, "-", "--box", "1,2", "--value", "3", stdin="0,0,1e30\n")
    assert ndsegtree.load(path)[0, 0] == 10**30 + 3


def test_saved_files_and_pickles_still_open():
    from test_files import FIXTURES

    expected = "Grid([ 4,  0, -1], dtype=int16)"
    assert repr(ndsegtree.load(FIXTURES / "v1-array.npz")) == expected
    assert (
        repr(pickle.loads((FIXTURES.parents[3] / "python/tests/grid.pickle").read_bytes()))
        == expected
    )


def test_batches_check_everything_first():
    grid = ndsegtree.zeros((5, 5), "u1")
    with pytest.raises(ndsegtree.BoxError, match="row 1.*axis 0"):
        grid.update_many([[0, 0], [-3, -3]], [[2, 2], [-1, -1]])
    with pytest.raises(ndsegtree.BoxError):
        grid[:2].update_many([[0, 0]], [[3, 3]])
    with pytest.raises(OverflowError):
        grid.update_many([[0, 0]] * 2, [[1, 1]] * 2, [1, 256])
    with pytest.raises(TypeError, match="float"):
        grid.update_many([[0, 0]], [[1, 1]], 0.5)
    with pytest.raises(ValueError, match="'max' or 'mean'"):
        grid.query_many([[0, 0]], [[1, 1]], "mode")
    assert not grid.any()
    grid[1].update_many([-9, 3], [2, 9], [200, 7], clip=True)
    lo, hi = [[1, 0], [1, 3], [2, 2]], [[2, 5], [2, 5], [2, 2]]
    answers = [grid.query_many(lo, hi, op).tolist() for op in ("sum", "min", "max")]
    assert answers == [[414, 14, 0], [0, 7, 255], [200, 7, 0]]


def test_threads_lose_no_update():
    grid = ndsegtree.zeros((1100, 1000), int)

    def work(seed):
        for step in range(300):
            grid[seed:, 1:] += 1
            grid[9, 9] += 1
            if step % 50 == 0:
                grid.update_many([[0, 0]] * 20, [[1100, 1000]] * 20)
                assert grid[:, 1:].max() > 0 < grid.sum() and np.asarray(grid).any()

    threads = [threading.Thread(target=work, args=(seed,)) for seed in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (grid[0, 0], grid[0, 1], grid[-1, -1], grid[9, 9]) == (480, 780, 1680, 2880)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("count", [3, 3000])
def test_a_float_grid_agrees_with_itself(dtype, count):
    rng = np.random.default_rng(count)
    grid = ndsegtree.zeros((220, 200), dtype)
    ends = 20 * np.sort(rng.integers(0, 11, (count, 2, 2)))
    values = rng.lognormal(0, 8, count).astype(dtype)
    for step, (((y0, y1), (x0, x1)), value) in enumerate(zip(ends, values, strict=True)):
        grid[y0:y1, x0:x1] += value
        assert step < count / 2 or grid[y0:, :x1].sum() >= 0 == grid[200:].sum()
    peak, cell = grid.max(), grid[30, 30]
    cells = np.asarray(grid)
    assert peak == cells.max() and cell == cells[30, 30] and not cells[200:].any()
    assert_array_equal(cells, cells[::20, ::20].repeat(20, 0).repeat(20, 1))
    over = (ends[:, :, 0] <= 30).all(axis=1) & (30 < ends[:, :, 1]).all(axis=1)
    assert cell == pytest.approx(math.fsum(values[over]), rel=50 * float(np.finfo(dtype).eps))


@pytest.mark.parametrize("special", [1e16, np.nan, np.inf])
def test_an_extreme_float_stays_in_its_box(special):
    grid = ndsegtree.zeros((4, 4))
    grid[:2, :2] += special
    grid[2:, 2:] += 0.1
    assert (grid[3, 3], grid[0, 3], grid[2:, :3].sum()) == (0.1, 0, 0.2)
    np.testing.assert_equal([grid[:1, :1].sum(), grid.max()], [special, special])


@pytest.mark.parametrize("tree", [ndsegtree.SegTree, ndsegtree.SparseTree, ndsegtree.LazyTree])
@pytest.mark.parametrize(
    "statement",
    [
        "g[g > 0] = 1",
        "g[::2]",
        "g += np.ones(4, int)",
        "g /= 2",
        "g.prod()",
        "g.astype(int)",
        "np.add.at(g, 0, 1)",
        "g.argmax(0)",
    ],
)
def test_what_a_tree_refuses_points_to_zeros(tree, statement):
    with pytest.raises(Exception, match="ndsegtree.zeros"):
        exec(statement, {"np": np, "g": tree(4)})


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int32", "uint64", "float32", "float64"])
@pytest.mark.parametrize("ufunc", [np.maximum, np.minimum])
def test_kernels_are_splatted_as_in_numpy(ufunc, dtype):
    def draw(grid):
        rng = np.random.default_rng(0)
        grid[2:30, 5:] += np.ones((), dtype)
        for y, x in rng.integers(0, 30, (60, 2)):
            kernel = rng.integers(0, 9, (8, 16)).astype(dtype)
            if kernel.dtype.kind == "f":
                kernel[y % 8, x % 16] = np.nan
            window = grid[y : y + 8, x : x + 8]
            others = [kernel[:, :8], kernel[::-1, ::2], kernel[:, 8:].T, kernel[0, :8]]
            other = np.asarray(grid)[1:9, 1:9] if y % 7 == 0 else others[x % 4]
            assert ufunc(window, other, out=window) is window
            del other
        return np.asarray(grid)

    expected = draw(np.zeros((40, 40), dtype))
    np.testing.assert_array_equal(draw(ndsegtree.zeros((40, 40), dtype)), expected)


@pytest.mark.parametrize("dtype", ["int64", "uint8", "float64", "bool"])
@pytest.mark.parametrize("view", [lambda cells: cells, np.asarray, lambda cells: cells[::-1]])
@pytest.mark.parametrize("window", [np.s_[:], np.s_[1:]])
def test_a_batch_reads_values_that_share_the_cells_before_it_changes_them(dtype, view, window):
    start = np.array([1, 0, 3, 0]).astype(dtype)
    grid, expected = ndsegtree.array(start), start.copy()
    lo, hi = [[0], [1], [0], [2]], [[2], [3], [1], [3]]
    grid[window].update_many(lo, hi, view(grid))
    for (first,), (end,), value in zip(lo, hi, view(start), strict=True):
        expected[window][first:end] += value
    assert grid.tolist() == expected.tolist()


def test_a_batch_reads_corners_that_share_the_cells_before_it_changes_them():
    grid = ndsegtree.array([0, 0, 1, 4, 5, 6])
    assert grid.query_many(grid[:3], grid[3:]).tolist() == [5, 10, 16]
    grid.update_many(grid[:3], grid[3:], 100)
    assert grid.tolist() == [200, 300, 301, 304, 205, 106]


@pytest.mark.parametrize("make", [ndsegtree.array, ndsegtree.zeros_like, ndsegtree.ones_like])
def test_another_byte_order_has_numpys_bytes(make):
    cells = np.array([1, 2], np.dtype("i2").newbyteorder())
    assert make(cells).tobytes() == getattr(np, make.__name__)(cells).tobytes()
    assert type(make(cells, "int16")) is ndsegtree.Grid


@pytest.mark.parametrize(
    "use",
    [
        "g.sum(), g.mean(), g.max(), g.min(), g.argmax(), g.argmin(), g[1:].argmin(), g[2]",
        "g == True, g > 1, g ^ True, g & True, ~g, g.astype(int), np.count_nonzero(g)",
        "g.__ixor__(True).tolist()",
        "g.__ixor__(np.ones(9, bool)).tolist()",
        "g.__iand__(True).tolist()",
        "ndsegtree.query_many(g, [0], [9]), ndsegtree.sliding(g, 3), ndsegtree.find_best(g, 1)",
        "ndsegtree.rasterize([0] * 9, [1] * 9, g, shape=1)",
    ],
)
def test_any_byte_but_zero_is_true(use):
    odd = np.array([0, 2, 255, 1, 254, 7, 7, 7, 7], "u1")
    grid = ndsegtree.zeros(9, bool)
    grid.view("u1")[:] = odd
    assert grid.query_many([0], [9]) == 8
    found, expected = (eval(use, globals(), {"g": g}) for g in (grid, odd != 0))
    assert repr(found) == repr(expected)


def test_odd_bools_that_are_assigned_or_copied_are_flipped():
    assigned = ndsegtree.zeros(3, bool)
    assigned[:] = np.array([0, 2, 255], "u1").view(bool)
    for grid in (assigned.copy(), assigned):
        grid[:] ^= True
        assert grid.tolist() == [True, False, False]


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_an_untouched_negative_zero_keeps_its_sign(dtype):
    for grid in [
        ndsegtree.full((300, 300), -0.0, dtype),
        ndsegtree.array(-np.zeros((300, 300), dtype)),
    ]:
        for value in [1] * 300 + [0.1, 1e-20]:
            grid[10:200, 10:200] += value
            assert grid[5:250, 5:250].sum() > 0 and np.signbit(grid[0, 0])
        assert np.signbit(grid).sum() == 300**2 - 190**2


class Position:
    def __init__(self, array):
        self.array = array

    def __index__(self):
        return int(self.array)


@pytest.mark.parametrize("make", [np.array, ndsegtree.array])
@pytest.mark.parametrize("index_of", [slice, lambda start, _: Position(start)])
def test_an_index_may_change_after_it_has_made_a_view(make, index_of):
    start, stop, cells = np.array(0), np.array(1), make([[1, 2], [3, 4]])
    index = index_of(start, stop)
    view = cells[index]
    start += 1
    stop += 1
    cells[index] = view
    assert cells.tolist() == [[1, 2], [1, 2]]


def test_a_list_that_holds_itself_is_refused():
    grid = ndsegtree.zeros(3)
    looped, doubled = [grid], [grid]
    looped += [looped, looped]
    for _ in range(50):
        doubled = [doubled, doubled]
    for axis in (looped, doubled):
        with pytest.raises(TypeError):
            np.sum(grid, axis=axis)


def test_the_class_says_how_to_make_one():
    with pytest.raises(TypeError, match=r"ndsegtree\.zeros"):
        ndsegtree.Grid((4, 4))
