"""`find_free` with footprints, arrays of limits and `within`, and the searches of `loc`."""

import collections
import datetime

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from test_windows import best_boxes, box_at, lengths, random_box

import ndsegtree


def random_footprint(rng, size):
    """A blob, or scattered cells."""
    places = np.indices(size).T / np.maximum(np.subtract(size, 1), 1) - rng.random(len(size))
    footprint = ((places**2).sum(axis=-1).T < 0.5) if rng.integers(3) else rng.random(size) < 0.3
    footprint.flat[rng.integers(footprint.size)] = True
    return footprint


def check_fits(source, cells, rng, has_data=None):
    within = (
        random_box(rng, cells.shape, 1)
        if rng.integers(2)
        else box_at([0] * cells.ndim, cells.shape)
    )
    size = lengths(random_box(rng, lengths(within), 2))
    footprint = random_footprint(rng, size) if rng.integers(4) else None
    limit_shape = [length if rng.integers(4) == 0 else 1 for length in size][rng.integers(2) :]
    limit = rng.choice([-1, 0, 0.5, 1, 2, 300], limit_shape, p=[0.01, 0.39, 0.1, 0.3, 0.1, 0.1])

    window_axes = tuple(range(cells.ndim, 2 * cells.ndim))
    passes = sliding_window_view(cells[within].astype(float), size) <= limit
    is_free = (passes if footprint is None else passes | ~footprint).all(axis=window_axes)
    if has_data is not None:
        is_free &= sliding_window_view(has_data[within], size).any(axis=window_axes)
    free = [
        tuple(corner)
        for corner in (np.argwhere(is_free) + [part.start for part in within]).tolist()
    ]

    axis, point = (
        int(rng.integers(cells.ndim)),
        rng.integers(-6, np.multiply(cells.shape, 2) + 6) / 2,
    )
    given = {"limit": limit, "footprint": footprint, "within": within}
    given["size"] = size if footprint is None else None
    choices = [
        ({}, lambda corner: 0),
        ({"earliest": axis}, lambda corner: corner[axis]),
        ({"near": point}, lambda corner: ((corner - point) ** 2).sum()),
    ]
    for options, key in choices:
        expected = box_at(min(free, key=key), size) if free else None
        assert ndsegtree.find_free(source, **given, **options) == expected, (given, options)
    found = ndsegtree.find_free(source, **given, rng=rng)
    assert tuple(part.start for part in found) in free if free else found is None


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int32", "float16", "float32", "uint64"])
@pytest.mark.parametrize(
    "shape", [(300,), (75, 80), (4, 200), (200, 4), (2, 50, 9), (3, 2, 4, 1, 5)]
)
def test_fits_between_updates_are_those_of_brute_force(shape, dtype):
    rng = np.random.default_rng(len(shape))
    cells, grid = np.zeros(shape, dtype), ndsegtree.zeros(shape, dtype)
    for step in range(20):
        box = random_box(rng, shape, 6)
        cells[box] = grid[box] = np.nan if step == 15 and cells.dtype.kind == "f" else step % 4
        view = random_box(rng, shape, 1)
        view = (view[0].start, *view[1:]) if step % 2 and len(shape) > 1 else view
        check_fits(grid, cells, rng)
        check_fits(grid[view], cells[view], rng)
        check_fits(cells.T, cells.T, rng)


@pytest.mark.parametrize("dtype", ["int64", "float32", "int128"])
@pytest.mark.parametrize("kind", [ndsegtree.SegTree, ndsegtree.SparseTree])
def test_fits_in_trees_are_those_of_brute_force(kind, dtype):
    rng = np.random.default_rng(1)
    for shape in [(200,), (20, 30)]:
        tree = kind(shape, dtype=dtype)
        for step in range(25):
            tree[random_box(rng, shape, 8)] += step % 3
            check_fits(tree, np.asarray(tree), rng)


def test_large_footprints_among_specks_fit_as_by_brute_force():
    rng = np.random.default_rng(6)
    for shape in [(90, 70), (70, 90), (2, 80, 40), (80, 1, 40)] * 20:
        cells = (rng.random(shape) < rng.choice([0.002, 0.01])).astype(np.int8) * 3
        check_fits(cells, cells, rng)


def test_fits_on_sparse_lines_with_labels_are_those_of_brute_force():
    rng = np.random.default_rng(2)
    for count in range(4, 60):
        starts = rng.integers(0, 90, count)
        rooms = {
            "room": np.resize(list("abcd"), count),
            "s": starts,
            "e": starts + rng.integers(1, 9, count),
        }
        tree = ndsegtree.build(rooms, "room,s:e", labels="room", shape=(4, 100), storage="sparse")
        check_fits(tree, np.asarray(tree), rng)


def test_cells_with_no_data_block_nothing_but_a_window_needs_some_data():
    rng = np.random.default_rng(3)
    for _ in range(60):
        (y, x), values = rng.integers(0, 30, (2, 25)), rng.integers(0, 3, 25)
        boxes = {"y": y, "y1": y + 6, "x": x, "x1": x + 6, "v": values}
        means = ndsegtree.build(boxes, "y:y1,x:x1", "v", op="mean", shape=(40, 40))
        cells = means.to_masked_array()
        check_fits(means, cells.filled(-np.inf), rng, ~np.ma.getmaskarray(cells))


def test_parts_nest_in_each_others_gaps():
    sheet, corner = ndsegtree.zeros((2, 3), bool), np.array([[1, 1], [1, 0]], bool)
    for part in (corner, corner[::-1, ::-1]):
        sheet[sheet.find_free(footprint=part)] |= part
    assert sheet.all() and sheet.find_free(footprint=[[True]]) is None


@pytest.mark.parametrize("width", [5, 400])
def test_each_place_of_a_footprint_is_equally_likely(width):
    taken, rng = np.ones((3, width), bool), np.random.default_rng(0)
    taken[:2, :5] = taken[2, 1] = False
    found = (ndsegtree.find_free(taken, footprint=np.eye(2), rng=rng) for _ in range(5000))
    counts = collections.Counter(map(str, found))
    assert len(counts) == 5 and all(900 < count < 1100 for count in counts.values())


def test_one_call_books_a_job_on_several_resources():
    capacity, load = np.array([[8], [32]]), ndsegtree.zeros((2, 50), np.int32)
    starts = []
    for release, length, demand in [
        (0, 10, [4, 30]),
        (2, 5, [1, 4]),
        (3, 4, [4, 2]),
        (1, 3, [8, 1]),
    ]:
        demand = np.array(demand)[:, None]
        box = load.find_free((2, length), capacity - demand, within=np.s_[:, release:])
        load[box] += demand
        starts.append(box[1].start)
    assert starts == [0, 10, 3, 15] and load[:, 3].tolist() == [8, 32]


@pytest.mark.parametrize("dtype", ["int32", "int64", "float64"])
@pytest.mark.parametrize("shape", [(3, 1, 1), (4, 1), (3, 1, 5), (1, 4, 5), (1,)])
def test_an_array_is_broadcast_into_a_box_as_in_numpy(shape, dtype):
    values = np.arange(np.prod(shape), dtype=dtype).reshape(shape)[::-1] + 1
    grid, cells = ndsegtree.zeros((5, 6, 7), float), np.zeros((5, 6, 7))
    for target in (grid, cells):
        target[1:4, 2:, :5] += values
        target[:3, :4, 2:] *= values
        target[2:, 1:5, 1:6] = target[2:, 1:5, :1]
    assert np.array_equal(grid, cells)


def test_the_best_windows_within_a_box_count_from_the_grid():
    cells, within = np.random.default_rng(4).integers(0, 9, (20, 30)), np.s_[3:-2, 11:]
    moved = [
        box_at((y.start + 3, x.start + 11), (4, 5))
        for y, x in best_boxes(cells[within], (4, 5), "sum", 3, False)
    ]
    for source in (cells, ndsegtree.array(cells)):
        assert ndsegtree.find_best(source, (4, 5), count=3, within=within) == moved
    assert ndsegtree.find_free(cells, (1, 2), 9, within=np.s_[7, 3:]) == np.s_[7:8, 3:5]


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ("", TypeError, "a size or a footprint"),
        ("footprint=np.zeros((2, 2), bool)", ValueError, "no true cell"),
        ("footprint=np.ones((0, 2), bool)", ValueError, "no true cell"),
        ("footprint=[True]", ValueError, "2 axes"),
        ("footprint=[['a']]", TypeError, "bools"),
        ("(2, 3), footprint=np.ones((3, 2))", ValueError, "footprint's shape"),
        ("(2, 3), [1, 2]", ValueError, "do not broadcast"),
        ("(2, 3), []", ValueError, "do not broadcast"),
        ("(2, 3), np.zeros((1, 1, 3))", ValueError, "do not broadcast"),
        ("(9, 9), [1, 2]", ValueError, "do not broadcast"),
        ("(1, 2), [1, np.nan]", ValueError, "NaN"),
        ("(1, 2), 'a'", TypeError, "number"),
        ("(1, 2), None", TypeError, "number"),
        ("(1, 2), np.ma.masked_equal([1, 2], 1)", ValueError, "masked"),
        ("(1, 2), within=np.s_[::2]", ValueError, "no step"),
        ("(1, 2), within=[0, 1]", ValueError, "within"),
        ("(1, 2), within=np.s_[:, :, :]", IndexError, "too many"),
    ],
)
def test_bad_arguments_are_named(arguments, error, cause):
    for source in (ndsegtree.zeros((3, 4)), np.zeros((3, 4)), ndsegtree.SparseTree((3, 4))):
        with pytest.raises(error, match=cause):
            eval(
                f"find(source, {arguments})",
                {"np": np, "find": ndsegtree.find_free, "source": source},
            )


STAYS = {
    "room": ["Attic", "Barn", "Cellar", "Attic"],
    "arrive": ["2025-07-01", "2025-07-01", "2025-07-02", "2025-07-06"],
    "leave": ["2025-07-04", "2025-07-06", "2025-07-09", "2025-07-08"],
}


def house(**options):
    return ndsegtree.build(
        STAYS, "room,arrive:leave", labels="room", time={"arrive": "day"}, **options
    )


def july(first, after, **zone):
    return slice(*(datetime.datetime(2025, 7, day, **zone) for day in (first, after)))


@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_a_room_is_found_and_booked_in_real_units(storage):
    rooms = house(shape=(3, 31), storage=storage)
    stay = rooms.loc.find_free((1, "3d"), earliest="arrive")
    assert stay == ("Barn", july(6, 9))
    rooms.loc[stay] += 1
    assert rooms.loc.find_free((1, datetime.timedelta(3)), earliest=1) == ("Attic", july(8, 11))
    assert rooms.loc.find_free("2,2d", within=np.s_["Barn":, "2025-07-20":]) == (
        slice("Barn", None),
        july(20, 22),
    )
    assert rooms.loc.find_free((1, 2), near=("Cellar", "2025-07-15")) == ("Cellar", july(15, 17))
    assert rooms.loc.find_free((2, 1), [[0], [1]]) == (slice("Attic", "Cellar"), july(4, 5))
    assert rooms.loc.find_free(footprint=[[1, 0, 0, 0, 1]]) == ("Attic", july(4, 9))
    assert rooms.loc[rooms.loc.find_free((1, "5d"), rng=1)].sum() == 0
    assert rooms.loc.find_free((1, "40d")) is None
    assert rooms.loc.find_best((3, "2d"), count=2) == [
        (slice("Attic", None), july(*days)) for days in [(2, 4), (6, 8)]
    ]


def test_time_after_the_last_box_is_free_as_in_the_command(shell):
    rooms = house()
    rooms.save("house.npz")
    printed = shell("find house.npz --size 1,5d --free --earliest arrive")
    stay = rooms.loc.find_free((1, "5d"), earliest="arrive")
    assert printed == "Barn,2025-07-06:2025-07-11" and stay == ("Barn", july(6, 11))
    with pytest.raises(ndsegtree.BoxError, match="shape"):
        rooms.loc[stay] += 1


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"extent": [(90, -90), (-180, 180)], "shape": (70, 130)}, (20.0, 33.3)),
        ({"extent": [(0.1, 0.8), (1e6, 1e6 + 7)], "shape": (70, 130)}, (0.07, 0.5)),
        ({"shape": (70, 130)}, (8, 9)),
    ],
)
def test_what_loc_finds_indexes_just_those_cells(options, size):
    grid, rng = ndsegtree.build(**options), np.random.default_rng(5)
    for view in [grid, grid[7:, 20:90]] * 10:
        before, found = np.array(view), view.loc.find_free(size, rng=rng)
        view.loc[found] += 1
        changed = np.argwhere(np.array(view) != before)
        assert view.max() == 1 and len(changed) == np.prod(np.ptp(changed, axis=0) + 1)
        assert view.loc.find_best(size, within=found) == [found]
        assert view.loc.find_free(size, within=found) is None


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
@pytest.mark.parametrize("day", ["2025-03-29 ", "2025-10-25 "])
def test_hours_are_booked_end_to_end_across_a_change_of_clocks(day, zone):
    shift = {"s": [f"{day}22:00"], "e": [f"{day}23:00"]}
    hours = ndsegtree.build(shift, "s:e", time={"s": "hour"}, shape=11, zone=zone)
    while free := hours.loc.find_free("2h"):
        hours.loc[free] += 1
    assert hours.tolist() == [1] * 11


def test_times_of_day_are_booked_up_to_midnight():
    hours = ndsegtree.build({"s": ["00:00"], "e": ["04:00"]}, "s:e", time={"s": "hour"}, shape=24)
    while free := hours.loc.find_free("4h"):
        hours.loc[free] += 1
    assert hours.tolist() == [1] * 24
