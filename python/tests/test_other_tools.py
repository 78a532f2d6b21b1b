"""The command with files that other tools write and read."""

import datetime as dt
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import rasterio
from numpy.testing import assert_array_equal
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from rasterio.transform import Affine

import ndsegtree

COUNTRIES = Path(__file__).parents[2] / "examples/countries.csv"


@pytest.fixture
def run(binary, tmp_path, monkeypatch):
    """Returns what the command prints, and its messages if it is to fail."""
    monkeypatch.chdir(tmp_path)

    def run(line, stdin="", fails=False):
        done = subprocess.run([binary, *line.split()], input=stdin, capture_output=True, text=True)
        assert done.returncode == fails, done.stderr
        return done.stderr if fails else done.stdout.split()

    return run


@pytest.mark.parametrize(
    "axes",
    [
        "south:north,west:east --extent -90:90,-180:180 --shape 180,360",
        "south:north,west:east --extent 90:-90,180:-180 --shape 180,360",
        "west:east,south:north --extent -180:180,-90:90 --shape 360,180 --storage sparse",
    ],
)
def test_a_geotiff_is_north_up_and_in_its_place(run, axes):
    box = "south,north,west,east\n48,50,2,5\n"
    run(f"build - --box {axes} --crs EPSG:4326 -o g.npz", box)
    run("export g.npz -o map.tif")
    with rasterio.open("map.tif") as tiff:
        assert tiff.crs == "EPSG:4326" and tiff.transform == Affine(1, 0, -180, 0, -1, 90)
        assert tiff.read(1).sum() == tiff.read(1)[40:42, 182:185].sum() == 6


def test_the_world_keeps_its_people(run):
    options = (
        "--value population --spread --cover overlap --extent -90:90,-180:180 --shape 720,1440"
    )
    run(
        f"build - --box south:north,west:east {options} --crs EPSG:4326 -o w.tif",
        COUNTRIES.read_text(),
    )
    with rasterio.open("w.tif") as tiff:
        assert tiff.read(1).sum() == pytest.approx(6_952_357_268, rel=1e-12)
        (delhi,), (pacific,) = tiff.sample([(77.2, 28.6), (-120, -50)])
        assert delhi > 10**4 and pacific == 0


@pytest.mark.parametrize(
    ("value", "dtype"), [(-7, "int32"), (2**53 + 1, "int64"), (0.1, "float64")]
)
def test_untouched_cells_have_no_data_and_values_are_exact(run, value, dtype):
    options = "--op max --extent 5e6:5000020,3e5:300020 --shape 2,2 --crs epsg:32633"
    run(f"build - --box 1,2 --value 3 {options} -o m.tif", f"5000015,300005,{value}\n")
    with rasterio.open("m.tif") as tiff:
        assert tiff.crs == "EPSG:32633" and tiff.dtypes == (dtype,)
        assert tiff.read(1, masked=True).tolist() == [[value, None], [None, None]]
    run("build --from m.tif --op min -o g.npz")
    assert run("query g.npz :,:") == [str(value)]


def write_tiff(cells, point=False, **options):
    options = {"crs": "EPSG:7844", "transform": Affine(0.5, 0, 110, 0, -0.25, -10), **options}
    count, height, width = cells.shape
    with rasterio.open(
        "in.tif", "w", "GTiff", width, height, count, dtype=cells.dtype, **options
    ) as tiff:
        tiff.update_tags(AREA_OR_POINT="Point" if point else "Area")
        tiff.write(cells)


@pytest.mark.parametrize(
    ("dtype", "nodata", "options"),
    [
        ("int16", -9999, {}),
        ("uint8", 255, {"compress": "lzw", "predictor": 2, "point": True}),
        ("float32", float(np.finfo("f4").min), {"compress": "deflate", "predictor": 3}),
        ("float64", np.nan, {"tiled": True, "blockxsize": 16, "blockysize": 16, "bigtiff": "yes"}),
        ("int32", -1, {"endianness": "big", "compress": "packbits"}),
    ],
)
def test_a_geotiff_comes_in_with_its_extent_and_nodata(run, dtype, nodata, options):
    cells = np.random.default_rng(0).integers(1, 200, (1, 20, 30)).astype(dtype)
    expected = cells[0].astype(float)
    cells[0, 3, 4], expected[3, 4] = nodata, 0
    write_tiff(cells, nodata=nodata, **options)
    run("build --from in.tif -o g.npz")
    assert_array_equal(ndsegtree.load("g.npz"), expected)
    assert run("query g.npz -11:-10,110:112") == [str(int(expected[:4, :4].sum()))]

    run("build - --box lat,lon --from in.tif -o out.tif", "lat,lon\n-10.1,110.7\n")
    expected[0, 1] += 1
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        assert (after.crs, after.transform) == (before.crs, before.transform)
        written = after.read(1, masked=True)
    assert_array_equal(written.filled(0), expected)
    assert np.argwhere(written.mask).tolist() == [[3, 4]]


def test_a_tiff_that_is_no_plain_map_is_refused(run):
    cells = np.ones((1, 2, 2), "uint8")
    write_tiff(cells.repeat(3, axis=0))
    assert "3 bands" in run("build --from in.tif", fails=True)
    write_tiff(cells, transform=Affine(1, 0.5, 0, 0.5, -1, 0))
    assert "rotated" in run("build --from in.tif", fails=True)
    write_tiff(np.ones((1, 99, 99), "uint8"))
    Path("in.tif").write_bytes(Path("in.tif").read_bytes()[:2000])
    assert "in.tif" in run("build --from in.tif", fails=True)


def test_blank_tiles_that_are_left_out_are_never_misread(run):
    options = {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True, "nodata": 9}
    cells = np.full((1, 32, 32), 9, "uint8")
    cells[0, 20, 20] = 5
    write_tiff(cells, **options)
    assert "left out" in run("build --from in.tif", fails=True)


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_a_workbook_has_dates_and_sheets(run, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.append(["Notes"])
    sheet = book.create_sheet("Stays")
    for row in [
        ["Ward report"],
        [],
        ["ward", "arrive", "leave", "load", "note"],
        ["East, 2", dt.date(2025, 7, 1), dt.datetime(2025, 7, 2, 12), 0.1, "two\nlines"],
        [7, dt.date(2025, 7, 2), dt.datetime(2025, 7, 3), 1234567.125],
        ["Total", None, None, 1234567.225],
    ]:
        sheet.append(row)
    book.save("b.xlsx")
    options = "--box ward,arrive:leave --value load --labels ward --time arrive=day --cover overlap"
    for choice in ("stays", "2"):
        run(f"build b.xlsx --sheet {choice} {options} -o g.npz")
        grid = ndsegtree.load("g.npz")
        assert grid.tolist() == [[0.1, 0.05], [0, 1234567.125]]
        assert grid.axes[0].labels == ("East, 2", "7") and str(grid.axes[1].edges[0]).startswith(
            "2025-07-01"
        )
    assert "the sheets are" in run(f"build b.xlsx --sheet 3 {options}", fails=True)

    sheet["D5"] = "#N/A"
    book.save("b.xlsx")
    assert "b.xlsx: row 5" in run(f"build b.xlsx --sheet 2 {options}", fails=True)


def test_a_workbook_is_held_to_the_limits(run):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A1048576"] = "at", 5
    book.save("far.xlsx")
    run("build far.xlsx --box at -o g.npz")
    assert run("query g.npz 5") == ["1"]
    with zipfile.ZipFile("far.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=6) as archive:
        archive.writestr("xl/padding.xml", bytes(300 << 20))
    assert "unpacks to more than the limit" in run("build far.xlsx --box at", fails=True)


def save_book(rows, merged=(), epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save("b.xlsx")


def test_merged_cells_hold_for_each_of_their_rows(messages):
    rows = [["Bookings"], ["room", "a", "b", "v"], ["A", 0, 2, 1], [None, 2, 5, 1], [7, 0, 1, 1]]
    save_book([*rows, [None, None, 3, 1]], merged=["A1:D1", "A3:A4", "A5:A6", "B5:B6"])
    for options, cells in [
        ("--box a:b --where room=A", [1, 1, 1, 1, 1]),
        ("--box a:b --where room!=A", [2, 1, 1]),
        ("--box room,a:b --labels room", [[1, 1, 1, 1, 1], [2, 1, 1, 0, 0]]),
    ]:
        assert "warning" not in messages(f"build b.xlsx {options} -o g.npz")
        assert ndsegtree.load("g.npz").tolist() == cells


def test_a_merged_value_is_not_counted_twice(messages):
    save_book([["a", "b", "v"], [0, 2, 10], [2, 5, None]], merged=["C2:C3"])
    said = messages("build b.xlsx --box a:b --value v", fails=True)
    assert "rows 2 to 3 of column 3 are merged" in said
