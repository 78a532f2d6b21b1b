"""An end that the user never set is no wall, and nothing is cut off unasked."""

import itertools
import json
import pickle

import numpy as np
import pytest

import ndsegtree

READS = "chr1\t0\t1000 / chr2\t0\t10"
ROOMS = "room,s,e / A,2025-07-01,2025-07-05 / B,2025-07-01,2025-07-07"
BY_ROOM = "--box room,s:e --labels room --time s=day"
storages = pytest.mark.parametrize("storage", ["dense", "sparse"])


@storages
def test_each_chromosome_ends_with_its_own_last_read(shell, storage):
    shell.write("r.bed", READS)
    shell(f"build r.bed --format bed --storage {storage} -o g.npz")
    shell("reduce g.npz --along start --op mean -o m.csv")
    assert shell.lines("m.csv")[1:] == ['"chr1",1', '"chr2",1']
    shell("export g.npz --zeros -o z.bedgraph")
    assert shell.lines("z.bedgraph") == ["chr1\t0\t1000\t1", "chr2\t0\t10\t1"]
    assert shell("query g.npz --op mean :,: chr2,: chr2,0:100 chr2,0:2000") == "1 1 0.1 0.005"
    assert shell("find g.npz --size 1,5 --free") == ""
    assert shell("find g.npz --size 1,5 --free --within chr2,0:2000") == "chr2,10:15"

    shell.write("more.bedgraph", "chr2\t10\t20\t0")
    shell("update g.npz more.bedgraph --format bed")
    assert shell("query g.npz --op mean chr2,:") == "0.5"
    shell(f"build r.bed --format bed --shape auto,1000 --storage {storage} -o set.npz")
    assert shell("query set.npz --op mean chr2,:") == "0.01"


@storages
@pytest.mark.parametrize("lengths", [None, {"chr1": 1000, "chr2": 10}])
def test_python_has_the_commands_aggregates_of_a_genome(shell, storage, lengths):
    shell.write("r.bed", READS)
    built = ndsegtree.build("r.bed", format="bed", storage=storage, lengths=lengths)
    built.save("g.npz")
    for grid in [built, built.copy(), pickle.loads(pickle.dumps(built)), ndsegtree.load("g.npz")]:
        assert (grid.mean(), grid.min(), np.median(grid), grid.sum()) == (1, 1, 1, 1010)
        assert grid.mean(axis=1).tolist() == [1, 1] and grid.sum(axis=1).tolist() == [1000, 10]
        assert grid[1].mean() == grid[1:, 5:].mean() == grid.loc[:, :].mean() == 1
        assert grid.loc["chr2"].shape == (10,) and grid.idxmin() == ("chr1", 0)
        assert grid.find_free((1, 5)) is None


@storages
def test_a_window_past_the_last_read_has_zeros_there(shell, storage):
    reads = {"chrom": ["chr1", "chr2"], "start": [0, 0], "end": [100, 10]}
    grid = ndsegtree.build(reads, "chrom,start:end", labels=0, storage=storage)
    window = grid.loc["chr1", 50:200]
    assert (window.mean(), window.min(), window.max()) == (pytest.approx(1 / 3), 0, 1)
    assert grid.loc["chr2", 50] == 0 and grid.loc[:, :20].mean() == 0.75

    grid.loc["chr2", 30:40] += 1
    assert grid.loc["chr2"].sum() == 20 and grid.loc["chr2"].mean() == 0.5
    grid.export("g.bedgraph")
    assert shell.lines("g.bedgraph")[-1] == "chr2\t30\t40\t1"


@storages
def test_any_window_past_an_end_that_boxes_decided_is_as_on_a_larger_grid(storage):
    rng = np.random.default_rng(1)
    ops = ["sum", "mean", "min", "max", "median", "count", "argmin", "argmax"]

    def boxes(count, first, last):
        hours = np.sort(rng.integers(first, last, (count, 2)), axis=1) + [0, 1]
        times = np.datetime64("2025-07-01T00") + hours.astype("m8[h]")
        rows = np.sort(rng.integers(0, last // 24, (count, 2)), axis=1) + [0, 1]
        return {"a": rows[:, 0], "b": rows[:, 1], "s": times[:, 0], "e": times[:, 1]}

    table, windows = boxes(12, 60, 150), boxes(80, 0, 230)
    options = {"cover": "touch", "storage": storage}
    tight = ndsegtree.build(table, "a:b,s:e", time="s=day", **options)
    wide = ndsegtree.build(table, "a:b,s:e", time="s=day@2025-07-01", shape=(10, 10), **options)
    found, expected = (
        ndsegtree.query(grid, windows, "a:b,s:e", ops, at_least=[0, 1]) for grid in (tight, wide)
    )
    for name, answers in expected.items():
        assert list(found[name]) == (list(answers) if "arg" in name else pytest.approx(answers))
    for row, (a, b, s, e) in enumerate(zip(*windows.values(), strict=True)):
        for name in ["sum", "mean"] + ["min", "max"] * (storage == "dense"):
            assert getattr(tight.loc[a:b, s:e], name)() == pytest.approx(expected[name][row])


def test_a_grid_does_not_grow_past_its_open_boxes(shell):
    shell.write("a.csv", "s,e / 2025-07-01,2025-07-03 / 2025-07-02,")
    shell.write("later.csv", "s,e / 2025-07-05,2025-07-06")
    shell.write("earlier.csv", "s,e / 2025-06-30,2025-07-01")
    shell("build a.csv --box s:e --time s=day --open-ends -o g.npz")
    shell.refuses("update g.npz later.csv --box s:e --grow", "open ends", "build it again")
    shell.refuses("query g.npz 2025-07-01:2025-07-09", "outside the grid")
    shell("update g.npz earlier.csv --box s:e --grow")
    assert ndsegtree.load("g.npz").tolist() == [1, 1, 2]
    both = ndsegtree.build(["a.csv", "later.csv"], "s:e", time="s=day", open_ends=True)
    assert both.tolist() == [1, 2, 1, 1, 2]


@pytest.mark.parametrize("end", ["9999-12-31", "9999-12-31 23:59:59", "infinity", "2262-04-11"])
def test_the_end_of_time_is_an_open_end(shell, end):
    shell.write("t.csv", f"s,e / 2025-07-02,{end} / 2025-07-01,2025-07-04 / 0001-01-01,2025-07-02")
    shell.refuses("build t.csv --box s:e --time s=day", "--open-ends")
    shell.refuses("build t.csv --box s:e --time s=day --open-ends", "--open-starts")
    grid = ndsegtree.build("t.csv", "s:e", time="s=day", open_ends=True, open_starts=True)
    assert grid.tolist() == [2, 2, 2]


def test_an_update_that_leaves_the_grid_changes_nothing(shell):
    grid = ndsegtree.build({"s": ["2025-07-01"], "e": ["2025-07-05"]}, "s:e", time="s=day")
    with pytest.raises(ndsegtree.BoxError, match="outside the grid"):
        grid.loc["2025-07-03":"2025-07-10"] += 1
    with pytest.raises(ndsegtree.BoxError):
        grid.loc["2025-06-01":] = 5
    with pytest.raises(ndsegtree.BoxError):
        grid.loc["2025-07-03":"2025-07-10"] *= 2
    assert grid.tolist() == [1, 1, 1, 1]

    shell.write("r.bed", READS)
    genome = ndsegtree.build("r.bed", format="bed", lengths={"chr1": 1000, "chr2": 10})
    with pytest.raises(ndsegtree.BoxError):
        genome.loc["chr2", 5:20] += 1
    genome.loc[:, 5:] += 1
    assert genome.sum() == 1010 + 995 + 5


def test_detections_are_trimmed_only_to_an_image_of_known_size(shell):
    shell.write("first.json", json.dumps([{"image_id": 1, "bbox": [-2, 0, 6, 4]}]))
    shell.write("next.json", json.dumps([{"image_id": 2, "bbox": [2, -1, 4, 3]}]))
    shell("build first.json --format coco -o g.npz")
    shell.refuses("update g.npz next.json --format coco", "outside the grid", "--grow")
    assert shell("query g.npz :,:") == "16"
    shell("update g.npz next.json --format coco --grow")
    assert ndsegtree.load("g.npz").shape == (4, 6) and shell("query g.npz :,:") == "24"
    shell("build first.json --format coco --shape 4,4 -o frame.npz")
    shell("update frame.npz next.json --format coco")
    assert shell("query frame.npz :,:") == "20"


@storages
def test_time_after_the_last_box_is_free(shell, storage):
    shell.write("t.csv", ROOMS)
    shell(f"build t.csv {BY_ROOM} --storage {storage} -o g.npz")
    find = "find g.npz --size 1,3d --free --earliest s"
    assert shell(find) == "A,2025-07-05:2025-07-08"
    assert shell("query g.npz A,2025-07-05:2025-07-08") == "0"
    assert shell(f"{find} --within B,2025-09-01:") == "B,2025-09-01:2025-09-04"
    assert shell(f"{find} --within :,2025-06-20:") == "A,2025-06-20:2025-06-23"
    assert shell("find g.npz --size 1,10d") == "B,2025-07-01:2025-07-11 6"
    shell(f"build t.csv {BY_ROOM} --storage {storage} --shape auto,6 -o g.npz")
    assert shell(find) == ""


def test_a_reduced_table_lists_every_bin(shell):
    shell.write("t.csv", "s,e / 2025-01-10,2025-01-12 / 2025-03-10,2025-03-12")
    rows = ['"2025-01",1', '"2025-02",0', '"2025-03",1']
    shell("build t.csv --box s:e --time s=day -o g.npz")
    shell("reduce g.npz --every s=month --op max -o m.csv")
    shell("reduce g.npz --every s=month --op max -o m.npz")
    shell("export m.npz -o later.csv")
    assert shell.lines("m.csv")[1:] == shell.lines("later.csv")[1:] == rows
    months = ndsegtree.load("g.npz").reduce(every={"s": "month"}, op="max")
    assert months.to_pandas()["value"].tolist() == [1, 0, 1]


@storages
@pytest.mark.parametrize("zone", ["UTC", "America/New_York"])
@pytest.mark.parametrize(("cell", "width"), [("day", "month"), ("hour", "year"), ("6h", "week")])
def test_a_bin_has_the_answer_of_a_query_of_it(shell, storage, zone, cell, width):
    shell.write("t.csv", "s,e / 2025-01-22,2025-03-04 / 2025-03-01,2025-03-06")
    shell(f"build t.csv --box s:e --time s={cell} --zone {zone} --storage {storage} -o g.npz")
    mondays = np.datetime64("2025-01-20") + 7 * np.arange(8)
    periods = {
        "month": "2025-01 2025-02 2025-03",
        "year": "2025-01-01:2026-01-01",
        "week": " ".join(f"{start}:{end}" for start, end in itertools.pairwise(mondays)),
    }
    for op in ["mean", "min", "max", "sum", "count", "median"]:
        reduced = ndsegtree.load("g.npz").reduce(every={"s": width}, op=op)
        assert np.asarray(reduced).tolist() == shell.numbers(
            f"query g.npz --op {op} {periods[width]}"
        )


@storages
def test_only_an_end_that_was_set_cuts_a_bin_short(shell, storage):
    shell.write("t.csv", "y0,y1,x0,x1 / 0,3,0,5")
    for shape, means in [("auto,auto", [[1, 1 / 4], [1 / 2, 1 / 8]]), ("3,auto", [[1, 1 / 4]] * 2)]:
        shell(f"build t.csv --box y0:y1,x0:x1 --shape {shape} --storage {storage} -o g.npz")
        shell("reduce g.npz --every 0=2 --every 1=4 --op mean -o means.npy")
        assert np.load("means.npy").tolist() == means


@storages
@pytest.mark.parametrize("op", ["min", "max"])
def test_cells_that_no_box_has_touched_have_no_extreme(shell, storage, op):
    shell.write("t.csv", "a,b,v / 0,1,5 / 2,3,7")
    shell(f"build t.csv --box a:b --value v --op {op} --storage {storage} -o g.npz")
    assert shell("query g.npz 1 0 9") == "nan 5 nan"
    shell("export g.npz -o g.npy")
    np.testing.assert_array_equal(np.load("g.npy"), [5, np.nan, 7])
    assert shell("query g.npz --op min,max,argmin,argmax,mean 1 :") == "nan " * 5 + "5 7 0 2 6"
    assert np.isnan(ndsegtree.query("g.npz", {"at": [1]}, "at")[op]).all()
    assert shell(f"run --shape 3 --op {op}", b"update 0 5\nquery 1\nquery :\n") == "nan 5"
