"""The cover rules, from Python and the command, against a model in exact fractions."""

import datetime as dt
import itertools
import math
import random
import warnings
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ndsegtree

COVERS = ["touch", "centre", "start", "overlap"]
UTC = dt.timezone.utc


class Reals:
    """An extent. Positions are whole hundredths."""

    def __init__(self, rng):
        self.size, self.wraps, self.falls = rng.randint(1, 5), *(rng.random() < 0.3 for _ in "ab")
        first, width = rng.randint(-900, 900), rng.choice([10, 20, 70])
        self.edges = [first + cell * width for cell in range(self.size + 1)]
        ends = [self.text(self.edges[0]), self.text(self.edges[-1])]
        self.extent, self.time = ":".join(ends[:: -1 if self.falls else 1]), None

    def text(self, position):
        return str(position / 100)

    def item(self, position):
        return position / 100


class Times:
    """Cells around a change of the clocks. Positions are seconds in UTC."""

    def __init__(self, rng, zone):
        self.size, self.wraps, self.falls = rng.randint(1, 5), False, False
        minutes = rng.choice([20, 60, 360, 1440])
        first = dt.datetime(2025, *rng.choice([(3, 9), (11, 2), (11, 1)]), tzinfo=ZoneInfo(zone))
        steps = [dt.timedelta(minutes=minutes * cell) for cell in range(self.size + 1)]
        start = first if minutes > 60 else first.astimezone(UTC)
        self.edges = [int((start + step).timestamp()) for step in steps]
        self.extent, self.time = "", f"{minutes}m@{first:%Y-%m-%d}"

    def text(self, position):
        return self.item(position).isoformat()

    def item(self, position):
        return dt.datetime.fromtimestamp(position, UTC)


def some_range(rng, axis):
    edges = axis.edges
    centres = [(lo + hi) // 2 for lo, hi in itertools.pairwise(edges)]
    positions = [*edges, *centres, *(rng.randint(edges[0], edges[-1]) for _ in range(4))]
    lo, hi = sorted(rng.sample(sorted(set(positions)), 2))
    crosses = axis.wraps and hi - lo < edges[-1] - edges[0] and rng.random() < 0.5
    return (hi, lo) if crosses else (lo, hi)


def shares(axis, ends, cover, spread):
    lo, hi = ends
    pieces = [ends] if lo < hi else [(lo, axis.edges[-1]), (axis.edges[0], hi)]
    found = []
    for start, end in itertools.pairwise(axis.edges):
        overlap = sum(max(0, min(hi, end) - max(lo, start)) for lo, hi in pieces)
        point = Fraction(start + end, 2) if cover == "centre" else start
        if cover == "overlap":
            found.append(Fraction(overlap, 1 if spread else end - start))
        elif cover == "touch":
            found.append(Fraction(overlap > 0))
        else:
            found.append(Fraction(any(lo <= point < hi for lo, hi in pieces)))
    if spread and not any(found):
        return shares(axis, ends, "touch", spread)
    total = sum(found) if spread else 1
    return np.array([share / total for share in found][:: -1 if axis.falls else 1], object)


def weights(axes, box, cover, spread=False):
    sides = [shares(axis, ends, cover, spread) for axis, ends in zip(axes, box, strict=True)]
    return math.prod(np.ix_(*sides))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("cover", COVERS)
def test_updates_and_queries_match_the_model(cover, seed, command, tmp_path):
    rng = random.Random(f"{cover} {seed}")
    zone, spread = rng.choice(["UTC", "America/Los_Angeles"]), rng.random() < 0.5
    axes = [Reals(rng) if rng.random() < 0.6 else Times(rng, zone) for _ in range(1 + seed % 3)]
    boxes = [[some_range(rng, axis) for axis in axes] for _ in range(12)]
    values = [rng.randint(1, 99) for _ in boxes]
    pairs = list(zip(boxes, values, strict=True))
    model = sum(weights(axes, box, cover, spread) * value for box, value in pairs)

    table = {"v": values}
    for (index, axis), end in itertools.product(enumerate(axes), (0, 1)):
        table[f"c{index}{end}"] = [axis.item(box[index][end]) for box in boxes]
    options = {
        "box": ",".join(f"c{index}0:c{index}1" for index in range(len(axes))),
        "value": "v",
        "shape": ",".join(str(axis.size) for axis in axes),
        "extent": ",".join(axis.extent for axis in axes),
        "cover": cover,
    }
    times = [f"{index}={axis.time}" for index, axis in enumerate(axes) if axis.time]
    wraps = [index for index, axis in enumerate(axes) if axis.wraps]
    options |= {"zone": zone} if times else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*hold no cell")
        grid = ndsegtree.build(table, **options, time=times, wrap=wraps, spread=spread)
    assert_allclose(grid, model.astype(float), rtol=1e-13)

    words = [f"--{name}={option}" for name, option in options.items()] + ["--spread"] * spread
    words += [f"--time={time}" for time in times] + [f"--wrap={index}" for index in wraps]
    rows = [table, *zip(*table.values(), strict=True)]
    path, text = tmp_path / "g.npz", "".join(",".join(map(str, row)) + "\n" for row in rows)
    command("build", "-", *words, "-o", path, stdin=text)
    assert_allclose(ndsegtree.load(path), model.astype(float), rtol=1e-13)
    assert ndsegtree.load(path).axes == grid.axes

    sides = [list(zip(axes, box, strict=True)) for box in boxes]
    typed = [",".join("..".join(map(axis.text, ends)) for axis, ends in box) for box in sides]
    keys = [tuple(slice(*map(axis.item, ends)) for axis, ends in box) for box in sides]
    sums = [float((weights(axes, box, cover) * model).sum()) for box in boxes]
    printed = command("query", path, "--cover", cover, *typed).split()
    assert_allclose(list(map(float, printed)), sums, rtol=1e-13)
    assert_allclose([grid.loc(cover=cover)[key].sum() for key in keys], sums, rtol=1e-13)

    if not spread:
        grid[...] = 0
        for key, value in zip(keys, values, strict=True):
            grid.loc(cover=cover)[key] += value
        assert_allclose(grid, model.astype(float), rtol=1e-13)


@pytest.mark.parametrize(
    "options", [{}, {"spread": True}, {"op": "mean"}, {"storage": "sparse"}, {"where": "v>3"}]
)
def test_many_overlaps_are_the_same_by_columns_as_row_by_row(options):
    rng, count = np.random.default_rng(0), 300 if "storage" in options else 40_000
    ends = np.sort(rng.uniform(-0.2, 10.2, (2, 2, count)), axis=1)
    ends[..., ::3] = ends[..., ::3].round(1)
    names = ["y0", "y1", "x0", "x1"]
    table = dict(zip(names, ends.reshape(4, -1), strict=True), v=rng.lognormal(1, 1, count))
    # A column of text is placed row by row.
    as_text = {**table, "y0": list(map(repr, table["y0"].tolist()))}
    axes = {"extent": "10:0,0:10", "shape": (20, 30), "clip": True}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found, expected = (
            ndsegtree.build(each, "y0:y1,x0:x1", "v", cover="overlap", **axes, **options)
            for each in (table, as_text)
        )
    assert_allclose(np.asarray(found), np.asarray(expected), rtol=1e-15)
