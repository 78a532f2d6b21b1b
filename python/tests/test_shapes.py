"""`rasterize_shapes` and `query_shapes`, against shapely, rasterio and exactextract."""

import json
import struct
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest
import rasterio.features
import rasterio.transform
import shapely
import zarr

import ndsegtree
from ndsegtree import query_shapes, rasterize_shapes

SHAPE = (14, 19)
EXTENT = ((51.4, 50.0), (-0.7, 1.2))
TRANSFORM = rasterio.transform.from_bounds(-0.7, 50.0, 1.2, 51.4, 19, 14)
PLACE = {"shape": SHAPE, "extent": EXTENT}
SQUARE = shapely.box(1, 1, 3, 3)


def cell_boxes():
    ys, xs = np.linspace(*EXTENT[0], 15), np.linspace(*EXTENT[1], 20)
    return shapely.box(xs[:-1], ys[1:, None], xs[1:], ys[:-1, None])


def star(rng):
    angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(5, 30)))
    radii = rng.uniform(0.05, 0.6, (len(angles), 1))
    centre = rng.uniform((-0.9, 49.8), (1.4, 51.6))
    ring = centre + radii * np.column_stack([np.cos(angles), np.sin(angles)])
    return shapely.make_valid(shapely.Polygon(ring), method="structure")


def random_shapes(seed, count=25):
    """Polygons with holes and several parts, some of which leave the grid."""
    rng = np.random.default_rng(seed)
    shapes = [star(rng).symmetric_difference(star(rng)) for _ in range(count)]
    return [shape.difference(shape.representative_point().buffer(0.03)) for shape in shapes]


def shares(shape):
    cells = cell_boxes()
    return shapely.area(shapely.intersection(cells, shape)) / shapely.area(cells)


@pytest.mark.parametrize("seed", range(3))
def test_each_rule_takes_the_cells_that_other_libraries_do(seed):
    shapes, add = random_shapes(seed), rasterio.enums.MergeAlg.add
    by_centre = rasterio.features.rasterize(shapes, SHAPE, transform=TRANSFORM, merge_alg=add)
    np.testing.assert_array_equal(rasterize_shapes(shapes, **PLACE), by_centre)
    np.testing.assert_array_equal(
        rasterize_shapes(shapes, shape=SHAPE, transform=TRANSFORM), by_centre
    )
    weights = np.array([shares(shape) for shape in shapes])
    touched = rasterize_shapes(shapes, cover="touch", **PLACE)
    np.testing.assert_array_equal(touched, (weights > 0).sum(axis=0))
    values = np.arange(len(shapes)) + 1.0
    by_area = rasterize_shapes(shapes[:3], values[:3], cover="overlap", **PLACE)
    np.testing.assert_allclose(by_area, np.tensordot(values[:3], weights[:3], 1), atol=1e-11)
    np.testing.assert_array_equal(by_area == 0, weights[:3].sum(axis=0) == 0)
    spread = rasterize_shapes(shapes, values, cover="overlap", spread=True, **PLACE)
    densities = values / shapely.area(shapes) * 0.01
    np.testing.assert_allclose(spread, np.tensordot(densities, weights, 1), atol=1e-10)
    means = rasterize_shapes(shapes, values, cover="overlap", op="mean", **PLACE)
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(means, np.tensordot(values, weights, 1) / weights.sum(axis=0))


@pytest.mark.parametrize("op", ["sum", "product", "min", "max", "and", "or", "xor", "gcd"])
@pytest.mark.parametrize("cover", ["centre", "touch"])
def test_a_rectangle_gives_the_cells_of_its_box(op, cover):
    rng = np.random.default_rng(0)
    south, north = np.sort(rng.choice(29, (2, 12), replace=False), axis=0) / 20 + 50
    west, east = np.sort(rng.choice(39, (2, 12), replace=False), axis=0) / 20 - 0.7
    table = {"s": south, "n": north, "w": west, "e": east, "v": rng.integers(1, 7, 12)}
    boxes = ndsegtree.build(table, "s:n,w:e", "v", op=op, cover=cover, **PLACE)
    rectangles = shapely.box(west, south, east, north)
    cells = rasterize_shapes(rectangles, table["v"], op=op, cover=cover, **PLACE)
    assert type(cells) is np.ndarray
    np.testing.assert_array_equal(cells, np.asarray(boxes))


def test_voronoi_cells_share_out_every_cell():
    seats = shapely.multipoints(
        np.random.default_rng(0).integers((-7, 500), (12, 514), (40, 2)) / 10
    )
    tiles = shapely.get_parts(shapely.voronoi_polygons(seats, extend_to=shapely.box(-9, 40, 9, 60)))
    assert (rasterize_shapes(tiles, **PLACE) == 1).all()
    np.testing.assert_allclose(rasterize_shapes(tiles, cover="overlap", **PLACE), 1, 0, 1e-12)


def test_parts_that_overlap_count_once_and_a_ring_that_crosses_itself_is_even_odd():
    rng = np.random.default_rng(1)
    parts = [star(rng) for _ in range(12)]
    found = rasterize_shapes([shapely.GeometryCollection(parts)], cover="overlap", **PLACE)
    np.testing.assert_allclose(found, shares(shapely.union_all(parts)), atol=1e-11)
    scribble = rng.uniform((-0.7, 50), (1.2, 51.4), (25, 2))
    found = rasterize_shapes([scribble], cover="overlap", **PLACE)
    filled = shapely.make_valid(shapely.Polygon(scribble))
    np.testing.assert_allclose(found, shares(filled), atol=1e-11)


class Feature:
    __geo_interface__ = {
        "type": "Feature",
        "properties": {"x": {1}},
        "geometry": SQUARE.__geo_interface__,
    }


@pytest.mark.parametrize(
    "shape",
    [
        SQUARE.reverse(),
        shapely.force_3d(SQUARE, 7),
        shapely.MultiPolygon([SQUARE, SQUARE]),
        shapely.GeometryCollection([shapely.GeometryCollection([SQUARE]), shapely.Point(2, 2)]),
        SQUARE.wkb,
        SQUARE.wkb_hex,
        shapely.to_wkb(shapely.force_3d(SQUARE), byte_order=0, flavor="iso"),
        shapely.to_wkb(shapely.set_srid(SQUARE, 4326), hex=True, include_srid=True),
        SQUARE.wkt.lower(),
        "SRID=4326;POLYGON ZM ((1 1 0 5, 3 1 0 5, 3 3 0 5, 1 3 0 5))",
        SQUARE.__geo_interface__,
        {
            "coordinates": np.array([[[1, 1, 9], [3, 1, 9], [3, 3, 9], [1, 3, 9]]]),
            "type": "Polygon",
        },
        shapely.to_geojson(SQUARE),
        Feature(),
        [(1, 1), (3, 1), (3, 3), (1, 3)],
        np.array([[[1, 1]], [[3, 1]], [[3, 3]], [[1, 3]]], np.int32),
    ],
)
def test_a_shape_may_come_in_any_form(shape):
    nothing = [
        None,
        np.nan,
        shapely.Polygon(),
        shapely.Point().wkb,
        "POINT EMPTY",
        np.zeros((0, 2)),
    ]
    expected = np.pad(np.ones((2, 2)), 1)
    for cover in ("centre", "touch", "overlap"):
        cells = rasterize_shapes([*nothing, shape], shape=(4, 4), cover=cover)
        np.testing.assert_array_equal(cells, expected)
    answers = query_shapes(np.ones((4, 4)), [*nothing, shape], ["sum", "mean"])
    np.testing.assert_array_equal(answers["sum"], [0] * 6 + [4])
    np.testing.assert_array_equal(answers["mean"], [np.nan] * 6 + [1])


def nested(depth):
    shape = SQUARE.__geo_interface__
    for _ in range(depth):
        shape = {"type": "GeometryCollection", "geometries": [shape]}
    return shape


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ([(0, 0), (1, np.nan), (1, 1)], "not finite"),
        ("LINESTRING (0 0, inf 1)", "not finite"),
        ({"type": "Point", "coordinates": [np.inf, 0]}, "not finite"),
        (SQUARE.wkb[:-3], "WKB is damaged"),
        (SQUARE.wkb + SQUARE.wkb, "WKB is damaged"),
        (struct.pack("<BII", 1, 3, 2**32 - 1), "WKB is damaged"),
        (SQUARE.wkb_hex[:-1], "WKB is damaged"),
        (struct.pack("<BII", 1, 7, 1) * 17 + SQUARE.wkb, "limit of 16"),
        (struct.pack("<BII", 1, 7, 1) * 100_000 + SQUARE.wkb, "limit of 16"),
        ("GEOMETRYCOLLECTION(" * 100_000, "limit of 16"),
        (nested(17), "limit of 16"),
        ("POLYGON ((0 0, 1 1", "cut short"),
        ("POINT (1 1) POINT (2 2)", "goes on"),
        ({"type": "Polygon", "coordinates": [[0, 0], [1, 1], [1, 0]]}, "nested as its type needs"),
        ({"type": "Point", "coordinates": [[0, 0], [1, 1]]}, "nested as its type needs"),
        ({"type": "Circle", "coordinates": [0, 0]}, "Circle"),
        ("Paris", "no point, line or polygon"),
        ([0, 0, 2, 2], r"\(n, 2\)"),
    ],
    ids=lambda item: str(item)[:30].encode("ascii", "replace").decode(),
)
def test_a_bad_shape_is_refused_with_its_row(shape, cause):
    with pytest.raises(ValueError, match=f"row 1: .*{cause}"):
        rasterize_shapes([nested(16), shape], shape=(4, 4))


def test_arguments_that_cannot_be_meant_are_refused():
    with pytest.raises(ndsegtree.BoxError, match="none of the shapes meets the grid"):
        query_shapes(np.ones(SHAPE), [SQUARE], extent=EXTENT)
    with pytest.raises(TypeError, match="in a list"):
        rasterize_shapes(SQUARE, shape=(4, 4))
    with pytest.raises(ValueError, match="GDAL's order"):
        rasterize_shapes([SQUARE], shape=SHAPE, transform=TRANSFORM.to_gdal())
    for options in ({"op": "max"}, {"dtype": int}):
        with pytest.raises(ValueError, match="cover='overlap' divides values"):
            rasterize_shapes([SQUARE], shape=(4, 4), cover="overlap", **options)
    scribble = np.random.default_rng(0).uniform(0, 4, (10_000, 2))
    with pytest.raises(ValueError, match="row 0: .*cross more than"):
        rasterize_shapes([scribble], shape=(4, 4), cover="overlap")
    assert rasterize_shapes([], shape=(2, 2)).tolist() == [[0, 0], [0, 0]]
    assert query_shapes(np.ones((2, 2)), []).shape == (0,)


def test_many_shapes_go_in_several_batches():
    values = np.arange(3000)
    strips = shapely.box(values % 5, 0, values % 5 + 1, 1000)
    cells = rasterize_shapes(strips, values, shape=(1000, 5), dtype="int32")
    assert cells.dtype == np.int32 and (cells == values.reshape(-1, 5).sum(axis=0)).all()


def test_zonal_statistics_are_those_of_exactextract():
    exactextract = pytest.importorskip("exactextract")
    shapes, cells = random_shapes(4), np.random.default_rng(0).normal(size=SHAPE)
    cells[cells > 1] = -9999
    raster = exactextract.raster.NumPyRasterSource(cells, -0.7, 50.0, 1.2, 51.4, nodata=-9999)
    features = [{"type": "Feature", "geometry": shape.__geo_interface__} for shape in shapes]
    theirs = exactextract.exact_extract(
        raster, features, ["sum", "mean", "min", "max", "count"], output="pandas"
    )
    ours = query_shapes(
        cells, shapes, ["sum", "mean", "min", "max", "cells"], transform=TRANSFORM, nodata=-9999
    )
    np.testing.assert_allclose(
        np.column_stack(list(ours.values())), theirs.astype(float), 1e-5, 1e-5
    )


@pytest.mark.parametrize("dtype", ["?", "u1", "i2", ">i4", "u4", "i8", "u8", "f2", "f4", "f8"])
@pytest.mark.parametrize("cover", ["centre", "overlap"])
def test_every_aggregate_leaves_out_cells_with_no_data(dtype, cover):
    rng, shapes = np.random.default_rng(5), random_shapes(5, 8)
    cells = rng.integers(0, 9, SHAPE).astype(dtype)
    if cells.dtype.kind == "f":
        cells[cells == 2] = np.nan
    masked = np.ma.MaskedArray(cells, rng.random(SHAPE) < 0.1)
    has_data = ~masked.mask & (cells == cells) & (cells != 7)
    names = ["sum", "mean", "cells", "count", "min", "max", "median", "p90", "argmax"]
    answers = query_shapes(masked, shapes, names, extent=EXTENT, cover=cover, nodata=7)
    for row, shape in enumerate(shapes):
        weights = (
            rasterize_shapes([shape, shapely.Point(0, 51)], [1, 0], cover=cover, **PLACE) * has_data
        )
        own, taken = cells[weights > 0].astype(float), weights[weights > 0]
        expected = [own @ taken, np.nan, taken.sum(), taken[own != 0].sum(), *[np.nan] * 4]
        place = None
        if len(own):
            expected[1] = own @ taken / taken.sum()
            expected[4:] = [own.min(), own.max(), np.median(own), np.percentile(own, 90)]
            y, x = np.argwhere(weights > 0)[own.argmax()]
            place = pytest.approx((51.35 - y / 10, -0.65 + x / 10))
        assert [answers[name][row] for name in names[:-1]] == pytest.approx(expected, nan_ok=True)
        assert answers["argmax"][row] == place


def test_sums_of_integers_are_exact():
    cells = np.full((4, 4), 2**62 + 1)
    assert query_shapes(cells, [SQUARE], cover="centre").tolist() == [2**64 + 4]
    assert query_shapes(cells.astype("u1"), [SQUARE], "xor", cover="touch").tolist() == [0]
    assert query_shapes(cells, [SQUARE], "max").tolist() == [2**62 + 1]


def test_arrays_that_are_read_in_blocks_give_the_same_answers(tmp_path):
    """Each of these arrays has several blocks of 32 MiB, along its layers, rows or columns."""
    rng, shapes = np.random.default_rng(6), random_shapes(6, 6)
    cube = rng.integers(0, 1000, (3, 2, 1100, 1500)).astype(float)
    ask = {"op": ["sum", "mean", "max", "cells"], "extent": EXTENT, "nodata": 5}
    expected = query_shapes(cube, shapes, **ask)
    assert expected["sum"].shape == (6, 3, 2)
    np.testing.assert_array_equal(
        expected["sum"][:, 2, 1], query_shapes(cube[2, 1], shapes, **ask)["sum"]
    )

    np.save(tmp_path / "cube.npy", cube)
    stored = [np.load(tmp_path / "cube.npy", mmap_mode="r"), np.asfortranarray(cube)]
    for chunks in [(1, 1, 1100, 1500), (3, 2, 1100, 400), (3, 2, 700, 800)]:
        stored.append(zarr.array(cube, chunks=chunks, compressor=None, zarr_format=2))
    for array in stored:
        for name, answers in query_shapes(array, shapes, **ask).items():
            np.testing.assert_allclose(answers, expected[name], 1e-12)


def test_a_private_map_keeps_its_changes(tmp_path):
    np.save(tmp_path / "ones.npy", np.ones((4, 4)))
    cells = np.load(tmp_path / "ones.npy", mmap_mode="c")
    cells[1, 1] = 5
    assert query_shapes(cells, [SQUARE]).tolist() == [8] and cells[1, 1] == 5


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak of memory as Linux gives it")
def test_a_memory_map_is_not_kept_in_memory(tmp_path):
    program = """if True:
        import sys, numpy as np, ndsegtree
        cells = np.memmap(sys.argv[1], np.float32, "w+", shape=(16_000, 16_000))
        ring = [(0, 0), (16_000, 0), (16_000, 16_000), (0, 16_000)]
        assert ndsegtree.query_shapes(cells, [ring], "cells")[0] == cells.size
        print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    """
    kilobytes = subprocess.check_output([sys.executable, "-c", program, tmp_path / "cells"])
    assert int(kilobytes) < 250_000


def test_a_grid_brings_its_axes_and_its_cells_with_no_data():
    shapes, cells = random_shapes(7, 5), np.random.default_rng(7).integers(0, 4, SHAPE)
    grid = ndsegtree.build(from_=cells, extent=EXTENT, nodata=0)
    expected = query_shapes(cells, shapes, "mean", extent=EXTENT, nodata=0)
    np.testing.assert_array_equal(query_shapes(grid, shapes, "mean"), expected)
    peaks = ndsegtree.build({"g": [SQUARE], "v": [4]}, "g", "v", op="max", like=np.zeros((4, 4)))
    assert query_shapes(peaks, [shapely.box(0, 0, 4, 4)], ["min", "cells"]) == {
        "min": [4],
        "cells": [4],
    }


def test_the_countries_have_their_areas():
    text = (Path(__file__).parents[2] / "examples/countries.geojson").read_text("utf-8")
    collection = json.loads(text)
    areas = [shapely.geometry.shape(one["geometry"]).area for one in collection["features"]]
    found = query_shapes(np.ones((360, 720)), collection, extent=((90, -90), (-180, 180)))
    np.testing.assert_allclose(found / 4, areas, 1e-12)


def test_a_centre_just_inside_a_corner_is_inside():
    coast = shapely.Polygon([(43.45, 68.57), (46.250000000000114, 68.25), (46.8, 67.7), (43, 67)])
    globe = rasterio.transform.from_bounds(-180, -90, 180, 90, 720, 360)
    cells = rasterize_shapes([coast], shape=(360, 720), transform=globe)
    assert cells[43, 452] == coast.contains(shapely.Point(46.25, 68.25)) == 1


def interiors_meet(triangle, west, south, east, north):
    """Exactly: whether no side of a triangle or of a cell parts the two."""
    (xs, ys), corners = zip(*triangle, strict=True), list(product([west, east], [south, north]))
    if max(xs) <= west or min(xs) >= east or max(ys) <= south or min(ys) >= north:
        return False

    def turn(a, b, c):
        return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])

    sides = [(*triangle[k:], *triangle[:k]) for k in range(3)]
    return all(any(turn(a, b, at) * turn(a, b, c) > 0 for at in corners) for a, b, c in sides)


def test_the_thinnest_sliver_touches_a_cell_that_floats_hold_exactly():
    rng = np.random.default_rng(0)
    sides = list(pairwise(Fraction(half, 2) for half in range(-4, 5)))
    for _ in range(400):
        corners = rng.integers(-19, 20, (3, 2)) / 10 + rng.choice([0, 0, 1e-13], (3, 2))
        found = rasterize_shapes([corners], shape=(8, 8), extent=[(-2, 2)] * 2, cover="touch")
        exact = [tuple(map(Fraction, corner)) for corner in corners]
        expected = [[interiors_meet(exact, w, s, e, n) for w, e in sides] for s, n in sides]
        assert shapely.Polygon(corners).area < 1e-9 or np.array_equal(found, expected), corners
