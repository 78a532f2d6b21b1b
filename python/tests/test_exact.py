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
