"""The examples in docstrings, in the manual and in examples/ all run, as do the last release's."""

import doctest
import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ndsegtree

ROOT = Path(__file__).parents[2]
DESCRIPTIONS = [ROOT / "python" / "README.md", *ROOT.glob("crates/*/README.md")]


def test_docstrings():
    names = [found.name for found in pkgutil.walk_packages(ndsegtree.__path__, "ndsegtree.")]
    runner, seen = doctest.DocTestRunner(), set()
    for module in map(importlib.import_module, ["ndsegtree", *names]):
        own = [
            item
            for item in vars(module).values()
            if str(getattr(item, "__module__", "")).startswith("ndsegtree")
        ]
        for item in [module, *own]:
            finder = doctest.DocTestFinder(recurse=item is not module)
            for test in finder.find(item, "example", False, vars(module).copy()):
                if test.examples and test.docstring not in seen:
                    seen.add(test.docstring)
                    runner.run(test)
    failed, tried = runner.summarize()
    assert failed == 0 and tried > 40


@pytest.mark.parametrize(
    "page", ["README.md", "python/README.md", "docs/python.md", "docs/shapes.md"]
)
def test_pages(manual, page):
    if not (manual / page).exists():
        pytest.skip("the last release has no such page")
    text = (manual / page).read_text("utf-8").replace("```", "")
    test = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert failed == 0 and tried > 0


@pytest.mark.parametrize(
    ("script", "arguments", "expected"),
    [
        ("heatmap.py", [], "the same as NumPy"),
        ("word_cloud.py", [], "placed"),
        ("bookings.py", [], "peak 4"),
        ("dask_zarr.py", ["--side", "600", "--boxes", "2000"], "matches the boxes"),
    ],
)
def test_examples(manual, script, arguments, expected, tmp_path):
    command = [sys.executable, manual / "examples" / script, *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and expected in done.stdout, done.stdout + done.stderr


def links(page):
    return re.findall(r"\]\(([^)]*)\)", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_link_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.md")]:
        for link in links(page):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page, link)


def test_a_packages_description_stands_alone():
    assert [links(page) for page in DESCRIPTIONS] == [[]] * 7


def rust_examples(*pages):
    texts = [page.read_text("utf-8") for page in pages]
    return {example for text in texts for example in re.findall(r"(?s)```rust\n.*?```", text)}


def test_each_rust_example_is_on_a_page_that_cargo_tests(manual):
    shown = rust_examples(manual / "README.md", *manual.glob("docs/*.md"))
    tested = rust_examples(ROOT / "crates/ndsegtree/README.md", ROOT / "docs/rust.md")
    assert shown and shown <= tested
