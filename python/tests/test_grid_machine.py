"""A `Grid` and an `ndarray` go through the same random program. No float ever rounds."""

import copy
import operator
import pickle

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)
from numpy.testing import assert_array_equal

import ndsegtree

DTYPES = ["bool", "float32", "float64"] + [
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
]
SHAPES = st.sampled_from([(120, 150), (20000,), (25, 30, 28)]) | hnp.array_shapes(
    max_dims=8, min_side=0, max_side=3
)
SEEDS = st.integers(0, 2**16)
SMALL = st.integers(0, 3)
OPERANDS = SMALL | st.sampled_from(
    [
        -1,
        100,
        2**31 - 1,
        2**63,
        2.0,
        True,
        np.True_,
        np.int64(2),
        np.int8(-1),
        np.uint8(200),
        np.uint64(1),
        np.float32(3),
    ]
)

#: Statements on a view `v`. `k` is an array of its shape and dtype, and `r` is the result.
STATEMENTS = """
    v[v <= 1] = 0
    v[k > 0] += k[k > 0]
    v += k
    v[...] = np.maximum(v, k)
    v[...] = k
    v *= 1
    v //= 2
    v %= 5
    v ^= k
    v[..., ::2] = 3
    v.fill(2)
    v.sort()
    v.flat[:3] = 1
    v.T[...] = k.T
    np.copyto(v, k)
    np.add.at(v, (0,) * v.ndim, k.flat[0])
    np.putmask(v, k > 1, 1)
    r = np.minimum(v, k, out=v) is v
    r = v.clip(0, 2, out=v) is v
    r = v[..., None]
    r = v[..., 0]
    r = v.astype(float).std()
    r = v.any(), v.all(), v.argmax()
    r = v.nonzero()
    r = v.reshape(-1)
    r = v.sum(axis=0), v.max(axis=-1, keepdims=True)
    r = np.sum(v), np.max(v), np.shape(v), v.size, v.nbytes, v.strides, len(v)
    r = np.concatenate([v, k])
    r = np.where(v > k, v, k)
    r = 3 - v, v * k, k < v, ~v
    r = [row.sum() for row in v][:5]
    r = str(v), 2 in v
    r = np.any(v), np.all(v), np.count_nonzero(v), np.argmin(v), np.nanargmax(v), np.nanmin(v)
    r = v == 1, v > 2, v + 1, v.copy()
    v[...] = k[(0,) * (v.ndim - 1)]
    v += k[..., ::-1]
    v[...] = v[::-1]
    np.maximum(v, 2, out=v)
""".strip().splitlines()

ACTIONS = [
    "g[b] = k",
    "g[b] += k",
    "g[b] *= k > 0",
    "g[b] |= k",
    "g[b] ^= k",
    "g[b] &= k",
    "np.maximum(g[b], k, out=g[b])",
    "np.minimum(k, g[b], out=g[b])",
    "g[b] = np.arange(g[b].shape[-1]) % 4",
]
QUESTIONS = [np.any, np.all, np.count_nonzero, np.max, np.argmin, np.nanargmax, np.sum]


def outcome(action):
    """What an action gives, or the type of its error."""
    try:
        with np.errstate(all="ignore"):
            return action()
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        return type(error)


def assert_same(found, expected):
    if isinstance(expected, tuple | list):
        assert len(found) == len(expected)
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, np.ndarray):
        assert_array_equal(np.asarray(found), expected, strict=True)
    else:
        assert type(found) is type(expected)
        if isinstance(expected, np.floating):
            # Sums and means round, and NumPy's own depend on the order.
            np.testing.assert_allclose(found, expected, rtol=100 * np.finfo(expected).eps, atol=0)
        else:
            assert found == expected


def random_box(rng, shape):
    ends = np.sort(rng.integers(0, np.add(shape, 1), (2, len(shape))), axis=0)
    return tuple(slice(lo, hi) for lo, hi in ends.T.tolist())


def random_cell(rng, shape):
    return tuple(rng.integers(0, np.maximum(shape, 1)).tolist())


class Programs(RuleBasedStateMachine):
    @initialize(shape=SHAPES, dtype=st.sampled_from(DTYPES), start=st.sampled_from([0, 0, 1, 50]))
    def allocate(self, shape, dtype, start):
        self.array = np.full(shape, start, dtype)
        self.grid = ndsegtree.full(shape, start, dtype) if start else ndsegtree.zeros(shape, dtype)
        #: Pairs of views that outlive the statement that made them.
        self.views = []

    def both(self, action, pair=None):
        grid, array = pair or (self.grid, self.array)
        assert_same(outcome(lambda: action(grid)), outcome(lambda: action(array)))

    def add(self, key, in_place, value, pair=None):
        if self.array.dtype.kind == "f" and abs(value) > 200:
            return

        def statement(target):
            target[key] = in_place(target[key], value)

        self.both(statement, pair)

    def indices(self, shape):
        return hnp.basic_indices(shape, allow_newaxis=True) | SEEDS.map(
            lambda seed: random_box(np.random.default_rng(seed), shape)
        )

    def pair(self, data):
        return data.draw(st.sampled_from([(self.grid, self.array), *self.views]))

    @rule(
        data=st.data(),
        in_place=st.sampled_from([operator.iadd, operator.isub, lambda _, new: new]),
        value=OPERANDS,
    )
    def update(self, data, in_place, value):
        pair = self.pair(data)
        self.add(data.draw(self.indices(pair[1].shape)), in_place, value, pair)

    @rule(data=st.data(), name=st.sampled_from(["sum", "min", "max", "copy"]))
    def read(self, data, name):
        pair = self.pair(data)
        key = data.draw(self.indices(pair[1].shape))
        self.both(lambda target: getattr(target[key], name)(), pair)

    @rule(
        seed=SEEDS,
        count=st.sampled_from([5, 60, 400]),
        place=st.sampled_from([random_box, random_box, random_cell]),
        name=st.sampled_from([None, "sum", "min", "max", "cell"]),
        signed=st.booleans(),
    )
    def loop(self, seed, count, place, name, signed):
        """Many steps of one kind, which is what moves a grid from one mode to another."""
        rng, shape = np.random.default_rng(seed), self.array.shape
        for step in range(count if self.array.size > 1000 else 5):
            in_place = operator.isub if signed and step % 2 else operator.iadd
            self.add(place(rng, shape), in_place, 0.5 if self.array.dtype.kind == "f" else 1)
            if name == "cell":
                self.both(operator.itemgetter(random_cell(rng, shape)))
            elif name:
                key = random_box(rng, shape)
                self.both(lambda target, key=key: getattr(target[key], name)())

    @precondition(lambda self: self.array.size > 1000)
    @rule(seed=SEEDS, then_idle=st.booleans())
    def watch(self, seed, then_idle):
        """Nearly the whole grid, again and again, which is what pays for trees."""
        rng, shape = np.random.default_rng(seed), self.array.shape
        for step in range(750):
            if step % 30 == 0:
                self.add(random_box(rng, shape), operator.iadd, 1)
            window, name = slice(step % 2, None), ["sum", "min", "max"][step % 3]
            self.both(lambda target, window=window, name=name: getattr(target[window], name)())
        for _ in range(400 * then_idle):
            self.add(random_cell(rng, shape), operator.iadd, 1)

    @precondition(lambda self: self.array.size > 1000)
    @rule(
        seed=SEEDS,
        statements=st.lists(st.sampled_from(ACTIONS), min_size=1, max_size=3),
        question=st.sampled_from([None, None, *QUESTIONS]),
    )
    def act(self, seed, statements, question):
        """Updates of any kind, which may be put off, with one question between them."""
        rng, shape = np.random.default_rng(seed), self.array.shape
        codes = [compile(statement, "<statement>", "exec") for statement in statements]
        for step in range(150):
            names = {"np": np, "b": random_box(rng, shape), "k": self.array.dtype.type(step % 5)}
            code, key = codes[step % len(codes)], random_box(rng, shape)
            self.both(lambda target, code=code, names=names: exec(code, {**names, "g": target}))
            if question and self.array[key].size:
                self.both(lambda target, key=key: question(target[key]))

    @precondition(lambda self: self.array.size > 1000)
    @rule(seed=SEEDS)
    def count(self, seed):
        """Counts of the whole grid between small updates, which is what pays for bits."""
        rng, shape = np.random.default_rng(seed), self.array.shape
        for step in range(40):
            self.add(random_cell(rng, shape), [operator.iadd, lambda _, new: new][step % 2], 1)
            self.both(np.count_nonzero)

    @precondition(lambda self: self.array.dtype.kind == "f")
    @rule(seed=SEEDS)
    def cancel(self, seed):
        """A sum of fractions that comes to nothing may be only rounding, so it is checked."""
        key = random_box(np.random.default_rng(seed), self.array.shape)
        self.both(lambda target: target.fill(0))
        self.add(key, operator.iadd, 0.5)
        self.add(key, operator.isub, 0.5)
        self.both(lambda target: target.sum())

    @rule(seed=SEEDS)
    def mean(self, seed):
        key = random_box(np.random.default_rng(seed), self.array.shape)
        if self.array[key].size:
            found, expected = self.grid[key].mean(), self.array[key].mean()
            scale = np.abs(self.array[key].astype(float)).max()
            assert type(found) is type(expected)
            assert abs(found - expected) <= 100 * np.finfo(expected).eps * scale

    @rule(seed=SEEDS, statement=st.sampled_from(STATEMENTS), whole=st.booleans())
    def array_work(self, seed, statement, whole):
        rng = np.random.default_rng(seed)
        key = ... if whole else random_box(rng, self.array.shape)
        if self.array[key].size == 0:
            return
        kernel = rng.integers(0, 3, self.array[key].shape).astype(self.array.dtype)

        def execute(target):
            names = {"np": np, "v": target[key], "k": kernel, "r": None}
            exec(statement.strip(), names)
            return names["r"]

        self.both(execute)

    @rule(seed=SEEDS, count=st.sampled_from([0, 3, 200]), data=st.data())
    def batch(self, seed, count, data):
        grid, array = self.pair(data)
        if not isinstance(grid, ndsegtree.Grid):
            return
        rng = np.random.default_rng(seed)
        keys = [random_box(rng, array.shape) for _ in range(count)]
        lo = [[part.start for part in key] for key in keys]
        hi = [[part.stop for part in key] for key in keys]
        values = rng.integers(0, 3, count).astype(array.dtype)
        grid.update_many(lo, hi, values)
        for key, value in zip(keys, values, strict=True):
            array[key] += value
        sums = np.array([array[key].sum() for key in keys], array[:0].sum().dtype)
        assert_same(list(grid.query_many(lo, hi)), list(sums))

    @precondition(lambda self: len(self.views) < 3)
    @rule(seed=SEEDS, make=st.sampled_from([lambda view: view, np.asarray, lambda view: view.T]))
    def keep_view(self, seed, make):
        key = random_box(np.random.default_rng(seed), self.array.shape)
        self.views.append((make(self.grid[key]), make(self.array[key])))

    @precondition(lambda self: self.views)
    @rule()
    def drop_views(self):
        for pair in self.views:
            assert_same(*pair)
        self.views.clear()

    @precondition(lambda self: not self.views)
    @rule(clone=st.sampled_from([copy.deepcopy, lambda grid: pickle.loads(pickle.dumps(grid))]))
    def replace(self, clone):
        self.grid = clone(self.grid)

    def teardown(self):
        if hasattr(self, "grid"):
            self.drop_views()
            assert_same(self.grid, self.array)


def test_a_grid_does_as_an_array_does_in_random_programs():
    options = settings(
        max_examples=200, stateful_step_count=25, suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(Programs, settings=options)


def test_the_steps_of_those_programs_reach_every_mode():
    """These programs are fixed, since a random one reaches some modes only by luck."""
    reached = set()
    for shape, dtype in [((20000,), "int64"), ((120, 150), "float64")]:
        program = Programs()
        program.allocate(shape, dtype, 0)
        program.loop(0, 60, random_box, "sum", signed=False)
        if dtype == "float64":
            program.cancel(1)
        program.loop(2, 400, random_box, None, signed=False)
        program.watch(3, then_idle=True)
        program.watch(4, then_idle=False)
        for question in [None, np.argmin, np.any]:
            program.act(5, ["g[b] = k"], question)
        program.count(6)
        program.keep_view(7, np.asarray)
        program.loop(8, 5, random_box, "cell", signed=True)
        program.teardown()
        modes = dict(program.grid._history())
        reached |= {mode for mode, is_used in modes.items() if is_used}
    assert reached == set(modes)
