"""Float sums that are promised to be correctly rounded, against exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

import ndsegtree

VALUES = {
    "fractions": lambda rng, count: rng.random(count),
    "signed": lambda rng, count: rng.normal(size=count),
    "whole": lambda rng, count: rng.integers(-9, 9, count).astype(float),
    "ties": lambda rng, count: rng.choice([1, -1, 2.0**53, -(2.0**53), 2.0**-60, 3], count),
    "every size": lambda rng, count: np.ldexp(
        rng.normal(size=count), rng.integers(-1080, 1020, count)
    ),
    "subnormal": lambda rng, count: rng.integers(-(2**50), 2**50, count) * 5e-324,
    "huge": lambda rng, count: rng.choice([1.7e308, -1.7e308, 1e292, 1], count),
}


def nearest(total):
    try:
        return float(total)
    except OverflowError:
        return math.inf if total > 0 else -math.inf


def boxes(rng, shape, count):
    ends = rng.integers(0, shape, (2, count, len(shape)))
    return ends.min(axis=0), ends.max(axis=0) + 1


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize("shape", [(50,), (2**62,), (9, 7), (10**9, 10**9), (2**62, 2**62)])
@pytest.mark.parametrize("points", [False, True])
def test_sparse_sums(shape, kind, points):
    rng = np.random.default_rng(1)
    (lo, hi), values = boxes(rng, shape, 330), VALUES[kind](rng, 330)
    if points:
        hi[20:] = lo[20:] + 1
    grid = ndsegtree.SparseTree(shape, dtype=float)
    starts, ends = boxes(rng, shape, 25)
    starts[:5], ends[:5] = lo[-40:-35], lo[-40:-35] + 1
    # The first part is indexed, and the second scanned.
    for part in [slice(0, 300), slice(300, 330)]:
        grid.update_many(lo[part], hi[part], values[part])
        for found, start, end in zip(grid.query_many(starts, ends), starts, ends, strict=True):
            lens = (np.minimum(hi, end) - np.maximum(lo, start)).clip(0)[: part.stop].tolist()
            terms = zip(values, lens, strict=False)
            assert found == nearest(sum(Fraction(value) * math.prod(own) for value, own in terms))


def test_sparse_infinities_stay_in_their_boxes():
    grid = ndsegtree.SparseTree((1000, 1000), dtype=float)
    lo = np.arange(400).reshape(200, 2)
    grid.update_many(lo, lo + 2, [math.inf, -math.inf, math.nan] + [0.1] * 197)
    assert (grid[:2].sum(), grid[2:4].sum()) == (math.inf, -math.inf)
    assert np.isnan([grid[:4].sum(), grid[4, 5]]).all()
    assert grid[6:].sum() == math.fsum([0.1] * 4 * 197)


def nearest_float32(total):
    rough = np.float32(nearest(total))
    options = [rough, *np.nextafter(rough, np.array([-np.inf, np.inf], np.float32))]
    return min(
        options, key=lambda option: (abs(Fraction(float(option)) - total), option.view("u4") % 2)
    )


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize(
    ("shape", "count"), [((9000,), 200), ((6, 7), 3000), ((300, 200), 200), ((20, 9, 30), 200)]
)
def test_rasterized_cells(shape, count, kind):
    rng = np.random.default_rng(2)
    (lo, hi), values = boxes(rng, shape, count), VALUES[kind](rng, count)
    cells = ndsegtree.rasterize(lo, hi, values, shape=shape)
    for cell in lo[:15]:
        under = ((lo <= cell) & (cell < hi)).all(axis=1)
        assert cells[tuple(cell)] == nearest(sum(map(Fraction, values[under])))
    order = rng.permutation(count)
    shuffled = ndsegtree.rasterize(lo[order], hi[order], values[order], shape=shape)
    assert shuffled.tobytes() == cells.tobytes()


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("count", [3, 40_000])
def test_sums_next_to_a_tie_at_every_distance(dtype, count):
    """One, half of its last bit, and a bit far below that decides. The rest of the boxes cancel."""
    half = float(np.finfo(dtype).eps) / 2
    rounded = nearest if dtype == "float64" else nearest_float32
    padding = np.tile([0.75, -0.75], (count - 3) // 2)
    for gap in range(1, 120):
        for sign, tip in [(1, 1), (1, -1), (-1, 1), (-1, -1)]:
            values = np.append([sign, sign * half, tip * half * 2.0**-gap], padding).astype(dtype)
            starts = np.zeros(len(values), int)
            [cell] = ndsegtree.rasterize(starts, starts + 1, values, shape=1)
            assert cell == rounded(sum(Fraction(float(value)) for value in values[:3]))


def test_rasterized_infinities_stay_in_their_boxes():
    values = [0.1, math.inf, -math.inf, math.nan, 1e16]
    cells = ndsegtree.rasterize([0, 1, 2, 5, 7], [9, 3, 4, 6, 8], values, shape=10)
    expected = [0.1, math.inf, math.nan, -math.inf, 0.1, math.nan, 0.1, 1e16, 0.1, 0]
    np.testing.assert_array_equal(cells, expected)


def rounded_sum(terms, dtype):
    """The float that is nearest to the exact sum of some floats."""
    rounded = math.fsum(terms)
    if dtype == "f4" and (lost := math.fsum([*terms, -rounded])):
        # A sum that lies on a tie only after its first rounding is moved off that tie.
        is_even = np.float64(rounded).view("i8") % 2 == 0
        rounded = math.nextafter(rounded, math.copysign(math.inf, lost)) if is_even else rounded
    return np.dtype(dtype).type(rounded)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("orders", [0, 1, 6, 18, 28])
@pytest.mark.parametrize("seed", range(3))
def test_a_cells_old_value_is_part_of_its_exact_sum(dtype, orders, seed):
    rng, side, count = np.random.default_rng(seed), 64, 5000
    ends = np.sort(rng.integers(0, side + 1, (2, count, 2)), axis=0)
    values = rng.normal(size=count) * 10.0 ** rng.uniform(-1.3 * orders, 0.6 * orders, count)
    values = (values if orders else rng.integers(-999, 999, count)).astype(dtype)
    terms = {
        cell: values[((ends[0] <= cell) & (cell < ends[1])).all(axis=1)].tolist()
        for cell in np.ndindex(side, side)
    }
    totals = np.reshape(list(map(math.fsum, terms.values())), (side, side))
    # The old cells cancel the boxes, or nearly; or are of their size, far larger, or far smaller.
    factors = rng.choice([-1, -1 + 1e-6, 0.37, 1e-30, 2.0**-24, 2.0**-53, 100, 0], (side, side))
    old = (totals * factors).astype(dtype)
    old[0, :3] = [np.inf, np.nan, -0.0]
    grid = ndsegtree.array(old)
    grid.update_many(*ends, values)
    expected = [
        rounded_sum([float(old[cell]), *own], dtype) for cell, own in terms.items() if cell[0]
    ]
    assert np.ravel(grid[1:]).tolist() == expected
    assert grid[0, 0] == np.inf and np.isnan(grid[0, 1])


@pytest.mark.parametrize(("dtype", "large"), [("f8", 1e18), ("f8", 1e300), ("f4", 1e12)])
@pytest.mark.parametrize("repeats", [1, 100])
def test_a_small_value_survives_a_large_one_that_cancels(dtype, large, repeats):
    grid, box = ndsegtree.full((300, 300), large, dtype), np.s_[10:200, 10:200]
    grid[box] -= large
    for _ in range(repeats):
        grid[box] += 1
    assert grid[50, 50] == grid[box].max() == repeats and grid[box].sum() == 190**2 * repeats


def test_parts_of_cells_are_added_to_old_cells_exactly():
    count = 3000
    table = {"a": [0.0] + [0.5] * count, "b": [4.0] + [3.5] * count, "v": [-1e18] + [1.0] * count}
    options = {"extent": "0:4,0:4", "from_": np.full((4, 4), 1e18)}
    shares = np.array([0.5, 1, 1, 0.5])
    grid = ndsegtree.build(table, "a:b,a:b", "v", **options)
    assert grid.tolist() == (np.outer(shares, shares) * count).tolist()
