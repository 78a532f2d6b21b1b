"""The jobs that read a dense grid's cells where they are, and in their own type."""

import io
import math
import os
import subprocess
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ndsegtree

DTYPES = ["bool", "float32", "float64"] + [
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
]


def random_cells(rng, shape, dtype):
    """Cells that take all of an integer type's range."""
    if np.dtype(dtype).kind in "bf":
        return (rng.integers(-50, 50, shape) * (rng.random(shape) < 0.7) / 8).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def by_bins(cells, widths, op):
    exact = cells.astype(float if cells.dtype.kind == "f" else object) + 0
    combine = {"min": np.minimum, "max": np.maximum}.get(op, np.add)
    counts = np.ones(cells.shape, int)
    for axis, width in enumerate(widths):
        starts = np.arange(0, cells.shape[axis], width)
        exact, counts = combine.reduceat(exact, starts, axis), np.add.reduceat(counts, starts, axis)
    return exact / counts if op == "mean" else exact


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(5000,), (37, 300), (300, 3), (4, 9, 5, 2), (3, 2500)])
def test_reduce_gives_the_exact_aggregate_of_each_bin(shape, dtype):
    rng = np.random.default_rng(len(shape))
    cells = random_cells(rng, shape, dtype)
    for op in ["sum", "mean", "min", "max"] * 3:
        widths = [int(rng.choice([1, 1, 2, 7, 140, length])) for length in shape]
        along = [axis for axis in range(1, len(shape)) if widths[axis] == shape[axis]]
        every = {axis: width for axis, width in enumerate(widths) if axis not in along}
        found = np.asarray(ndsegtree.array(cells).reduce(along=along, every=every, op=op))
        expected = by_bins(cells, widths, op).squeeze(tuple(along))
        if op == "mean":
            assert_allclose(found, expected.astype(float), 1e-15)
        else:
            assert found.tolist() == expected.tolist(), (op, widths)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_reduction_on_several_threads_keeps_small_floats_and_nans(axis):
    cells = np.random.default_rng(0).choice([1e30, -1e30, 1.0, 0.0], (700, 701))
    cells[5, 6], cells[9, 9] = np.nan, np.inf
    grid, lines = ndsegtree.array(cells), np.moveaxis(cells, axis, 1)
    assert_array_equal(grid.reduce(along=axis), [math.fsum(line) for line in lines])
    assert_array_equal(grid.reduce(along=axis, op="min"), cells.min(axis))


def test_a_reduction_rounds_alike_on_any_number_of_threads(binary, tmp_path):
    """Only the last bin is short, so one thread's bins are longer on average than another's."""
    sizes = np.float32([1e30, -1e30, 1.0])
    np.save(tmp_path / "cells.npy", np.random.default_rng(0).choice(sizes, (200, 128 * 19 + 1)))
    command = [binary, "reduce", "cells.npy", "--along", "0", "--every", "1=128", "-o", "sums.npy"]
    sums = []
    for threads in ("1", "2", "3"):
        environment = os.environ | {"RAYON_NUM_THREADS": threads}
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
        sums.append(np.load(tmp_path / "sums.npy").tolist())
    assert len(sums[0]) == 20 and sums[0] == sums[1] == sums[2]


@pytest.mark.parametrize("dtype", DTYPES)
def test_files_and_frames_have_the_cells_of_a_grid_or_of_a_view(dtype, tmp_path):
    cells = random_cells(np.random.default_rng(1), (90, 3, 100), dtype)
    for index in [np.s_[:], np.s_[4:70, 1:, 5:], np.s_[7]]:
        grid, own = ndsegtree.array(cells)[index], cells[index]
        grid.save(tmp_path / "grid.npz")
        grid.export(tmp_path / "grid.npy")
        for read in [ndsegtree.load(tmp_path / "grid.npz"), np.load(tmp_path / "grid.npy")]:
            assert read.dtype == own.dtype and np.array_equal(read, own)
        for zeros in (False, True):
            frame, listed = grid.to_pandas(zeros=zeros), np.nonzero((own != 0) | zeros)
            origins = [axis.edges[0] for axis in grid.axes]
            assert_array_equal(frame.iloc[:, :-1], np.transpose(listed) + origins)
            assert frame["value"].tolist() == own[listed].tolist()


def test_bools_of_any_byte_are_saved_as_ones():
    grid, file = ndsegtree.zeros(4, bool), io.BytesIO()
    np.asarray(grid).view(np.uint8)[:] = [0, 1, 2, 255]
    grid.save(file)
    assert np.load(io.BytesIO(file.getvalue()))["cells"].view(np.uint8).tolist() == [0, 1, 1, 1]
    assert grid.reduce(every={0: 4}, op="sum").tolist() == [3]


def test_what_is_made_of_a_grid_does_not_follow_its_later_updates():
    grid = ndsegtree.ones((4, 4), int)
    masked = ndsegtree.build(from_=[1, -9], nodata=-9)
    made = [grid.reduce(every={0: 1}), grid.to_pandas(zeros=True)["value"], masked.copy()[:1]]
    grid += 1
    masked[:] += 1
    assert all((np.asarray(each) == 1).all() for each in made)


@pytest.mark.parametrize("name", ["grid.npz", "grid.npy"])
def test_a_file_has_the_cells_of_one_moment_while_another_thread_updates_them(name, tmp_path):
    grid, is_done = ndsegtree.zeros((1500, 1500), np.int32), threading.Event()

    def update():
        while not is_done.is_set():
            grid[:, :1] += 1

    updater = threading.Thread(target=update)
    updater.start()
    try:
        for _ in range(5):
            (grid.save if name == "grid.npz" else grid.export)(tmp_path / name)
            assert np.ptp(ndsegtree.load(tmp_path / name)[:, 0]) == 0
    finally:
        is_done.set()
        updater.join()


KINDS = {
    "array": np.asarray,
    "grid": ndsegtree.array,
    "sum tree": ndsegtree.SegTree.from_array,
    "max tree": lambda cells: ndsegtree.SegTree.from_array(cells, "max"),
    "lazy tree": ndsegtree.LazyTree.from_array,
    "view": lambda cells: ndsegtree.SegTree.from_array(np.stack([cells * 0, cells]))[1],
    "masked": lambda cells: ndsegtree.build(from_=cells, nodata=0),
}


@pytest.mark.parametrize("dtype", ["uint8", "int64", "float32"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_few_small_boxes_have_the_answers_that_they_have_among_many(kind, dtype):
    rng = np.random.default_rng(2)
    cells = rng.integers(-50, 200, (150, 160)) * (rng.random((150, 160)) < 0.6)
    grid = KINDS[kind](cells.astype(dtype))
    y, x = rng.integers(0, 140, (2, 3000))
    boxes = {
        "y0": y,
        "y1": y + rng.integers(0, 5, 3000),
        "x0": x,
        "x1": x + rng.integers(1, 4, 3000),
    }
    ops = ["sum", "mean", "min", "max", "count", "cells", "argmin", "argmax", "median"]
    ops += [] if dtype == "float32" else ["product", "gcd", "and", "or", "xor"]
    among_many = ndsegtree.query(grid, boxes, "y0:y1,x0:x1", ops, at_least=100)
    for first in range(0, 150, 10):
        few = {name: ends[first : first + 10] for name, ends in boxes.items()}
        for name, answers in ndsegtree.query(grid, few, "y0:y1,x0:x1", ops, at_least=100).items():
            np.testing.assert_equal(list(answers), list(among_many[name][first : first + 10]), name)


def test_later_batches_of_boxes_may_lie_anywhere_in_a_sparse_grid(tmp_path):
    depth = ndsegtree.SparseTree(10**12)
    depth[5:10] += 1
    depth[10**11 : 10**11 + 3] += 7
    for name, row in [("near", "0,20"), ("far", f"30,{10**12}")]:
        (tmp_path / f"{name}.csv").write_text(f"a,b\n{row}\n")
    found = ndsegtree.query(
        depth, [tmp_path / "near.csv", tmp_path / "far.csv"], "a:b", ["max", "count"]
    )
    assert found["max"].tolist() == [1, 7] and found["count"].tolist() == [5, 3]
