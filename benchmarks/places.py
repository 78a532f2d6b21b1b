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


def outline(rng: np.random.Generator, least: int, most: int) -> NDArray[np.bool_]:
    """A polygon with bays and points, that fills a box whose sides have lengths in a range."""
    angles = np.sort(rng.uniform(0, 2 * np.pi, 12))
    points = rng.uniform(0.5, 1, (12, 1)) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    height, width = rng.integers(least, most + 1, 2)
    cells = np.zeros((height, width), np.uint8)
    cv2.fillPoly(cells, [np.rint(points * (width - 1, height - 1)).astype(np.int32)], 1)
    return cells.astype(bool)


def nest_by_matching(shape: tuple[int, int], parts: list[Any], is_by_column: bool) -> list[Any]:
    sheet, corners = np.zeros(shape, np.uint8), []
    for part in parts:
        is_free = cv2.matchTemplate(sheet, part.view(np.uint8), cv2.TM_CCORR) < 0.5
        if is_by_column:
            left = int(is_free.any(axis=0).argmax())
            top = int(is_free[:, left].argmax())
        else:
            top, left = divmod(int(is_free.argmax()), is_free.shape[1])
        if is_free[top, left]:
            sheet[top : top + len(part), left : left + part.shape[1]] |= part
        corners.append((top, left) if is_free[top, left] else (-1, -1))
    return corners


def nest_on_grid(shape: tuple[int, int], parts: list[Any], is_by_column: bool) -> list[Any]:
    sheet, corners = ndsegtree.zeros(shape, bool), []
    for part in parts:
        box = sheet.find_free(footprint=part, earliest=1 if is_by_column else None)
        if box is not None:
            sheet[box] |= part
        corners.append((box[0].start, box[1].start) if box else (-1, -1))
    return corners


def nest() -> None:
    rng, rows = np.random.default_rng(0), {}
    (long, short), count, sides = ((90, 50), 30, (6, 22)) if TOY else ((1800, 1000), 100, (60, 220))
    parts = sorted((outline(rng, *sides) for _ in range(count)), key=np.count_nonzero, reverse=True)
    for shape in (long, short), (short, long):
        for is_by_column in False, True:
            name = f"{shape[0]}×{shape[1]}, {'leftmost' if is_by_column else 'topmost'} first"
            job = shape, parts, is_by_column
            rows[name] = row(partial(nest_by_matching, *job), partial(nest_on_grid, *job), name)
    print_table(f"Nest {count} outlines, beside OpenCV's `matchTemplate`", COLUMNS, rows)


@numba.njit(boundscheck=False)
def schedule_by_scan(steps: int, capacity: Ints, jobs: Ints, demands: Ints) -> Ints:
    """Each step's resources lie side by side, which suits the scan best."""
    load, starts = np.zeros((steps, len(capacity)), np.int32), np.full(len(jobs), -1)
    for job, (release, length) in enumerate(jobs):
        limits, run = capacity - demands[job], 0
        for step in range(release, steps):
            run += 1
            for resource in range(len(limits)):
                if load[step, resource] > limits[resource]:
                    run = 0
                    break
            if run == length:
                starts[job] = step + 1 - length
                load[step + 1 - length : step + 1] += demands[job]
                break
    return starts


def schedule_by_rows(steps: int, capacity: Ints, jobs: list[list[int]], demands: Ints) -> list[int]:
    load, starts = ndsegtree.zeros((len(capacity), steps), np.int32), []
    capacity, demands = capacity[:, None], demands[:, :, None]
    for (release, length), demand in zip(jobs, demands, strict=True):
        box = load.find_free((4, length), capacity - demand, within=np.s_[:, release:])
        load[box] += demand
        starts.append(box[1].start)
    return starts


def schedule_by_columns(
    steps: int, capacity: Ints, jobs: list[list[int]], demands: Ints
) -> list[int]:
    load, starts = ndsegtree.zeros((steps, len(capacity)), np.int32), []
    for (release, length), demand in zip(jobs, demands, strict=True):
        box = load.find_free((length, 4), capacity - demand, within=np.s_[release:])
        load[box] += demand
        starts.append(box[0].start)
    return starts


def schedule() -> None:
    rng, rows, count = np.random.default_rng(0), {}, 50 if TOY else 4000
    capacity, steps = np.int32([64, 256, 8, 100]), 200 * count
    demands = rng.integers(1, capacity // 2 + 1, (count, 4), np.int32)
    for spacing in (1, 10, 40):
        releases = np.sort(rng.integers(0, spacing * count, count))
        jobs = np.stack([releases, rng.integers(5, 201, count)], axis=1)
        rival = partial(schedule_by_scan, steps, capacity, jobs, demands)
        for layout, ours in ("4×T", schedule_by_rows), ("T×4", schedule_by_columns):
            name = f"A job every {spacing} steps, on {layout}"
            rows[name] = row(rival, partial(ours, steps, capacity, jobs.tolist(), demands), name)
    print_table(f"Schedule {count:,} jobs on four resources, beside numba", COLUMNS, rows)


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
    run_tables({"free": free, "nest": nest, "schedule": schedule, "sliding": slide})
