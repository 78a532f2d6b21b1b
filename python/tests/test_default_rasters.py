"""What a raster's files say about its values or its place is applied and kept, or it is refused."""

from pathlib import Path

import numpy as np
import pytest

import ndsegtree

rasterio = pytest.importorskip("rasterio")
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
CELLS = np.array([[1, 2], [3, 4]], np.int16)
NORTH_UP = rasterio.Affine(10, 0, 100, 0, -10, 50)


def write(cells=CELLS, name="r.tif", **options):
    height, width = cells.shape
    with rasterio.open(name, "w", "GTiff", width, height, 1, dtype=cells.dtype, **options) as file:
        file.write(cells, 1)


def round_trip(shell, options=""):
    shell(f"build --from r.tif {options} -o g.npz")
    shell("export g.npz -o out.tif")
    with rasterio.open("out.tif") as file:
        return file.read(1, masked=True).tolist(), file.transform, file.crs


def test_nan_is_no_data(shell):
    cells = np.array([[1, 2], [3, np.nan]])
    write(cells)
    np.save("r.npy", cells)
    for source in ["r.tif", "r.npy", cells]:
        grid = ndsegtree.build(from_=source)
        assert (grid.sum(), grid.mean()) == (6, 2)

    write(cells.astype("f4"), nodata=-1234.5)
    Path("r.tif").write_bytes(Path("r.tif").read_bytes().replace(b"-1234.5", b"1.#QNAN"))
    shell("build --from r.tif -o g.npz")
    assert shell("query g.npz --op sum,mean :,:") == "6 2"


def test_an_array_has_nan_where_there_is_no_data(shell):
    write(nodata=4)
    shell("build --from r.tif -o out.npy")
    np.testing.assert_equal(np.load("out.npy"), [[1, 2], [3, np.nan]])


def test_a_scale_and_an_offset_are_applied(shell):
    write(nodata=4, transform=NORTH_UP)
    with rasterio.open("r.tif", "r+") as file:
        file.scales, file.offsets = [0.5], [10]
    assert round_trip(shell)[0] == [[10.5, 11], [11.5, None]]
    write()
    band = "<PAMRasterBand band='1'><Scale>0.001</Scale></PAMRasterBand>"
    shell.write("r.tif.aux.xml", f"<PAMDataset>{band}</PAMDataset>")
    assert ndsegtree.build(from_="r.tif").sum() == pytest.approx(0.01)


@pytest.mark.parametrize("dtype", ["int16", "float32"])
@pytest.mark.parametrize("layout", [{}, {"tiled": True, "predictor": 2}])
def test_zstd(shell, dtype, layout):
    cells = np.random.default_rng(0).integers(0, 99, (300, 270)).astype(dtype)
    write(cells, compress="zstd", **layout)
    assert np.array_equal(ndsegtree.build(from_="r.tif"), cells)


def test_the_files_beside_a_tiff_give_its_place(shell):
    write()
    shell.write("r.tfw", "10 / 0 / 0 / -10 / 105 / 45")
    assert round_trip(shell)[:2] == (CELLS.tolist(), NORTH_UP)
    for text in [rasterio.CRS.from_epsg(32633).to_wkt(), "EPSG:32633"]:
        place = f"<SRS>{text}</SRS><GeoTransform>0, 1, 0, 2, 0, -1</GeoTransform>"
        shell.write("r.tif.aux.xml", f"<PAMDataset>{place}</PAMDataset>")
        assert round_trip(shell)[1:] == (rasterio.Affine(1, 0, 0, 0, -1, 2), "EPSG:32633")

    unnamed = rasterio.CRS.from_string("+proj=utm +zone=33 +ellps=GRS80").to_wkt()
    shell.write("r.tif.aux.xml", f"<PAMDataset><SRS>{unnamed}</SRS></PAMDataset>")
    shell.refuses("build --from r.tif", "r.tif.aux.xml", "--crs")
    assert round_trip(shell, "--crs EPSG:25833")[2] == "EPSG:25833"
    shell.write("r.tfw", "10 / 1 / 1 / -10 / 105 / 45")
    shell.refuses("build --from r.tif", "r.tfw", "rotated")


@pytest.mark.parametrize("extent", ["0:2,0:2", "2:0,0:2"])
@pytest.mark.parametrize("place", [{"transform": NORTH_UP}, {}])
def test_north_stays_up_under_another_extent(shell, extent, place):
    write(**place)
    assert round_trip(shell, f"--extent {extent}")[0] == CELLS.tolist()
    assert shell("query g.npz 1.5,0.5") == "1"


@pytest.mark.parametrize(
    "crs", ["ESRI:54009", "+proj=utm +zone=18 +datum=NAD83 +units=us-ft", "EPSG:8700", "EPSG:4326"]
)
@pytest.mark.parametrize("kind", ["Area", "Point"])
def test_a_coordinate_system_passes_through(shell, crs, kind):
    write(transform=NORTH_UP, crs=crs)
    with rasterio.open("r.tif", "r+") as file:
        file.update_tags(AREA_OR_POINT=kind)
    with rasterio.open("r.tif") as file:
        expected = file.transform, file.crs
    assert round_trip(shell)[1:] == expected
    ndsegtree.load("g.npz")[:1].export("top.tif")
    with rasterio.open("top.tif") as file:
        assert (file.transform, file.crs) == expected


def test_a_named_coordinate_system_is_right_or_refused(shell):
    write(transform=NORTH_UP)
    for code in [2263, 4326, 3857, 4087, 27700]:
        assert round_trip(shell, f"--crs EPSG:{code}")[2].to_epsg() == code
    for code in [1234, 8700]:
        status, _, err = shell.run(f"build --from r.tif --crs EPSG:{code}")
        assert status == 2 and "no code" in err
    shell.refuses("build --from r.tif --extent -180:180,-90:90 --crs EPSG:4326", "latitudes")
    shell("build --from r.tif --extent -180:180,-90:90 -o g.npz")
    shell.refuses("export g.npz --crs EPSG:4326 -o out.tif", "latitudes")


def test_an_export_removes_what_described_the_old_tiff(shell):
    stale = ["out.tif.ovr", "out.tif.aux.xml", "out.tif.msk", "out.tfw"]
    write(name="out.tif")
    for name in [*stale, "out.prj"]:
        shell.write(name, "old")
    ndsegtree.array(CELLS).export("out.tif")
    assert sorted(path.name for path in Path().iterdir()) == ["out.prj", "out.tif"]
    assert ndsegtree.build(from_="out.tif").sum() == 10
