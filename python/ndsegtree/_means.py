"""The mean of each box in a batch."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert


def may_wrap(cells: Any) -> bool:
    """Whether a sum of some of the cells of an array or a grid could pass 64 bits. Such cells are
    summed as floats, as `np.mean` sums them."""
    if cells.dtype.kind not in "iu" or cells.dtype.itemsize < 8 or not cells.size:
        return False
    return bool(max(-int(cells.min()), int(cells.max())) * cells.size >= 2**63)


def divided(sums: NDArray[Any], counts: NDArray[Any]) -> NDArray[Any]:
    """Means in the dtype that `np.mean` gives. That of no cells is NaN."""
    means = np.divide(sums.astype(float), counts, out=np.full(len(sums), np.nan), where=counts > 0)
    return np.asarray(means, sums.dtype if sums.dtype.kind == "f" else float)


def from_sums(
    sums: NDArray[Any], lo: ArrayLike, hi: ArrayLike, shape: tuple[int, ...]
) -> NDArray[Any]:
    """The means of some boxes of a grid in which every cell has data."""
    lo, hi = _convert.boxes(lo, hi, len(shape))
    sides = np.clip(hi, 0, shape) - np.clip(lo, 0, shape)
    return divided(sums, sides.prod(axis=1, dtype=float))
