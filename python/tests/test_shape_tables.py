"""Shapes in `build`, `update` and `query`, from files and from data frames."""

import gzip
import json
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pandas
import polars
import pytest
import rasterio
import shapely

import ndsegtree

SHAPES = [
    shapely.Polygon([(0.5, 0.5), (5.5, 1), (4, 3.5), (1, 3)], [[(2, 1.5), (3, 1.5), (3, 2.5)]]),
    None,
    shapely.MultiPolygon([shapely.box(0, 0, 1.5, 1), shapely.Point(4.5, 2.5).buffer(1.2)]),
    shapely.box(2.2, 3.2, 2.4, 3.3),
]
NAMES, PEOPLE = ["Côte", "none", "=pair, of", "speck"], [100, 0, 30, 7]
PLACE = {"shape": (4, 6), "extent": ((4, 0), (0, 6))}
ON_MAP = "--shape 4,6 --extent 4:0,0:6"
EXPECTED = ndsegtree.rasterize_shapes(SHAPES, PEOPLE, cover="overlap", **PLACE)


def zones(crs=4326):
    return geopandas.GeoDataFrame({"name": NAMES, "people": PEOPLE}, geometry=SHAPES, crs=crs)


def write_raster(name, cells, crs="EPSG:4326", **options):
    rows, columns = cells.shape
    transform = rasterio.transform.from_bounds(0, 0, 6, 4, columns, rows)
    size = {"height": rows, "width": columns, "count": 1, "dtype": cells.dtype}
    with rasterio.open(name, "w", "GTiff", crs=crs, transform=transform, **size, **options) as file:
        file.write(cells, 1)


def write_zones(kind):
    """Writes the zones in some kind of file. Returns its name, and the options that it needs."""
    as_text = zones().to_wkt(rounding_precision=-1).rename(columns={"geometry": "outline"})
    name = f"zones.{kind}"
    if kind in ("shp", "geojson", "geojsonl", "shp.zip"):
        zones().to_file(name, **{"COORDINATE_PRECISION": 15} if "json" in kind else {})
        return name, ""
    if kind == "geojson.gz":
        Path(name).write_bytes(gzip.compress(zones().to_json().encode()))
        return name, ""
    if kind == "xlsx":
        as_text.assign(name="x").to_excel(name, index=False)
    elif kind == "json":
        as_text.assign(outline=[shape and shape.__geo_interface__ for shape in SHAPES]).to_json(
            name, orient="records", double_precision=15
        )
    elif kind == "hex.csv":
        as_text.assign(outline=shapely.to_wkb(SHAPES, hex=True)).to_csv(name)
    else:
        as_text.to_csv(name, sep={"csv": ",", "tsv": "\t", "txt": ";"}[kind], index=False)
    return name, "--box outline"


@pytest.mark.parametrize(
    "kind", "shp shp.zip geojson geojsonl geojson.gz json csv tsv txt hex.csv xlsx".split()
)
def test_every_kind_of_file_gives_the_same_grid(shell, kind):
    name, box = write_zones(kind)
    shell(f"build {name} {box} --value people {ON_MAP} -o g.npz")
    np.testing.assert_allclose(ndsegtree.load("g.npz"), EXPECTED, atol=1e-10)
    built = ndsegtree.build(name, box[6:] or None, "people", **PLACE)
    np.testing.assert_array_equal(built, ndsegtree.load("g.npz"))
    if "shp" not in kind:
        shell(f"build - {box} --value people {ON_MAP} -o piped.npz", Path(name).read_bytes())
        np.testing.assert_array_equal(built, ndsegtree.load("piped.npz"))
    shell(f"update g.npz {name} {box} --value people --where 'people<50'")
    more = ndsegtree.rasterize_shapes(SHAPES[2:], PEOPLE[2:], cover="overlap", **PLACE)
    np.testing.assert_allclose(ndsegtree.load("g.npz"), EXPECTED + more, atol=1e-10)
    sums = ndsegtree.query_shapes(EXPECTED + more, SHAPES, extent=PLACE["extent"])
    assert shell.numbers(f"query g.npz --boxes {name} {box}") == sums.tolist()


def test_every_kind_of_frame_gives_the_same_grid(tmp_path):
    wkb = {"geometry": list(shapely.to_wkb(SHAPES)), "people": PEOPLE}
    zones().to_parquet(tmp_path / "zones.parquet")
    frames = [
        zones(),
        zones().to_wkt(rounding_precision=-1),
        polars.DataFrame(wkb),
        wkb | {"geometry": SHAPES},
    ]
    for frame in [*frames, tmp_path / "zones.parquet"]:
        np.testing.assert_allclose(ndsegtree.build(frame, "geometry", "people", **PLACE), EXPECTED)
    for frame, box in [
        (zones().rename_geometry("outline"), None),
        (tmp_path / "zones.parquet", "geometry"),
    ]:
        assert ndsegtree.build(frame, box, **PLACE).axes[0].crs == "EPSG:4326"


@pytest.mark.parametrize("storage", ["dense", "sparse"])
@pytest.mark.parametrize(
    ("options", "cover"),
    [
        ({}, "overlap"),
        ({"spread": True}, "overlap"),
        ({"spread": True, "cover": "centre"}, "centre"),
        ({"op": "max"}, "touch"),
        ({"op": "mean"}, "overlap"),
    ],
)
def test_options_work_as_for_boxes(storage, options, cover):
    some = zones().dropna()
    grid = ndsegtree.build(some, "geometry", "people", storage=storage, **options, **PLACE)
    expected = ndsegtree.rasterize_shapes(
        some.geometry, some.people, **options | {"cover": cover}, **PLACE
    )
    has_data = expected == expected
    np.testing.assert_allclose(np.asarray(grid)[has_data], expected[has_data])
    names = ["sum", "mean", "min", "max", "cells", "count", "median"][3 * (cover == "touch") :]
    answers = ndsegtree.query(grid, some, op=names)
    cells = np.where(expected < 0, np.nan, expected)
    for name, column in ndsegtree.query_shapes(cells, some, names, extent=PLACE["extent"]).items():
        np.testing.assert_allclose(answers[name].astype(float), column, err_msg=name)


def test_a_plain_count_is_by_touch_and_keeps_integers():
    grid = ndsegtree.build(zones(), **PLACE)
    assert grid.dtype == np.int64
    np.testing.assert_array_equal(grid, ndsegtree.rasterize_shapes(SHAPES, cover="touch", **PLACE))


def test_a_grid_spans_its_shapes_and_ends_in_no_wall(shell):
    zones().to_file("zones.shp")
    shell("build zones.shp --value people --spread --where 'people>0' -o g.npz")
    info = shell("info g.npz")
    assert "shape: 649,1000" in info and "extent 3.7:0, in EPSG:4326" in info and "0:5.7" in info
    shell.write(
        "wide.csv", 'wkt / "POLYGON ((-1 -1, 9 -1, 9 9, -1 9))" / "POLYGON ((0 0, 1000 0, 0 100))"'
    )
    cell = 3.7 * 5.7 / 649_000
    expected = [137, 137 / 100 * cell, 137, 137 / 50_000 * cell]
    assert shell.numbers("query g.npz --boxes wide.csv --box wkt --op sum,mean") == expected
    shell.write("far.csv", "wkt / POINT (6.5 1)")
    shell.refuses("update g.npz far.csv --box wkt", "line 2", "--grow")
    shell("update g.npz far.csv --box wkt --grow")
    assert shell.numbers("query g.npz :,:") == [138]
    assert np.asarray(ndsegtree.build({"g": ["POINT (3 4)"]}, "g")).tolist() == [[1]]


def test_a_shape_that_leaves_the_grid_is_cut_only_if_asked(shell):
    shell.write(
        "t.csv", "wkt / POLYGON ((0 0, 1e300 0, 1e300 2, 0 2)) / POINT (6.000000000000001 4)"
    )
    shell.refuses(f"build t.csv --box wkt {ON_MAP}", "line 2", "--clip")
    shell(f"build t.csv --box wkt {ON_MAP} --clip -o g.npz")
    assert shell("query g.npz :,:") == "13"
    shell.refuses(
        "build t.csv --box wkt --shape 4,6 --extent 10:14,0:6 --clip", "none of the shapes"
    )
    shell.write("off.csv", "wkt / POINT (50 50)")
    status, out, err = shell.run("query g.npz --boxes off.csv --box wkt --clip")
    assert (status, out) == (1, "") and "none of the shapes" in err


def test_a_bad_shape_names_its_row_and_can_be_skipped(shell):
    shell.write("t.csv", "k;wkt / a;POINT (1 1) / b;POINT (NaN 1) / c;0101000000FF / d;")
    shell.refuses(f"build t.csv --box wkt {ON_MAP}", "line 3", "not finite")
    assert shell.run(f"build t.csv --box wkt {ON_MAP} --skip-bad-rows -o g.npz")[0] == 0
    assert shell.run("query g.npz --boxes t.csv --box wkt --skip-bad-rows")[1].split() == [
        "1",
        "nan",
        "nan",
        "0",
    ]
    shell.refuses("build t.csv", "--box wkt")


def test_a_shape_crosses_180_on_an_axis_that_wraps(shell):
    shell.write(
        "t.csv",
        "wkt / POLYGON ((170 0, -170 0, -170 10, 170 10))"
        " / POLYGON ((170 0, 190 0, 190 10, 170 10))",
    )
    shell("build t.csv --box wkt --shape 1,36 --extent 0:10,-180:180 --wrap x -o g.npz")
    assert np.asarray(ndsegtree.load("g.npz")).tolist() == [[2] + [0] * 34 + [2]]
    assert shell("query g.npz --boxes t.csv --box wkt") == "4 4"


def test_shapes_go_beside_times_and_labels(shell):
    days = pandas.to_datetime(
        ["2025-07-01", "2025-07-03", "2025-07-02 12:00", "2025-07-06"], format="ISO8601"
    )
    table = pandas.DataFrame(
        {
            "kind": ["flood", "wind"],
            "from": days[::2],
            "to": days[1::2],
            "wkt": [SHAPES[0].wkt, SHAPES[2].wkt],
        }
    )
    table.to_csv("t.csv", index=False)
    shell(f"build t.csv --box from:to,wkt --time from=day {ON_MAP} -o g.npz")
    maps = [ndsegtree.rasterize_shapes([shape], cover="overlap", **PLACE) for shape in table.wkt]
    spans = np.array([[1, 1, 0, 0, 0], [0, 0.5, 1, 1, 1]])
    cube = np.einsum("sd,syx->dyx", spans, maps)
    np.testing.assert_allclose(ndsegtree.load("g.npz"), cube)
    sums = [np.einsum("d,yx,dyx", span, own, cube) for span, own in zip(spans, maps, strict=True)]
    assert shell.numbers("query g.npz --boxes t.csv --box from:to,wkt") == sums
    shell.refuses("query g.npz --boxes t.csv --box wkt,from:to", "another order")
    shell.refuses("query g.npz --boxes t.csv --box wkt", "3 axes")

    layers = ndsegtree.build(
        table, "wkt,kind", labels="kind", spread=True, like=ndsegtree.build(**PLACE)
    )
    np.testing.assert_allclose(np.asarray(layers).sum(axis=(0, 1)), [1, 1])
    assert ndsegtree.query(layers, table, "wkt,kind", cover="touch")["sum"] == pytest.approx([1, 1])


def test_a_range_of_time_costs_the_same_however_long():
    table = {"a": [0, 10**15], "b": [10**17, 10**16], "g": [shapely.box(0, 0, 2, 1)] * 2}
    grid = ndsegtree.build(table, "a:b,g", **PLACE)
    assert grid.shape == (10**17, 4, 6)
    assert ndsegtree.query(grid, table, "a:b,g")["sum"].tolist() == [218 * 10**15, 36 * 10**15]


def test_shapes_suit_a_map_that_has_x_first():
    boxes = {"west": [0], "east": [6], "south": [0], "north": [1]}
    grid = ndsegtree.build(boxes, "west:east,south:north", shape=(6, 4), extent=((0, 6), (0, 4)))
    strip = {"g": [shapely.box(0, 0, 5, 2)]}
    assert ndsegtree.query(grid, strip, "g")["sum"].tolist() == [5]
    assert np.asarray(ndsegtree.build(strip, "g", like=grid)).sum(axis=0).tolist() == [5, 5, 0, 0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "lzw", "predictor": 2},
        {"compress": "deflate", "blockysize": 7, "endianness": "big"},
    ],
)
def test_a_geotiff_stands_for_a_saved_grid(shell, options):
    cells = np.random.default_rng(0).integers(0, 9, (40, 60)).astype("int16")
    write_raster("people.tif", cells, nodata=8, **options)
    zones().to_file("zones.shp")
    names = ["sum", "mean", "max", "median", "cells", "argmax"]
    expected = ndsegtree.query_shapes(cells, SHAPES, names, extent=PLACE["extent"], nodata=8)
    for grid in ("people.tif", ndsegtree.load("people.tif")):
        for name, column in ndsegtree.query(grid, "zones.shp", op=names).items():
            np.testing.assert_allclose(
                *(own[[0, 2, 3]].tolist() for own in (column, expected[name]))
            )
            assert column[1] is None or np.isnan(column[1])
    status, out, _ = shell.run("query people.tif --boxes zones.shp --op max,cells --append top,n")
    assert status == 0 and out.splitlines()[:3:2] == ["name,people,top,n", "none,0,nan,nan"]
    assert out.splitlines()[1].startswith("Côte,100,7,") and '"\'=pair, of",30,7,' in out

    shell("build --from people.tif -o people.npz")
    for asked in ["0.25:3,1:4.05 2,2 --op sum,mean,min,p25,argmin", ":,: " * 9]:
        assert shell(f"query people.tif {asked}") == shell(f"query people.npz {asked}")
    assert shell("find people.tif --size 1,1") == shell("find people.npz --size 1,1")
    assert "dtype: int16" in shell("info people.tif")
    shell("build zones.shp --like people.tif -o count.tif")
    with rasterio.open("count.tif") as made, rasterio.open("people.tif") as model:
        assert (made.crs, made.transform, made.shape) == (model.crs, model.transform, model.shape)
    before = Path("people.tif").read_bytes()
    shell.refuses("update people.tif zones.shp", "-o")
    shell.refuses("build zones.shp --like people.tif -o people.tif", "also an input")
    assert Path("people.tif").read_bytes() == before


def test_a_geotiff_in_blocks_keeps_its_scale_and_its_mask(shell):
    rng = np.random.default_rng(1)
    cells, has_data = rng.random((2000, 2400)), rng.random((2000, 2400)) < 0.9
    write_raster("big.tif", cells, tiled=True)
    with rasterio.open("big.tif", "r+") as file:
        file.scales, file.offsets = [2], [1]
        file.write_mask(has_data)
    values = np.where(has_data, 2 * cells + 1, np.nan)
    expected = ndsegtree.query_shapes(values, zones().dropna(), extent=PLACE["extent"])
    np.testing.assert_allclose(ndsegtree.query("big.tif", zones().dropna())["sum"], expected)


def test_an_array_stands_for_a_saved_grid(shell):
    np.save("a.npy", np.arange(24, dtype="uint8").reshape(4, 6))
    shell.write("t.csv", "wkt / POLYGON ((0 0, 1.5 0, 1.5 2, 0 2))")
    assert shell("query a.npy --boxes t.csv --box wkt --op sum,argmax") == "10 1,1"
    assert shell("query a.npy 1:3,0") == "18"
    assert ndsegtree.load("a.npy").dtype == np.uint8


def test_shapes_in_another_coordinate_system_are_refused(shell):
    write_raster("degrees.tif", np.ones((4, 6)))
    write_raster("metres.tif", np.ones((4, 6)), "EPSG:32633")
    write_raster("world.tif", np.ones((4, 6)), "ESRI:54009")
    zones(32633).to_file("utm.shp")
    zones(32634).to_file("other.geojson")
    zones("ESRI:102003").to_file("albers.shp")
    Path("plain.geojson").write_text(zones().to_json())
    shell.write("coded.csv", "wkt / SRID=4326;POINT (1 1)")
    shell("query metres.tif --boxes utm.shp")
    shell("query degrees.tif --boxes plain.geojson")
    shell.refuses("query degrees.tif --boxes utm.shp", "record 1", "EPSG:32633", "EPSG:4326")
    shell.refuses("query degrees.tif --boxes albers.shp", "Albers", "reproject")
    shell.refuses("query metres.tif --boxes other.geojson", "feature 1", "EPSG:32634")
    shell.refuses("query world.tif --boxes plain.geojson", "longitude and latitude")
    shell.refuses("query metres.tif --boxes coded.csv --box wkt", "line 2", "EPSG:4326")
    shell.refuses("build utm.shp other.geojson", "earlier shapes")
    with pytest.raises(ValueError, match="row 0: .*EPSG:4326"):
        ndsegtree.build(zones(), like="metres.tif")
    with pytest.raises(ValueError, match="row 0: .*EPSG:4326"):
        ndsegtree.query_shapes(ndsegtree.load("metres.tif"), zones())


def test_a_shapefile_keeps_its_rows_in_step(shell):
    large = [2**53 + 1, 1, 2, 3]
    frame = zones().assign(id=large, day=pandas.to_datetime(["2025-07-01"] * 4).date)
    frame.to_file("z.shp", encoding="ISO-8859-1")
    table = bytearray(Path("z.dbf").read_bytes())
    first_row, row_bytes = np.frombuffer(table[8:12], "<u2").tolist()
    table[first_row + 2 * row_bytes] = ord("*")
    Path("z.dbf").write_bytes(table)
    np.save("ones.npy", np.ones((4, 6)))
    lines = shell.run("query ones.npy --boxes z.shp --cover touch --append n")[1].splitlines()
    assert [line.rsplit(",", 1)[0] for line in lines[1:]] == [
        f"Côte,100,{large[0]},2025-07-01", "none,0,1,2025-07-01", "speck,7,3,2025-07-01",
    ]  # fmt: skip
    assert lines[3].endswith(",1")

    Path("z.shp").write_bytes(Path("z.shp").read_bytes()[:-20])
    shell.refuses("build z.shp", "record 4", "cut short")
    Path("z.dbf").unlink()
    shell.refuses("build z.shp --value people", ".dbf")
    with zipfile.ZipFile("empty.zip", "w") as archive:
        archive.writestr("notes.txt", "")
    shell.refuses("build empty.zip", "no shapefile")


def test_the_properties_of_geojson_are_its_columns(shell):
    square = shapely.box(0, 0, 2, 2).__geo_interface__
    features = [
        {
            "type": "Feature",
            "id": "a",
            "geometry": square,
            "properties": {"type": "lake", "size": {"m": 2}},
        },
        {"type": "Feature", "id": "b", "geometry": square, "properties": None},
    ]
    Path("f.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    shell(f"build f.json --where type=lake --value properties.size.m {ON_MAP} -o g.npz")
    assert shell("query g.npz --boxes f.json --append sum") == "type,size.m,id,sum lake,2,a,8 ,,b,8"
    assert shell("query g.npz --boxes -", json.dumps(square).encode()) == "8"


def packed_lengths(lengths):
    """Run lengths as COCO's library writes them."""
    letters = ""
    for place, length in enumerate(lengths):
        rest, has_more = length - (lengths[place - 2] if place > 2 else 0), True
        while has_more:
            digit, rest = rest & 31, rest >> 5
            has_more = rest != (-1 if digit & 16 else 0)
            letters += chr(48 + digit + 32 * has_more)
    return letters


def test_cocos_polygons_and_masks_are_shapes(shell):
    lengths = [3, 40, 2, 1, 70, 4]
    mask = np.repeat(np.arange(6) % 2, lengths).reshape(12, 10).T
    outlines = [
        [[0, 0, 4, 0, 0, 4], [0, 0, 4, 0, 0, 4]],
        [[10, 8, 30, 8, 30, 30, 10, 30]],
        {"size": [10, 12], "counts": lengths},
        {"size": [10, 12], "counts": packed_lengths(lengths)},
        [],
    ]
    coco = {
        "images": [{"id": 1, "height": 10, "width": 12}, {"id": 2, "height": 20, "width": 20}],
        "annotations": [{"image_id": 1, "segmentation": outline} for outline in outlines],
    }
    Path("c.json").write_text(json.dumps(coco))
    shell("build c.json --format coco --box segmentation --cover overlap -o g.npz")
    expected = ndsegtree.rasterize_shapes(
        [[(0, 0), (4, 0), (0, 4)]], shape=(20, 20), cover="overlap"
    )
    expected[8:10, 10:12] += 1
    expected[:10, :12] += 2 * mask
    np.testing.assert_array_equal(ndsegtree.load("g.npz"), expected)
    shell("build c.json --format coco --box segmentation --cover overlap --shape 5,6 -o g.npz")
    np.testing.assert_allclose(
        ndsegtree.load("g.npz"), expected[:10, :12].reshape(5, 2, 6, 2).mean(axis=(1, 3))
    )
    coco["annotations"][1]["segmentation"] = [[1, 2, 3]]
    Path("c.json").write_text(json.dumps(coco))
    shell.refuses("build c.json --format coco --box segmentation", "record 2", "3 numbers")


def test_yolos_polygons_lie_among_its_boxes(shell):
    shell.write("labels/a.txt", "0 0.5 0.5 0.5 0.5 / 1 0 0 1 0 0 1 / 1 0 0 0.5 0 0.5 0.5 0 0.5 0.9")
    shell.write("labels/b.txt", "0 0.75 0.75 0.5 0.5")
    shell("build labels --format yolo --shape 4,4 --cover overlap -o g.npz")
    expected = ndsegtree.rasterize_shapes([[(0, 0), (4, 0), (0, 4)]], shape=(4, 4), cover="overlap")
    for first in range(3):
        expected[first : first + 2, first : first + 2] += 1
    np.testing.assert_array_equal(ndsegtree.load("g.npz"), expected)
    shell("build labels --format yolo --shape 4,4 --where 'score>0.5' -o g.npz")
    assert shell("query g.npz :,:") == "4"


@pytest.mark.parametrize("third", ["", " 2", " 1", " 0.87"])
@pytest.mark.parametrize("score", ["", " 0.9"])
def test_yolos_poses_are_not_taken_for_polygons(shell, third, score):
    keypoints = ["0.7 0.35", "0.62 0.5", "0.78 0.5", "0 0", "0.66 0.68", "0.74 0.68"]
    pose = "0 0.7 0.5 0.2 0.4 " + " ".join(keypoint + third for keypoint in keypoints) + score
    shell.write("labels/a.txt", pose)
    shell.refuses("build labels --format yolo -o g.npz", "a.txt", "poses", "--box geometry")


def test_a_polygon_that_looks_like_a_pose_is_read_when_it_is_asked_for(shell):
    ring = [(7, 5), (2, 4), (7, 3), (8, 4), (8, 7), (6, 7)]
    shell.write("a.txt", "0 " + " ".join(f"{x / 10} {y / 10}" for x, y in ring))
    shell.refuses("build a.txt --format yolo -o g.npz", "poses")
    shell("build a.txt --format yolo --box geometry --shape 10,10 -o g.npz")
    expected = ndsegtree.rasterize_shapes([ring], shape=(10, 10), cover="touch")
    np.testing.assert_array_equal(ndsegtree.load("g.npz"), expected)


def test_yolos_polygons_are_not_taken_for_poses(shell):
    rng = np.random.default_rng(0)
    for image in range(1000):
        angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(12, 40))) + rng.uniform(0, 7)
        radii = rng.uniform(0.02, 0.4, 2) * rng.uniform(0.8, 1, (len(angles), 1))
        ring = rng.random(2) + radii * np.transpose([np.cos(angles), np.sin(angles)])
        fractions = " ".join(f"{number:.6f}" for number in ring.clip(0, 1).flat)
        shell.write(f"labels/{image}.txt", f"0 {fractions}")
    shell("build labels --format yolo --shape 1,1 -o g.npz")
    assert 900 < int(shell("query g.npz :,:")) <= 1000


def test_a_first_row_with_a_shape_is_no_row_of_units(shell):
    shell.write("t.csv", "v,wkt / about 2,POINT (1 1) / 3,POINT (2 2)")
    shell.refuses("build t.csv --box wkt --value v -o g.npz", "line 2", "not a number")


def test_a_first_field_that_is_no_shape_is_a_bad_row(shell):
    table = {"place": ["unknown", "POINT (2 1)"], "v": [2, 3]}
    shell.write("t.csv", "v,place / 2,unknown / 3,POINT (2 1)")
    build = "build t.csv --box place --value v --shape 3,4 -o g.npz"
    shell.refuses(build, "line 2", "unknown")
    with pytest.raises(ValueError, match="unknown"):
        ndsegtree.build(table, "place", shape=(3, 4))

    shell.run(f"{build} --skip-bad-rows")
    with pytest.warns(UserWarning, match="unknown"):
        built = ndsegtree.build(table, "place", value="v", shape=(3, 4), skip_bad_rows=True)
    expected = [[0, 0, 0, 0], [0, 0, 3, 0], [0, 0, 0, 0]]
    assert np.asarray(built).tolist() == np.asarray(ndsegtree.load("g.npz")).tolist() == expected


def test_one_label_like_a_shape_leaves_its_column_one_of_labels(shell):
    names = ["Bay", "Cove", "Point (north)", "Reef"]
    shell.write("t.csv", " / ".join(["place", *names]))
    shell("build t.csv --box place --labels place -o g.npz")
    built = ndsegtree.build({"place": names}, "place", labels="place")
    for grid in (ndsegtree.load("g.npz"), built):
        assert list(grid.axes[0].labels) == names


def test_a_column_of_no_shapes_is_known_by_its_name(shell):
    np.save("g.npy", np.ones((2, 2)))
    shell.write("t.csv", "name,wkt / a, / b,")
    assert shell.run("query g.npy --boxes t.csv --box wkt --op cells")[:2] == (0, "0\n0\n")


@pytest.mark.parametrize("remark", ["```json", "// exported today"])
def test_json_under_a_remark_is_refused_for_that(shell, remark):
    shell.write("t.json", remark + ' / {"type": "FeatureCollection", "features": []}')
    shell.refuses("build t.json -o g.npz", "JSON under a comment")
