"""With every operator, kind of operand and dtype, a `Grid` gives NumPy's bits or error."""

import operator
import threading
import warnings

import numpy as np
import pytest

import ndsegtree

DTYPES = ["bool", "float32", "float64"] + [
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
]
WINDOW = np.s_[1:5, 2:5]
NUMBERS = [0, 1, -1, 3, 127, 200, 2**24 + 1, 2**40, 2**63, 2**70, True, False]
NUMBERS += [0.0, -0.0, 0.1, 2.0, -2.7, 1e-60, 1e60, float("nan"), float("inf"), 1j, None, "1"]


def random_cells(shape, dtype, seed):
    rng = np.random.default_rng(seed)
    if np.dtype(dtype).kind == "f":
        return rng.choice([0.0, 0.1, 1 / 3, -2.5, 3.0, 6e4], shape).astype(dtype)
    return rng.choice([0, 0, 1, 3, -1, 100, 2**40 + 7, 2**62 + 1], shape).astype(dtype)


def operands():
    yield from NUMBERS
    yield from [(1, 2, 3), [0, 300, -1], (0.1, 2, True), [True, False, True], (5,), (1, 2), ()]
    yield from [(1, 2, 2**60 + 2**36 + 1), (1e60, 1, 1), ((1,), (2,), (3,), (4,)), (1, None, 2)]
    for seed, dtype in enumerate([*DTYPES, "float16", ">i4"]):
        yield from random_cells(4, dtype, seed)
        yield tuple(random_cells(3, dtype, seed))
        for shape in [(), (1,), (3,), (4,), (1, 3), (4, 1), (4, 3), (1, 4, 3)]:
            yield random_cells(shape, dtype, seed)
        yield random_cells((6, 8), dtype, seed).T[::-2, 1:4]
        yield np.broadcast_to(random_cells(3, dtype, seed), (4, 3))


def assign(window, operand):
    window[...] = operand


def into(ufunc, is_swapped):
    def statement(window, operand):
        inputs = (operand, window) if is_swapped else (window, operand)
        return ufunc(*inputs, out=window) is window

    return statement


def statements():
    yield assign
    for name in "add sub mul truediv and or xor".split():
        in_place, compute = getattr(operator, f"__i{name}__"), getattr(operator, f"__{name}__")
        yield lambda window, operand, in_place=in_place: in_place(window, operand) is window
        yield compute
        yield lambda window, operand, compute=compute: compute(operand, window)
    yield from [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]
    for ufunc in [np.maximum, np.minimum, np.subtract, np.bitwise_or]:
        yield from [ufunc, into(ufunc, False), into(ufunc, True)]


def outcome(statement, cells, operand):
    """The result or the error, and the cells afterwards, as bytes."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = np.asarray(statement(cells[WINDOW], operand))
        result = result.dtype, result.shape, repr(result.tolist())
    except (TypeError, ValueError, ArithmeticError) as error:
        return type(error)
    return result, repr(cells.tolist())


def is_rounded_first(dtype, operand):
    """A scalar is rounded to `float32` before it is added, so that additions can be swept."""
    is_wide = isinstance(operand, int | np.number)
    return dtype == "float32" and is_wide and float(np.float32(operand)) != np.array(operand).item()


@pytest.mark.parametrize("dtype", DTYPES)
def test_each_statement_does_as_numpy_does(dtype):
    start = random_cells((6, 7), dtype, 99)
    for operand in operands():
        for index, statement in enumerate(statements()):
            found = outcome(statement, ndsegtree.array(start), operand)
            expected = outcome(statement, start.copy(), operand)
            if found != expected:
                assert is_rounded_first(dtype, operand), (index, operand, found, expected)
                cells = ndsegtree.array(start)
                statement(cells[WINDOW], np.float32(operand))
                assert repr(cells.tolist()) == found[1], (index, operand)


@pytest.mark.parametrize(
    "statement",
    [
        "g[:] /= 0",
        "g[:] /= (1, 0)",
        "g[:] *= np.inf",
        "g / 0",
        "g + np.full(2, 1.7e308) + g * 1e308",
    ],
)
def test_a_division_by_zero_or_a_new_overflow_is_warned_of(statement):
    with pytest.warns(RuntimeWarning):
        exec(statement, {"np": np, "g": ndsegtree.array([0.0, 1.0])})


@pytest.mark.parametrize("question", [np.nanmax, np.nanmin, np.nanargmax, np.nanargmin, np.argmax])
@pytest.mark.parametrize(
    "cells", [[np.nan, -np.inf], [np.nan, np.inf], [np.nan, np.nan], [1.0, np.nan, 2.0], []]
)
def test_nans_and_empty_boxes_get_numpys_answer_warning_or_error(question, cells):
    def answer(array):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                return repr(question(array))
        except (ValueError, RuntimeWarning) as error:
            return repr(error)

    assert answer(ndsegtree.array(cells)) == answer(np.array(cells))


@pytest.mark.parametrize("operand", ["g[:-1]", "np.asarray(g)[:-1]", "g[0]", "g[1]", "g[:0:-1]"])
@pytest.mark.parametrize("assignment", ["=", "+=", "*="])
def test_an_operand_that_shares_the_cells_is_read_before_they_change(assignment, operand):
    grid, array = (module.array(np.arange(200).reshape(5, 40)) for module in (ndsegtree, np))
    for cells in (grid, array):
        exec(f"g[1:] {assignment} {operand}", {"np": np, "g": cells})
    assert grid.tolist() == array.tolist()


def test_an_operand_that_changes_later_leaves_a_waiting_update_alone():
    image, colour = ndsegtree.zeros((300, 300, 3), "uint8"), np.array([1, 2, 3], "uint8")
    image[5:, 5:] = colour
    colour[:] = 9
    assert image[7, 7].tolist() == [1, 2, 3]


def test_a_write_past_a_view_by_its_strides_is_seen():
    grid = ndsegtree.zeros((300, 300))
    assert [grid.max() for _ in range(50)] == [0] * 50
    assert dict(grid._history())["answered from the tiles"]
    np.lib.stride_tricks.as_strided(grid[:1], (300, 300), grid.strides)[200, 200] = 5
    assert grid.max() == 5


@pytest.mark.parametrize("dtype", ["uint8", "float64"])
def test_threads_on_their_own_rows_get_numpys_answers(dtype):
    def work(cells, seed, answers):
        rng = np.random.default_rng(seed)
        for step in range(300):
            (top, left), k = rng.integers(0, 150, 2), int(rng.integers(1, 50))
            window = cells[top : top + 150, left : left + 900]
            if step % 3 == 0:
                window[...] = k
            elif step % 3 == 1:
                window *= 3
            else:
                np.maximum(window, k, out=window)
            if step % 20 == 0:
                answers += [cells.argmax(), np.count_nonzero(cells), np.asarray(cells)[99, 99]]

    grid, array = ndsegtree.zeros((4, 300, 1100), dtype), np.zeros((4, 300, 1100), dtype)
    found, expected = [[], [], [], []], [[], [], [], []]
    threads = [threading.Thread(target=work, args=(grid[at], at, found[at])) for at in range(4)]
    for thread in threads:
        thread.start()
    for at, thread in enumerate(threads):
        work(array[at], at, expected[at])
        thread.join()
    assert found == expected and np.array_equal(grid, array)
