"""`lengths` and `split`, against a model of each base, and against bedtools if it is installed."""

import itertools
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ndsegtree
from ndsegtree import build, query

LENGTHS = {"chr2": 700, "chr1": 1003, "chrM": 90, "chrUn": 40}
needs_bedtools = pytest.mark.skipif(not shutil.which("bedtools"), reason="bedtools is absent")


@pytest.fixture
def depth(tmp_path, monkeypatch):
    """Writes spliced reads, lengths and windows, and returns the depth of each base."""
    monkeypatch.chdir(tmp_path)
    rng, depth = np.random.default_rng(0), {name: np.zeros(n, int) for name, n in LENGTHS.items()}
    lines, windows = [], []
    for name in ("chr2", "chr1", "chrM"):
        for start in np.sort(rng.integers(0, LENGTHS[name] - 70, 25)):
            sizes, gaps = rng.integers(1, 12, (2, rng.integers(1, 4)))
            offsets = np.cumsum([0, *(sizes + gaps)[:-1]])
            end = start + offsets[-1] + sizes[-1]
            lists = [",".join(map(str, numbers)) + "," for numbers in (sizes, offsets)]
            fields = [name, start, end, "r", 0, "+", start, end, 0, len(sizes), *lists]
            lines.append("\t".join(map(str, fields)) + "\n")
            for size, offset in zip(sizes, offsets, strict=True):
                depth[name][start + offset :][:size] += 1
    for name, length in LENGTHS.items():
        windows += [f"{name}\t{at}\t{min(at + 64, length)}\n" for at in range(0, length, 64)]
    Path("reads.bed").write_text("".join(lines))
    Path("windows.bed").write_text("".join(windows))
    Path("g.fai").write_text("".join(f"{name}\t{n}\t6\t60\t61\n" for name, n in LENGTHS.items()))
    return depth


def window_means(depth):
    return [line[at : at + 64].mean() for line in depth.values() for at in range(0, len(line), 64)]


@pytest.mark.parametrize("storage", ["dense", "sparse"])
@pytest.mark.parametrize("lengths", ["g.fai", LENGTHS])
def test_each_line_ends_at_its_length(depth, storage, lengths):
    grid = build("reads.bed", format="bed", split=True, lengths=lengths, storage=storage)
    assert grid.axes[0].lengths == tuple(LENGTHS.values())
    for name, line in depth.items():
        assert grid.loc[name].tolist() == line.tolist()
    assert grid.loc[:, 50:].loc["chrM"].tolist() == depth["chrM"][50:].tolist()
    assert_allclose(
        query(grid, "windows.bed", format="bed", op="mean")["mean"], window_means(depth)
    )
    bins = grid.reduce(every={"start": 64}, op="mean")
    assert_allclose(bins.to_pandas(zeros=True)["value"], window_means(depth))
    assert_allclose(grid.reduce(along=1, op="median"), [np.median(line) for line in depth.values()])
    bins.export("bins.bedgraph", zeros=True)
    assert Path("bins.bedgraph").read_text().endswith("chrUn\t0\t40\t0\n")


def test_a_whole_line_in_the_command(depth, messages, command):
    messages("build reads.bed --format bed --split -o open.npz")
    messages("build reads.bed --format bed --split --lengths g.fai -o g.npz")
    bases = np.concatenate(list(depth.values()))
    for grid in (["g.npz"], ["open.npz", "--lengths", "g.fai"]):
        printed = command(
            "query", *grid, "--op", "mean", "--at-least", "0", "chrM,:", ":,:"
        ).split()
        assert_allclose(np.array(printed, float), [depth["chrM"].mean(), 90, bases.mean(), 1833])
    assert "has a length of 90" in messages("query g.npz chrM,80:100", fails=True)
    reads = "chrM\t80\t100\n"
    assert "has a length of 90" in messages("update g.npz - --format bed", reads, fails=True)
    messages("update g.npz - --format bed --clip", reads)
    assert ndsegtree.load("g.npz").sum() == bases.sum() + 10
    unknown = messages("build - --format bed --lengths g.fai", "chrX\t0\t5\n", fails=True)
    assert 'no length for "chrX"' in unknown


TWO_READS = {"chrom": ["chr1", "chr2"], "start": [0, 0], "end": [10, 4], "score": [0.1, 0.1]}


def two_reads(**options):
    return build(TWO_READS, "chrom,start:end", labels=0, value="score", **options)


@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_a_genome_of_means_keeps_the_end_of_each_line(storage):
    means = two_reads(op="mean", storage=storage)
    assert means.axes[0].lengths == means.copy().axes[0].lengths == (10, 4)
    assert means.find_free((1, 6), 1, within=np.s_[1:]) is None


@pytest.mark.parametrize("storage", ["dense", "sparse", "lazy"])
def test_a_limit_is_rounded_to_the_floats_of_a_genome(storage):
    scores = two_reads(dtype="float32", storage=storage)
    assert scores.find_free((2, 4), 0.1) == np.s_[0:2, 0:4]
    assert scores.find_free((2, 5), 0.1) is None


ADDITIONS = [
    "grid[1, 7] += 2",
    "grid[1:][0, 7:8] += 2",
    "grid.loc['chr2', 7:8] += 2",
    "grid.update_many([[1, 7]], [[2, 8]], 2)",
]


@pytest.mark.parametrize(
    ("storage", "change"),
    [
        *itertools.product(["dense", "sparse", "lazy"], ADDITIONS),
        ("dense", "np.maximum(view := grid[1:, 7:8], 2, out=view)"),
        ("lazy", "grid[1, 7:8] = 2"),
    ],
)
def test_queries_and_searches_see_a_line_that_a_change_has_lengthened(storage, change):
    grid = build(TWO_READS, "chrom,start:end", labels=0, storage=storage)
    line = {"chrom": ["chr2"], "start": [0], "end": [10]}
    assert grid.find_free((1, 3)) is None
    exec(change, {"grid": grid, "np": np})
    assert grid.axes[0].lengths == (10, 8)
    assert query(grid, line, "chrom,start:end")["sum"].tolist() == [6]
    assert grid.find_free((1, 3)) == np.s_[1:2, 4:7]
    assert grid.loc.find_free((1, 4)) is None


def test_a_batch_lengthens_a_line_of_a_genome_that_has_cells_with_no_data():
    means = two_reads(op="mean", storage="sparse")
    means.update_many([[1, 6]], [[2, 8]], 2.0)
    assert means.axes[0].lengths == (10, 8)


def test_a_spliced_query_is_of_its_blocks(depth):
    grid = build("reads.bed", format="bed", split=True)
    Path("gene.bed").write_text("chr1\t100\t400\tg\t0\t+\t100\t400\t0\t2\t50,100\t0,200\n")
    exons = np.concatenate([depth["chr1"][100:150], depth["chr1"][300:400]])
    found = query(grid, "gene.bed", format="bed", split=True, op=["sum", "mean", "p90"])
    assert_allclose(
        np.ravel(list(found.values())), [exons.sum(), exons.mean(), np.percentile(exons, 90)]
    )
    with pytest.raises(ValueError, match="split=True to count only those"):
        build("reads.bed", format="bed")


def bedtools(line):
    return subprocess.run(
        ["bedtools", *line.split()], capture_output=True, check=True, text=True
    ).stdout


@needs_bedtools
@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_bedtools_agrees(depth, storage, messages, command):
    options = f"reads.bed --format bed --split --lengths g.fai --storage {storage}"
    messages(f"build {options} --zeros -o depth.bedgraph")
    assert Path("depth.bedgraph").read_text() == bedtools(
        "genomecov -bga -split -i reads.bed -g g.fai"
    )
    messages(f"build {options} -o g.npz")
    ours = command("query", "g.npz", "--boxes", "windows.bed", "--format", "bed", "--op", "mean")
    theirs = bedtools("coverage -mean -split -a windows.bed -b reads.bed").split()[3::4]
    assert_allclose(np.array(ours.split(), float), np.array(theirs, float), rtol=1e-6)
