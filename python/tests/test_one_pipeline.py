"""The command and `build` give the same cells, axes and warnings, in every form of a table."""

import csv
import datetime as dt
import json
import random
import re
import subprocess
import warnings
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import ndsegtree
from ndsegtree import BoxError, build

START = dt.datetime(2025, 3, 28)


def index_axis(rng, name, rows, options):
    starts = [rng.randint(1, 6) for _ in range(rows)]
    return starts, [rng.randint(0, 3) for _ in starts], rng.choice(["auto", "9", "12"]), ""


def real_axis(rng, name, rows, options):
    starts = [rng.randint(-8, 8) / 4 for _ in range(rows)]
    if rng.random() < 0.3:
        options["wrap"].append(name)
    sizes = [rng.randint(0, 9) / 4 for _ in starts]
    return starts, sizes, rng.choice(["4", "7"]), rng.choice(["-3:4", "4:-3"])


def time_axis(rng, name, rows, options):
    options["time"].append(f"{name}={rng.choice(['day', '6h'])}")
    if rng.random() < 0.5:
        starts = [START.date() + dt.timedelta(rng.randint(0, 4)) for _ in range(rows)]
        return starts, [dt.timedelta(rng.randint(0, 2)) for _ in starts], "auto", ""
    starts = [START + dt.timedelta(minutes=30 + 60 * rng.randint(0, 90)) for _ in range(rows)]
    return starts, [dt.timedelta(hours=rng.randint(0, 30)) for _ in starts], "auto", ""


def some_job(rng):
    """A table as a dict of lists, and options by their names in Python."""
    rows, table, parts = rng.choice([1, 5, 60]), {}, []
    options = {"time": [], "wrap": [], "labels": []}
    for name in "abc"[: rng.randint(1, 3)]:
        make = rng.choice([index_axis, real_axis, time_axis, None])
        if make is None:
            table[name] = [rng.choice(["east", "west", "Ω 3"]) for _ in range(rows)]
            options["labels"].append(name)
            parts.append((name, "auto", ""))
            continue
        table[name], sizes, length, extent = make(rng, name, rows, options)
        mark = rng.choice([":", ":", ""] if make is time_axis else [":", "+", "~", ""])
        ends = [start + size for start, size in zip(table[name], sizes, strict=True)]
        table[name * 2] = ends if mark == ":" else [1] * rows if make is time_axis else sizes
        parts.append((name + (mark and mark + name * 2), length, extent))
    options["box"], options["shape"], options["extent"] = map(",".join, zip(*parts, strict=True))

    scale = rng.choice([1, 1, 0.125])
    table["v"] = [(2 * rng.randint(-9, 9) + 1) * scale for _ in range(rows)]
    table["k"] = [rng.choice(["car", "car", "Car", "bus"]) for _ in range(rows)]
    table["p"] = [rng.choice([0.7, 0.25, 3.0]) for _ in range(rows)]
    table["d"] = [START.date() + dt.timedelta(rng.randint(0, 1)) for _ in range(rows)]
    for column in table.values():
        if rows > 1 and rng.random() < 0.2:
            column[rng.randrange(1, rows)] = None
    filters = ["k=car", "k!=bus", "p=0.7", "p=3", "p>0.5", "d=2025-03-28", "d>2025-03-28"]
    choices = {
        "value": (0.7, "v"),
        "where": (0.4, rng.sample(filters, rng.randint(1, 2))),
        "skip_bad_rows": (0.8, True),
        "clip": (0.5, True),
        "open_ends": (0.2, True),
        "spread": (0.15, True),
        "base": (0.1, 1),
        "ends": (0.2, "inclusive"),
        "cover": (0.4, rng.choice(["touch", "centre", "start", "overlap"])),
        "zone": (0.2, "Europe/Paris"),
        "op": (0.2, rng.choice(["max", "min"])),
        "storage": (0.2, rng.choice(["sparse", "lazy"])),
    }
    return table, options | {name: to for name, (p, to) in choices.items() if rng.random() < p}


def write_csv(table, path):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([table, *zip(*table.values(), strict=True)])


def write_json(table, path):
    records = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    path.write_text("\n".join(json.dumps(record, default=str) for record in records))


def write_workbook(table, path):
    book = openpyxl.Workbook()
    for row in [list(table), *zip(*table.values(), strict=True)]:
        book.active.append(row)
    book.save(path)


def as_pandas(table):
    def column(items):
        if isinstance(items[0], dt.date):
            return pd.to_datetime(pd.Series(items))
        return pd.array(items, "Int64") if isinstance(items[0], int) else items

    return pd.DataFrame({name: column(items) for name, items in table.items()})


def gist(message):
    """A message without what tells the forms apart: the table's name, how it counts rows,
    and how an option is spelt."""
    message = re.sub(r"^(the table|t\.\w+): ", "", message)
    message = re.sub(r"column \d+ \((\w+)\)", r"\1", message)
    message = re.sub(r"\b(line|row|record) \d+|(?<= = )[^,]*?(?=,|: )", "_", message)
    return re.sub(r"=True|[-_=' ]", "", message.replace("'float64'", "f64"))


def by_command(binary, path, options):
    words = []
    for name, given in options.items():
        flag = "--" + name.replace("_", "-")
        for entry in given if isinstance(given, list) else [given]:
            words.append(flag if entry is True else f"{flag}={entry}")
    line = [binary, "build", path.name, *words, "-o", "g.npz"]
    done = subprocess.run(line, cwd=path.parent, capture_output=True, text=True)
    said = re.findall(r"(?m)^(?:warning: |error: |(?=\S+ skipped [1-9]))(.*)", done.stderr)
    grid = ndsegtree.load(path.with_name("g.npz")) if done.returncode == 0 else None
    return grid, [gist(message) for message in said]


def by_build(frame, options):
    grid, failures = None, []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            grid = build(frame, **options)
        except (ValueError, TypeError) as error:
            failures.append(error)
    return grid, [gist(str(said)) for said in [each.message for each in caught] + failures]


@pytest.mark.parametrize("seed", range(150))
def test_every_form_of_a_table_gives_one_result(seed, binary, tmp_path):
    table, options = some_job(random.Random(seed))
    results = {}
    for name, write in {"t.csv": write_csv, "t.json": write_json, "t.xlsx": write_workbook}.items():
        write(table, tmp_path / name)
        results[name] = by_command(binary, tmp_path / name, options)
    for frame in (as_pandas, pl.DataFrame, pa.table, dict):
        results[frame.__name__] = by_build(frame(table), options)

    expected, messages = results.pop("t.csv")
    for form, (grid, said) in results.items():
        assert said == messages and (grid is None) == (expected is None), (form, options)
        if grid is not None:
            assert grid.axes == expected.axes, form
            # The command's cells are integers if the rows that it kept have only whole values.
            is_touched = np.abs(np.asarray(expected, float)) < 1e18
            assert_array_equal(np.abs(np.asarray(grid, float)) < 1e18, is_touched, form)
            assert_array_equal(np.asarray(grid)[is_touched], np.asarray(expected)[is_touched], form)


def test_most_random_jobs_give_a_grid_with_boxes():
    jobs = [some_job(random.Random(seed)) for seed in range(150)]
    grids = [by_build(table, options)[0] for table, options in jobs]
    assert sum(grid is not None and np.asarray(grid).any() for grid in grids) > 75


ENCODINGS = {
    "arrow": lambda array: pa.table({"k": array.dictionary_encode()}),
    "pandas": lambda array: pd.DataFrame({"k": pd.Categorical(array.to_pylist())}),
    "arrow in pandas": lambda array: pd.DataFrame(
        {"k": pd.arrays.ArrowExtensionArray(array.dictionary_encode())}
    ),
    "polars": lambda array: pl.from_arrow(pa.table({"k": array.dictionary_encode()})),
}


@pytest.mark.parametrize("encoded", ENCODINGS.values(), ids=ENCODINGS)
def test_a_dictionary_keeps_its_nulls_and_its_zone(encoded):
    for items, options in [(["p", None, "q"], {"labels": 0}), ([0, None, 1], {})]:
        with pytest.raises(ValueError, match="row 1: k is empty"):
            build(encoded(pa.array(items)), "k", **options)
        with pytest.warns(UserWarning, match="skipped 1 bad row"):
            grid = build(encoded(pa.array(items)), "k", skip_bad_rows=True, **options)
        assert grid.tolist() == [1, 1]
    evening = dt.datetime(2025, 7, 1, 23, tzinfo=ZoneInfo("America/New_York"))
    grid = build(encoded(pa.array([evening])), "k", time="k=day", zone="America/New_York")
    assert grid.loc["2025-07-01"] == 1


@pytest.mark.parametrize(
    "column",
    [
        lambda big: pd.array([big, None], "UInt64" if big >= 2**63 else "Int64"),
        lambda big: pd.Series([big, None], dtype="uint64[pyarrow]"),
        lambda big: pl.Series([big, None], dtype=pl.UInt64),
        lambda big: pa.array([big, None], pa.uint64()),
        lambda big: np.ma.array([big, 0], mask=[False, True], dtype="uint64"),
        lambda big: [big, None],
    ],
)
@pytest.mark.parametrize("big", [2**53 + 1, 2**63 + 1])
def test_integers_beside_a_null_stay_exact(column, big):
    with pytest.warns(UserWarning, match="skipped 1"):
        grid = build({"a": [0, 1], "v": column(big)}, "a", "v", skip_bad_rows=True)
    assert grid.tolist() == [big]


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_where_reads_each_type_as_the_command_reads_its_text(frame):
    table = {
        "at": np.arange(3),
        "s": ["3.0", "0.25", "30"],
        "d": np.array(["2025-01-01", "2025-01-02", "2025-01-01"], "M8[us]"),
        "p": np.array([0.7, 0.1, 0.7001], "float32"),
        "b": np.array([True, False, True]),
    }
    for where, cells in [
        ("s=3", [1, 0, 0]),
        ("s>0.5", [1, 0, 1]),
        ("d=2025-01-01", [1, 0, 1]),
        ({"d": dt.date(2025, 1, 2)}, [0, 1, 0]),
        ("p=0.7", [1, 0, 0]),
        ("p>=0.7", [1, 0, 1]),
        ("p>0.1", [1, 0, 1]),
        ({"b": False}, [0, 1, 0]),
    ]:
        assert build(frame(table), "at", shape=3, where=where).tolist() == cells, where
    with pytest.warns(UserWarning, match="where kept 0 rows"):
        build(frame(table), "at", shape=3, where="s=4")


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_a_column_of_midnights_holds_dates(frame):
    def hours(*ends):
        table = {"a": np.array(["2025-01-01"] * len(ends), "M8[ns]"), "b": np.array(ends, "M8[ns]")}
        return build(frame(table), "a:b", time="a=hour", ends="inclusive").sum()

    assert hours("2025-01-02") == 48
    assert hours("2025-01-02", "2025-01-01T00:30") == 24 + 0.5


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_days_are_in_the_columns_zone_unless_another_is_named(frame):
    table = frame({"t": [dt.datetime(2025, 7, 1, 20, tzinfo=ZoneInfo("America/New_York"))]})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert build(table, "t", time="t=day").loc["2025-07-01"] == 1
        assert build(table, "t", time="t=day", zone="UTC").loc["2025-07-02"] == 1
        assert build(table, "t", time="t=hour").sum() == 1


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64"])
@pytest.mark.parametrize("cells", [3, 7, 10, 30])
@pytest.mark.parametrize("cover", ["touch", "start", "overlap"])
def test_rounding_is_judged_at_the_columns_own_precision(dtype, cells, cover):
    starts = np.arange(cells) / cells
    table = {"a": starts, "b": starts + 1 / cells, "c": starts + 0.5 / cells}
    table = {name: column.astype(dtype) for name, column in table.items()}
    table |= {"w": np.full(cells, 1 / cells, dtype), "v": np.arange(cells)}
    for box in ["a:b", "a+w", "c~w", "a"]:
        grid = build(table, box, "v", extent=(0, 1), shape=cells, cover=cover)
        assert grid.tolist() == list(range(cells)), box


def test_a_float32_that_is_past_an_edge_stays_past_it():
    table = {"a": np.float32([0.69999]), "b": np.float32([0.80001])}
    assert np.flatnonzero(build(table, "a:b", extent=(0, 1), shape=10)).tolist() == [6, 7, 8]


def test_errors_have_pythons_classes_and_keywords():
    table = {"a": [0], "b": [9], "v": [300], "f": [0.5]}
    with pytest.raises(BoxError, match="row 0.*clip=True"):
        build(table, "a:b", shape=4)
    with pytest.raises(OverflowError, match="300 does not fit uint8"):
        build(table, "a:b", "v", dtype="uint8")
    with pytest.raises(TypeError, match="0.5 does not fit int64"):
        build(table, "a:b", "f", dtype=int)
    with pytest.raises(KeyError, match="no column 'z'"):
        build(table, "a:b", where="z=1")
    with pytest.raises(ValueError, match="date_order='dmy' or date_order='mdy'"):
        build({"t": ["01/02/2025"]}, "t", time="t=day")


def test_a_grid_wraps_in_the_dtype_that_is_asked_for():
    grid = build({"a": [0, 0], "v": [200, 100]}, "a", "v", dtype="uint8")
    assert isinstance(grid, ndsegtree.Grid) and grid.dtype == "uint8" and grid.tolist() == [44]


def test_a_cover_that_has_no_effect_keeps_the_dtype():
    with pytest.warns(UserWarning, match="cover has no effect"):
        assert build({"a": [0, 1]}, "a", cover="overlap").dtype == "int64"


def test_masked_cells_start_as_the_identity():
    cells = np.ma.array([[5, -9], [7, 300]], mask=[[0, 0], [0, 1]])
    grid = build(from_=cells, nodata=-9, op="min", dtype="uint8")
    assert grid.tolist() == [[5, 255], [7, 255]]


def test_json_text_keeps_every_character(binary, tmp_path):
    write_json({"k": ["a\nb", "a b"], "x": [0, 0]}, tmp_path / "t.json")
    grid, _ = by_command(binary, tmp_path / "t.json", {"box": "k,x", "labels": "k"})
    assert grid.axes[0].labels == ("a\nb", "a b")


def test_a_workbooks_cells_keep_their_types(binary, tmp_path):
    def cells(table, **options):
        write_workbook(table, tmp_path / "t.xlsx")
        return np.asarray(by_command(binary, tmp_path / "t.xlsx", options)[0]).tolist()

    assert cells({"a": [0, 1], "v": [1.234, "2,5"]}, box="a", value="v") == [1.234, 2.5]
    shift = {"s": [dt.datetime(2025, 7, 1, 9)], "d": [dt.timedelta(hours=2)]}
    assert cells(shift, box="s+d", time="s=hour") == [1, 1]
    printed = dt.datetime(2025, 8, 1, 9, 30)
    titled = {"Printed": ["s", dt.date(2025, 7, 1)], printed: ["e", dt.date(2025, 7, 2)]}
    assert cells(titled, box="s:e", time="s=hour", ends="inclusive") == [1] * 48
