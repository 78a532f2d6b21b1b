"""Handed to another library as an input, an output or a mask, a `Grid` gives an array's result."""

import numpy as np
import pandas as pd
import pyarrow
import pytest
import rasterio.features
import xarray
from matplotlib.figure import Figure
from numpy import polynomial
from PIL import Image
from scipy import ndimage, sparse
from skimage import filters, morphology, segmentation, util

import ndsegtree

MODULES = {
    "np": np,
    "pd": pd,
    "pyarrow": pyarrow,
    "xarray": xarray,
    "ndimage": ndimage,
    "sparse": sparse,
    "filters": filters,
    "morphology": morphology,
    "segmentation": segmentation,
    "util": util,
    "polynomial": polynomial,
    "features": rasterio.features,
    "Image": Image,
}

#: Every name that is made by `make` is a `Grid` on one side, and an array on the other.
START = """
plain = np.arange(20.0).reshape(4, 5) % 7
cells, mask, labels = make(plain), make(plain > 2), make((plain % 3).astype(int))
out, out_row, out_mask = make(np.zeros((4, 5))), make(np.zeros(5)), make(np.zeros((4, 5), bool))
line, picks, order = make([3.0, 1, 2]), make([True, False, True]), make([2, 0, 1])
series, frame = pd.Series([10, 20, 30]), pd.DataFrame({"x": [1, 2, 3], "y": [4.0, 5, 6]})
"""
WATCHED = "result cells mask out out_row out_mask line series frame".split()

CALLS = """
    result = ndimage.label(mask, make(np.ones((3, 3))))
    ndimage.gaussian_filter(cells, 1, output=out)
    ndimage.binary_dilation(mask, output=out_mask)
    ndimage.binary_dilation(mask, output=mask)
    ndimage.binary_fill_holes(mask, output=out_mask)
    ndimage.morphological_gradient(cells, 3, output=out)
    ndimage.distance_transform_edt(mask, distances=out)
    result = ndimage.sum_labels(cells, labels, order)
    cells *= sparse.csr_matrix(plain.T); result, cells = cells, None
    plain.mean(axis=0, out=out_row)
    result = plain.std(axis=0, out=out_row) is out_row
    result = series.iloc[picks], series[picks], series.index[picks]
    result = frame.iloc[picks, 0], frame.loc[picks], frame.iloc[:, picks[:2]]
    frame.iloc[picks, 0] = 0; series[picks] = 0
    frame[picks] = 0
    series = pd.Series(line); line += 1
    result = pd.Index(line); line += 1
    frame = pd.DataFrame(cells); cells += 1
    result = pd.array(make([1, 2], "int8")), pd.Series(order, dtype=str), pd.cut(line, 2)
    result = series.groupby(order).sum(), frame.set_index(order), pd.unique(line)
    result = frame * make(np.ones((3, 2)))
    result = pyarrow.array(line).to_pylist()
    result = xarray.DataArray(plain).where(mask), xarray.DataArray(cells).mean("dim_0")
    result = len(axes.boxplot(cells)["boxes"]), axes.hist(cells)[0]
    result = polynomial.polynomial.polyval(make([1.0, 2]), np.array([[1.0, 2], [3, 4]]))
    result = polynomial.chebyshev.chebval(line, plain), polynomial.legendre.legval(line, plain)
    result = frame.apply(lambda row: make([1, 2]), axis=0)
    result = pd.qcut(line, 2), pd.factorize(order), pd.Categorical(order), series.isin(order)
    result = bytes(order), bytearray(order), memoryview(cells).tolist(), b"".join([order])
    result = np.asarray(Image.fromarray(make(plain.astype("u1"))))
    result = features.rasterize([{"type": "Point", "coordinates": (1.5, 2.5)}], out=out) is out
    morphology.dilation(cells, out=out)
    filters.gaussian(cells, 1, out=out)
    result = segmentation.watershed(cells, labels, mask=mask), util.view_as_windows(cells, 2)
"""


def described(value):
    if isinstance(value, tuple):
        return [described(part) for part in value]
    if isinstance(value, ndsegtree.Grid | np.ndarray | xarray.DataArray):
        value = np.asarray(value)
    return repr(value)


def outcome(call, make):
    names = {**MODULES, "make": make, "axes": Figure().subplots(), "result": None}
    exec(START + call, names)
    return [described(names[name]) for name in WATCHED]


@pytest.mark.parametrize("call", [line.strip() for line in CALLS.strip().splitlines()])
def test_a_grid_gives_what_an_array_gives(call):
    assert outcome(call, ndsegtree.array) == outcome(call, np.array)


def test_a_grid_with_no_data_in_some_cells_is_an_array_too():
    grid = ndsegtree.build(from_=[1.0, 2, -1], nodata=-1)
    found = polynomial.polynomial.polyval(grid[:2], np.array([[1.0, 2], [3, 4]]))
    assert np.asarray(found).tolist() == [[4, 7], [6, 10]] and isinstance(grid, ndsegtree.Grid)


def test_label_refuses_a_grid_for_its_output():
    grid = ndsegtree.zeros(4, "int32")
    with pytest.raises(TypeError, match="ndarray"):
        ndimage.label([1, 0, 1, 1], output=grid)
    ndimage.label([1, 0, 1, 1], output=np.asarray(grid))
    assert grid.tolist() == [1, 0, 2, 2]


def test_to_unknown_code_a_grid_is_an_ndarray():
    grid = ndsegtree.zeros(3)
    assert isinstance(grid, np.ndarray) and type(grid) is ndsegtree.Grid
    assert isinstance(grid, ndsegtree.Grid) and not isinstance(np.zeros(3), ndsegtree.Grid)


@pytest.mark.filterwarnings("ignore:you are shuffling")
@pytest.mark.parametrize("rng", [np.random.default_rng, np.random.RandomState])
def test_shuffle_is_right_or_loses_nothing(rng):
    cells = np.arange(40.0).reshape(20, 2)
    masked = ndsegtree.build(from_=cells, nodata=39)
    for grid in [ndsegtree.array(cells), ndsegtree.array(cells)[:, :], masked]:
        before = grid.tolist()
        with pytest.raises(TypeError, match=r"np\.asarray\(grid\)"):
            rng(0).shuffle(grid)
        assert grid.tolist() == before
        rng(0).shuffle(np.asarray(grid))
        assert sorted(grid.tolist()) == sorted(before) != grid.tolist()
        grid[0] = grid[1]
        assert grid[0].tolist() == grid[1].tolist()
    line, expected = ndsegtree.array(cells[:, 0]), cells[:, 0].copy()
    rng(0).shuffle(line)
    rng(0).shuffle(expected)
    assert line.tolist() == expected.tolist()


def test_require_shares_the_cells_or_refuses():
    grid = ndsegtree.zeros(3)
    np.require(grid, requirements="CAW")[0] = 1
    for requirements in ["O", ["C", "OWNDATA"]]:
        with pytest.raises(TypeError, match=r"np\.array\(grid\)"):
            np.require(grid, requirements=requirements)[1] = 1
    assert grid.tolist() == [1, 0, 0]
