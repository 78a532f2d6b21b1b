"""With no option, an amount is weighed by the part of a cell that it covers."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import ndsegtree

FIXTURES = Path(__file__).parents[2] / "crates/ndsegtree/tests/fixtures"
STAYS = "s,e / 2025-07-01 15:00,2025-07-03 11:00 / 2025-07-03 15:00,2025-07-04 11:00"


def test_zones_that_tile_a_raster_add_up_to_it(shell):
    np.save("ones.npy", np.ones((10, 10), int))
    shell("build --from ones.npy --extent 0:10,0:10 -o g.npz")
    assert shell("query g.npz 0:10,0:4.5 0:10,4.5:10") == "45 55"
    assert shell("query g.npz --op mean,count,max,median --at-least 1 0:10,0:4.5") == "1 45 1 1 45"
    assert shell("query g.npz --cover touch 0:10,0:4.5 0:10,4.5:10") == "50 60"

    cells = np.random.default_rng(0).integers(0, 100, (10, 10))
    grid = ndsegtree.build(from_=cells, extent=[(0, 10), (0, 10)])
    edges = [0, 1.3, 4.5, 4.7, 8, 10]
    spans = list(zip(edges, edges[1:], strict=False))
    zones = [(*rows, *columns) for rows in spans for columns in spans]
    by_loc = [grid.loc[s:n, w:e].sum() for s, n, w, e in zones]
    table = dict(zip("snwe", zip(*zones, strict=True), strict=True))
    assert ndsegtree.query(grid, table, "s:n,w:e")["sum"] == pytest.approx(by_loc)
    assert sum(by_loc) == pytest.approx(cells.sum())


def test_a_box_that_cuts_cells_is_still_an_array():
    grid = ndsegtree.build(from_=np.ones((4, 6)), extent=[(0, 4), (0, 6)])
    zone = grid.loc[1:3, 0:4.5]
    assert zone.shape == np.asarray(zone).shape == (zone * 2).shape == (2, 5)
    assert zone.sum() == np.sum(zone) == np.nansum(zone) == np.count_nonzero(zone) == 9
    assert zone.sum(axis=0).tolist() == [2, 2, 2, 2, 1] and zone.mean(axis=1).tolist() == [1, 1]
    assert zone.axes[1].edges[-1] == 5 and np.median(zone) == zone.max() == 1
    grid.loc[1:3, 0:4.5] *= 3
    np.maximum(grid.loc[0:0.5, 0:0.5], 7, out=grid.loc[0:0.5, 0:0.5])
    grid.loc[3.5:, 5.5:] = 0
    assert grid[:, [0, 4, 5]].tolist() == [[7, 1, 1], [3, 3, 1], [3, 3, 1], [1, 1, 0]]


def test_a_value_is_weighed_and_a_count_on_a_map_is_not(shell):
    shell.write("t.csv", "s,n,w,e,p / 0,1,0,1.01,101")
    for options, cells in [
        ({"value": "p", "spread": True}, [100, 1]),
        ({"value": "p"}, [101, 1.01]),
        ({"value": "p", "op": "max"}, [101, 101]),
        ({}, [1, 1]),
    ]:
        flags = " ".join(f"--{name} {value}" for name, value in options.items())
        grid = "--box s:n,w:e --extent 0:1,0:2 --shape 1,2"
        shell(f"build t.csv {grid} {flags.replace(' True', '')} -o g.npz")
        assert shell.numbers("query g.npz 0.5,0.5 0.5,1.5") == cells
        built = ndsegtree.build("t.csv", "s:n,w:e", extent="0:1,0:2", shape=(1, 2), **options)
        assert np.asarray(built)[0] == pytest.approx(cells)

    shell.write("t.csv", "a,b,v / 0,1,10 / 0.75,1,20")
    shell("build t.csv --box a:b --value v --op mean --extent 0:1 --shape 1 -o g.npz")
    assert shell("query g.npz :") == "12"


@pytest.mark.parametrize("cover", ["", "--cover centre", "--cover start"])
def test_a_spread_value_is_never_lost(shell, cover):
    shell.write("t.csv", "a,b,v / 0.1,0.2,5 / 1.3,1.3,7")
    shell(f"build t.csv --box a:b --value v --spread --extent 0:2 --shape 2 {cover} -o g.npz")
    assert shell.numbers("query g.npz 0.5 1.5") == [5, 7]


def test_stays_that_never_meet_have_a_peak_of_one(shell):
    shell.write("t.csv", STAYS)
    shell("build t.csv --box s:e --time s=day -o g.npz")
    assert shell.numbers("query g.npz --op sum,max :") == [8 / 3, 1]
    grid = ndsegtree.build("t.csv", "s:e", time="s=day")
    assert [grid.sum(), grid.max()] == pytest.approx([8 / 3, 1])
    grid.loc["2025-07-01T00:00":"2025-07-01T06:00"] += 1
    assert grid[0] == pytest.approx(15 / 24)

    script = b"update 2025-07-01T06:00..2025-07-02 4\nquery :\nquery 2025-07-01T12:00..\n"
    assert shell("run --shape 2 --time 0=day@2025-07-01", script) == "3 1.5"


def test_boxes_of_whole_cells_keep_a_grid_of_integers(shell):
    shell.write("t.csv", f"s,e,a,b,v / 2025-07-01,2025-07-03,0,1.0,{2**53 + 1}")
    for options in ["s:e --time s=day", "a:b --extent 0:2 --shape 2"]:
        shell(f"build t.csv --box {options} --value v -o g.npz")
        assert shell("query g.npz --op max :") == str(2**53 + 1)
    table = {"a": [0.0, 1.0], "b": [1.0, 2.0], "v": [2, 3]}
    assert ndsegtree.build(table, "a:b", "v", extent=(0, 2), shape=2).dtype == np.int64
    assert ndsegtree.build(table, "a:b", "v", extent=(0, 2), shape=1).dtype == np.float64

    grid = ndsegtree.build("t.csv", "s:e", time="s=day")
    with pytest.raises(TypeError, match="cover='touch'"):
        grid.loc["2025-07-01T12:00":] += 1
    grid.loc(cover="touch")["2025-07-01T12:00":] += 1
    assert grid.tolist() == [2, 2]


def test_a_box_of_no_length_takes_its_cell_unless_it_is_a_stay_among_others(shell):
    instant = "2025-07-01 09:30,2025-07-01 09:30,5"
    shell.write("events.csv", f"s,e,v / {instant} / {instant}")
    shell.write("stays.csv", f"s,e,v / 2025-07-01 09:00,2025-07-01 10:00,1 / {instant}")
    for line, total in [
        ("events.csv", "2"),
        ("stays.csv --value v", "6"),
        ("stays.csv --cover touch", "2"),
        ("stays.csv", "1"),
    ]:
        shell(f"build {line} --box s:e --time s=hour -o g.npz")
        assert shell("query g.npz :") == total
    point = ndsegtree.build({"a": [0.5], "v": [7]}, "a:a", "v", extent=(0, 2), shape=2)
    assert point.tolist() == [7, 0] and point.loc[0.5:0.5].sum() == 7


@pytest.mark.parametrize(
    ("row", "width", "total"),
    [
        ("2025-07-01 00:00:00,2025-07-02 00:00:00", "day", 2),
        ("2025-07-01 00:00:00,2025-07-02 00:00:00", "hour", 48),
        ("2025-07-01 09:00,2025-07-01 11:00", "hour", 3),
        ("2025-07-01 00:00:00,2025-07-02 23:59:59", "day", 2),
        ("2025-07-01 09:00,2025-07-01 11:30", "hour", 2.5),
    ],
)
def test_an_inclusive_end_keeps_the_day_or_the_cell_that_it_names(shell, row, width, total):
    shell.write("t.csv", f"s,e / {row}")
    assert ndsegtree.build("t.csv", "s:e", time=f"s={width}", ends="inclusive").sum() == total


def test_a_grid_remembers_its_rule(shell):
    shell.write("t.csv", STAYS)
    shell("build t.csv --box s:e --time s=day --cover start -o g.npz")
    shell("update g.npz t.csv --box s:e")
    grid = ndsegtree.load("g.npz")
    assert grid.tolist() == [0, 2, 2, 2]
    grid.loc["2025-07-01T15:00":"2025-07-02T01:00"] += 1
    grid.save("g.npz")
    shell("update g.npz t.csv --box s:e")
    assert ndsegtree.load("g.npz").tolist() == [0, 4, 3, 3]


def test_a_grid_with_no_boxes_takes_the_rule_of_its_first(shell):
    ndsegtree.build(extent=(0, 2), shape=2).save("g.npz")
    shell.write("t.csv", "a,b,v / 0,1.5,2")
    shell("update g.npz t.csv --box a:b --value v")
    shell("update g.npz t.csv --box a:b")
    assert shell("query g.npz 0.5 1.5") == "3 1.5"


def test_an_older_file_asks_for_its_rule_if_a_box_cuts_a_cell(shell):
    shutil.copy(FIXTURES / "v2-zone.npz", "g.npz")
    grid = ndsegtree.load("g.npz")
    (start, middle), before = (grid.axes[0].edges[0], grid.axes[0].centres[0]), grid.sum()
    shell.write("whole.csv", f"s,e / {start}Z,{grid.axes[0].edges[1]}Z")
    shell.write("part.csv", f"s,e / {start}Z,{middle}Z")
    shell("update g.npz whole.csv --box s:e")
    shell.refuses("update g.npz part.csv --box s:e", "line 2", "--cover touch")
    with pytest.raises(ValueError, match="cover='touch'"):
        grid.loc[: f"{middle}Z"] += 1
    shell("update g.npz part.csv --box s:e --cover touch")
    shell("update g.npz part.csv --box s:e")
    assert shell.numbers("query g.npz :") == [before + 3]
