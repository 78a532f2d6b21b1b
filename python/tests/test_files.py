import copy
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ndsegtree
from ndsegtree import FormatError, LazyTree, SegTree, SparseTree

FIXTURES = Path(__file__).parents[2] / "crates/ndsegtree/tests/fixtures"

GRIDS = {
    "int64": lambda: SegTree((3, 4)),
    "uint8": lambda: SegTree((3, 4), dtype="uint8"),
    "max": lambda: SegTree((3, 4), "max", "float32"),
    "min": lambda: SegTree((3, 4), "min", "int16"),
    "bool": lambda: SegTree((3, 4), "or", bool),
    "modular": lambda: SegTree((3, 4), "product", modulus=7),
    "wide": lambda: SegTree.from_array([[2**100, -(2**90)], [0, 1]]),
    "sparse": lambda: SparseTree((3, 4), dtype="int128"),
    "sparse and": lambda: SparseTree((3, 4), "and", "uint8"),
    "lazy": lambda: LazyTree((3, 4), "int32"),
    "empty": lambda: SegTree((0, 4)),
}


@pytest.mark.parametrize("kind", GRIDS)
def test_every_way_of_copying_keeps_the_grid_and_shares_nothing(kind, tmp_path):
    grid = GRIDS[kind]()
    grid.update(np.s_[1:, :2], 1)
    grid.save(tmp_path / "grid.npz")
    cells = np.asarray(grid)
    copies = [ndsegtree.load(tmp_path / "grid.npz"), pickle.loads(pickle.dumps(grid))]
    copies += [copy.copy(grid), copy.deepcopy(grid), grid.copy()]
    grid.clear()
    for other in copies:
        assert repr(other) == repr(grid)
        assert_array_equal(np.asarray(other), cells, strict=True)


def test_a_subtraction_from_unsigned_boxes_survives(tmp_path, command):
    grid = SparseTree(10, dtype="uint8")
    grid += 5
    grid[:4] -= 2
    grid.save(tmp_path / "grid.npz")
    assert ndsegtree.load(tmp_path / "grid.npz").sum() == 42
    assert command("query", tmp_path / "grid.npz", ":") == "42\n"


def test_numpy_opens_a_saved_grid_and_can_save_it_again(tmp_path):
    SegTree.from_array(np.eye(3)).save(tmp_path / "grid.npz")
    with np.load(tmp_path / "grid.npz") as saved:
        assert_array_equal(saved["cells"], np.eye(3), strict=True)
        assert json.loads(str(saved["meta"]))["op"] == "sum"
        cells = np.asfortranarray(np.tri(3).astype(">f8"))
        np.savez_compressed(tmp_path / "again.npz", cells=cells, meta=saved["meta"])
    assert_array_equal(np.asarray(ndsegtree.load(tmp_path / "again.npz")), np.tri(3))


def test_files_pass_between_python_and_the_command(tmp_path, command):
    path = tmp_path / "grid.npz"
    options = ["--box", "1:2", "--extent", "0:1", "--shape", "10", "-o", path]
    command("build", "-", *options, stdin="0.3,0.7\n")
    grid = ndsegtree.load(path)
    assert grid.tolist() == [0, 0, 0, 1, 1, 1, 1, 0, 0, 0]
    grid[:5] += 2
    grid.save(path)
    assert command("query", path, "0:0.4") == "9\n"

    peaks = LazyTree((4, 4), "int16")
    peaks[2:, 1:] = 30000
    peaks.save(path)
    command("update", path, "-", "--box", "1,2", "--value", "3", stdin="3,3,30000\n")
    assert command("query", path, "--op", "argmax", ":,:") == "3,3\n"
    assert isinstance(ndsegtree.load(path), LazyTree) and ndsegtree.load(path).max() == 60000


@pytest.mark.parametrize("dtype", ["int16", ">u4", "float32", "bool"])
def test_the_command_reads_and_writes_plain_arrays(dtype, tmp_path, command):
    raster = np.asfortranarray(np.arange(24).reshape(2, 3, 4).astype(dtype))
    np.save(tmp_path / "in.npy", raster)
    arguments = ["--from", tmp_path / "in.npy", "--box", "1,2,3", "-o", tmp_path / "out.npy"]
    command("build", "-", *arguments, stdin="1 2 3\n")
    expected = raster.astype(float)
    expected[1, 2, 3] += 1
    assert_array_equal(np.load(tmp_path / "out.npy"), expected)


def test_damage_is_reported_as_such(tmp_path):
    data = (FIXTURES / "v1-dense.npz").read_bytes()
    for damaged in [
        data[:-30],
        data[:100],
        data.replace(b"\x07\0\0\0\0\0\0\0", b"\x08" + bytes(7)),
    ]:
        with pytest.raises(FormatError, match="truncated or corrupted"):
            ndsegtree.load(io.BytesIO(damaged))
    np.savez(tmp_path / "newer.npz", meta=json.dumps({"version": 5, "op": "unheard of"}))
    with pytest.raises(FormatError, match="newer.npz.*newer format version 5"):
        ndsegtree.load(tmp_path / "newer.npz")
    np.savez(tmp_path / "other.npz", cells=np.eye(2))
    with pytest.raises(FormatError, match="did not save it"):
        ndsegtree.load(tmp_path / "other.npz")
    with pytest.raises(FileNotFoundError):
        ndsegtree.load(tmp_path / "missing.npz")
    with pytest.raises(FileNotFoundError):
        SegTree(2).save(tmp_path / "missing" / "grid.npz")


def test_format_version_1_still_opens():
    assert ndsegtree.load(FIXTURES / "v1-dense.npz").tolist() == [[7, 7, 0], [7, 5, -2]]
    assert ndsegtree.load(FIXTURES / "v1-sparse.npz").sum() == 10**18 * 2**60 + 6
    grid = pickle.loads((Path(__file__).parent / "v1.pickle").read_bytes())
    assert repr(grid) == "LazyTree((3,), dtype='int32')" and grid.tolist() == [4, 0, -1]


def test_a_grid_with_no_data_in_some_cells_still_opens():
    pickled = pickle.loads((Path(__file__).parent / "v3.pickle").read_bytes())
    for grid in (pickled, ndsegtree.load(FIXTURES / "v3-mean.npz")):
        assert grid.to_masked_array().tolist() == [1, 2.5, 4, None] and grid.mean() == 2.5


def test_a_grid_that_keeps_its_rule_and_its_ends_still_opens():
    stays, genome = pickle.loads((Path(__file__).parent / "v4.pickle").read_bytes())
    stays.loc["2025-07-01T06:00":"2025-07-01T12:00"] += 1
    assert stays.tolist() == [0.75, 2, 1.25]
    assert genome.mean() == 1 and genome.loc["chr2", :8].mean() == 0.5


def test_each_kind_of_pickle_from_release_0_2_still_opens():
    grids = pickle.loads((Path(__file__).parent / "v2-kinds.pickle").read_bytes())
    classes = {"dense": ndsegtree.Grid, "sparse": SparseTree, "lazy": LazyTree}
    for name, kind in classes.items():
        assert type(grids[name]) is kind and grids[name].loc["chr2"].sum() == 25
    assert type(grids["max"]) is SegTree and grids["max"].loc["chr1"].max() == 5
    assert grids["zone"].axes[0].zone == "Europe/Paris" and grids["zone"].tolist() == [1, 1]


@pytest.mark.parametrize("options", ["", "--op max", "--op min", "--op max --storage sparse"])
def test_any_grid_that_the_command_built_has_extremes(messages, options):
    table = "y,x,v\n0,1,5\n1,0,9\n1,2,-2\n"
    messages(f"build - --box y,x --value v {options} -o g.npz", table)
    grid = ndsegtree.load("g.npz")
    assert (grid.max(), grid.idxmax(), grid.argmax(), np.max(grid[0])) == (9, (1, 0), 3, 5)
    assert (grid.min(), grid.idxmin(), grid.copy().argmin()) == (-2, (1, 2), 5)
    assert grid.max(axis=1).tolist() == [5, 9]


def test_a_tree_that_was_asked_for_by_name_has_the_places_of_its_extremes():
    tree = ndsegtree.SegTree.from_array([[1, 7], [0, 3]])
    assert (tree.idxmax(), tree.idxmin()) == ((0, 1), (1, 0))


def test_a_zone_that_is_not_known_is_named_and_is_no_damage(messages):
    messages("build - --box 1 --time 0=day --zone Europe/Kyiv -o g.npz", "2025-07-01")
    arrays = dict(np.load("g.npz"))
    np.savez("g.npz", **arrays | {"meta": str(arrays["meta"]).replace("Europe/Kyiv", "Mars/Gale")})
    said = messages("info g.npz", fails=True)
    assert 'zone "Mars/Gale"' in said and "corrupted" not in said
