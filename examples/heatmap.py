"""From a NumPy slice loop to a plot, by changing one line. Writes heatmap.png."""

import time
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import ndsegtree

SHAPE = (2048, 2048)

# Detections that crowd around three spots.
rng = np.random.default_rng(0)
spots = np.array([[600, 500], [1400, 900], [800, 1500]])
centres = (spots[rng.integers(0, 3, 5000)] + rng.normal(0, 160, (5000, 2))).astype(int)
radii = rng.integers(40, 300, (5000, 2))
boxes = np.hstack([centres - radii, centres + radii]).clip(0).tolist()


def pile_up(grid: Any) -> list[int]:
    """Adds each box, and notes how crowded it is by then."""
    crowding = []
    start = time.perf_counter()
    for y0, x0, y1, x1 in boxes:
        grid[y0:y1, x0:x1] += 1
        crowding.append(grid[y0:y1, x0:x1].sum())
    print(f"{type(grid).__name__}: {time.perf_counter() - start:.3f} s")
    return crowding


array = np.zeros(SHAPE, dtype="int64")
grid = ndsegtree.zeros(SHAPE, dtype="int64")  # the one line that changes
if pile_up(array) == pile_up(grid):
    print("Every answer is the same as NumPy's.")

plt.imshow(grid)
plt.colorbar(label="detections")
plt.savefig("heatmap.png")
