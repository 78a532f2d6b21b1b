"""The command on whole jobs, from a file to a file. Arguments name the tables to print.

`NDSEGTREE_COMMAND` is the binary.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numba_rivals
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
from common import TOY, Ints, boxes, check, print_table, run_tables, timed
from loads import DATA
from numpy.typing import NDArray

import ndsegtree

COMMAND = os.path.abspath(os.environ["NDSEGTREE_COMMAND"])
COLUMNS = ["--box", "y0:y1,x0:x1", "--value", "value"]
BEDTOOLS = shutil.which("bedtools")
STAYS = DATA / "stays/stays.csv"
TURNS = 1 if TOY else 5
#: How many of a script's steps are checked by brute force.
CHECKED_STEPS = 500

# A child's peak starts from its parent's size, so a small process starts the command and reports.
LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(status, time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
"""


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    output: bytes


def run(*words: Any, binary: str = COMMAND) -> Run:
    with tempfile.TemporaryFile() as output:
        launch = [sys.executable, "-S", "-c", LAUNCHER, binary, *map(str, words)]
        report = subprocess.run(launch, stdout=output, stderr=subprocess.PIPE, check=True).stderr
        status, seconds, peak = report.split()[-3:]
        check(status == b"0", f"{words}, which failed: {report!r}")
        output.seek(0)
        return Run(float(seconds), int(peak) * 1024, output.read())


def write_table(path: str, side: int, count: int, scale: float | None = None) -> None:
    """With a scale, the ends are real coordinates with four decimals."""
    lo, hi, values = boxes(side, count)
    if scale:
        lo, hi = lo * scale, hi * scale
    columns = {"y0": lo[:, 0], "y1": hi[:, 0], "x0": lo[:, 1], "x1": hi[:, 1], "value": values}
    pl.DataFrame(columns).write_csv(path, float_precision=4)


def with_polars(side: int) -> None:
    table = pl.read_csv("whole.csv", schema_overrides=[pl.Int32] * 4 + [pl.Int64])
    cells = numba_rivals.difference_array(side, *(column.to_numpy() for column in table))
    np.savez("polars.npz", cells=cells)


def tables() -> None:
    side, count = (32, 2000) if TOY else (1024, 10**7)
    write_table("whole.csv", side, count)
    write_table("real.csv", side, count, 0.0937)
    build = partial(run, "build", *COLUMNS, "--shape", f"{side},{side}")
    spread = ["--spread", "-o", "spread.npz", "--extent"]
    sides = {
        "polars and numba": lambda: timed(with_polars, side)[1],
        "`build`": lambda: build("whole.csv", "-o", "ours.npz").seconds,
        "`build --extent --spread`": lambda: (
            build("whole.csv", *spread, f"0:{side},0:{side}").seconds
        ),
        "the same, with decimals": lambda: build("real.csv", *spread, "0:96,0:96").seconds,
        "`build --storage lazy`": lambda: (
            build("whole.csv", "--storage", "lazy", "-o", "lazy.npz").seconds
        ),
    }
    with_polars(side)
    turns = [[seconds() for seconds in sides.values()] for _ in range(TURNS)]
    theirs, ours, lazy, shares = (
        np.load(f"{name}.npz")["cells"] for name in ("polars", "ours", "lazy", "spread")
    )
    check(np.array_equal(ours, theirs) and np.array_equal(lazy, theirs), "the saved grid")
    check(np.isclose(shares.sum(), boxes(side, count)[2].sum(), rtol=1e-12), "the spread total")
    times = [median(each) for each in zip(*turns, strict=True)]
    rows = {name: [seconds, times[0] / seconds] for name, seconds in zip(sides, times, strict=True)}
    print_table("A CSV file of 10⁷ boxes to a saved 1024² grid", ["seconds", "**speed-up**"], rows)


def filters() -> None:
    side, count = (32, 2000) if TOY else (1024, 5 * 10**6)
    write_table("whole.csv", side, count)
    rng, table = np.random.default_rng(1), pl.read_csv("whole.csv")
    names = np.array(["person", "car", "bicycle", "dog", "traffic light"])
    extra = {"score": rng.random(count).round(3), "kind": rng.integers(0, 5, count)}
    table = table.with_columns(**extra, name=names[extra["kind"]])
    area = (pl.col("y1") - pl.col("y0")) * (pl.col("x1") - pl.col("x0"))
    tests = {
        "value>=500": pl.col("value") >= 500,
        "value>=0": pl.col("value") >= 0,
        "score>0.5": pl.col("score") > 0.5,
        "kind=2": pl.col("kind") == 2,
        "name=car": pl.col("name") == "car",
        "name!=car": pl.col("name") != "car",
    }
    build = partial(run, "build", "rows.csv", *COLUMNS, "--shape", f"{side},{side}", "-o", "g.npz")
    rows = {}
    for test, passes in tests.items():
        unused = {"score", "kind", "name"} - set(passes.meta.root_names())
        table.drop(unused).write_csv("rows.csv")
        turns = [[build().seconds, build("--where", test).seconds] for _ in range(TURNS)]
        total = table.filter(passes).select((area * pl.col("value")).sum()).item()
        check(np.load("g.npz")["cells"].sum() == total, f"--where {test}")
        every, some = np.median(turns, axis=0)
        rows[f"`--where '{test}'`"] = [every, some, some / every]
    columns = ["all rows, seconds", "filtered, seconds", "**time ratio**"]
    print_table("A CSV file of 5 million boxes, with and without a filter", columns, rows)


def sparse_maxima() -> None:
    side, rows = 10**5, {}
    for count in (10, 100) if TOY else (10**4, 10**5, 10**6):
        write_table("boxes.csv", side, count)
        options = [*COLUMNS, "--shape", f"{side},{side}", "--op", "max", "-o", "peaks.npz"]
        lo, hi, _ = boxes(side, count, seed=1)
        windows = {"y0": lo[:, 0], "y1": hi[:, 0], "x0": lo[:, 1], "x1": hi[:, 1]}
        pl.DataFrame(windows).write_csv("windows.csv")
        jobs = [
            run("build", "boxes.csv", *options),
            run("render", "peaks.npz", "-o", "peaks.png"),
            run("query", "peaks.npz", "--op", "argmax", ":,:"),
            run("query", "peaks.npz", "--boxes", "windows.csv", *COLUMNS[:2]),
        ]
        starts, ends, values = boxes(side, count)
        for window, answer in enumerate(jobs[3].output.split()[:10]):
            meets = ((starts < hi[window]) & (lo[window] < ends)).all(axis=1)
            check(not meets.any() or int(answer) == values[meets].max(), "a sparse maximum")
        first = min(map(tuple, starts[values == values.max()].tolist()))
        check(tuple(map(int, jobs[2].output.split(b","))) == first, "the place of the maximum")
        rows[f"{count:,} boxes"] = [job.seconds for job in jobs]
    columns = ["`build`", "`render`", "`query --op argmax`", "as many queries"]
    print_table("A sparse max grid of 10⁵ × 10⁵: seconds", columns, rows)


def run_script(steps: Sequence[str], first_answers: list[int], *options: Any) -> list[float]:
    """The milliseconds that a script takes, whose answers must start with the given ones."""
    Path("script.txt").write_text("\n".join(steps) + "\n")
    turns = [run("run", "script.txt", *options) for _ in range(TURNS)]
    answers = [int(answer) for answer in turns[0].output.split()[: len(first_answers)]]
    check(answers == first_answers, "a script's answers")
    return [median(turn.seconds for turn in turns) * 1e3]


def add_and_min_script() -> list[float]:
    rng, length = np.random.default_rng(0), 500 if TOY else 500_000
    lo, hi, _ = boxes(length, length)
    amounts, is_update = rng.integers(-(10**9), 10**9, length), rng.random(length) < 0.5
    calls = list(zip(lo[:, 0], hi[:, 0], amounts, is_update, strict=True))
    cells, minima = np.zeros(length, np.int64), []
    for start, end, amount, update in calls[:CHECKED_STEPS]:
        if update:
            cells[start:end] += amount
        else:
            minima.append(int(cells[start:end].min()))
    steps = [
        f"update {start}:{end} {amount}" if update else f"query {start}:{end}"
        for start, end, amount, update in calls
    ]
    return run_script(steps, minima, "--shape", length, "--update", "add", "--op", "min")


def points_script() -> list[float]:
    side, count = 10**9, 500 if TOY else 200_000
    lo, hi, _ = boxes(side, count)
    points = np.random.default_rng(0).integers(0, side, (count, 3))
    places, values = points[:, :2], points[:, 2]
    sums = [
        int(values[((start <= places) & (places < end)).all(axis=1)].sum())
        for start, end in zip(lo[:CHECKED_STEPS], hi[:CHECKED_STEPS], strict=True)
    ]
    steps = [f"update {y},{x} {value}" for y, x, value in points]
    steps += [f"query {y0}:{y1},{x0}:{x1}" for y0, x0, y1, x1 in np.hstack([lo, hi])]
    return run_script(steps, sums, "--shape", f"{side},{side}")


def scripts() -> None:
    rows = {
        "add and min, 500,000 cells and steps": add_and_min_script(),
        "200,000 points on 10⁹ × 10⁹, then as many sums": points_script(),
    }
    print_table("`ndsegtree run`", ["ms"], rows)


def write_reads(chromosomes: int) -> tuple[list[str], int]:
    """Writes sorted reads and their genome's sizes, and returns its names and their length."""
    bases, count = (10**4, 500) if TOY else (10**8, 5 * 10**6)
    names, length = [f"chr{index + 1}" for index in range(chromosomes)], bases // chromosomes
    starts = np.random.default_rng(0).integers(0, length - 150, (chromosomes, count // chromosomes))
    write_bed("reads.bed", names, np.sort(starts), 150)
    Path("sizes").write_text("".join(f"{name}\t{length}\n" for name in names))
    return names, length


def write_bed(path: str, names: list[str], starts: Ints, width: int) -> None:
    """`starts` has a row for each name."""
    chrom, start = np.repeat(names, starts.shape[1]), starts.reshape(-1)
    rows = pl.DataFrame({"chrom": chrom, "start": start, "end": start + width})
    rows.write_csv(path, separator="\t", include_header=False)


def depth() -> None:
    if BEDTOOLS is None:
        print("bedtools is not installed, so the table of depth is left out.\n")
        return
    rows = {}
    for name, chromosomes in [("one chromosome", 1), ("five chromosomes", 5)]:
        write_reads(chromosomes)
        turns = []
        for _ in range(min(TURNS, 3)):
            theirs = run("genomecov", "-bg", "-i", "reads.bed", "-g", "sizes", binary=BEDTOOLS)
            ours = run("build", "reads.bed", "--format", "bed", "-o", "depth.bedgraph")
            check(Path("depth.bedgraph").read_bytes() == theirs.output, "the bedGraph's bytes")
            turns.append(
                [ours.seconds, theirs.seconds, ours.peak_bytes / 2**20, theirs.peak_bytes / 2**20]
            )
        figures = [median(each) for each in zip(*turns, strict=True)]
        rows[name] = [*figures, figures[1] / figures[0]]
    columns = ["seconds", "bedtools, seconds", "peak MiB", "bedtools, peak MiB", "**speed-up**"]
    print_table(
        "5 million reads on 10⁸ bases to a bedGraph, beside `bedtools genomecov -bg`", columns, rows
    )


def last_column(text: bytes) -> NDArray[np.float64]:
    return np.array([line.split()[-1] for line in text.splitlines()], float)


def window_means_in_python() -> NDArray[np.float64]:
    depth = ndsegtree.build("reads.bed", format="bed")
    means = ndsegtree.query(depth, "windows.bed", op="mean", format="bed")["mean"]
    pl.DataFrame({"mean": means}).write_csv("means.csv")
    return means


def window_means() -> list[float]:
    """The seconds that bedtools, the command and Python take to find the mean of each kilobase."""
    names, length = write_reads(5)
    write_bed("windows.bed", names, np.tile(np.arange(0, length, 1000), (5, 1)), 1000)
    files = ["-a", "windows.bed", "-b", "reads.bed", "-g", "sizes"]
    theirs = run("coverage", "-mean", "-sorted", *files, binary=BEDTOOLS)
    build = run("build", "reads.bed", "--format", "bed", "-o", "depth.npz")
    windows = ["--boxes", "windows.bed", "--format", "bed"]
    query = run("query", "depth.npz", *windows, "--op", "mean", "--append", "mean")
    check(np.allclose(last_column(query.output), last_column(theirs.output)), "the windows' means")
    means, in_python = timed(window_means_in_python)
    check(np.allclose(means, last_column(theirs.output)), "the windows' means in Python")
    return [theirs.seconds, build.seconds + query.seconds, in_python]


def week_in_pandas(path: Path) -> None:
    """Makes a row for each hour of each stay, sums their shares by the hour, and takes means."""
    table = pd.read_csv(path, usecols=["InRoomTS", "OutRoomTS"])
    arrive, leave = (pd.to_datetime(table[name], format="%m/%d/%Y %H:%M") for name in table)
    hour, first = pd.Timedelta("1h"), arrive.dt.floor("h")
    rows = table.index.repeat((leave.dt.ceil("h") - first) // hour)
    start = first[rows] + first[rows].groupby(level=0).cumcount() * hour
    share = (np.minimum(leave[rows], start + hour) - np.maximum(arrive[rows], start)) / hour
    beds = share.groupby(start.to_numpy()).sum().asfreq("h", fill_value=0)
    beds.groupby([beds.index.day_of_week, beds.index.hour]).mean().to_csv("pandas.csv")


def stays_file() -> Path:
    """The public file of stays if it is there, and otherwise one like it."""
    if STAYS.exists() and not TOY:
        return STAYS
    rng, count = np.random.default_rng(0), 500 if TOY else 60_000
    arrive = pd.Timestamp("1996-01-01") + pd.to_timedelta(rng.integers(0, 390_000, count), "min")
    leave = arrive + pd.to_timedelta(rng.integers(1, 150, count), "min")
    table = pd.DataFrame({"InRoomTS": arrive, "OutRoomTS": leave})
    table.to_csv("stays.csv", date_format="%m/%d/%Y %H:%M", index=False)
    return Path("stays.csv")


def hours_of_the_week(stays: Path) -> list[float]:
    """The seconds that pandas and the command take, from stays to a CSV of 168 means."""
    _, theirs = timed(week_in_pandas, stays)
    hours = ["--time", "0=hour"]
    build = run("build", stays, "--box", "InRoomTS:OutRoomTS", *hours, "-o", "beds.npz")
    fold = ["--fold", "0=week", "--op", "mean"]
    reduce = run("reduce", "beds.npz", *fold, "-o", "week.csv")
    means = [pd.read_csv(name).iloc[:, -1] for name in ("week.csv", "pandas.csv")]
    check(np.allclose(*means), "the hours of the week")
    return [theirs, build.seconds + reduce.seconds]


def reports() -> None:
    stays = stays_file()
    week = [hours_of_the_week(stays) for _ in range(3 * TURNS)]
    turns = {"The mean of each hour of the week, beside pandas": week}
    if BEDTOOLS:
        genome = np.array([window_means() for _ in range(TURNS)])
        turns["The mean depth of each kilobase, beside `bedtools coverage`"] = genome[:, [0, 1]]
        turns["The same in Python, with no saved grid"] = genome[:, [0, 2]]
    rows = {}
    for name, each in turns.items():
        theirs, ours = np.median(each, axis=0) * 1e3
        rows[name] = [theirs, ours, theirs / ours]
    print_table("From a file to a report", ["rival, ms", "ndsegtree, ms", "**speed-up**"], rows)


def write_records(count: int) -> dict[str, list[str]]:
    """Writes the same boxes in each format, and returns the arguments that read them."""
    lo, hi, values = boxes(256, count)
    table = pl.DataFrame(
        {"y0": lo[:, 0], "y1": hi[:, 0], "x0": lo[:, 1], "x1": hi[:, 1], "value": values}
    )
    table.write_csv("boxes.csv")
    table.write_json("boxes.json")
    table.write_ndjson("boxes.jsonl")
    bboxes = np.hstack([lo[:, ::-1], (hi - lo)[:, ::-1]])
    pl.DataFrame({"image_id": values, "bbox": bboxes, "value": values}).write_json("coco.json")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [table.columns, *table.rows()]:
        sheet.append(row)
    book.save("boxes.xlsx")
    return {
        "CSV": ["boxes.csv", *COLUMNS],
        "JSON": ["boxes.json", *COLUMNS],
        "JSON Lines": ["boxes.jsonl", *COLUMNS],
        "COCO": ["coco.json", "--format", "coco", "--value", "value"],
        "Excel": ["boxes.xlsx", *COLUMNS],
    }


def formats() -> None:
    figures: dict[str, list[list[float]]] = {}
    for count in (20, 200) if TOY else (50_000, 500_000):
        lo, hi, values = boxes(256, count)
        jobs = write_records(count)
        turns = [
            [run("build", *words, "-o", f"{name}.npz") for name, words in jobs.items()]
            for _ in range(TURNS)
        ]
        for name, runs in zip(jobs, zip(*turns, strict=True), strict=True):
            check(np.load(f"{name}.npz")["cells"].sum() == (hi - lo).prod(axis=1) @ values, name)
            seconds = median(turn.seconds for turn in runs)
            figures.setdefault(name, []).append([seconds, runs[0].peak_bytes / 2**20])
    csv_seconds = figures["CSV"][1][0]
    rows = {
        name: [*large, large[0] / csv_seconds, *np.divide(large, small)]
        for name, (small, large) in figures.items()
    }
    columns = ["seconds", "peak MiB", "**time ÷ CSV's**", "**time growth**", "**memory growth**"]
    print_table("500,000 boxes in each format, and the growth from a tenth as many", columns, rows)


def memory() -> None:
    side, count = (30, 500) if TOY else (10**4, 10**7)
    write_table("large.csv", side, count)
    write_table("sparse.csv", 10**9, count // 10)
    dense = run("build", "large.csv", *COLUMNS, "--shape", f"{side},{side}", "-o", "large.npz")
    run("build", "sparse.csv", *COLUMNS, "--shape", "1e9,1e9", "-o", "sparse.npz")
    jobs = {
        "`build`, 10⁷ boxes on 10⁸ cells": (dense, "large.npz"),
        "one `query` of that": (run("query", "large.npz", "5:,:25"), "large.npz"),
        "one `query` of 10⁶ sparse boxes": (run("query", "sparse.npz", "5:,:25"), "sparse.npz"),
    }
    rows = {}
    for name, (job, path) in jobs.items():
        if job.output:
            check(int(job.output) == ndsegtree.load(path)[5:, :25].sum(), name)
        rows[name] = [job.seconds, job.peak_bytes / 2**20, job.peak_bytes / os.path.getsize(path)]
    print_table("The command's memory", ["seconds", "peak MiB", "**peak ÷ file**"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        run_tables(
            {
                "tables": tables,
                "filters": filters,
                "sparse": sparse_maxima,
                "scripts": scripts,
                "depth": depth,
                "reports": reports,
                "formats": formats,
                "memory": memory,
            }
        )
