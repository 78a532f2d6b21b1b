"""Writes a starting corpus for each fuzz target."""

import gzip
import io
import tempfile
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import geopandas
import numpy as np
import openpyxl
import rasterio
import shapely
from openpyxl.utils.datetime import CALENDAR_MAC_1904

HERE = Path(__file__).parent
TABLES = [
    b'Title\n#a,b,c,d,v,k\n0,1e1,2,3.0,"1,5",1\r\n\n# note\n1,2,0.5,1,nan,1.0,extra\n',
    b"1;9;3;1.234,5\n2;3;4;-7\n",
    b'a  b  c  d  v  k\n0  1  2  3  "x y"  1\n',
    b"01/02/2024 1:05 PM\t2024-03-01T10:00:00.5+01:00\t5 Jan 2021\t2\n",
    b'#columns: k,a,b,c,d,v\n-,px,px,px,px,$\n"p\nq",0,1,2,3,$1.5\nr,0,1,2,3,(2)\nTotal,,,,,-.5\n',
    b"a|b|c|d|v|k\n---+---\n7|0|1|2|3|5%|1\n(1 row)\n",
    b"2024-W09-4T13,5Z;20240301T235960+0100[X];Fri, 1 Mar 2024 2 PM;1\n"
    b"2024-060;2024-04;2024-W10;1\n",
    b"chr1\t5\t9\nchr2\t0\tNULL\nchr1\t7\t8\n",
    b"a,b,c,d\n178,-178.5,0.5,0.25\n-10,400,1,0\n",
    b"2011-12-29T12:00,2012-01-02,2011-09-24T03:30,1.5\n",
    b"0 0.5 0.5 0.2 0.1 0.9\n1 0.054688 0.097222 0.005208 0.009259 0.5 7\n",
    b"chr1\t0\t100\tr\t0\t+\t0\t100\t0\t2\t10,10\t0,90\n",
    b"1,1,1,1,2,1,1,-1,-1,-1\n",
    b"track type=bedGraph\nchr1\t5\t9\t0.5\n",
    b"08:15,1-02:03:04\n25:10:00,02:03\n,1 day, 0:00:01.5\n",
    b"1761440400,1761530400.5\n1761444000,\n",
]
JSON = [
    b'[{"a": [0, 2.0], "b": {"c": 1}, "d": 1, "e": "y\\n", "f": "2024-01-01"}, {"a": null}]',
    b'{"images": [{"id": 1, "height": 9, "width": 9}], "categories": [{"id": 1, "name": "a"}],'
    b'"annotations": [{"image_id": 1, "category_id": 1, "bbox": [1, 2, 3.5, 4]}]}',
    b'{"type": "FeatureCollection", "features": [{"a": 0, "b": 1, "c": 2, "d": 1, "v": 1e2}]}',
    b'{"a": 0, "b": 1, "c": 2, "d": 1, "v": "3"}\n{"a": 1, "b": 2, "c": 2, "d": 1, "v": NaN}\n',
]
SHAPES = shapely.from_wkt(
    [
        "MULTIPOLYGON (((0 0, 8 1, 3 7, 0 0), (2 2, 4 2, 3 4, 2 2)), "
        "((170 0, -170 3, 175 5, 170 0)))",
        "GEOMETRYCOLLECTION (POINT Z (1 2 3), LINESTRING Z (0 0 0, 4.5 9 0, -9 9 0))",
    ]
)
OUTLINES = [
    b'{"images": [{"id": 1, "height": 4, "width": 3}], "annotations": ['
    b'{"image_id": 1, "segmentation": [[0, 0, 5, 1, 2, 3.5]]},'
    b'{"image_id": 1, "segmentation": {"size": [4, 3], "counts": [1, 9, 2]}},'
    b'{"image_id": 1, "segmentation": {"size": [4, 3], "counts": "192"}}]}',
    b"0 0.5 0.5 0.2 0.1\n1 0.1 0.1 0.9 0.2 0.4 0.8 0.3 0.3 0.75\n",
]
AUXILIARY = b'<PAMDataset><PAMRasterBand band="1"><NoDataValue>-1</NoDataValue><Scale>2</Scale>'
SCRIPTS = [
    b"update 1:9,:3 7\nquery :,2 # all\nupdate 0,0 1e30\nupdate :,: -0.5\nquery 3..4,:\n",
    b"assign : 3\nmultiply 2:30 -4\nadd 7 9223372036854775807\nquery 1:\n",
    b"update 2020-01-01T03:00:2020-01-02,1 4\nquery 2020-01-01,:\nquery 1,2,3\n",
    b"update Jan 1, 2020, 3 PM..2020W014,1 4\nquery 2020-001T03,5,:\n",
]


def write(target: str, seeds: list[bytes]) -> None:
    (HERE / "corpus" / target).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (HERE / "corpus" / target / f"seed-{number}").write_bytes(seed)


def unpacked(path: Path) -> bytes:
    """A saved grid in the form that the `saved` target packs again."""
    with zipfile.ZipFile(path) as archive:
        meta = archive.read("meta.npy").split(b"\n", 1)[1].decode("utf-32-le").encode()
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    arrays = [members.get("cells") or members["values"]]
    arrays += [members.get(name, b"") for name in ("lo", "hi", "counts", "sums")]
    return meta + b"\n" + b"|~|".join(arrays)


def workbook() -> bytes:
    """In the form that the `workbook` target packs again."""
    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(list("abcdvk"))
    book.active.append([0, 1, 2, 3, 0.5, "p"])
    book.active.append([datetime(2025, 1, 1), datetime(2025, 1, 2, 3), "x", timedelta(0.1), True])
    book.active.merge_cells("F2:F3")
    book.save(packed)
    names = ["worksheets/sheet1.xml", "styles.xml", "workbook.xml", "_rels/workbook.xml.rels"]
    with zipfile.ZipFile(packed) as archive:
        sheet, *others = (archive.read(f"xl/{name}") for name in names)
        others.append(archive.read("_rels/.rels"))
    # openpyxl writes each text in its cell, and Excel in a shared list.
    sheet = sheet.replace(b't="inlineStr"><is><t>p</t></is>', b't="s"><v>0</v>')
    return b"|~|".join([sheet, b"<sst><si><t>p</t></si></sst>", *others])


def geotiff(dtype: str, compress: str, is_tiled: bool = False) -> bytes:
    """A tiled one has a mask too."""
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 5, 0, -1, 9), "nodata": 0}
    place |= {"tiled": True, "blockxsize": 16, "blockysize": 16} if is_tiled else {}
    side = 18 if is_tiled else 3
    with rasterio.MemoryFile() as file:
        with file.open("GTiff", side, side, 1, dtype=dtype, compress=compress, **place) as tiff:
            tiff.write(np.eye(side, dtype=dtype), 1)
            if is_tiled:
                tiff.write_mask(np.eye(side, dtype=bool))
        return file.read()


def shape_files() -> list[bytes]:
    """Shapes in each notation, and a shapefile in the form that the `shapes` target takes."""
    frame = geopandas.GeoDataFrame({"v": [1.5, 2]}, geometry=SHAPES, crs=32633)
    with tempfile.TemporaryDirectory() as folder:
        frame[:1].to_file(f"{folder}/s.shp")
        endings = ["shp", "shx", "dbf", "cpg", "prj"]
        parts = [Path(f"{folder}/s.{ending}").read_bytes() for ending in endings]
    texts = [frame.to_json(), frame.to_wkt().to_csv()]
    return [b"\n----\n".join(parts), *shapely.to_wkb(SHAPES), *map(str.encode, texts), *OUTLINES]


def for_each_command(inputs: list[bytes], commands: int = 18) -> list[bytes]:
    """The first byte of an input picks a command line."""
    return [bytes([choice]) + data for choice in range(commands) for data in inputs]


kinds = [("int16", "none"), ("uint8", "lzw"), ("float32", "deflate")]
tiffs = [geotiff(*kind, is_tiled) for kind in kinds for is_tiled in (False, True)]
array = io.BytesIO()
np.save(array, np.eye(2, dtype=">f4").T)
write("raster", [*tiffs, array.getvalue(), AUXILIARY])
packed_tables = [gzip.compress(TABLES[0]), TABLES[1].decode().encode("utf-16")]
write("table", for_each_command([*TABLES, *packed_tables]))
write("json", for_each_command(JSON))
write("workbook", for_each_command([workbook()]))
write("shapes", for_each_command(shape_files(), commands=6))
write("script", for_each_command(SCRIPTS, commands=7))
fixtures = sorted((HERE / "../crates/ndsegtree/tests/fixtures").glob("*.npz"))
write("saved", [*(path.read_bytes() for path in fixtures), *map(unpacked, fixtures)])
