"""The examples in docstrings, in the manual and in examples/ all run."""

import doctest
import importlib
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import ndsegtree

ROOT = Path(__file__).parents[2]


def test_docstrings():
    names = [found.name for found in pkgutil.walk_packages(ndsegtree.__path__, "ndsegtree.")]
    runner, seen = doctest.DocTestRunner(), set()
    for module in map(importlib.import_module, ["ndsegtree", *names]):
        own = [
            item
            for item in vars(module).values()
            if "ndsegtree" in str(getattr(item, "__module__", ""))
        ]
        for item in [module, *own]:
            for test in doctest.DocTestFinder().find(item, "example", False, vars(module).copy()):
                if test.examples and test.docstring not in seen:
                    seen.add(test.docstring)
                    runner.run(test)
    failed, tried = runner.summarize()
    assert failed == 0 and tried > 40


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_pages(page):
    text = (ROOT / page).read_text().replace("```", "")
    test = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert failed == 0 and tried > 0


@pytest.mark.parametrize(
    ("script", "arguments", "expected"),
    [
        ("heatmap.py", [], "the same as NumPy"),
        ("bookings.py", [], "peak 4"),
        ("dask_zarr.py", ["--side", "600", "--boxes", "2000"], "matches the boxes"),
    ],
)
def test_examples(script, arguments, expected, tmp_path):
    command = [sys.executable, ROOT / "examples" / script, *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and expected in done.stdout, done.stdout + done.stderr
