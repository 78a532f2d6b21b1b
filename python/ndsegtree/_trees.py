"""The three trees."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _cell, _convert, _files, _means
from ._axis import axes_of, described
from ._convert import Shape
from ._core import Contents, RawAxis, SharedTree
from ._files import File
from ._view import View

if TYPE_CHECKING:
    from typing_extensions import Self

Op: TypeAlias = Literal["sum", "product", "min", "max", "and", "or", "xor", "gcd"]
How: TypeAlias = Literal["add", "subtract", "multiply", "assign"]
Aggregate: TypeAlias = Literal["sum", "min", "max"]


class _Types(NamedTuple):
    """The types of what the compiled core gives out."""

    view: type
    total: type
    plain: type
    cell: type


def _number_type(dtype: np.dtype[Any]) -> type:
    return int if dtype.kind == "O" else dtype.type


class _Tree(View):
    """What all three have in common. A grid is the view of all its own cells."""

    _storage: ClassVar[str]
    _for_batches: ClassVar[bool] = False

    @classmethod
    def _make(
        cls,
        shape: Shape,
        op: str,
        dtype: DTypeLike,
        modulus: int | None,
        cells: NDArray[Any] | None = None,
        axes: list[RawAxis] | None = None,
    ) -> SharedTree:
        if not isinstance(op, str):
            raise TypeError(f"op is a name such as 'sum', not {op!r}: pass a dtype as dtype=")
        modulus = None if modulus is None else operator.index(modulus)
        name = _convert.dtype_name(dtype, modulus)
        flat = None if cells is None else _convert.flat_values(cells, name, modulus)
        kind = [cls._storage, op, name]
        return SharedTree(kind, modulus, _convert.shape_of(shape), axes, flat, cls._for_batches)

    @classmethod
    def _of_array(cls, array: Any, op: str, dtype: DTypeLike | None, modulus: int | None) -> Self:
        axes = axes_of(array)
        if _convert.lacks_data(array):
            array = array._filled_for(op)
        cells = _convert.as_array(array, "the array")
        dtype = _convert.widened(cells.dtype, op) if dtype is None else dtype
        return cls._of(cls._make(cells.shape, op, dtype, modulus, cells, axes))

    @classmethod
    def _of(cls, shared: SharedTree) -> Self:
        grid = cls.__new__(cls)
        grid._open(shared)
        return grid

    def _open(self, shared: SharedTree) -> None:
        cell = _convert.numpy_dtype(shared.dtype)
        total = cell if shared.modulus else _convert.widened(cell)
        plain = _number_type(cell)
        self._attach(shared, _Types(View, _number_type(total), plain, _cell.marked_type(plain)))

    @property
    def nbytes(self) -> int:
        """The bytes that the tree holds."""
        return self._shared.nbytes

    def clear(self) -> None:
        """Make the grid as it was when new."""
        self._shared.clear()

    def copy(self) -> Self:
        """An independent grid with the same cells."""
        return self._of(self._shared.copy())

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickles name this method, so it must stay where it is.
        return type(self)._from_bytes, (self._contents().dumps(), self._shared.was_named)

    @classmethod
    def _from_bytes(cls, data: bytes, was_named: bool = False) -> Self:
        return cls._of(SharedTree.open(Contents.loads(data), was_named))

    def save(self, file: File) -> None:
        """Save as a `.npz` that `ndsegtree.load`, the command and `numpy.load` all open.

        A path is replaced all at once, so a crash leaves any old file whole.
        """
        _files.write(self._contents(), file)

    def _update_many(self, how: str, lo: Any, hi: Any, values: Any, clip: bool) -> None:
        lo, hi = _convert.boxes(lo, hi, self.ndim)
        values = _convert.values_of_boxes(values, len(lo))
        flat = _convert.flat_values(values, self._shared.dtype, self._shared.modulus)
        self._apply_many(how, lo.reshape(-1), hi.reshape(-1), flat, bool(clip))

    def _query_many(self, op: str | None, lo: Any, hi: Any, clip: bool) -> NDArray[Any]:
        lo, hi = _convert.boxes(lo, hi, self.ndim)
        answers = self._aggregate_many(op, lo.reshape(-1), hi.reshape(-1), bool(clip))
        return np.asarray(answers, self._answer_dtype(op))


class _OneOperation(_Tree):
    """A grid whose updates and queries use the same operation."""

    def __init__(
        self, shape: Shape, op: Op = "sum", dtype: DTypeLike = "int64", modulus: int | None = None
    ) -> None:
        self._open(self._make(shape, op, dtype, modulus))

    @classmethod
    def from_array(
        cls,
        array: ArrayLike,
        op: Op = "sum",
        dtype: DTypeLike | None = None,
        modulus: int | None = None,
    ) -> Self:
        """A grid with a copy of an array's cells. Small integers are widened, as `np.sum` does.

        Another grid's axes are kept.

        >>> SegTree.from_array(np.array([[200, 100], [7, 9]], dtype=np.uint8), op="max")
        SegTree((2, 2), op='max', dtype='uint64')
        """
        return cls._of_array(array, op, dtype, modulus)

    @property
    def op(self) -> str:
        """The name of the operation."""
        return self._shared.op

    @property
    def modulus(self) -> int | None:
        """The modulus of a modular sum or product."""
        return self._shared.modulus

    def __repr__(self) -> str:
        modulus = f", modulus={self.modulus}" if self.modulus else ""
        options = f"op={self.op!r}, dtype={self._shared.dtype!r}{modulus}"
        return f"{type(self).__name__}({self.shape}, {options}){described(self._axes)}"

    def update(self, box: Any, value: Any) -> None:
        """Combine a value into every cell of a box, by the grid's operation.

        >>> grid = SegTree((5, 5), op="gcd")
        >>> grid.update(np.s_[:2], 12)
        >>> grid.update(np.s_[:, :2], 18)
        >>> int(grid.query(np.s_[:3, :3]))
        6
        """
        self._view(box)._apply("combine", value)

    def query(self, box: Any = ...) -> Any:
        """The aggregate of a box, or the operation's identity if the box is empty."""
        return self._view(box)._aggregate(None)

    def update_many(
        self, lo: ArrayLike, hi: ArrayLike, values: ArrayLike = 1, *, clip: bool = False
    ) -> None:
        """Update many boxes, on all cores and without the GIL.

        `lo` and `hi` are `(k, ndim)` integers: arrays, lists, data frames, or a list of pandas
        columns. `hi` is one past the last cell. Negative numbers never count from the end: a box
        that leaves the grid raises `BoxError`, and nothing changes, unless `clip` cuts it to fit.

        >>> grid = SegTree((4, 4))
        >>> grid.update_many([[0, 0], [1, 1]], [[2, 2], [9, 9]], [10, 1], clip=True)
        >>> grid.query_many([[0, 0], [2, 2]], [[2, 2], [4, 4]]).tolist()
        [41, 4]
        """
        self._update_many("combine", lo, hi, values, clip)

    def query_many(self, lo: ArrayLike, hi: ArrayLike, *, clip: bool = False) -> NDArray[Any]:
        """The aggregate of each box. The arguments are as for `update_many`."""
        return self._query_many(None, lo, hi, clip)


class SegTree(_OneOperation):
    """A dense grid on which updating a box and aggregating a box take O(log^d n) each.

    `op` is `"sum"`, `"product"`, `"min"`, `"max"`, `"and"`, `"or"`, `"xor"` or `"gcd"`, and every
    cell starts as its identity. `dtype` is bool, any integer, `"int128"`, float32 or float64.
    `modulus` makes a sum or a product modular.

    >>> grid = SegTree((1000, 1000), dtype=float)
    >>> grid[100:900, :500] += 0.25
    >>> float(grid[:, 400:600].mean())
    0.1
    """

    __module__ = "ndsegtree"
    _storage = "dense"


class SparseTree(_OneOperation):
    """As `SegTree`, for axes of up to 2**62 cells, in memory that follows the number of boxes.

    Sums over so many cells soon pass 64 bits, where `dtype="int128"` keeps them exact. A sum with
    one or two axes, apart from labels, also has `min`, `max`, `argmin` and `argmax`, in O(k log k)
    for k boxes.

    >>> grid = SparseTree((10**12, 10**12), dtype="int128")
    >>> grid[:, 10**11 :] += 2
    >>> grid.sum()
    1800000000000000000000000
    """

    __module__ = "ndsegtree"
    _storage = "sparse"


class LazyTree(_Tree):
    """A dense grid of zeros that takes `+=`, `-=`, `*=` and `=` on any box, in any order, and
    answers `sum`, `mean`, `min`, `max`, `argmin` and `argmax`.

    A call takes O(log n) with one axis, and time in proportion to the box's surface with more.

    >>> load = LazyTree((40, 365), "int32")
    >>> load[:10, 100:200] += 2
    >>> load[5:30, 150:160] += 3
    >>> load[7] = 0
    >>> int(load[:, 120:].max())
    5
    """

    __module__ = "ndsegtree"
    _storage = "lazy"

    def __init__(self, shape: Shape, dtype: DTypeLike = "int64") -> None:
        self._open(self._make(shape, "sum", dtype, None))

    @classmethod
    def from_array(cls, array: ArrayLike, dtype: DTypeLike | None = None) -> Self:
        """A grid with a copy of an array's cells. Small integers are widened, as `np.sum` does."""
        return cls._of_array(array, "sum", dtype, None)

    def __repr__(self) -> str:
        arguments = f"{self.shape}, dtype={self._shared.dtype!r}"
        return f"{type(self).__name__}({arguments}){described(self._axes)}"

    def update(self, box: Any, value: Any, how: How = "add") -> None:
        """Change every cell of a box."""
        self._view(box)._apply(how, value)

    def query(self, box: Any = ..., op: Aggregate = "sum") -> Any:
        """The aggregate of a box, or its identity if the box is empty."""
        return self._view(box)._aggregate(op)

    def update_many(
        self,
        lo: ArrayLike,
        hi: ArrayLike,
        values: ArrayLike = 1,
        how: How = "add",
        *,
        clip: bool = False,
    ) -> None:
        """Change many boxes, in order. The arguments are as for `SegTree.update_many`."""
        self._update_many(how, lo, hi, values, clip)

    def query_many(
        self,
        lo: ArrayLike,
        hi: ArrayLike,
        op: Aggregate | Literal["mean"] = "sum",
        *,
        clip: bool = False,
    ) -> NDArray[Any]:
        """The aggregate of each box. The arguments are as for `SegTree.update_many`."""
        if op != "mean":
            return self._query_many(op, lo, hi, clip)
        summed = SegTree.from_array(np.asarray(self, float)) if self._may_wrap(self.size) else self
        return _means.from_sums(summed.query_many(lo, hi, clip=clip), lo, hi, self.shape)


def tree_of(shared: SharedTree) -> _Tree:
    """A tree of the class that suits its storage."""
    classes: list[type[_Tree]] = [SegTree, SparseTree, LazyTree]
    return next(kind for kind in classes if kind._storage == shared.storage)._of(shared)
