"""Python reads and writes the command's files, with the command's results."""

import json
from pathlib import Path

import numpy as np
import pytest

import ndsegtree
from ndsegtree import build

FILES = {
    "a.csv": "y;x;w;v\n0;1;2;1,5\n2;0;3;2\n",
    "b.tsv": "y\tx\tw\tv\n1\t1\t1\t4\n",
    "bare.txt": "0|1|2\n1|0|3\n",
    "reads.bed": "chr1\t0\t10\nchr2\t5\t7\n",
    "found.json": json.dumps(
        [{"image_id": 1, "bbox": [1, 2, 3, 4], "score": s} for s in (0.9, 0.1)]
    ),
    "labels/1.txt": "0 0.5 0.5 0.2 0.2\n",
}


@pytest.fixture
def files(messages):
    Path("labels").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)
    np.save("start.npy", np.eye(3, 4))


@pytest.mark.parametrize(
    ("line", "arguments", "options"),
    [
        ("a.csv b.tsv --box y,x+w --value v", (["a.csv", Path("b.tsv")], "y,x+w", "v"), {}),
        ("a.csv --box y,x --where w=3", ("a.csv", ["y", "x"]), {"where": {"w": 3}}),
        (
            "bare.txt --box 1,2:3 --header no --delimiter pipe",
            ("bare.txt", [1, (2, 3)]),
            {"header": False, "delimiter": "|"},
        ),
        ("reads.bed --format bed", ("reads.bed",), {"format": "bed"}),
        (
            "found.json --format coco --where score>0.5",
            ("found.json",),
            {"format": "coco", "where": "score>0.5"},
        ),
        ("labels --format yolo --shape 10,10", ("labels",), {"format": "yolo", "shape": (10, 10)}),
        ("a.csv --box y,x+w --from start.npy", ("a.csv", "y,x+w"), {"from_": "start.npy"}),
    ],
)
def test_a_path_gives_the_commands_grid(files, messages, line, arguments, options):
    messages(f"build {line} -o theirs.npz")
    ours, theirs = build(*arguments, **options), ndsegtree.load("theirs.npz")
    assert (ours.tolist(), ours.axes, ours.dtype) == (theirs.tolist(), theirs.axes, theirs.dtype)
    assert ours.sum() > 0


def test_bad_files_and_options_are_named(files):
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        build("absent.csv", "a")
    with pytest.raises(FileNotFoundError, match="absent.tif"):
        build(from_="absent.tif")
    with pytest.raises(ValueError, match="y, x, w, v"):
        build("a.csv")
    with pytest.raises(ValueError, match="format is 'coco' or"):
        build("a.csv", format="gff")
    with pytest.raises(TypeError, match="sheet describes a file"):
        build({"a": [1]}, "a", sheet=2)
    with pytest.raises(TypeError, match="unexpected keyword argument 'colour'"):
        build("a.csv", "y", colour="red")


@pytest.mark.parametrize("name", ["g.csv", "g.npy", "g.bedgraph"])
def test_an_export_has_the_commands_bytes(files, messages, name):
    messages(f"build reads.bed --format bed -o theirs-{name}")
    build("reads.bed", format="bed").export(name)
    assert Path(name).read_bytes() == Path(f"theirs-{name}").read_bytes()


def test_a_picture_has_the_commands_bytes(files, messages):
    grid = build("reads.bed", format="bed")
    grid.save("g.npz")
    for line, options in [
        ("", {}),
        ("--window chr1,2:9 --title Depth", {"window": np.s_["chr1", 2:9], "title": "Depth"}),
        ("--slice chrom=chr2 --size 90,200", {"slice": {"chrom": "chr2"}, "size": (90, 200)}),
        (
            "--range 0:4 --colormap magma --bare",
            {"range": (0, 4), "colormap": "magma", "bare": True},
        ),
    ]:
        messages(f"render g.npz -o theirs.png {line}")
        assert grid.render("ours.png", **options) is None
        assert (
            Path("ours.png").read_bytes()
            == Path("theirs.png").read_bytes()
            == grid.render(**options)
        )
    with pytest.raises(ValueError, match="should end in .png"):
        grid.render("g.jpg")
    with pytest.raises(ValueError, match="should end in .npy"):
        grid.export("g.parquet")


def test_a_notebook_shows_a_grid_that_has_axes(files):
    assert build("reads.bed", format="bed")._repr_png_().startswith(b"\x89PNG")
    assert ndsegtree.zeros((2, 2))._repr_png_() is None
    assert build("a.csv", "y,x,w")._repr_png_() is None
