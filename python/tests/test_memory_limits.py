"""Under any limit on memory, a job gives its right result or a clear error.

NDSEGTREE_MEMORY_SCALE makes the inputs larger, and NDSEGTREE_MEMORY_STEPS tries more limits.
"""

import json
import os
import shlex
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="only Linux enforces a limit on the address space"
)

ROWS = int(200_000 * float(os.environ.get("NDSEGTREE_MEMORY_SCALE", 1)))
STEPS = int(os.environ.get("NDSEGTREE_MEMORY_STEPS", 8))
MIB = 1 << 20
#: The memory that a job may use, beyond what its process has at the start.
ALLOWANCES = np.geomspace(4 * MIB, 1200 * ROWS, STEPS).astype(int).tolist()

PLANE = "--box y0:y1,x0:x1"
GRIDS = [
    "build reads.bed --format bed -o genome.npz",
    "build contigs.bed --format bed -o contigs.npz",
    f"build boxes.csv {PLANE} --value v -o plane.npz",
    f"build boxes.csv {PLANE} --value v --op mean -o means.npz",
    f"build boxes.csv {PLANE} --where v=1 --where y0<20 --storage sparse -o sparse.npz",
    f"build boxes.csv {PLANE} --shape 9999999,9999999 -o scattered.npz",
    "build stays.csv --box k,s:e --labels k --time s=minute -o beds.npz",
    "export plane.npz -o plane.tif",
]

# A command line, and the same job in Python. Each writes the file `out.*`, or prints its result.
JOBS = {
    "build a genome": (
        "build reads.bed --format bed -o out.bedgraph",
        "build('reads.bed', format='bed').export('out.bedgraph')",
    ),
    "build many contigs": (
        "build contigs.bed --format bed --lengths contigs.sizes -o out.npz",
        "build('contigs.bed', format='bed', lengths='contigs.sizes').mean()",
    ),
    "build a plane": (
        f"build boxes.csv {PLANE} --value v -o out.npy",
        "build('boxes.csv', 'y0:y1,x0:x1', 'v').sum()",
    ),
    "build parts of cells": (
        f"build boxes.csv {PLANE} --value v --extent 0:999,0:999 --shape 700,700 -o out.npz",
        "build(frame, 'y0:y1,x0:x1', 'v', extent='0:999,0:999', shape=(700, 700)).max().round()",
    ),
    "draw means": (
        f"build boxes.csv {PLANE} --value v --op mean --png out.png",
        "build('boxes.csv', 'y0:y1,x0:x1', 'v', op='mean').render('out.png')",
    ),
    "build times": (
        "build stays.csv --box k,s:e --labels k --time s=minute -o out.npy",
        "build('stays.csv', 'k,s:e', labels='k', time='s=minute').sum()",
    ),
    "read COCO": (
        "build coco.json --format coco -o out.npy",
        "build('coco.json', format='coco').sum()",
    ),
    "read MOT": (
        "build mot.txt.gz --format mot -o out.npy",
        "build('mot.txt.gz', format='mot').sum()",
    ),
    "build maxima": (
        f"build boxes.csv {PLANE} --value v --op max -o out.npy",
        "ndsegtree.rasterize(*ends, frame['v'], shape=(950, 950), op='max')",
    ),
    "query sparse sums": (
        f"query scattered.npz --boxes boxes.csv {PLANE}",
        "load('scattered.npz').query_many(*ends)",
    ),
    "read a wide table": (
        "build wide.csv --box c0:c1 -o out.npy",
        "build('wide.csv', 'c0:c1').sum()",
    ),
    "read wide JSON": (
        "build wide.json --box c0:c1 -o out.npy",
        "build('wide.json', 'c0:c1').sum()",
    ),
    "read a workbook": (
        "build book.xlsx --box a:b -o out.npy",
        "build('book.xlsx', 'a:b').sum()",
    ),
    "build shapes": (
        "build shapes.geojson --value v --spread --shape 700,700 -o out.npy",
        "build('shapes.geojson', value='v', spread=True, shape=(700, 700)).sum()",
    ),
    "query shapes": (
        "query plane.tif --boxes shapes.csv --box wkt --op mean,median",
        "query('plane.npz', 'shapes.csv', 'wkt', ['mean', 'max'])",
    ),
    "read a raster": ("build --from plane.tif -o out.npy", "build(from_='plane.tif').sum()"),
    "update": (
        f"update out.npz boxes.csv {PLANE} --grow",
        "load('plane.npz').update_many(*ends)",
    ),
    "query a genome": (
        "query genome.npz --boxes targets.bed --format bed --op mean,median,max",
        "query('genome.npz', 'targets.bed', format='bed', op=['mean', 'median', 'max'])",
    ),
    "query a plane": (
        f"query means.npz --boxes boxes.csv {PLANE} --op count,max --append s,m",
        "query('means.npz', frame, 'y0:y1,x0:x1', ['count', 'max'])",
    ),
    "query a median": ("query plane.npz --op median :,:", "load('means.npz').mean()"),
    "query a sparse plane": (
        "query sparse.npz --op max,count :,:",
        "load('sparse.npz').max()",
    ),
    "find on a genome": (
        "find genome.npz --size 1,500 --count 20",
        "load('genome.npz').find_best((1, 500), count=20)",
    ),
    "find on contigs": (
        "find contigs.npz --size 1,5 --free",
        "load('contigs.npz').find_free((1, 5))",
    ),
    "find on a plane": (
        "find means.npz --size 9,9 --count 3",
        "load('plane.npz').find_best((9, 9), count=3)",
    ),
    "reduce a genome": (
        "reduce genome.npz --every 1=1000 --op mean -o out.bedgraph",
        "load('genome.npz').reduce(every={1: 1000}, op='mean').export('out.bedgraph')",
    ),
    "reduce contigs": (
        "reduce contigs.npz --along 1 --op max -o out.csv",
        "load('contigs.npz').reduce(along=1, op='max').to_pandas()",
    ),
    "reduce times": (
        "reduce beds.npz --fold 1=week --op median -o out.csv",
        "load('beds.npz').reduce(fold={1: 'week'}, op='median').export('out.csv')",
    ),
    "export": ("export means.npz -o out.tif", "load('means.npz').export('out.tif')"),
    "draw a genome": ("render genome.npz -o out.png", "load('genome.npz').render('out.png')"),
    "run": ("run script.txt --shape 1000,1000", "ndsegtree.SegTree((1000, 1000)).sum()"),
    "info": ("info contigs.npz", "len(repr(load('contigs.npz').copy()))"),
}


def write_inputs(folder):
    rng = np.random.default_rng(0)

    def write_table(name, columns):
        is_bed = not name.endswith(".csv")
        options = {"sep": "\t" if is_bed else ",", "header": not is_bed, "index": False}
        pd.DataFrame(columns).to_csv(folder / name, **options)

    starts = rng.integers(0, 50 * ROWS, ROWS)
    reads = {"c": rng.choice(["chr1", "chr2"], ROWS), "s": starts, "e": starts + 150}
    write_table("reads.bed", reads)
    write_table("targets.bed", {name: column[: ROWS // 10] for name, column in reads.items()})
    contigs = [f"contig_{number}" for number in range(ROWS // 4)]
    write_table("contigs.bed", {"c": contigs, "s": 5, "e": starts[: len(contigs)] + 9})
    write_table("contigs.sizes", {"c": contigs, "length": 60 * ROWS})
    corners = rng.integers(0, 900, (2, ROWS))
    boxes = dict(zip(["y0", "x0", "y1", "x1"], [*corners, *corners + 50], strict=True))
    write_table("boxes.csv", boxes | {"v": rng.integers(1, 9, ROWS)})
    write_table(
        "mot.txt.gz", {"frame": 1, "id": 1, "x": corners[1], "y": corners[0], "w": 9, "h": 9}
    )
    times = np.datetime64("2025-01-01T00:00") + rng.integers(0, ROWS, ROWS // 4)
    write_table("stays.csv", {"k": np.arange(len(times)) % 4, "s": times, "e": times + 90})

    wide = {f"c{number}": number for number in range(ROWS)}
    lines = [wide, *[map(str, wide.values())] * 3]
    (folder / "wide.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    (folder / "wide.json").write_text(json.dumps([wide] * 3))
    images = [
        {"id": id, "width": 640, "height": 480, "file_name": f"{id}.jpg"} for id in range(ROWS // 4)
    ]
    marks = [{"image_id": id // 2, "bbox": [id % 600, 9, 20, 30]} for id in range(ROWS // 2)]
    (folder / "coco.json").write_text(json.dumps({"images": images, "annotations": marks}))
    angles = np.linspace(0, 2 * np.pi, ROWS // 4)
    wavy = 450 + (400 + 9 * np.sin(999 * angles))[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    shapes = [shapely.Polygon(wavy), *shapely.box(*corners[:, ::20], *corners[:, ::20] + 9.5)]
    write_table("shapes.csv", {"wkt": shapely.to_wkt(shapes)})
    features = [
        {"type": "Feature", "properties": {"v": 1}, "geometry": one.__geo_interface__}
        for one in shapes
    ]
    (folder / "shapes.geojson").write_text(json.dumps(features))
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [["a", "b", "k"], *([0, number, f"name {number}"] for number in range(ROWS // 10))]:
        sheet.append(row)
    book.save(folder / "book.xlsx")
    steps = (f"update {row % 900}:950,5:50 3\nquery :,{row % 900}:\n" for row in range(ROWS // 4))
    (folder / "script.txt").write_text("".join(steps))


@pytest.fixture(scope="module")
def folder(tmp_path_factory, binary):
    folder = tmp_path_factory.mktemp("memory")
    write_inputs(folder)
    for line in GRIDS:
        subprocess.run([binary, *line.split()], cwd=folder, check=True, capture_output=True)
    return folder


def run_command(binary, folder, line, limit="unlimited"):
    """The status of a command line, what it gives, and what it says."""
    for old in folder.glob("out.*"):
        old.unlink()
    before = (folder / "plane.npz").read_bytes() if line.startswith("update") else None
    if before:
        (folder / "out.npz").write_bytes(before)
    script = f"ulimit -v {limit}; exec {shlex.quote(str(binary))} {line}"
    done = subprocess.run(["sh", "-c", script], cwd=folder, capture_output=True, timeout=120)
    written = [path.read_bytes() for path in folder.glob("out.*")]
    return done.returncode, (done.stdout, [each for each in written if each != before]), done.stderr


@pytest.fixture(scope="module")
def least_limit(binary, folder):
    """The KiB that the command needs to start."""
    limits = range(8 << 10, 1 << 20, 2 << 10)
    return next(limit for limit in limits if run_command(binary, folder, "--help", limit)[0] == 0)


@pytest.mark.parametrize("job", JOBS)
def test_the_command(binary, folder, least_limit, job):
    line = JOBS[job][0]
    status, expected, said = run_command(binary, folder, line)
    assert status == 0, said
    faults = []
    for allowance in ALLOWANCES:
        status, result, said = run_command(binary, folder, line, least_limit + allowance // 1024)
        is_refusal = status == 1 and b"memory" in said and not result[1]
        if not (is_refusal or status == 0 and result == expected):
            faults.append(f"{allowance // MIB} MiB: status {status}: {said.decode()}")
    assert not faults, "\n".join(faults)


# Each limit is tried in a fork, which spares the imports.
SWEEP = """
import hashlib, os, pathlib, pickle, resource, signal, sys, traceback
import ndsegtree, pandas
from ndsegtree import build, load, query

def attempt(call, allowance):
    mapped = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    unlimited = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (mapped + allowance, unlimited[1]))
    try:
        result = eval(call)
    except MemoryError:
        return "refused"
    finally:
        resource.setrlimit(resource.RLIMIT_AS, unlimited)
    written = [path.read_bytes() for path in pathlib.Path().glob("out.*")]
    return hashlib.sha256(pickle.dumps((result, written))).hexdigest()

frame = pandas.read_csv("boxes.csv")
ends = frame[["y0", "x0"]], frame[["y1", "x1"]]
for allowance in [1 << 40, *map(int, sys.argv[2:])]:
    for old in pathlib.Path().glob("out.*"):
        old.unlink()
    if (child := os.fork()) == 0:
        signal.alarm(60)
        try:
            print(attempt(sys.argv[1], allowance), flush=True)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    if status := os.waitpid(child, 0)[1]:
        print(f"status-{status}-at-{allowance >> 20}-MiB", flush=True)
"""


@pytest.mark.parametrize("job", JOBS)
def test_python(folder, job):
    words = [sys.executable, "-W", "ignore", "-c", SWEEP, JOBS[job][1], *map(str, ALLOWANCES)]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=900)
    expected, *outcomes = done.stdout.split()
    assert len(expected) == 64 and len(outcomes) == STEPS, done.stderr
    assert set(outcomes) <= {expected, "refused"}, done.stderr
