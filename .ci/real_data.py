"""Checks known values of data that is kept elsewhere. Takes its folder and the binary."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import ndsegtree

data, binary = Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve()
folder = tempfile.TemporaryDirectory()
warnings.simplefilter("error", UserWarning)


def command(line: str, *paths: Path) -> list[str]:
    words = [binary, *line.split(), *paths]
    done = subprocess.run(words, cwd=folder.name, text=True, capture_output=True)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    return done.stdout.split()


cells = data / "bccd/boxes.csv"
command("build --box ymin:ymax,xmin:xmax --base 1 --ends inclusive --shape 480,640 -o c.npz", cells)
assert command("query c.npz :,: 100:200,50:300 239,319") == ["58545738", "5783000", "257"]
assert command("query c.npz --op max :,:") == ["291"]

table = pd.read_csv(cells)
lo, hi = table[["ymin", "xmin"]] - 1, table[["ymax", "xmax"]]
for grid in [
    tree((480, 640)) for tree in (ndsegtree.SegTree, ndsegtree.SparseTree, ndsegtree.LazyTree)
]:
    grid.update_many(lo, hi)
    assert (grid.sum(), grid[100:200, 50:300].sum(), grid[239, 319]) == (58545738, 5783000, 257)
assert grid.max() == 291 and grid.argmax() == np.asarray(grid).argmax()
assert command("query c.npz --op argmax :,:") == ["{},{}".format(*divmod(grid.argmax(), 640))]

elevation = data / "elevation/elevation.npy"
raster = np.load(elevation)
assert ndsegtree.SegTree.from_array(raster).sum() == 73617913
command("build -o e.npz --from", elevation)
assert command("query e.npz :,:") == ["73617913"]
for op, expected in [("min", 302), ("max", 995)]:
    assert ndsegtree.SegTree.from_array(raster, op=op).query(np.s_[100:200, 50:300]) == expected
    assert command(f"query e.npz --op {op} 100:200,50:300") == [str(expected)]

options = "--value population --spread --extent -90:90,-180:180 --shape 720,1440"
command(f"build --box south:north,west:east {options} -o w.npz", data / "countries/boxes.csv")
assert abs(float(command("query w.npz :,:")[0]) / 6_952_357_268 - 1) < 1e-9

stays = data / "stays/stays.csv"
box = "InRoomTS:OutRoomTS"
for cover, total, peak in [(None, 72_670.433, 60.45), ("start", 69_407, 59)]:
    option = f"--cover {cover}" if cover else ""
    command(f"build --box {box} --time 0=hour {option} -o beds.npz", stays)
    printed = [float(answer) for answer in command("query beds.npz --op sum,max :")]
    beds = ndsegtree.build(pd.read_csv(stays), box, time="0=hour", cover=cover)
    for found in (printed, [beds.sum(), beds.max()]):
        assert np.round(found, 3).tolist() == [total, peak], found

command(f"build --box PatType,{box} --labels 0 --time 1=minute --open-ends -o beds.npz", stays)
command("reduce beds.npz --along 0 -o unit.npz")
command("reduce unit.npz --every 0=month --op max -o months.csv")
months = pd.read_csv(Path(folder.name) / "months.csv", index_col="time")["value"]
assert (months.idxmax(), months.max()) == ("1996-05", 66)
assert ndsegtree.build(stays, box, time="0=minute").max() == 66

peaks = data / "ctcf/peaks.bed"
command("build --box 1,2:3 --labels 0 -o sites.npz", peaks)
assert command("query sites.npz chr2L,: :,:") == ["167092", "937945"]
assert command("query sites.npz --op max :,:") == ["1"]
sites = ndsegtree.build(pd.read_csv(peaks, sep="\t", skiprows=1, names=[*"abc"]), "a,b:c", labels=0)
assert (sites.loc["chr2L"].sum(), sites.sum(), sites.max()) == (167_092, 937_945, 1)
command("build --format bed -o depth.bedgraph", peaks)
runs = np.loadtxt(Path(folder.name) / "depth.bedgraph", int, usecols=(1, 2, 3))
assert (len(runs), np.sum(runs[:, 1] - runs[:, 0]), runs[:, 2].max()) == (2264, 937_945, 1)

command("build --format coco -o objects.npz --png objects.png", data / "voc/coco.json")
assert command("query objects.npz :,: :100,: 400:,:") == ["8734473", "1073096", "354585"]
assert command("query objects.npz --op max :,:") == ["101"]
borders = data / "borders/countries.shp"
globe = "--extent 90:-90,-180:180 --shape 360,720"
for cover, total, peak in [("centre", 85_960, 1), ("touch", 96_573, 4), ("overlap", 85_987.964, 1)]:
    command(f"build {globe} --cover {cover} -o land.npz", borders)
    printed = [float(answer) for answer in command("query land.npz --op sum,max :,:")]
    assert np.round(printed, 3).tolist() == [total, peak], (cover, printed)
command(f"build {globe} --value pop_est --spread -o people.npz", borders)
assert abs(float(command("query people.npz :,:")[0]) / 7_383_089_462 - 1) < 1e-12
ramp = ndsegtree.build(from_=np.indices((360, 720)).sum(axis=0), extent="90:-90,-180:180")
ramp.export(Path(folder.name) / "ramp.tif")
for grid in (ramp, Path(folder.name) / "ramp.tif"):
    found = ndsegtree.query(grid, borders, op="sum,cells,min,max", where="name=South Africa")
    assert np.allclose(np.ravel(list(found.values())), [291_711.04, 450.874, 628, 662], 1e-6)
assert "d'Ivoire,CIV," in "".join(command("query ramp.tif --append sum --boxes", borders))
assert len(ndsegtree.query(ramp, borders, where="name=Côte d'Ivoire")["sum"]) == 1
print("The real data gives its known values.")
