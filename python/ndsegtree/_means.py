"""The mean of each box in a batch."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def may_wrap(cells: Any) -> bool:
    """Whether a sum of some of the cells of an array or a grid could pass 64 bits."""
    if cells.dtype.kind not in "iu" or cells.dtype.itemsize < 8 or not cells.size:
        return False
    return bool(max(-int(cells.min()), int(cells.max())) * cells.size >= 2**63)


def cell_counts(lo: NDArray[Any], hi: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """How many cells of a grid each box holds."""
    sides = np.clip(hi, 0, shape) - np.clip(lo, 0, shape)
    return np.asarray(sides.prod(axis=1, dtype=float))


def divided(sums: NDArray[Any], counts: NDArray[Any]) -> NDArray[Any]:
    """Means in the dtype that `np.mean` gives. That of no cells is NaN."""
    means = np.divide(sums.astype(float), counts, out=np.full(len(sums), np.nan), where=counts > 0)
    return np.asarray(means, sums.dtype if sums.dtype.kind == "f" else float)
