"""The advice of each error leads to the right answer when it is followed."""

import gzip
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from PIL import Image

import ndsegtree

FIXTURES = Path(__file__).parents[2] / "crates/ndsegtree/tests/fixtures"
NEW_YORK = "--time 0=hour --zone America/New_York"
NIGHT = "s,e / 2025-11-02 00:00,2025-11-02 01:30"
JULY = "s,e / 2025-07-01,2025-07-03"
OFFSETS = "t / 2025-07-01T23:30-07:00 / 2025-07-02T23:30-08:00"
TOTAL = "k,a,b,v / p,0,1,2 / q,1,2,3 / North total,0,2,5"
QUOTES = 'n,a,b / p,0,1 / ",1,2 / q,2,3 / ",3,4'
SPLICED = "chr1\t0\t5\tg\t0\t+\t0\t5\t0\t2\t1,2\t0,3"
PAIR = "chr1\t0\t2\tchr2\t1\t2"
RESULT = json.dumps([{"image_id": 1, "bbox": [1, 0, 1, 1]}])
FAR_RESULT = json.dumps([{"image_id": 1, "bbox": [10, 10, 10, 10]}])
ANNOTATED = json.dumps({"images": [], "annotations": json.loads(RESULT)})
ODD = 2**53 + 1

# A table, the options of `build` that fail, the advice, and the cells that it leads to. The advice
# is added to the options, unless other options follow.
BUILDS = [
    ("a,b / 0,2", "", "--box a:b", [1, 1]),
    ("0,2", "--box a:b", "as numbers from 1", [1, 1], "--box 1:2"),
    ("0,2", "--box a:b --header no", "as numbers from 1", [1, 1], "--box 1:2 --header no"),
    ("a,b / 0.5,1", "--box a:b", "an --extent and a --shape", [0, 1], "+ --extent 0:1 --shape 2"),
    ("a / 0.5", "--box a --extent 0:1", "one cell in --shape", [0, 1], "+ --shape 2"),
    ("a,b / -1,1", "--box a:b", "starts below zero", [1, 1], "+ --extent -1:1 --shape 2"),
    ("a,b / 1,3", "--box a:b --shape 2", "at least 3", [0, 1, 1], "--box a:b --shape 3"),
    ("a,b / 0,4", "--box a:b --shape 2", "--clip", [1, 1]),
    (
        "a / 3",
        "--box a --extent 0:2 --shape 2",
        "a wider --extent",
        [0, 1],
        "--box a --extent 0:4 --shape 2",
    ),
    ("a / 2", "--box a --shape 2", "--base 1", [0, 1]),
    ("a / 0", "--box a --base 1", "leave out --base 1", [1], "--box a"),
    (
        "a,b / 0,2",
        "--box a:b --shape 2 --ends inclusive",
        "leave out --ends inclusive",
        [1, 1],
        "--box a:b --shape 2",
    ),
    ("a,b / 1,2", "--box a+b --shape 2", "write a:b", [0, 1], "--box a:b --shape 2"),
    ("a,b / 2,1", "--box a:b", "write a+b", [0, 0, 1], "--box a+b"),
    ("x,y / 1,0", "--box x,y --shape 1,2", "--box y,x", [[0, 1]], "--box y,x --shape 1,2"),
    ("a,b / 3,1", "--box a:b --extent 0:4 --shape 4", "--wrap", [1, 0, 0, 1], "+ --wrap a"),
    ("a,b,v / 1,1,4", "--box a:b --value v --spread --shape 2", "--ends inclusive", [0, 4]),
    ("a,b", "--box a:b", "needs a --shape", [0], "+ --shape 1"),
    ("a,b / 0,1 / 1,", "--box a:b --shape 3", "--open-ends", [1, 1, 1]),
    ("a,b / 2,3 / ,1", "--box a:b", "--open-starts", [1, 0, 1]),
    ("a,v / 0,1 / 1,", "--box a --value v", "--skip-bad-rows", [1]),
    (
        "a,b,v / 0,,4",
        "--box a:b --value v --spread --open-ends",
        "in --shape",
        [2, 2],
        "+ --shape 2",
    ),
    ("k / p / q / p", "--box k", "--labels 0", [2, 1]),
    # Times
    (JULY, "--box s:e", "--time 0=day", [1, 1]),
    ("s", "--box s --time s=day", "@START", [0], "--box s --time s=day@2025-07-01 --shape 1"),
    (
        JULY,
        "--box s:e --time s=day@2025-07-02",
        "an earlier @START",
        [0, 1, 1],
        "--box s:e --time s=day@2025-06-30",
    ),
    (
        JULY,
        "--box s:e --time s=day --wrap s",
        "its @START",
        [1, 1],
        "--box s:e --time s=day@2025-07-02 --shape 2 --wrap s",
    ),
    ("s,e / 01/02/2025,02/02/2025", "--box s:e --time s=day", "--date-order dmy", [1]),
    ("s,e / 01/02/2025,01/03/2025", "--box s:e --time s=day", "--date-order mdy", [1]),
    ("s,e / 0,7200", "--box s:e --time s=hour", "--time-format", [1, 1], "+ --time-format epoch"),
    ("s,e / 18:00,06:00", "--box s:e --time s=6h", "--wrap", [1, 0, 0, 1], "+ --wrap s"),
    ("s,n / 2025-07-01,90", "--box s+n --time s=hour", "--size-unit minute", [1, 0.5]),
    ("s,n / 2025-07-01,2", "--box s+n --time s=day", "--size-unit day", [1, 1]),
    ("s,n / 2025-07-01,01:30", "--box s+n --time s=hour", "--size-unit hour", [1, 0.5]),
    ("s,n / 2025-07-01,01:30", "--box s+n --time s=1m", "--size-unit minute", [1, 0.5]),
    (JULY + " / 2025-07-02,9999-12-31", "--box s:e --time s=day", "--open-ends", [1, 2]),
    (JULY + " / 0001-01-01,2025-07-02", "--box s:e --time s=day", "--open-starts", [2, 1]),
    (OFFSETS, "--box t --time t=day", "--zone -07:00", [1, 0, 1]),
    (OFFSETS, "--box t --time t=day", "--zone such as", [1, 1], "+ --zone Europe/Paris"),
    (NIGHT, f"--box s:e {NEW_YORK}", "--repeated-times first", [1, 0.5]),
    (NIGHT, f"--box s:e {NEW_YORK}", "--repeated-times last", [1, 1, 0.5]),
    # The way that a table is written
    ('a,v / 0,"1,234"', "--box a --value v", "--decimal point", [1234]),
    ('a,v / 0,"1,234"', "--box a --value v", "--decimal comma", [1.234]),
    ("a;v / 0;1,5", "--box a --value v --decimal point", "--decimal", [1.5], "--box a --value v"),
    ("a,v / 0,$1 / 1,€2", "--box a --value v", "--where", [1], "+ --where a=0"),
    (TOTAL, "--box a:b --value v", "--totals yes", [2, 3]),
    (TOTAL, "--box a:b --value v", "--totals no", [7, 8]),
    ("a,b / 0,1 / 1,2,x", "--box a:b", "--ragged", [1, 1]),
    (QUOTES, "--box a:b", "--quotes no", [1, 1, 1, 1]),
    (QUOTES, "--box a:b", "--quotes yes", [1, 0, 0, 1]),
    ('n,a,b / p,0,1 / "q,1,2', "--box a:b", "--quotes no", [1, 1]),
    ("n,a,b / p,0,1 / #q,1,2", "--box a:b", "--comments yes", [1]),
    ("n,a,b / p,0,1 / #q,1,2", "--box a:b", "--comments no", [1, 1]),
    ("p / q / q", "--box 1 --labels 0", "--header yes", [2]),
    ("p / q / q", "--box 1 --labels 0", "--header no", [1, 2]),
    ("0,3 / a,b / 0,1", "--box a:b", "--header yes", [1]),
    ("a,b / 1,2,3 / 2,2,3", "--box a:b", "--row-names yes", [0, 0, 2]),
    ("a,b / 1,2,3 / 2,2,3", "--box a:b", "--row-names no", [0, 1]),
    ("k,a / car,0 / Car,1", "--box a --where k=car", "--where k=Car", [1, 1]),
    ("k,a / car,0 / Car,1", "--box a --where k=car", "--where k!=Car", [1]),
    (
        "k\nЮг\nЮг\n".encode("cp1251"),
        "--box k --labels k",
        "windows-1251",
        [2],
        "+ --encoding windows-1251",
    ),
    ("a\n1\n".encode("utf-16-le"), "--box a", "utf-16le", [0, 1], "+ --encoding utf-16le"),
    # Types and storage
    (f"a,v / 0,{ODD} / 1,0.5", "--box a --value v", "--dtype f64", [2**53, 0.5]),
    (f"a,v / 0,{2**126} / 0,{2**126}", "--box a --value v", "--dtype f64", [2**127]),
    (
        f"a,v / 0,{2**62} / 0,{2**62}",
        "--box a --value v --dtype i64",
        "leave out --dtype",
        [2**63],
        "--box a --value v",
    ),
    (
        "a,b,v / 0,0.5,2",
        "--box a:b --value v --extent 0:1 --shape 1 --dtype i64",
        "--cover touch",
        [2],
    ),
    (
        f"a,b,v / 0,0.5,{ODD}",
        "--box a:b --value v --extent 0:1 --shape 1",
        "--dtype f64",
        [2**52],
    ),
    ("a,v / 0,2 / 0,3", "--box a --value v --op max --storage lazy", "--update add", [5]),
    (
        "a,v / 0,2 / 0,3",
        "--box a --value v --op max --storage lazy",
        "leave out --storage lazy",
        [3],
        "--box a --value v --op max",
    ),
    # Genomes and detections
    ("chr1\t0\t2", "", "--format bed", [[1, 1]]),
    ("chr1\t0\t2\t7", "--format bed", "--value 4", [[7, 7]]),
    ("chr1\t0\t2\t7", "--format bed", "--box 1,2:3", [[1, 1]]),
    (SPLICED, "--format bed", "--split", [[1, 0, 0, 1, 1]]),
    (SPLICED, "--format bed", "--box 1,2:3", [[1, 1, 1, 1, 1]]),
    (SPLICED, "--box 1,2:3 --split", "--format bed", [[1, 0, 0, 1, 1]], "--format bed --split"),
    (PAIR, "", "--box 1,2:3,4,5:6 --labels 0,2", [[[[0, 1]], [[0, 1]]]]),
    (PAIR, "--format bed", "--box 1,2:3 --labels 0", [[1, 1]]),
    ("chr1\t1\t5", "--format bed --lengths sizes", "--clip", [[0, 1, 1, 0, 0]]),
    ("chr1\t0\t1 / chr2\t0\t1", "--format bed --lengths sizes", "--clip", [[1, 0, 0], [0, 0, 0]]),
    (RESULT, "", "--format coco", [[0, 1]]),
    (RESULT, "--format yolo", "--format coco", [[0, 1]], "--format coco"),
    (ANNOTATED, "--box x,y", "--format coco", [[0, 1]], "--format coco"),
    ("0 0.75 0.5 0.5 1", "--shape 1,2", "--format yolo", [[0, 1]]),
    ("1,1,2,1,1,1,0.9,-1,-1,-1", "", "--format mot", [[0, 1]]),
    (
        "0 0.75 0.5 0.5 1 7",
        "--format yolo --shape 1,2 --value score",
        "its column is id",
        [[0, 7]],
        "--format yolo --shape 1,2 --value id",
    ),
    (
        FAR_RESULT,
        "--format coco --shape 2,2",
        "--extent 0:HEIGHT,0:WIDTH",
        [[0, 0], [0, 1]],
        "+ --extent 0:20,0:20",
    ),
    (FAR_RESULT, "--format coco --shape 1,1", "--clip", [[0]]),
]


def followed(line, advice, other=None):
    """A line with the advice added, or with what follows a plus; or else another line."""
    return f"{line} {advice}" if other is None else other.replace("+ ", f"{line} ", 1)


def cells(name="g.npz"):
    return np.asarray(ndsegtree.load(name)).tolist()


@pytest.mark.parametrize("case", BUILDS, ids=lambda case: f"{case[1]}: {case[2]}")
def test_build(shell, case):
    table, options, advice, expected, *other = case
    shell.write("t.txt", table)
    shell.write("sizes", "chr1\t3")
    shell.refuses(f"build t.txt {options} -o g.npz", advice)
    status, _, said = shell.run(f"build t.txt {followed(options, advice, *other)} -o g.npz")
    assert status == 0 and cells() == expected, said


TABLES = {
    "july.csv": JULY,
    "later.csv": "s,e / 2025-07-03,2025-07-04",
    "open.csv": "s,e / 2025-07-01,2025-07-02 / 2025-07-02,",
    "xy.csv": "y,x,k,v / 0,1,p,5",
    "names.csv": "k / q",
    "half.csv": "a,b,v / 0,0.5,2",
    "reads.bed": "chr1\t0\t2",
    "targets.bed": "chrUn\t0\t2",
    "sizes": "chr1\t4",
    "huge.csv": f"a,v / 0,{2**100}",
    "odd.csv": f"a,v / 0,{ODD}",
    "mixed.txt": "add 0:2 3 / assign 0 1 / query :",
    "assign.txt": "assign 0:2 3 / assign 0 1 / query :",
}
DAYS = "build july.csv --box s:e --time s=day -o g.npz"
PLANE = "build xy.csv --box y,x --value v -o g.npz"
NAMES = "build xy.csv --box k --labels k -o g.npz"
GENOME = "build reads.bed --format bed --lengths sizes -o g.npz"
OPEN = "build open.csv --box s:e --time s=day --open-ends -o g.npz"
WIDE = "build xy.csv --box y,x --shape 90000,90000 --storage sparse -o g.npz"
ODD_LINE = "build odd.csv --box a --value v --extent 0:1 --shape 1 -o g.npz"
TOTAL_OF_LINE = "; query g.npz :"
TOTAL_OF_PLANE = "; query g.npz :,:"

# The line that makes a grid, one that fails, its advice, the lines that follow it, and what they
# print. A plus stands for the line that failed.
JOBS = [
    (DAYS, "update g.npz later.csv --box s:e", "--grow", "+ --grow" + TOTAL_OF_LINE, "3"),
    (NAMES, "update g.npz names.csv --box k", "--grow", "+ --grow; query g.npz q", "1"),
    (
        OPEN,
        "update g.npz later.csv --box s:e --grow",
        "build it again from all the tables",
        OPEN.replace("open.csv", "open.csv later.csv") + TOTAL_OF_LINE,
        "4",
    ),
    (
        PLANE,
        "update g.npz xy.csv --box x,y",
        "--box y,x",
        "update g.npz xy.csv --box y,x; query g.npz 0,1",
        "6",
    ),
    (
        PLANE,
        "update g.npz xy.csv --box x,y --grow",
        "give the columns as numbers",
        "update g.npz xy.csv --box 2,1 --grow; query g.npz 1,0",
        "1",
    ),
    (
        ODD_LINE,
        "update g.npz half.csv --box a:b --value v --spread",
        "--dtype f64",
        "+ --dtype f64; query g.npz --op count :",
        "1",
    ),
    (
        ODD_LINE,
        "update g.npz half.csv --box a:b --value v",
        "--cover touch",
        "+ --cover touch" + TOTAL_OF_LINE,
        str(ODD + 2),
    ),
    (
        DAYS,
        "update g.npz july.csv july.csv --box s:e",
        "name it once",
        "update g.npz july.csv --box s:e" + TOTAL_OF_LINE,
        "4",
    ),
    (GENOME, "query g.npz --op mean chr1,0:9", "--clip", "+ --clip", "0.5"),
    (GENOME, "query g.npz 1,0:2", '"chr1"', "query g.npz chr1,0:2", "2"),
    (GENOME, "query g.npz --boxes targets.bed --format bed", "--clip", "+ --clip", "0"),
    (PLANE, "query g.npz 1,2 --base 1", "leave them out", "query g.npz 0,1", "5"),
    (
        PLANE,
        "query g.npz :,: --where k=q",
        "give it to build",
        PLANE + " --where k=p" + TOTAL_OF_PLANE,
        "5",
    ),
    (
        PLANE,
        "query g.npz --boxes xy.csv --box y,x --op sum,count --append s",
        "with commas between",
        "query g.npz --boxes xy.csv --box y,x --op sum,count --append s,n",
        "y,x,k,v,s,n 0,1,p,5,5,1",
    ),
    (
        "build huge.csv --box a:v --value v --op product --shape 2 --clip -o g.npz",
        "query g.npz :",
        "--dtype f64",
        "build huge.csv --box a:v --value v --op product --shape 2 --clip --dtype f64 -o g.npz"
        "; query g.npz --at-least 1e30 --op count :",
        "2 2",
    ),
    (WIDE, "find g.npz --size 1,1", "--within", "+ --within 0:9,0:9", "0:1,1:2 1"),
    (PLANE + " --modulus 7", "find g.npz --size 1,1", "--op max", "+ --op max", "0:1,1:2 5"),
    (
        OPEN,
        "find g.npz --size 2d --free 0",
        "a --shape of at least 4",
        OPEN + " --shape 4; find g.npz --size 2d --free 1",
        "2025-07-01:2025-07-03",
    ),
    (DAYS, "reduce g.npz -o r.npz", "--every", "+ --every s=week; query r.npz :", "2"),
    (
        GENOME,
        "reduce g.npz --every chrom=2 -o r.npz",
        "--along",
        "reduce g.npz --along chrom -o r.npz; query r.npz :",
        "2",
    ),
    (
        PLANE,
        "export g.npz -o g.bedgraph",
        "--format bed",
        "build reads.bed --format bed -o g.bedgraph; build g.bedgraph --format bed -o g.npz"
        + TOTAL_OF_PLANE,
        "2",
    ),
    (
        PLANE.replace("g.npz", "g.tif"),
        "build g.tif --box 1,2",
        "--from",
        "build --from g.tif -o g.npz" + TOTAL_OF_PLANE,
        "5",
    ),
    (
        PLANE,
        PLANE + " --crs EPSG:4326",
        "an --extent on two axes",
        "+ --extent 0:2,0:2 --shape 2,2" + TOTAL_OF_PLANE,
        "5",
    ),
    (
        PLANE,
        "build xy.csv --box v,y --extent -180:180,-90:90 --shape 2,2 --crs EPSG:4326 -o g.npz",
        "give y before x",
        "build xy.csv --box y,v --extent -90:90,-180:180 --shape 2,2 --crs EPSG:4326 -o g.npz"
        + TOTAL_OF_PLANE,
        "1",
    ),
    (
        PLANE,
        PLANE + " --shape 9000000,9000000 --storage dense",
        "--storage sparse",
        PLANE + " --shape 9000000,9000000 --storage sparse" + TOTAL_OF_PLANE,
        "5",
    ),
    (PLANE, "run mixed.txt --shape 2", "--storage lazy", "+ --storage lazy", "4"),
    (PLANE, "run assign.txt --shape 2", "--update assign", "+ --update assign", "4"),
]


@pytest.fixture
def tables(shell):
    for name, table in TABLES.items():
        shell.write(name, table)


@pytest.mark.parametrize("case", JOBS, ids=lambda case: f"{case[1]}: {case[2]}")
def test_a_job_on_a_saved_grid(shell, tables, case):
    first, line, advice, lines, expected = case
    shell(first)
    shell.refuses(line, advice)
    for each in followed(line, advice, lines).split("; "):
        status, printed, said = shell.run(each)
        assert status == 0, said
    assert printed.split() == expected.split()


def test_pictures(shell, tables):
    shell.refuses(PLANE.replace("g.npz", "g.png"), "--png")
    shell("build xy.csv --box y,x,v --shape 2,3,6 -o g.npz")
    shell.refuses("render g.npz --bare -o g.png", "--slice AXIS=AT", "--along AXIS")
    for option in ["--slice v=5", "--along v"]:
        shell(f"render g.npz --bare {option} -o g.png")
        assert (np.asarray(Image.open("g.png"))[..., 3] > 0).tolist() == [[0, 1, 0], [0, 0, 0]]
    shell(WIDE)
    shell.refuses("render g.npz --bare -o g.png", "--window", "--size")
    for option in ["--window 0:2,0:3", "--size 2,3"]:
        shell(f"render g.npz --bare {option} -o g.png")
        assert Image.open("g.png").size == (3, 2)


def test_a_file_that_kept_no_rule(shell):
    shutil.copy(FIXTURES / "v2-map.npz", "g.npz")
    before = ndsegtree.load("g.npz")
    y, x = (axis.centres[0] for axis in before.axes)
    shell.write("t.csv", f"{y},{y + 1e-3},{x},{x + 1e-3}")
    shell.refuses("update g.npz t.csv --box 1:2,3:4", "--cover touch")
    shell("update g.npz t.csv --box 1:2,3:4 --cover touch")
    assert ndsegtree.load("g.npz")[0, 0] == before[0, 0] + 1


def test_a_workbook_with_two_tables(shell):
    book = openpyxl.Workbook()
    for sheet, end in [(book.active, 1), (book.create_sheet("Second"), 2)]:
        sheet.append(["a", "b"])
        sheet.append([0, end])
    book.save("t.xlsx")
    shell.refuses("build t.xlsx --box a:b", '"Second"', "--sheet")
    shell("build t.xlsx --box a:b --sheet Second -o g.npz")
    assert cells() == [1, 1]


def test_json_that_is_not_utf8(shell):
    shell.write("t.json", '[{"k": "Москва"}]'.encode("windows-1251"))
    shell.refuses("build t.json --box k --labels k", "--encoding", "windows-1251")
    shell("build t.json --box k --labels k --encoding windows-1251 -o g.npz")
    assert shell("query g.npz Москва") == "1"


def test_a_reduction_with_too_many_lines(shell):
    shell.write("t.csv", "y,x / 0,0 / 99999999,1")
    shell("build t.csv --box y,x --storage sparse -o g.npz")
    shell.refuses("reduce g.npz --every x=2 -o r.npz", "wider bins in --every", "--along")
    for option, expected in [("--every y=50000000", [[1], [1]]), ("--along y", [2])]:
        shell(f"reduce g.npz --every x=2 {option} -o r.npy")
        assert np.load("r.npy").tolist() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always name their zone")
def test_a_system_that_does_not_name_its_zone(shell, monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    shell.write("t.csv", "t / 2025-07-01T23:30Z")
    shell.refuses("build t.csv --box t --time t=day --zone localtime", "such as Europe/Paris")
    shell("build t.csv --box t --time t=day --zone Europe/Paris -o g.npz")
    assert shell("query g.npz 2025-07-02") == "1"


RASTER = np.pad(np.uint8([[1, 2], [3, 4]]), (0, 30))


def write_raster(count=1, **options):
    rasterio = pytest.importorskip("rasterio")
    with rasterio.open("r.tif", "w", "GTiff", 32, 32, count, dtype="uint8", **options) as file:
        file.write(np.stack([RASTER] * count))
        if options.get("photometric") == "palette":
            file.write_colormap(1, {1: (255, 0, 0)})


def write_pages():
    page = Image.fromarray(RASTER)
    page.save("r.tif", save_all=True, append_images=[page])


def write_system_beside():
    write_raster()
    system = "+proj=utm +zone=33 +ellps=GRS80"
    wkt = pytest.importorskip("rasterio").CRS.from_string(system).to_wkt()
    place = "<GeoTransform>0,1,0,32,0,-1</GeoTransform>"
    Path("r.tif.aux.xml").write_text(f"<PAMDataset><SRS>{wkt}</SRS>{place}</PAMDataset>")


# GDAL's `vrt://` takes the options of gdal_translate.
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("write", "advice", "source"),
    [
        (lambda: write_raster(compress="lzma"), "-co COMPRESS=DEFLATE", "r.tif"),
        (lambda: write_raster(count=3), "-b", "vrt://r.tif?bands=1"),
        (lambda: write_raster(photometric="palette"), "-ot Int32", "vrt://r.tif?ot=Int32"),
        (lambda: write_raster(photometric="miniswhite"), "-ot Int32", "vrt://r.tif?ot=Int32"),
        (
            lambda: write_raster(tiled=True, blockxsize=16, blockysize=16, sparse_ok=True),
            "",
            "r.tif",
        ),
        (write_pages, "GTIFF_DIR:1:FILE", "GTIFF_DIR:1:r.tif"),
        (write_system_beside, "", "r.tif"),
    ],
)
def test_a_tiff_that_gdal_must_translate(shell, write, advice, source):
    translate = pytest.importorskip("rasterio.shutil").copy
    write()
    shell.refuses("build --from r.tif -o g.npz", f"gdal_translate {advice}")
    translate(source, "plain.tif", compress="deflate")
    shell("build --from plain.tif -o g.npz")
    assert cells() == RASTER.tolist()


def test_a_bgzip_file_with_no_last_block(shell):
    packed = gzip.compress(b"chr1\t0\t2\n")
    extra = b"\x06\x00BC\x02\x00\x00\x00"
    shell.write("r.bed.gz", packed[:3] + b"\x04" + packed[4:10] + extra + packed[10:])
    shell.refuses("build r.bed.gz --format bed", "unpack it into a pipe")
    shell("build - --format bed -o g.npz", gzip.decompress(Path("r.bed.gz").read_bytes()))
    assert cells() == [[1, 1]]


@pytest.mark.parametrize(
    ("table", "options", "advice", "expected"),
    [
        ({"a": [0], "b": [3]}, {"shape": 2}, "clip=True", [1, 1]),
        ({"a": [0, 1], "b": [2, None]}, {}, "open_ends=True", [1, 2]),
        ({"a": ["2025-07-01"], "b": ["2025-07-03"]}, {}, "time='0=day'", [1, 1]),
        ({"a": ["1/2/2025"], "b": ["2/2/2025"]}, {"time": "a=day"}, "date_order='dmy'", [1]),
        (
            {"a": ["2025-11-02 00:00"], "b": ["2025-11-02 01:30"]},
            {"time": "a=hour", "zone": "America/New_York"},
            "repeated_times='last'",
            [1, 1, 0.5],
        ),
        (
            {"a": ["2025-07-01T00:00-07:00"], "b": ["2025-07-01T01:00-08:00"]},
            {"time": "a=hour"},
            "zone='-07:00'",
            [1, 1],
        ),
        (
            {"a": [0], "b": [0.5], "v": [2]},
            {"value": "v", "extent": (0, 1), "shape": 1, "dtype": int},
            "cover='touch'",
            [2],
        ),
    ],
)
def test_pythons_advice_is_a_keyword(table, options, advice, expected):
    with pytest.raises((TypeError, ValueError, IndexError)) as error:
        ndsegtree.build(table, "a:b", **options)
    assert advice in str(error.value)
    keywords = eval(f"dict({advice})")
    assert ndsegtree.build(table, "a:b", **options, **keywords).tolist() == expected
