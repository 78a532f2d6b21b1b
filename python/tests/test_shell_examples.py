"""Every command in the manual and in the help runs with no warning, as do the last release's."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
TABLES = {
    "boxes.csv": "xmin,ymin,xmax,ymax\n1,1,640,480\n50,20,90,70\n",
    "bookings.csv": "room,arrive,leave\n0,2025-06-28,2025-07-03\n3,2025-07-30,2025-08-04\n",
    "more.csv": "class,x,y,width,height,score\ncar,5,6,20,30,0.5\n",
    "windows.csv": "y0,y1,x0,x1\n0,10,0,10\n",
    "reads.bed": "chr1\t100\t250\nchr2\t0\t150\n",
    "genome.sizes": "chr1\t1000\nchr2\t2000\n",
    "stays.csv": "ward,arrive,leave\nA,2025-01-30,2025-02-09\nB,2025-02-01,2025-02-03\n",
    "results.json": '[{"image_id": 1, "bbox": [5, 6, 20, 30], "score": 0.9}]',
    "warnings.csv": 'from,to,wkt\n2025-07-01,2025-07-03,"POLYGON ((0 0, 4 0, 0 3))"\n',
    "script.txt": "update 10:20,5:50 3\nquery 0:15,:\n",
}
GRIDS = [
    "boxes.csv --box ymin:ymax,xmin:xmax -o cells.npz",
    "boxes.csv --box ymin:ymax,xmin:xmax -o grid.npz",
    "boxes.csv --box ymin:ymax,xmin:xmax --shape 9000000,9000000 -o genome.npz",
    "boxes.csv --box ymin,ymin+ymin,xmin+xmin -o video.npz",
    "bookings.csv --box room,arrive:leave --time arrive=day -o rooms.npz",
    "bookings.csv --box arrive:leave --time arrive=15m -o load.npz",
    "stays.csv --box ward,arrive:leave --labels ward --time arrive=hour -o beds.npz",
    "reads.bed --format bed -o depth.npz",
    "windows.csv --box y0:y1,x0:x1 --extent -90:90,-180:180 --shape 18,36 -o world.npz",
    "zones.geojson --value population --spread --shape 18,36 -o people.tif",
]


@pytest.fixture
def run(binary, tmp_path):
    """Runs a command in a folder with the files that the examples name."""

    def run(words, stdin=""):
        done = subprocess.run(
            [binary, *words], cwd=tmp_path, input=stdin, capture_output=True, text=True
        )
        assert done.returncode == 0 and "warning" not in done.stderr, (words, done.stderr)
        return done.stdout

    for name, text in TABLES.items():
        (tmp_path / name).write_text(text)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "examples" / "countries.csv", tmp_path)
    for name in ("ranges.geojson", "zones.geojson"):
        shutil.copy(ROOT / "examples" / "countries.geojson", tmp_path / name)
    np.save(tmp_path / "elevation.npy", np.eye(3))
    for line in GRIDS:
        run(["build", *line.split()])
    return run


def commands(text):
    """The arguments of each line that runs the command."""
    start = r"^ *(?:ndsegtree|cargo run --(?:release --bin ndsegtree|profile quick) --) ([a-z]+ .*)"
    lines = re.findall(start, text.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def test_the_recipes(manual, run, tmp_path):
    recipes = manual / "docs/recipes.md"
    subprocess.run([sys.executable, manual / "examples/recipe_data.py"], cwd=tmp_path, check=True)
    printed = "".join(run(words) for text in blocks(recipes, "sh") for words in commands(text))
    assert all(text in printed for text in blocks(recipes, "text"))
    pictures = re.findall(r"\(img/(.*)\)", recipes.read_text("utf-8"))
    assert len(pictures) >= 4 and all((tmp_path / name).exists() for name in pictures)
    reads = len((tmp_path / "reads.bed").read_text("utf-8").splitlines())
    runs = np.loadtxt(tmp_path / "depth.bedgraph", int, usecols=(1, 2, 3))
    assert (runs[:, 1] - runs[:, 0]) @ runs[:, 2] == 150 * reads
    for name, start in zip(["peaks.csv", "week.csv"], blocks(recipes, "csv"), strict=True):
        assert (tmp_path / name).read_text("utf-8").startswith(start)


def test_the_occupancy_recipe_gives_the_true_peak(run, tmp_path):
    stays = ["08:10,08:20", "08:15,08:25", "08:19,08:21", "08:40,09:40"]
    rows = [f"A,2025-03-03 {stay.replace(',', ',2025-03-03 ')}\n" for stay in stays]
    (tmp_path / "stays.csv").write_text("ward,arrive,leave\n" + "".join(rows))
    (recipe,) = [text for text in blocks(ROOT / "docs/recipes.md", "sh") if "peaks.csv" in text]
    for words in commands(recipe):
        run(words)
    assert (tmp_path / "peaks.csv").read_text("utf-8").splitlines()[1:] == ['"A",2025-03-03,3']


def test_the_manual(manual, run):
    pages = [
        manual / name
        for name in ("README.md", "python/README.md", "crates/ndsegtree-cli/README.md")
    ]
    pages += sorted(page for page in manual.glob("docs/*.md") if page.name != "recipes.md")
    examples = [words for page in pages for text in blocks(page, "sh") for words in commands(text)]
    assert len(examples) >= 8
    for words in examples:
        run(words)


def test_the_readmes_map_keeps_the_worlds_population(manual, run):
    (words, *_) = commands(blocks(manual / "README.md", "sh")[0])
    run(words)
    people = 7_383_089_462 if "examples/countries.geojson" in words else 6_952_357_268
    assert float(run(["query", "world.npz", ":,:"])) == pytest.approx(people, rel=1e-9)


def test_the_manuals_script(manual, run):
    (script,) = blocks(manual / "docs" / "command.md", "text")
    assert run(["run", "--shape", "20,50"], script) == "675\n"


def test_the_manuals_way_to_open_a_file(manual, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks(manual / "docs" / "format.md", "python")[0], names)
    assert list(names["cells"].shape) == names["meta"]["shape"] == [480, 640]


@pytest.mark.parametrize(
    "name", ["", "build", "update", "query", "reduce", "find", "run", "render", "export", "info"]
)
def test_the_help(run, name):
    examples = commands(run([*name.split(), "--help"]))
    assert examples
    for words in examples:
        run(words)
