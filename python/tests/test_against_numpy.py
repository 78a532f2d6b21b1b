"""The same programs on a tree and on an array. Floats are chosen so that nothing rounds."""

import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from numpy.testing import assert_array_equal

from ndsegtree import LazyTree, SegTree, SparseTree

shapes = hnp.array_shapes(min_dims=1, max_dims=6, min_side=0, max_side=4) | hnp.array_shapes(
    max_dims=2, max_side=70
)
INTEGERS = ["int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"]


@st.composite
def keys(draw, shape):
    def part(length):
        ends = st.none() | st.integers(-length - 3, length + 3)
        forms = st.builds(slice, ends, ends) | st.just(slice(None))
        if length:
            forms |= st.integers(-length, length - 1) | st.integers(0, length - 1).map(np.uint8)
        return draw(forms)

    parts = [part(length) for length in shape]
    start = draw(st.integers(0, len(parts)))
    form = draw(st.sampled_from(["all", "all", "fewer", "ellipsis"]))
    if form == "fewer":
        parts = parts[:start]
    elif form == "ellipsis":
        parts[start : draw(st.integers(start, len(parts)))] = [...]
    return parts[0] if len(parts) == 1 else tuple(parts)


def assert_same(found, expected):
    assert_array_equal(np.asarray(found), np.asarray(expected), strict=True)


def update(grid, key, in_place, value):
    # NumPy 1 widens a single cell to take a Python number, and then cannot put it back.
    if np.lib.NumpyVersion(np.__version__) < "2.0.0":
        value = grid.dtype.type(value)
    with np.errstate(all="ignore"):
        grid[key] = in_place(grid[key], value)


@pytest.mark.parametrize("tree", [SegTree, SparseTree])
@given(data=st.data(), shape=shapes, dtype=st.sampled_from([*INTEGERS, "float32", "float64"]))
def test_a_slice_loop_gives_the_same_results(tree, data, shape, dtype):
    grid, array = tree(shape, dtype=dtype), np.zeros(shape, dtype)
    grid += 60
    array += 60
    for _ in range(6):
        key, value = data.draw(keys(shape)), data.draw(st.integers(0, 9))
        in_place = data.draw(st.sampled_from([operator.iadd, operator.isub]))
        update(grid, key, in_place, value)
        update(array, key, in_place, value)
        key = data.draw(keys(shape))
        assert_same(grid[key], array[key])
        assert_same(grid[key].sum(), array[key].sum())
        if array[key].size:
            assert grid[key].mean() == pytest.approx(array[key].mean())
        if array[key].ndim:
            inner, axis = data.draw(keys(array[key].shape)), data.draw(st.sampled_from([0, -1]))
            assert_same(grid[key][inner], array[key][inner])
            assert_same(np.sum(grid[key], axis=axis), np.sum(array[key], axis=axis))
    assert_same(grid, array)


UFUNCS = {
    "sum": np.add,
    "product": np.multiply,
    "min": np.minimum,
    "max": np.maximum,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
    "gcd": np.gcd,
}
CASES = [(op, dtype) for op in UFUNCS for dtype in ["int64", "uint64"]]
CASES += [(op, dtype) for op in list(UFUNCS)[2:] for dtype in ["int16", "uint8"]]
CASES += [(op, dtype) for op in ["min", "max"] for dtype in ["float32", "float64", "bool"]]
CASES += [("and", "bool"), ("or", "bool"), ("xor", "bool")]


@pytest.mark.parametrize(("op", "dtype"), CASES)
@settings(max_examples=15)
@given(data=st.data(), shape=shapes, tree=st.sampled_from([SegTree, SparseTree]))
def test_every_operation(op, dtype, data, shape, tree):
    grid, ufunc = tree(shape, op, dtype), UFUNCS[op]
    identity = grid.query(np.s_[:0])
    array = np.full(shape, identity)
    values = st.integers(0, 120) if op == "gcd" else hnp.from_dtype(np.dtype(dtype))
    for _ in range(5):
        key, value = data.draw(keys(shape)), np.dtype(dtype).type(data.draw(values))
        assert_same(ufunc(identity, value), value)
        grid.update(key, value)
        array[key] = ufunc(array[key], value)
        key = data.draw(keys(shape))
        assert_same(grid.query(key), ufunc.reduce(np.ravel(array[key]), initial=identity))
    assert_same(grid, array)


@given(data=st.data(), shape=shapes, dtype=st.sampled_from([*INTEGERS, "float64"]))
@settings(max_examples=200)
def test_a_lazy_tree_mixes_updates(data, shape, dtype):
    grid, array = LazyTree(shape, dtype), np.zeros(shape, dtype)
    values = st.integers(-4, 4) if dtype == "float64" else hnp.from_dtype(np.dtype(dtype)).map(int)
    changes = [operator.iadd, operator.isub, operator.imul, lambda _, value: value]
    for _ in range(6):
        key, change = data.draw(keys(shape)), data.draw(st.sampled_from(changes))
        value = data.draw(values)
        update(grid, key, change, value)
        update(array, key, change, value)
        key = data.draw(keys(shape))
        assert_same(grid[key].sum(), array[key].sum())
        if array[key].size:
            for name in ["min", "max", "argmin", "argmax"]:
                assert_same(getattr(grid[key], name)(), getattr(array[key], name)())
            scale = np.abs(array.astype(float)).max()
            assert grid[key].mean() == pytest.approx(array[key].mean(), abs=scale * 1e-12)
    assert_same(grid, array)


@pytest.mark.parametrize(
    ("op", "dtype", "in_place", "value"),
    [
        ("product", "float64", operator.imul, -0.5),
        ("product", "int32", operator.imul, -3),
        ("or", "uint8", operator.ior, 6),
        ("and", "int64", operator.iand, 6),
        ("xor", "uint64", operator.ixor, 6),
        ("or", "bool", operator.ior, True),
        ("and", "bool", operator.iand, False),
        ("xor", "bool", operator.ixor, True),
    ],
)
def test_natural_spellings(op, dtype, in_place, value):
    grid = SegTree((4, 5), op, dtype)
    array = np.asarray(grid)
    for key in [np.s_[1:3, 2:], np.s_[2, 2], np.s_[0, 0], np.s_[-1]]:
        update(grid, key, in_place, value)
        update(array, key, in_place, value)
    assert_same(grid, array)
    if op == "product":
        assert_same(grid[1:].prod(), array[1:].prod())


def test_ufuncs_update_in_place_and_otherwise_give_arrays():
    grid = SegTree((3, 3), "max", float)
    np.maximum(grid[:2], 4, out=grid[:2])
    assert grid[1:].max() == 4 and np.max(grid[2]) == -np.inf
    assert_same(grid[0] * 2 + grid[1], np.full(3, 12.0))
    assert (grid > 0).sum() == 6 and 4 in grid and len(list(grid)) == 3


@pytest.mark.parametrize("dtype", ["i1", ">i2", "<u4", ">u8", ">f8", "f4", "f2", "?"])
@pytest.mark.parametrize("tree", [SegTree, SparseTree, LazyTree])
def test_from_array_takes_any_layout(dtype, tree):
    base = (np.arange(4 * 6 * 10).reshape(4, 6, 10) % 100).astype(dtype)
    for array in [base, base.T, base[::-1, ::2, 1::3], np.broadcast_to(base[0], (2, 6, 10))]:
        grid = tree.from_array(array)
        assert_array_equal(np.asarray(grid), array)
        assert grid.sum() == array.astype(float).sum()
        assert grid.dtype == (np.float32 if dtype == "f2" else array.sum().dtype)


def test_wide_and_modular_integers():
    grid = SegTree((2, 2), dtype="int128")
    grid += 2**100
    grid[0, 0] -= 1
    assert grid.sum() == 2**102 - 1 and np.asarray(grid)[0].tolist() == [2**100 - 1, 2**100]

    side, modulus = 10**9, 998244353
    grid = SparseTree((side, side), modulus=modulus)
    grid[1:] += 10**50
    grid[5, 5] -= 3
    grid.update_many([[0, 0]] * 2, [[1, 2]] * 2, [-1, 10**40])
    assert grid.sum() == ((side - 1) * side * 10**50 - 3 + 2 * (10**40 - 1)) % modulus

    grid = SegTree(50, "product", modulus=2**64 - 59)
    grid[:40] *= -2
    assert int(grid.prod()) == pow(-2, 40, 2**64 - 59)


NARROW_OPS = ["min", "max", "and", "or", "xor", "gcd"]
NARROW = [(op, dtype) for op in NARROW_OPS for dtype in ["bool", *INTEGERS] if "64" not in dtype]
NARROW.remove(("gcd", "bool"))


@pytest.mark.parametrize(("op", "dtype"), [*NARROW, ("min", "float32"), ("max", "float32")])
def test_a_narrow_type_has_narrow_slots_and_the_same_answers(op, dtype):
    size, rng = np.dtype(dtype).itemsize, np.random.default_rng(0)
    assert SegTree((1000, 1000), op, dtype).nbytes <= 2 * size * 1000**2
    for shape in [(300_000,), (9, 9000), (3, 70, 40)]:
        tree = SegTree(shape, op, dtype)
        array = np.asarray(tree).copy()
        assert_same(array, np.asarray(SparseTree(shape, op, dtype)))
        values = rng.integers(0, 2, 40) > 0 if dtype == "bool" else None
        values = np.frombuffer(rng.bytes(40 * size), dtype) if values is None else values
        ends = np.sort(rng.integers(0, np.add(shape, 1), (40, 2, len(shape))), axis=1)
        ends[:, 1] = np.minimum(ends[:, 1], ends[:, 0] + np.floor_divide(shape, 3) + 1)
        for (lo, hi), value in zip(ends, values, strict=True):
            box = tuple(map(slice, lo, hi))
            if array[box].size:
                assert_same(
                    tree.query_many([lo], [hi])[0].astype(dtype),
                    UFUNCS[op].reduce(array[box], None),
                )
            tree.update_many([lo], [hi], value)
            array[box] = UFUNCS[op](array[box], value)
        assert_same(tree, array)
        assert_same(SegTree.from_array(array, op, dtype), array)
