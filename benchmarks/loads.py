"""Lists of boxes for the whole-program benchmarks: real ones, and generated ones like them."""

import csv
import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import TOY

DATA = Path(__file__).parents[2] / "shared" / "data"

#: Top, bottom, left, right.
Box = tuple[int, int, int, int]


class Load(NamedTuple):
    name: str
    shape: tuple[int, int]
    boxes: list[Box]


def scattered(name: str, shape: tuple[int, int], count: int, side: float, spread: float) -> Load:
    """Boxes anywhere. Their sides are log-normal about `side`, with a deviation of `spread`."""
    if TOY:
        shape, count, side = (shape[0] // 10, shape[1] // 10), min(count, 200), side / 4
    rng = np.random.default_rng(count)
    sizes = side * rng.lognormal(0, spread, (count, 1)) * rng.lognormal(0, spread / 4, (count, 2))
    sizes = np.clip(sizes.round().astype(int), 1, shape)
    lo = rng.integers(0, np.subtract(shape, sizes) + 1)
    ends = np.stack([lo, lo + sizes], axis=2).reshape(count, 4)
    return Load(name, shape, [tuple(box) for box in ends.tolist()])


def _rows(name: str) -> list[dict[str, str]]:
    with open(DATA / name, newline="") as file:
        return list(csv.DictReader(file))


def _touched(top: float, bottom: float, left: float, right: float) -> Box:
    return math.floor(top), math.ceil(bottom), math.floor(left), math.ceil(right)


def _bccd() -> Load:
    ends = [
        [int(row[end]) for end in ("ymin", "ymax", "xmin", "xmax")]
        for row in _rows("bccd/boxes.csv")
    ]
    return Load("bccd", (480, 640), [(y0 - 1, y1, x0 - 1, x1) for y0, y1, x0, x1 in ends])


def _countries() -> Load:
    origins = {"south": -90, "north": -90, "west": -180, "east": -180}
    rows = _rows("countries/boxes.csv")
    ends = [[4 * (float(row[end]) - origin) for end, origin in origins.items()] for row in rows]
    return Load("countries", (720, 1440), [_touched(*box) for box in ends])


def _voc() -> Load:
    objects = json.loads((DATA / "voc/coco.json").read_text())["annotations"]
    sized = [each["bbox"] for each in objects]
    return Load("voc", (500, 500), [_touched(y, y + h, x, x + w) for x, y, w, h in sized])


def detections() -> list[Load]:
    """Three public files of boxes, or stand-ins if they are not there, and two generated loads."""
    if DATA.is_dir() and not TOY:
        real = [_bccd(), _countries(), _voc()]
    else:
        real = [
            scattered("like bccd", (480, 640), 4888, 100, 0.25),
            scattered("like countries", (720, 1440), 311, 12, 1.6),
            scattered("like voc", (500, 500), 273, 130, 0.7),
        ]
    litter = scattered("litter", (5311, 5632), 4784, 170, 1.0)
    return [*real, litter, scattered("fish", (543, 543), 992, 30, 0.4)]
