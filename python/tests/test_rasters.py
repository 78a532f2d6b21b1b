"""TIFFs as GDAL writes and reads them, with their masks, pages and side files."""

import sqlite3
from pathlib import Path

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_array_equal
from PIL import Image
from rasterio.transform import Affine

import ndsegtree

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
NORTH_UP = Affine(1, 0, 0, 0, -1, 2)
AUXILIARY = '<PAMDataset>{}<PAMRasterBand band="1">{}</PAMRasterBand></PAMDataset>'


def write(cells, mask=None, overviews=False, transform=NORTH_UP, **options):
    height, width = cells.shape
    options |= {"dtype": cells.dtype, "transform": transform}
    with rasterio.open("x.tif", "w", "GTiff", width, height, 1, **options) as tiff:
        tiff.write(cells, 1)
        if mask is not None:
            tiff.write_mask(mask)
        if overviews:
            tiff.build_overviews([2])


def cells_of(name="g.npz"):
    return np.asarray(ndsegtree.load(name))


@pytest.mark.parametrize("is_internal", [True, False])
@pytest.mark.parametrize("options", [{}, {"tiled": True, "compress": "lzw", "overviews": True}])
@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_masked_cells_have_no_data(messages, is_internal, options, dtype):
    rng = np.random.default_rng(0)
    cells, is_shown = rng.integers(1, 256, (37, 301)).astype(dtype), rng.random((37, 301)) < 0.7
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal):
        write(cells, is_shown, **options)
    assert Path("x.tif.msk").exists() != is_internal
    assert "warning" not in messages("build --from x.tif -o g.npz")
    assert_array_equal(cells_of(), cells * is_shown)


@pytest.mark.parametrize(
    ("dtype", "cell", "mark"),
    [
        ("float32", np.finfo("f4").min, "-3.40282e+38"),
        ("float32", np.finfo("f4").min, "-3.4e38"),
        ("float32", np.finfo("f4").max, "3.40282346638529e+38"),
        ("float32", np.finfo("f4").tiny, "1.17549e-38"),
        ("float64", np.finfo("f4").min, "-3.40282e+38"),
        ("float64", np.finfo("f8").min, "-1.79769e+308"),
        ("float64", 9.969209968386869e36, "9.96921e36"),
        ("int32", -(2**31), "-2.14748e+09"),
        ("float32", -(2**31), "-2.14748e+09"),
        ("uint32", 2**32 - 1, "4.29497e+09"),
        ("uint64", 2**64 - 1, "1.8446744073709552e19"),
        ("float32", -9999.9, "-9999.9"),
        ("int16", -9999, "-9.99900000000000E+03"),
        ("float32", np.nan, "nan"),
    ],
)
def test_a_mark_for_no_data_matches_however_it_is_rounded_or_kept(messages, dtype, cell, mark):
    write(np.array([[1, 2], [3, cell]], dtype))
    assert "warning" not in messages(f"build --from x.tif --nodata {mark} -o given.npz")
    Path("x.tif.aux.xml").write_text(AUXILIARY.format("", f"<NoDataValue>{mark}</NoDataValue>"))
    assert "warning" not in messages("build --from x.tif -o g.npz")
    assert cells_of().tolist() == cells_of("given.npz").tolist() == [[1, 2], [3, 0]]


def test_a_rounded_tag_matches_and_an_ordinary_mark_takes_no_neighbour(messages):
    cells = np.array([[1, 2], [3, np.finfo("f4").min]], "float32")
    Image.fromarray(cells).save("x.tif", tiffinfo={42113: "-3.40282e+38"})
    messages("build --from x.tif -o g.npz")
    assert cells_of().sum() == 6
    write(np.array([[-9999, -9998.5]], "float32"), nodata=-9999)
    messages("build --from x.tif -o g.npz")
    assert cells_of().tolist() == [[0, -9998.5]]


@pytest.mark.parametrize("shape", [(256, 258), (300, 257), (1, 513), (512, 512)])
@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        ("uint8", {}),
        ("int16", {"predictor": 2, "endianness": "big"}),
        ("float32", {"predictor": 3}),
        ("float64", {"bigtiff": "yes"}),
    ],
)
def test_tiles_of_lzw_are_read(messages, shape, dtype, options):
    cells = np.ones(shape, dtype)
    cells[0, :9] = np.arange(9)
    write(cells, tiled=True, compress="lzw", **options)
    messages("build --from x.tif -o g.npz")
    assert_array_equal(cells_of(), cells)


def test_an_unknown_compression_is_named_with_a_way_round_it(messages):
    write(np.ones((2, 2), "uint8"), compress="lerc")
    said = messages("build --from x.tif -o g.npz", fails=True)
    assert "is not supported: gdal_translate" in said


def test_pages_are_refused_but_overviews_are_not(messages):
    first, second = (Image.fromarray(np.full((2, 2), cell, "uint8")) for cell in (1, 5))
    first.save("x.tif", save_all=True, append_images=[second])
    assert "has 2 pages" in messages("build --from x.tif -o g.npz", fails=True)
    write(np.ones((64, 64), "uint8"), overviews=True)
    assert "warning" not in messages("build --from x.tif -o g.npz")


def is_written_in_degrees(messages, code):
    messages(f"build - --box 1,2 --extent 0:80,0:80 --shape 2,2 --crs EPSG:{code} -o o.tif", "1,1")
    keys = np.reshape(Image.open("o.tif").tag_v2[34735], (-1, 4))
    return {key: value for key, _, _, value in keys.tolist()}[1024] == 2


def test_the_code_decides_whether_a_map_is_in_degrees(messages):
    register = sqlite3.connect(Path(rasterio.__file__).parent / "proj_data/proj.db")
    query = "select code, type from crs_view where auth_name = 'EPSG' and type like ? order by code"
    for kind in ["geographic%", "projected"]:
        codes = [int(code) for code, _ in register.execute(query, [kind]) if int(code) < 11000]
        for code in codes[:: len(codes) // 25] + [3857, 27700] * (kind == "projected"):
            assert is_written_in_degrees(messages, code) == (kind != "projected"), code


@pytest.mark.parametrize(
    "names",
    [
        "startLon,endLon,startLat,endLat",
        "GPSLonStart,GPSLonEnd,GPSLatStart,GPSLatEnd",
        "startlon,endlon,startlat,endlat",
        "fromX,toX,fromY,toY",
        "XMin,XMax,YMin,YMax",
    ],
)
def test_x_is_told_from_y_however_a_name_is_spelt(messages, names):
    box = "{}:{},{}:{}".format(*names.split(","))
    messages(f"build - --box {box} --extent 0:30,40:60 --shape 3,2 -o o.tif", names + "\n0,9,40,50")
    with rasterio.open("o.tif") as tiff:
        assert tuple(tiff.bounds) == (0, 40, 30, 60)
