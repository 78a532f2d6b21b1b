"""Whole jobs that ask "where?", beside what their authors would compile.

Arguments name the tables to print.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import cv2
import numba
import numpy as np
from against_compiled import race
from common import TOY, Ints, check, print_table, run_tables
from numpy.typing import NDArray
from scipy import ndimage

import ndsegtree

COLUMNS = ["rival, ms", "ndsegtree, ms", "**speed-up**"]


def row(rival: Callable[[], Any], ours: Callable[[], Any], what: str) -> list[float]:
    check(np.array_equal(rival(), ours()), what)
    theirs, own = race(rival, ours)
    return [theirs * 1e3, own * 1e3, theirs / own]


@numba.njit(boundscheck=False)
def first_fit(table: NDArray[np.int32], height: int, width: int) -> tuple[int, int]:
    for y in range(len(table) - height):
        top, bottom = table[y], table[y + height]
        for x in range(table.shape[1] - width):
            left, right = np.uint64(x), np.uint64(x + width)
            if bottom[right] - bottom[left] == top[right] - top[left]:
                return y, x
    return -1, -1


@numba.njit(boundscheck=False)
def pack_by_table(rows: int, columns: int, sizes: Ints) -> Ints:
    """A summed-area table, in which only the part below and right of each new box is mended."""
    table, corners = np.zeros((rows + 1, columns + 1), np.int32), np.empty_like(sizes)
    for box, (height, width) in enumerate(sizes):
        top, left = corners[box] = first_fit(table, height, width)
        if top >= 0:
            widths = np.minimum(np.arange(1, columns - left + 1), width).astype(np.int32)
            for y in range(top, rows):
                line, heights = table[y + 1, left + 1 :], np.int32(min(y - top + 1, height))
                for x in range(len(line)):
                    line[x] += heights * widths[x]
    return corners


def pack_on_grid(shape: tuple[int, int], dtype: str, sizes: list[list[int]]) -> list[Any]:
    grid, corners = ndsegtree.zeros(shape, dtype), []
    for size in sizes:
        box = grid.find_free(size)
        if box is not None:
            grid[box] = 1
        corners.append((box[0].start, box[1].start) if box else (-1, -1))
    return corners


@numba.njit(boundscheck=False)
def book_by_scan(load: NDArray[Any], capacity: int, jobs: Ints) -> Ints:
    starts = np.full(len(jobs), -1)
    for job, (length, demand) in enumerate(jobs):
        limit, run = capacity - demand, 0
        for step in range(len(load)):
            run = run + 1 if load[step] <= limit else 0
            if run == length:
                starts[job] = step + 1 - length
                load[step + 1 - length : step + 1] += demand
                break
    return starts


def book_on_grid(steps: int, dtype: str, capacity: int, jobs: list[list[int]]) -> list[int]:
    load, starts = ndsegtree.zeros(steps, dtype), []
    for length, demand in jobs:
        box = load.find_free(length, capacity - demand)
        if box is not None:
            load[box] += demand
        starts.append(box[0].start if box else -1)
    return starts


def free() -> None:
    rng, rows = np.random.default_rng(0), {}
    shape, count, most = ((60, 90), 40, (9, 20)) if TOY else ((1080, 1920), 800, (60, 200))
    sizes = rng.integers(1, np.add(most, 1), (count, 2))
    for dtype in ("uint8", "int64"):
        ours = partial(pack_on_grid, shape, dtype, sizes.tolist())
        name = f"Pack {count} boxes on {shape[0]}×{shape[1]}, {dtype}"
        rows[name] = row(partial(pack_by_table, *shape, sizes), ours, name)

    steps, count, longest = (3000, 50, 100) if TOY else (10**6, 4000, 1000)
    for dtype, capacity, greatest in [("int32", 10, 10), ("int64", 10, 10), ("int32", 100, 30)]:
        jobs = rng.integers(1, [longest + 1, greatest + 1], (count, 2))

        def rival(dtype: str = dtype, capacity: int = capacity, jobs: Ints = jobs) -> Ints:
            return book_by_scan(np.zeros(steps, dtype), capacity, jobs)

        name = f"Book {count:,} jobs that take up to {greatest} of {capacity}, {dtype}"
        rows[name] = row(rival, partial(book_on_grid, steps, dtype, capacity, jobs.tolist()), name)
    print_table("`find_free`, beside numba", COLUMNS, rows)


def slide() -> None:
    side, rows = 90 if TOY else 3000, {}
    image = np.random.default_rng(0).integers(0, 256, (side, side), np.uint8)
    for window in (31,) if TOY else (31, 301):
        size, inside = (window, window), (slice(window // 2, -(window // 2)),) * 2
        rivals = {
            ("max", "SciPy's `maximum_filter`"): partial(ndimage.maximum_filter, image, size),
            ("max", "OpenCV's `dilate`"): partial(cv2.dilate, image, np.ones(size, np.uint8)),
            ("sum", "OpenCV's `boxFilter`"): partial(
                cv2.boxFilter, image, cv2.CV_32S, size, normalize=False
            ),
        }
        for (op, name), rival in rivals.items():
            rows[f"{window}×{window} {op}, beside {name}"] = row(
                lambda rival=rival, inside=inside: rival()[inside],
                partial(ndsegtree.sliding, image, size, op),
                name,
            )
    print_table(f"`sliding` on a {side}² `uint8` image", COLUMNS, rows)


if __name__ == "__main__":
    run_tables({"free": free, "sliding": slide})
