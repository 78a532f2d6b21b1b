"""`find_free`, `find_best` and `sliding`, against brute force."""

import collections

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

import ndsegtree

DTYPES = ["bool", "float16", "float32", "float64", ">i4"] + [
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
]
SHAPES = [(300,), (20, 90), (70, 3), (1, 200), (9, 8, 3), (3, 2, 3, 1, 2, 3, 2, 4)]
REDUCERS = {
    "sum": np.sum,
    "mean": np.mean,
    "min": np.min,
    "max": np.max,
    "product": np.prod,
    "and": np.bitwise_and.reduce,
    "or": np.bitwise_or.reduce,
    "xor": np.bitwise_xor.reduce,
}


def reduced(cells, size, reduce):
    windows = sliding_window_view(cells, size)
    return reduce(windows.reshape(*windows.shape[: cells.ndim], -1), axis=-1)


def box_at(corner, size):
    return tuple(slice(start, start + len) for start, len in zip(corner, size, strict=True))


def free_corners(cells, size, limit):
    return [tuple(each) for each in np.argwhere(reduced(cells <= limit, size, np.all)).tolist()]


def best_boxes(cells, size, op, count, least):
    exact = cells.astype(float if cells.dtype.kind == "f" else object)
    scores = reduced(exact, size, REDUCERS[op])
    corners = [corner for corner in np.ndindex(scores.shape) if scores[corner] == scores[corner]]
    chosen = []
    for corner in sorted(corners, key=lambda corner: scores[corner] * (1 if least else -1)):
        if len(chosen) < count and all(
            (abs(np.subtract(corner, at)) >= size).any() for at in chosen
        ):
            chosen.append(corner)
    return [box_at(corner, size) for corner in chosen]


def random_box(rng, shape, share=3):
    size = [int(rng.integers(1, -(-length // share) + 1)) for length in shape]
    return box_at([int(rng.integers(0, n - k + 1)) for n, k in zip(shape, size, strict=True)], size)


def lengths(box):
    return tuple(part.stop - part.start for part in box)


def check_searches(source, cells, rng):
    size, limit = lengths(random_box(rng, cells.shape)), [0, 1, 1.5, -1, 300][rng.integers(5)]
    free, axis = free_corners(cells.astype(float), size, limit), int(rng.integers(cells.ndim))
    point = rng.integers(-6, np.multiply(cells.shape, 2) + 6) / 2
    choices = [
        ({}, lambda corner: 0),
        ({"earliest": axis}, lambda corner: corner[axis]),
        ({"near": point}, lambda corner: ((corner - point) ** 2).sum()),
    ]
    for options, key in choices:
        expected = box_at(min(free, key=key), size) if free else None
        assert ndsegtree.find_free(source, size, limit, **options) == expected, (size, options)
    at_random = ndsegtree.find_free(source, size, limit, rng=rng)
    assert at_random in [box_at(corner, size) for corner in free] if free else at_random is None
    options = ["sum", "min", "max"][rng.integers(3)], int(rng.integers(6)), bool(rng.integers(2))
    assert ndsegtree.find_best(source, size, *options) == best_boxes(cells, size, *options), options


@pytest.mark.parametrize("dtype", DTYPES)
def test_arrays_grids_and_views_are_searched_as_by_brute_force(dtype):
    rng = np.random.default_rng(DTYPES.index(dtype))
    for shape in SHAPES:
        cells, grid = np.zeros(shape, dtype), ndsegtree.zeros(shape, dtype)
        for step in range(8):
            box = random_box(rng, shape, 4)
            cells[box] = grid[box] = np.nan if step == 5 and cells.dtype.kind == "f" else step % 4
            view = random_box(rng, shape, 1)
            view = (view[0].start, *view[1:]) if step % 2 and len(shape) > 1 else view
            check_searches(grid, cells, rng)
            check_searches(grid[view], cells[view], rng)
            check_searches(cells.T, cells.T, rng)


@pytest.mark.parametrize("dtype", ["int64", "float64", "int128"])
@pytest.mark.parametrize("kind", [ndsegtree.SegTree, ndsegtree.SparseTree, ndsegtree.LazyTree])
def test_trees_are_searched_as_by_brute_force(kind, dtype):
    rng = np.random.default_rng(1)
    for shape in [(300,), (90,), (20, 30)]:
        tree = kind(shape, dtype=dtype)
        for step in range(25):
            tree[random_box(rng, shape, 8)] += (
                np.nan if step == 20 and dtype == "float64" else step % 3
            )
            view = tree[random_box(rng, shape, 1)]
            check_searches(tree, np.asarray(tree), rng)
            check_searches(view, np.asarray(view), rng)
        assert tree.find_best((2,) * len(shape)) == ndsegtree.find_best(tree, (2,) * len(shape))


def test_a_long_sparse_line_is_searched_by_its_runs():
    line = ndsegtree.SparseTree(2**60)
    line[5 : 2**50] += 1
    line[2**40 : 2**40 + 7] += 3
    assert line.find_free(6) == (slice(2**50, 2**50 + 6),)
    assert line.find_best(2**30, count=2) == [
        (slice(2**40 + 7 - 2**30, 2**40 + 7),),
        (slice(5, 5 + 2**30),),
    ]


@pytest.mark.parametrize("shape", [(300_000,), (3, 100_000)])
def test_a_sparse_grid_of_many_boxes_gives_the_near_and_the_far_windows_of_its_cells(shape):
    rng, count = np.random.default_rng(0), 40_000
    starts = rng.integers(0, shape[-1] - 30, count)
    table = {"room": rng.integers(0, 3, count), "start": starts, "end": starts + 30}
    options = {"box": "room,start:end", "labels": 0} if len(shape) == 2 else {"box": "start:end"}
    tree = ndsegtree.build(table, storage="sparse", **options)
    for grid in tree, tree[..., 1234:-99]:
        cells = np.asarray(grid)
        point = [side * 2 // 3 for side in cells.shape]
        for length in 1, 12, 30, 45, 200:
            size = (*[1] * (len(shape) - 1), length)
            for pick in {}, {"earliest": -1}, {"near": point}, {"within": np.s_[..., 50_000:]}:
                assert grid.find_free(size, **pick) == ndsegtree.find_free(cells, size, **pick)
        ranked = {"size": size, "count": 3, "within": np.s_[..., 7000:9000]}
        assert grid.find_best(**ranked) == ndsegtree.find_best(cells, **ranked)


def test_a_vast_sparse_plane_is_searched_only_as_far_as_is_needed():
    plane = ndsegtree.SparseTree((2**30, 2**30))
    plane[1:, :5000] += 1
    assert plane.find_free((2, 2)) == np.s_[0:2, 5000:5002]
    with pytest.raises(ValueError, match="search a slice"):
        plane.find_free((2, 2), rng=0)


@pytest.mark.parametrize("shape", [(5, 20_000), (3, 4, 20_000), (3, 200, 150)])
@pytest.mark.parametrize("seed", range(6))
def test_a_tree_with_long_rows_gives_the_first_of_its_few_free_windows(shape, seed):
    rng, cells, size = np.random.default_rng(seed), np.ones(shape, int), (2,) * len(shape)
    for corner in rng.integers(0, np.subtract(shape, 1), (seed, len(shape))):
        cells[box_at(corner, size)] = 0
    tree, free = ndsegtree.LazyTree.from_array(cells), free_corners(cells, size, 0)
    for axis in range(len(shape)):
        expected = box_at(min(free, key=lambda corner: corner[axis]), size) if free else None
        assert tree.find_free(size, earliest=axis) == expected
    assert tree.find_free(size) == (box_at(free[0], size) if free else None)


@pytest.mark.parametrize("update", ["g[b] = 1", "g[b] += 1", "np.maximum(g[b], 2, out=g[b])"])
def test_a_grid_that_keeps_bits_stays_right_between_updates(update):
    rng, cells, grid = np.random.default_rng(2), np.zeros((90, 333)), ndsegtree.zeros((90, 333))
    for step in range(400):
        size, limit = tuple(rng.integers(1, 12, 2)), int(step % 150 > 140)
        box = grid.find_free(size, limit, rng=step)
        assert box == ndsegtree.find_free(cells, size, limit, rng=step)
        for target in (cells, grid):
            exec(update, {"np": np, "g": target, "b": box or (0, slice(2))})
            if step % 60 == 59:
                target[step % 80 : step % 80 + 9][:, ::-1] = 0
    assert dict(grid._history())["answered from the bits"]


def test_each_free_place_is_equally_likely():
    grid, rng = (
        ndsegtree.array([[0, 0, 0, 0, 0], [0, 0, 0, 0, 0], [0, 0, 1, 1, 1]]),
        np.random.default_rng(0),
    )
    counts = collections.Counter(str(grid.find_free((2, 2), rng=rng)) for _ in range(5000))
    assert len(counts) == 5 and all(900 < count < 1100 for count in counts.values())


def test_a_limit_is_compared_as_numpy_compares_it():
    assert ndsegtree.find_free(np.float32([0.1]), 1, 0.1) == (slice(0, 1),)
    assert ndsegtree.find_free(np.float32([np.inf]), 1, 1e300) is None
    assert ndsegtree.find_free(np.int64([2**60 + 1, 2**60]), 1, 2**60) == (slice(1, 2),)
    assert ndsegtree.find_free(np.uint8([255]), 1, np.inf) == (slice(0, 1),)


def test_best_sums_neither_wrap_nor_break_ties_by_rounding():
    assert ndsegtree.find_best([1, 2, 2**62, 2**62], 2) == [(slice(2, 4),)]
    assert ndsegtree.find_best(np.uint64([1, 2**63, 2**63]), 2, least=True) == [(slice(0, 2),)]
    assert ndsegtree.find_best(np.full((200, 900), 0.1), (77, 333)) == [np.s_[0:77, 0:333]]


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("dtype", DTYPES)
def test_sliding_equals_reducing_each_window(dtype):
    rng, kind = np.random.default_rng(3), np.dtype(dtype).kind
    reducers = {**REDUCERS, "gcd": lambda cells, axis: np.gcd.reduce(cells, axis, initial=0)}
    ops = list(reducers)[: {"f": 5, "b": 8}.get(kind, 9)]
    for shape in [*SHAPES, (2, 3000)]:
        for op in ops:
            choices = [0.5, 1, -1, 2] if kind == "f" else [0, 6, 12, -6, 2**62 + 1, -1]
            cells = rng.choice(choices, shape).astype(dtype)
            size, step = lengths(random_box(rng, shape, 1)), int(rng.choice([1, 1, 2, 7]))
            with np.errstate(all="ignore"):
                found = ndsegtree.sliding(ndsegtree.array(cells), size, op, step)
                expected = reduced(cells, size, reducers[op])[
                    (slice(None, None, step),) * len(shape)
                ]
            assert found.dtype == expected.dtype.newbyteorder("="), op
            if op == "mean" or (op == "product" and kind == "f"):
                exact = reduced(cells.astype(np.longdouble), size, reducers[op])
                exact = exact[(slice(None, None, step),) * len(shape)].astype(found.dtype)
                assert_allclose(found, exact, 4 * np.finfo(found.dtype).eps, 0)
            else:
                assert_array_equal(found, expected, op)


@pytest.mark.parametrize("op", ["sum", "max"])
@pytest.mark.parametrize(
    ("shape", "size"), [((400_000,), (37,)), ((700, 900), (9, 14)), ((60, 30, 300), (5, 2, 3))]
)
def test_sliding_is_right_across_tiles_and_threads(shape, size, op):
    cells = np.random.default_rng(4).integers(0, 256, shape, np.uint8)
    expected = reduced(cells, size, REDUCERS[op])
    assert_array_equal(ndsegtree.sliding(cells, size, op), expected)
    steps = (3, 20, 2)[: len(shape)]
    chosen = tuple(slice(None, None, step) for step in steps)
    assert_array_equal(ndsegtree.sliding(cells, size, op, steps), expected[chosen])


@pytest.mark.parametrize("odd", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize("op", ["sum", "mean", "max"])
def test_an_odd_float_affects_only_its_own_windows(op, odd):
    cells = np.full((300, 400), 0.25)
    cells[150, 200] = odd
    assert_allclose(ndsegtree.sliding(cells, (3, 130), op), reduced(cells, (3, 130), REDUCERS[op]))


def test_a_window_larger_than_the_grid_finds_nothing():
    for cells in (ndsegtree.zeros((3, 4)), np.zeros((3, 4)), ndsegtree.SparseTree((3, 4))):
        for size in [(4, 2), (2**70, 2)]:
            assert ndsegtree.find_free(cells, size) is None
            assert ndsegtree.find_best(cells, size) == []
            assert ndsegtree.sliding(cells, size).shape == (0, 3)
    assert ndsegtree.zeros((0, 4)).find_free((1, 1)) is None


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        ("grid.find_free((0, 2))", ValueError, "at least 1"),
        ("grid.find_free(2)", ValueError, "each of 2 axes"),
        ("grid.find_free((1.5, 2))", TypeError, "whole numbers"),
        ("grid.find_free((1, 1), np.nan)", ValueError, "NaN"),
        ("grid.find_free((1, 1), near=(1,))", ValueError, "near"),
        ("grid.find_free((1, 1), earliest=2)", ValueError, "earliest"),
        ("grid.find_free((1, 1), earliest=0, rng=1)", ValueError, "at most one"),
        ("grid.find_best((1, 1), 'mean')", ValueError, "'sum', 'min' or 'max'"),
        ("grid.find_best((1, 1), count=-1)", ValueError, "negative"),
        ("sliding(grid, (1, 1), 'xor')", TypeError, "integers"),
        ("sliding(grid, (1, 1), 'median')", ValueError, "median"),
        ("sliding(grid, (1, 1), step=0)", ValueError, "step"),
        ("sliding([1j], 1)", TypeError, "complex"),
        ("sliding(np.ma.masked_equal([1, 2], 1), 1)", ValueError, "masked"),
    ],
)
def test_bad_arguments_are_named(call, error, cause):
    with pytest.raises(error, match=cause):
        eval(call, {"np": np, "sliding": ndsegtree.sliding, "grid": ndsegtree.zeros((3, 4))})


def test_a_sparse_line_gives_many_windows_and_refuses_too_many():
    line = ndsegtree.SparseTree(10**15)
    line[10:20] += 1
    found = line.find_best(7, count=200_000)
    assert len({window.start for (window,) in found}) == 200_000 and found[0] == (slice(10, 17),)
    with pytest.raises(ValueError, match=r"at most 2\^22"):
        line.find_best(7, count=10**12)
    assert len(line[:70].find_best(7, count=10**12)) == 9
