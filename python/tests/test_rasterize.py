"""`rasterize` and `query_many`, and the batches of a `Grid`, against trees and slice loops."""

import itertools

import numpy as np
import pytest

import ndsegtree

INTEGERS = ["int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"]
# Between them, these have every form of band, and are both swept and scattered, on several threads.
LOADS = [
    ((1,), 5),
    ((300_001,), 300),
    ((3000,), 40_000),
    ((90, 70), 40_000),
    ((600, 530), 5000),
    ((700, 512), 5000),
    ((40_000, 9), 5000),
    ((5, 70_001), 200),
    ((70, 60, 80), 5000),
    ((9, 1, 7, 8), 5000),
    ((2, 3, 2, 1, 2, 3, 2, 4), 300),
    ((0, 5), 3),
]


def boxes(shape, count, seed=0):
    """Some are empty."""
    ends = np.random.default_rng(seed).integers(0, np.add(shape, 1), (2, count, len(shape)))
    return ends.min(axis=0), ends.max(axis=0)


def slices(lo, hi):
    return [tuple(map(slice, start, end)) for start, end in zip(lo, hi, strict=True)]


def any_values(dtype, size):
    limits = np.iinfo(dtype)
    return np.random.default_rng(1).integers(limits.min, limits.max, size, dtype, endpoint=True)


@pytest.mark.parametrize(("shape", "count"), LOADS)
@pytest.mark.parametrize("dtype", ["uint8", "int16", "int32", "int64"])
@pytest.mark.filterwarnings("ignore:cells have overflowed")
def test_integer_sums_match_a_tree(shape, count, dtype):
    (lo, hi), values = boxes(shape, count), any_values(dtype, count)
    tree = ndsegtree.SegTree(shape, dtype=dtype)
    tree.update_many(lo, hi, values)
    cells = ndsegtree.rasterize(lo, hi, values, shape=shape, dtype=dtype)
    np.testing.assert_array_equal(cells, np.asarray(tree), strict=True)

    grid = ndsegtree.ones(shape, dtype)
    grid[..., :1] += 1
    expected = np.array(grid) + cells + cells
    for _ in range(2):
        grid.update_many(lo, hi, values)
    np.testing.assert_array_equal(grid, expected)

    sums = ndsegtree.SegTree.from_array(expected).query_many(lo, hi)
    np.testing.assert_array_equal(ndsegtree.query_many(expected, lo, hi), sums, strict=True)
    np.testing.assert_array_equal(grid.query_many(lo, hi), sums, strict=True)


@pytest.mark.parametrize("dtype", ["int64", "uint64"])
@pytest.mark.parametrize("total", [2**31 - 1, 2**31, 2**32, -(2**31), -(2**31) - 1])
@pytest.mark.parametrize("count", [1, 4096, 70_000])
def test_wide_cells_keep_sums_on_either_side_of_32_bits(dtype, total, count):
    total = abs(total) if dtype == "uint64" else total
    lo, hi = np.zeros((count, 2), int), np.full((count, 2), 20)
    values = np.full(count, total // count)
    values[-1] += total % count
    for given, expected in [(values, total), (values[0], values[0] * count)]:
        cells = ndsegtree.rasterize(lo, hi, given, shape=(21, 64), dtype=dtype)
        assert (cells[:20, :20] == expected).all() and np.count_nonzero(cells) == 400


@pytest.mark.parametrize("dtype", INTEGERS[:2] + INTEGERS[4:6])
@pytest.mark.parametrize("length", [65_535, 65_536, 65_537, 65_538])
def test_sums_of_extreme_cells_leave_32_bits_unharmed(dtype, length):
    shape = (length, 256 if np.dtype(dtype).itemsize == 1 else 1)
    for value in (np.iinfo(dtype).min, np.iinfo(dtype).max):
        sums = ndsegtree.query_many(np.full(shape, value, dtype), [[0, 0]] * 200, [shape] * 200)
        assert set(sums.tolist()) == {value * shape[0] * shape[1]}


@pytest.mark.parametrize("count", [4, 3000])
@pytest.mark.parametrize(
    ("op", "dtype", "modulus"),
    [
        *itertools.product(["min", "max"], ["uint8", "int32", "float32", "bool"], [None]),
        *itertools.product(["and", "or", "xor", "gcd", "product"], ["int16", "uint64"], [None]),
        ("sum", "int128", None),
        ("sum", "int64", 7),
        ("product", "int64", 2**61 - 1),
        ("xor", "bool", None),
    ],
)
@pytest.mark.filterwarnings("ignore:cells have overflowed")
def test_every_operation_matches_a_tree(op, dtype, modulus, count):
    shape, (lo, hi) = (41, 53), boxes((41, 53), count)
    values = np.random.default_rng(2).integers(0, 2 if dtype == "bool" else 100, count)
    tree = ndsegtree.SegTree(shape, op, dtype, modulus)
    tree.update_many(lo, hi, values)
    cells = ndsegtree.rasterize(lo, hi, values, shape=shape, op=op, dtype=dtype, modulus=modulus)
    np.testing.assert_array_equal(cells, np.asarray(tree), strict=True)
    # A part of a tree is exported in another way.
    np.testing.assert_array_equal(cells[1:], np.asarray(tree[1:]), strict=True)
    expected = ndsegtree.SegTree.from_array(cells, op, modulus=modulus).query_many(lo, hi)
    found = ndsegtree.query_many(cells, lo, hi, op, modulus=modulus)
    np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("count", [3, 3000])
@pytest.mark.parametrize("dtype", ["bool", ">i2", "float16", "float32", ">f8"])
def test_any_array_can_be_asked(dtype, count):
    array = np.random.default_rng(3).integers(0, 3, (120, 50)).astype(dtype)[::-2].T
    lo, hi = boxes(array.shape, count)
    expected = [array[box].sum(dtype=float) for box in slices(lo, hi)]
    assert ndsegtree.query_many(array, lo, hi).tolist() == expected


def test_a_bool_counts_as_one_whatever_its_byte():
    mask = np.array([255, 0, 7], np.uint8).view(bool)
    assert ndsegtree.query_many(mask, [0], [3]).tolist() == [2]


@pytest.mark.parametrize("op", ["sum", "max"])
@pytest.mark.parametrize("shape", [(30, 30), (900, 900)])
def test_the_first_bad_box_is_named(shape, op):
    lo, hi = boxes(shape, 50_000)
    hi[[20_000, 45_000], 1] = shape[1] + 1
    with pytest.raises(ndsegtree.BoxError, match="20000"):
        ndsegtree.rasterize(lo, hi, shape=shape, op=op)
    with pytest.raises(ndsegtree.BoxError, match="20000"):
        ndsegtree.query_many(np.zeros(shape, int), lo, hi, op)
    grid = ndsegtree.zeros(shape, int)
    with pytest.raises(ndsegtree.BoxError, match="20000"):
        grid.update_many(lo, hi)
    assert not grid.any()
    clipped = ndsegtree.rasterize(lo, hi, shape=shape, op=op, clip=True)
    inside = ndsegtree.rasterize(lo, np.minimum(hi, shape), shape=shape, op=op)
    np.testing.assert_array_equal(clipped, inside)


def test_bad_arguments_are_refused():
    with pytest.raises(OverflowError, match="300 is out of bounds for uint8"):
        ndsegtree.rasterize([0], [1], 300, shape=4, dtype="uint8")
    with pytest.raises(TypeError, match="use a float grid"):
        ndsegtree.rasterize([0], [1], 0.5, shape=4, dtype=int)
    with pytest.raises(ValueError, match="values must be"):
        ndsegtree.rasterize([0], [1], [1, 2], shape=4)
    with pytest.raises(MemoryError):
        ndsegtree.rasterize([[0, 0]], [[1, 1]], shape=(2**40, 2**40))
    with pytest.raises(ValueError, match="axes"):
        ndsegtree.query_many(np.int64(5), [], [])
    assert ndsegtree.rasterize([], [], [], shape=(2, 1)).tolist() == [[0], [0]]


@pytest.mark.parametrize("dtype", ["int8", "int32", "int64", "uint64", "float64"])
@pytest.mark.parametrize(
    "steps", list(itertools.permutations(["max", "min", "sum", "assign", "huge"], 3))
)
def test_a_lazy_tree_gains_summaries_in_any_order(steps, dtype):
    tree, array = ndsegtree.LazyTree((19, 23), dtype), np.zeros((19, 23), dtype)
    lo, hi = boxes(array.shape, 150)
    huge = 2**20 if dtype == "float64" else int(np.iinfo(dtype).max)
    for step in steps:
        tree.update_many(lo, hi, 2)
        tree.update_many(lo, hi, 1, "subtract")
        for box in slices(lo, hi):
            array[box] += 1
        for grid in (tree, array):
            grid[3:4, 4:5] += 1
            if step == "assign":
                grid[2:9, 5:] = 3
            elif step == "huge":
                grid[4:, :11] += huge
        if step in ("max", "min", "sum"):
            assert getattr(tree[1:17, 2:], step)() == getattr(array[1:17, 2:], step)()
        np.testing.assert_array_equal(tree.copy(), array)
    assert (tree.min(), tree.argmax(), tree.sum()) == (array.min(), array.argmax(), array.sum())
