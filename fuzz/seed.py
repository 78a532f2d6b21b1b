"""Writes a starting corpus for each fuzz target."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import rasterio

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
    b'[{"a": [0, 2.0], "b": {"c": 1}, "d": 1, "e": "y\\n", "f": "2024-01-01"}, {"a": null}]',
    b'{"images": [{"id": 1, "height": 9, "width": 9}], "categories": [{"id": 1, "name": "a"}],'
    b'"annotations": [{"image_id": 1, "category_id": 1, "bbox": [1, 2, 3.5, 4]}]}',
    b"0 0.5 0.5 0.2 0.1 0.9\n",
    b"1,1,1,1,2,1,1,-1,-1,-1\n",
    b"track type=bedGraph\nchr1\t5\t9\t0.5\n",
    b"1761440400,1761530400.5\n1761444000,\n",
]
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
        names = [f"{name}.npy" for name in ("cells", "values", "lo", "hi")]
        arrays = [archive.read(name) for name in names if name in archive.namelist()]
    return meta + b"\n" + b"|~|".join(arrays)


def workbook() -> bytes:
    """With its members stored as they are, so that changes reach the XML."""
    book, packed, stored = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(list("abcdv"))
    book.active.append([0, 1, 2, 3, 0.5])
    book.save(packed)
    with zipfile.ZipFile(packed) as old, zipfile.ZipFile(stored, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
    return stored.getvalue()


def geotiff(dtype: str, compress: str) -> bytes:
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 5, 0, -1, 9), "nodata": 0}
    with rasterio.MemoryFile() as file:
        with file.open("GTiff", 3, 3, 1, dtype=dtype, compress=compress, **place) as tiff:
            tiff.write(np.eye(3, dtype=dtype), 1)
        return file.read()


write("raster", [geotiff("int16", "none"), geotiff("uint8", "lzw"), geotiff("float32", "deflate")])
tables = [*TABLES, workbook(), gzip.compress(TABLES[0]), TABLES[1].decode().encode("utf-16")]
write("table", [bytes([choice]) + table for choice in range(14) for table in tables])
write("script", [bytes([choice]) + script for choice in range(7) for script in SCRIPTS])
fixtures = sorted((HERE / "../crates/ndsegtree/tests/fixtures").glob("*.npz"))
write("saved", [*(path.read_bytes() for path in fixtures), *map(unpacked, fixtures)])
