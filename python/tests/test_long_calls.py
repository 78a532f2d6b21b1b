"""A long call can be stopped, a fork gets a whole grid, and writers take turns."""

import os
import signal
import subprocess
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ndsegtree
from ndsegtree import LazyTree, SegTree, SparseTree

pytestmark = pytest.mark.skipif(os.name != "posix", reason="signals and forks")


def boxes(shape, count):
    ends = np.random.default_rng(1).integers(0, np.add(shape, 1), (2, count, len(shape)))
    return ends.min(axis=0), ends.max(axis=0)


@contextmanager
def interrupted():
    """Expects Ctrl-C, which comes once the process has worked for a while."""
    old = signal.signal(signal.SIGPROF, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            signal.setitimer(signal.ITIMER_PROF, 0.2)
            yield caught
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, old)


def test_an_interrupted_batch_says_how_many_boxes_went_in():
    shape = (2000, 2000)
    (lo, hi), grid = boxes(shape, 2 * 10**6), LazyTree(shape)
    values = np.arange(len(lo))
    with interrupted() as caught:
        grid.update_many(lo, hi, values, "assign")
    count = caught.value.applied
    assert 0 <= count < len(lo) and f"{count} of {len(lo)} boxes" in str(caught.value)
    expected = LazyTree(shape)
    expected.update_many(lo[:count], hi[:count], values[:count], "assign")
    assert_array_equal(grid, expected)


@pytest.mark.parametrize(
    ("make", "shape", "count"),
    [
        (lambda shape: SegTree(shape, dtype=float), (30, 30, 30), 4 * 10**6),
        (SegTree, (4,) * 8, 2 * 10**6),
        (lambda shape: ndsegtree.zeros(shape, int), (4,) * 8, 2 * 10**6),
    ],
)
def test_the_boxes_that_went_in_are_the_first(make, shape, count):
    (lo, hi), grid = boxes(np.subtract(shape, 1), count), make(shape)
    hi += 1
    with interrupted() as caught:
        grid.update_many(lo, hi)
    applied = caught.value.applied
    assert_array_equal(grid, ndsegtree.rasterize(lo[:applied], hi[:applied], shape=shape))


def test_queries_that_would_take_hours_can_be_stopped():
    lo, hi = boxes((2000, 2000), 10**6)
    grid = ndsegtree.array(np.random.default_rng(1).random((2000, 2000)))
    with interrupted():
        grid.query_many(lo, hi, "max")
    sparse = SparseTree((10**6,) * 3, "product")
    lo, hi = boxes(sparse.shape, 10**6)
    sparse.update_many(lo[:50_000], hi[:50_000], 3)
    with interrupted():
        sparse.query_many(lo, hi)
    sparse.clear()
    assert sparse.query() == 1 and grid.max() < 1


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("make", [SegTree, LazyTree, lambda shape: ndsegtree.zeros(shape, int)])
def test_a_fork_during_a_batch_gets_a_whole_grid(make):
    (lo, hi), grid, done = boxes((500, 500), 200_000), make((500, 500)), threading.Event()
    one_batch = int((hi - lo).prod(axis=1).sum())

    def keep_updating():
        while not done.is_set():
            grid.update_many(lo, hi)

    thread = threading.Thread(target=keep_updating)
    thread.start()
    try:
        for _ in range(5):
            time.sleep(0.01)
            if (child := os.fork()) == 0:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(20)
                grid.update_many(lo, hi)
                os._exit(int(grid.sum() % one_batch != 0))
            assert os.waitpid(child, 0)[1] == 0
    finally:
        done.set()
        thread.join()


def test_a_save_waits_for_an_update(tmp_path, binary):
    path = tmp_path / "g.npz"
    SegTree(4).save(path)
    update = subprocess.Popen([binary, "update", path, "-", "--box", "1"], stdin=subprocess.PIPE)
    # Once it has drained more than a pipe holds, it has the lock.
    update.stdin.write(b"1\n" * 200_000)
    update.stdin.flush()
    saver = threading.Thread(target=SegTree.from_array([7]).save, args=[path])
    saver.start()
    saver.join(0.3)
    update.communicate()
    saver.join()
    assert ndsegtree.load(path).tolist() == [7] and os.listdir(tmp_path) == ["g.npz"]


def test_a_save_under_the_name_of_another_format_is_refused(tmp_path):
    with pytest.raises(ValueError, match="name of a picture"):
        ndsegtree.ones(3).save(tmp_path / "map.tif")
    assert not (tmp_path / "map.tif").exists()


def test_a_long_search_or_sliding_aggregate_can_be_stopped():
    cells = np.random.default_rng(1).integers(2**40, 2**62, (4200, 4200))
    with interrupted():
        ndsegtree.sliding(cells, (900, 900), "gcd")
    with interrupted():
        ndsegtree.find_best(cells, (1, 1), count=cells.size)


def test_long_work_on_shapes_can_be_stopped():
    angles = np.linspace(0, 2 * np.pi, 50)
    discs = [1000 + 1000 * np.column_stack([np.cos(angles), np.sin(angles)])] * 50_000
    with interrupted():
        ndsegtree.rasterize_shapes(discs, shape=(2000, 2000), cover="overlap")
    with interrupted():
        ndsegtree.query_shapes(np.ones((2000, 2000)), discs[:5000], "median")
    with interrupted():
        ndsegtree.build({"g": discs[:20_000]}, "g", shape=(2000, 2000), spread=True)
