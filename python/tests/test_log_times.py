"""Times as logs and timetables have them, from a file and from a data frame."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ndsegtree import BoxError, build, query


@pytest.fixture(params=["file", "frame"])
def table(request, tmp_path):
    """Makes a table of some columns of text."""

    def make(**columns):
        frame = pd.DataFrame(columns)
        frame.to_csv(tmp_path / "t.csv", index=False)
        return tmp_path / "t.csv" if request.param == "file" else frame

    return make


def test_an_open_start_runs_from_the_start_of_the_axis(table):
    stays = table(a=[None, "2025-07-02", "NULL"], b=["2025-07-03", "2025-07-05", None])
    options = {"time": "a=day", "open_ends": True}
    assert build(stays, "a:b", open_starts=True, **options).tolist() == [3, 2, 2]
    options["time"] = "a=day@2025-06-30"
    assert build(stays, "a:b", open_starts=True, **options).tolist() == [2, 2, 3, 2, 2]
    with pytest.raises(ValueError, match="open_starts=True"):
        build(stays, "a:b", **options)
    lines = table(a=["NA", "2"], b=["3", "4"])
    assert build(lines, "a:b", open_starts=True).tolist() == [1, 1, 2, 1]
    assert build(lines, "a:b", open_starts=True, ends="inclusive").tolist() == [1, 1, 2, 2, 1]


@pytest.mark.parametrize(
    ("size", "seconds"),
    [
        ("02:03:04", 7384),
        ("1-02:03:04", 93_784),
        ("36:00:00", 129_600),
        ("2-12", 216_000),
        ("1 day, 2:03:04", 93_784),
        ("0 days 00:00:01.500000", 1.5),
    ],
)
def test_a_size_may_be_a_duration(table, size, seconds):
    jobs = table(start=["2025-07-01T00:00:00"], elapsed=[size])
    grid = build(jobs, "start+elapsed", time="start=minute", cover="overlap")
    assert grid.sum() * 60 == pytest.approx(seconds)


def test_two_fields_need_their_unit(table):
    jobs, options = table(s=["2025-07-01"], d=["10:30"]), {"time": "s=second"}
    with pytest.raises(ValueError, match="size_unit='hour' or size_unit='minute'"):
        build(jobs, "s+d", **options)
    assert build(jobs, "s+d", size_unit="minute", **options).sum() == 630
    assert build(jobs, "s+d", size_unit="hour", **options).sum() == 37_800


def test_times_of_day_may_pass_midnight(table):
    trips = table(leave=["23:00:00", "24:30:00", "9:30 PM"], back=["25:00:00", "25:30:00", "23:30"])
    grid = build(trips, "leave:back", time="leave=30m")
    assert grid.tolist() == [1, 1, 1, 2, 1, 1, 2, 1]
    assert "time 21:30..25:30" in repr(grid) and grid.loc["24:30":].sum() == 3
    assert grid.idxmax() == (datetime.timedelta(hours=23),) and grid.loc[grid.idxmax()] == 2
    assert grid.to_pandas()["time"][0] == pd.Timedelta("21:30:00")
    day = grid.reduce(fold={0: "day"}, every={0: "hour"}, op="max")
    assert (day.loc["00:00"], day.loc["01:00"], day.loc["23:00"]) == (2, 1, 2)
    assert query(grid, table(a=["23:00"], b=["24:00"]), "a:b")["sum"].tolist() == [3]
    with pytest.raises(ValueError, match="has a date"):
        query(grid, table(a=["2025-01-01"]), "a")


def test_a_night_shift_needs_a_circle(table):
    shifts = table(a=["22:00", "05:00"], b=["06:00", "07:00"])
    with pytest.raises(BoxError, match="25:10"):
        build(shifts, "a:b", time="a=hour")
    grid = build(shifts, "a:b", time="a=hour@00:00", shape=24, wrap=0)
    assert grid.tolist() == [1] * 5 + [2, 1] + [0] * 15 + [1, 1]


def test_times_of_day_as_objects(tmp_path):
    starts, ends = [datetime.time(8, 30), datetime.time(9)], [datetime.time(10), datetime.time(11)]
    book = openpyxl.Workbook()
    for row in [("a", "b"), *zip(starts, ends, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    durations = {"a": np.array([510, 540], "m8[m]"), "b": np.array([10, 11], "m8[h]")}
    for source in (tmp_path / "t.xlsx", {"a": starts, "b": ends}, durations):
        assert build(source, "a:b", time="a=30m").tolist() == [1, 2, 2, 1, 1]


def test_the_command_takes_back_the_times_that_it_prints(messages, command):
    messages("build - --box a:b --time a=30m -o g.npz", "a,b\n23:00,25:00\n24:30,26:00\n")
    window, total = command("find", "g.npz", "--size", "1h").split()
    assert command("query", "g.npz", window, "23:00:24:00", "24:30") == f"{total}\n2\n2\n"
