"""What a type checker makes of a user's program."""

import subprocess
import sys

import numpy as np

import ndsegtree

PROGRAM = """
from typing import Any

import numpy as np
from typing_extensions import assert_type

import ndsegtree as nd
from ndsegtree import Grid

grid = assert_type(nd.zeros((4, 4), np.float32), Grid[np.float32])
grid[1:, :2] += 1
grid.update_many([[0, 0]], [[1, 1]])
assert_type(grid[1:], Grid[np.float32]).save("top.npz")
peak: float = float(grid.T.clip(0, 1).max())

assert_type(nd.zeros(3), Grid[np.float64])
assert_type(nd.ones(3, dtype=np.dtype(np.uint8)), Grid[np.uint8])
assert_type(nd.empty(3, "int16"), Grid[Any])
assert_type(nd.zeros(3, int), Grid[Any])
assert_type(nd.full(3, np.int8(2)), Grid[np.int8])
assert_type(nd.full(3, 2, np.int32), Grid[np.int32])
assert_type(nd.zeros_like(grid), Grid[np.float32])
assert_type(nd.empty_like([1, 2]), Grid[Any])
assert_type(nd.ones_like(grid, np.int64), Grid[np.int64])
assert_type(nd.full_like(grid, 2, shape=5), Grid[np.float32])
assert_type(nd.array(np.zeros(3, np.uint16)), Grid[np.uint16])
assert_type(nd.array([1, 2], np.float64), Grid[np.float64])

for made in (nd.build({"a": [0], "b": [3]}, "a:b"), nd.load("top.npz")):
    made[1:] += 1
    made.loc[1:] += 1
    total = float(made[1:].sum()) + float(made.max()) + float(np.asarray(made).mean())
    print(made.shape, made.axes[0].name, made.find_free(2), made.idxmax(), made * 2)
    made.reduce(every={0: 2}).to_pandas()
    made.render("made.png", title="Made")
    made.save("made.npz")
    if isinstance(made, nd.SparseTree):
        made.update(np.s_[1:], 1)

grid.no_such_method()
nd.load("top.npz").nor_this_one()
name: str = nd.build(shape=3)
"""


def test_a_type_checker_finds_only_the_true_errors(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--strict", "program.py"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    faulty = {int(line.split(":")[1]) for line in report.splitlines() if ": error:" in line}
    last = len(PROGRAM.splitlines())
    assert faulty == {last - 2, last - 1, last}, report


def test_an_annotation_of_a_grids_cells_can_be_evaluated():
    assert ndsegtree.Grid[np.float32].__args__ == (np.float32,)
