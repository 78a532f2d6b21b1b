"""Each kind of box statement in a loop, on a `Grid` and on an `ndarray`, for boxes of four sizes.

Each loop is timed from the allocation to the finished array. Arguments name the tables to print.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from common import TOY, print_table, run_tables
from programs import Body, speed_up


class Load(NamedTuple):
    """Boxes whose sides are from half of `side` to half as much again, on a square grid."""

    side: int
    grid_side: int
    steps: int


LOADS = (
    [Load(7, 60, 50)]
    if TOY
    else [
        Load(7, 1024, 20_000),
        Load(30, 1024, 20_000),
        Load(190, 1024, 5000),
        Load(1000, 4096, 500),
    ]
)

#: In a statement, `b` and `c` are two boxes, `k` is a whole number from 1 to 99, `v` is a float
#: near 1, `kernel` is an array of the shape of `b`, and `keep` records an answer.
LOOP = """
def body(g):
    answers = []
    keep = answers.append
    {start}
    for y0, y1, x0, x1, top, bottom, left, right, k, v, colour, weights, kernel in steps:
        {statement}
    return answers
"""


@cache
def steps_of(load: Load, dtype: str) -> list[tuple[Any, ...]]:
    rng = np.random.default_rng(load.side)
    sides = rng.integers((load.side + 1) // 2, load.side * 3 // 2 + 1, (load.steps, 4))
    starts = rng.integers(0, load.grid_side - sides + 1)
    ends = np.stack([starts, starts + sides], axis=2).reshape(load.steps, 8).tolist()
    pattern = (rng.random((2 * load.side,) * 2) * 9).astype(dtype)

    @cache
    def kernel(height: int, width: int) -> Any:
        window = pattern[:height, :width]
        return window.copy() if load.side < 100 else window

    steps = []
    for box, (height, width) in zip(ends, sides[:, :2].tolist(), strict=True):
        colour = tuple(rng.integers(0, 256, 3).tolist())
        k, v = int(rng.integers(1, 100)), rng.uniform(0.9, 1.1)
        steps.append((*box, k, v, colour, np.array(colour).astype(dtype), kernel(height, width)))
    return steps


def body_of(statement: str, start: str, steps: list[tuple[Any, ...]]) -> Body:
    """The statement is compiled into its loop, so that no call of a function hides its cost."""
    statement = statement.replace("[b]", "[y0:y1, x0:x1]").replace(
        "[c]", "[top:bottom, left:right]"
    )
    names: dict[str, Any] = {"np": np, "steps": steps}
    exec(LOOP.format(start=start, statement=statement), names)
    body: Body = names["body"]
    return body


def table(
    title: str, rows: Iterable[tuple[str, str]], start: str = "pass", channels: tuple[int, ...] = ()
) -> None:
    """`rows` has each statement with its dtypes."""
    ratios = {}
    for statement, dtypes in rows:
        for dtype in dtypes.split():
            name = "`{}`, {}".format(statement.replace("|", "\\|"), dtype)
            ratios[name] = [
                speed_up(
                    (load.grid_side, load.grid_side, *channels),
                    dtype,
                    body_of(statement, start, steps_of(load, dtype)),
                    seconds=0.2,
                )
                for load in LOADS
            ]
    print_table(f"{title}: speed-up over NumPy", [f"{load.side}²" for load in LOADS], ratios)


ACTIONS = [
    ("g[b] = k", "uint8 int32 float64"),
    ("g[b] = True", "bool"),
    ("g[b] *= v", "float32 float64"),
    ("g[b] /= v", "float32 float64"),
    ("g[b] *= k", "int32 int64"),
    ("g[b] |= k", "uint8 int64"),
    ("g[b] &= ~k", "int32"),
    ("g[b] ^= k", "uint8 int64"),
    ("g[b] ^= True", "bool"),
    ("np.maximum(g[b], k, out=g[b])", "uint8 int32 float64"),
    ("np.minimum(g[b], v, out=g[b])", "float32"),
    ("g[b] += k; g[c] *= v", "float64"),
]

VECTORS = [
    ("g[b] = colour", "uint8"),
    ("g[b] += colour", "float32 int64"),
    ("g[b] += weights", "float64"),
]

QUESTIONS = [
    ("if not g[b].any(): g[b] = k", "uint8 int32"),
    ("if not np.count_nonzero(g[b]): g[b] = k", "uint8 int32"),
    ("if np.all(g[b] == 0): g[b] = k", "int32"),
    ("g[b] = np.max(g[b]) + k", "int32 float64"),
    ("g[b] += v; keep(g[c].max())", "float32 float64"),
    ("g[b] = k; keep(g[c].argmin())", "int32"),
    ("g[b] *= v; keep(g[top, left])", "float64"),
    ("g[b] = k; keep(g[c].sum())", "int32"),
]

READS = [
    (f"keep({question})", "float32")
    for question in """
        g[b].any() np.any(g[b]) g[b].all() np.count_nonzero(g[b]) g[b].sum() np.sum(g[b]) g[b].max()
        np.max(g[b]) np.nanmax(g[b]) g[b].argmax() np.nanargmax(g[b])
    """.split()
]

ARRAYS = [
    ("g[b] += kernel", "int32 float32 float64"),
    ("g[b] = kernel", "uint8 float64"),
    ("w = g[b]; np.maximum(w, kernel, out=w)", "float32"),
    ("g[b] = np.maximum(g[b], kernel)", "float32"),
    ("g[b] = g[b] * v + kernel", "float64"),
    ("g[b][kernel > 4] = k", "int32"),
    ("w = g[b]; w[w == 0] = k", "int32"),
    ("g[b] //= 2", "int32"),
    ("g[b].fill(k)", "int32"),
    ("g[b].copy()", "int32"),
    ("g[b].astype(float)", "int32"),
    ("g[b].flatten()", "int32"),
    ("g[b].sum(axis=0)", "int32"),
    ("np.sqrt(g[b])", "float32"),
    ("kernel + g[b]", "float32"),
]

RANDOM_CELLS = "g[...] = np.arange(len(g)) * 7 % 11; g[::3] += 1"


def pixels() -> None:
    statements = [("g[y0, x0] = colour", "uint8"), ("g[y0, x0] += weights", "float64")]
    table("Single pixels of three channels", statements, channels=(3,))


def masked_windows() -> None:
    """Reads windows of 21×21 cells through a mask of bools."""
    side = 21
    grid_side, count = (60, 50) if TOY else (1024, 20_000)
    rng = np.random.default_rng(side)
    mask = rng.random((side, side)) < 0.5
    corners = rng.integers(0, grid_side - side + 1, (count, 2)).tolist()

    def read(grid: Any) -> Any:
        grid[::3] += 1
        for y, x in corners:
            window = np.where(mask, grid[y : y + side, x : x + side], 0)
        return window

    dtypes = ["int32", "float64"]
    ratios = [speed_up((grid_side, grid_side), dtype, read) for dtype in dtypes]
    rows = {f"`np.where(mask, g[b], 0)` on {side}²": ratios}
    print_table("Windows through a mask: speed-up over NumPy", dtypes, rows)


def peaks() -> None:
    """Takes the greatest cell, and clears 31×31 cells around it, over and over."""
    shape, count = ((70, 90), 20) if TOY else ((1024, 2048), 1500)
    scores = np.random.default_rng(0).random(shape) * 10**6

    def pick(grid: Any) -> list[Any]:
        grid[...] = scores
        found = []
        for _ in range(count):
            y, x = np.unravel_index(np.argmax(grid), grid.shape)
            grid[max(y - 15, 0) : y + 16, max(x - 15, 0) : x + 16] = 0
            found.append((y, x))
        return found

    dtypes = ["int32", "float32", "float64"]
    rows = {
        f"{count:,} peaks of {shape[0]}×{shape[1]}": [
            speed_up(shape, dtype, pick) for dtype in dtypes
        ]
    }
    print_table("Picking peaks one by one: speed-up over NumPy", dtypes, rows)


TABLES: dict[str, Callable[[], None]] = {
    "actions": partial(table, "Scalar actions", ACTIONS, "g += True"),
    "vectors": partial(table, "A vector for three channels", VECTORS, channels=(3,)),
    "questions": partial(table, "Questions between updates", QUESTIONS),
    "peaks": peaks,
    "reads": partial(table, "Questions alone", READS, RANDOM_CELLS),
    "arrays": partial(table, "Array operands and other work", ARRAYS),
    "masks": masked_windows,
    "pixels": pixels,
}

if __name__ == "__main__":
    run_tables(TABLES)
