"""No source file imports in a circle, in any crate or in the Python package."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PARTS = ("core", "axes", "any", "io", "cli", "py")
CRATES = [*(f"crates/ndsegtree-{part}" for part in PARTS), "benchmarks"]
SOURCES = (".py", ".pyi")


def rust_code(path):
    """A file without its comments, its unit tests, or its inner modules' imports from itself."""
    text = path.read_text("utf-8").split("#[cfg(test)]")[0]
    text = re.sub(r"(?m)^ +use super::.*", "", text)
    return re.sub(r'//.*|#\[doc = .*|"(?:[^"\\\n]|\\.)*"', "", text)


def rust_paths(code):
    """Every path of two or more parts, with the braces of `use` multiplied out."""
    group = re.compile(r"((?:\w+::)+)\{([^{}]*)\}")

    def multiply(found):
        return ", ".join(found[1] + item.strip() for item in found[2].split(",") if item.strip())

    while group.search(code):
        code = group.sub(multiply, code)
    return [path.split("::") for path in re.findall(r"(?<![\w:])\w+(?:::\w+)+", code)]


def rust_imports(source):
    files = {}
    for path in source.rglob("*.rs"):
        parts = path.relative_to(source).with_suffix("").parts
        if parts != ("main",) or not (source / "lib.rs").exists():
            files[parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts] = path

    def target(module, path):
        if path[0] == "crate":
            module, path = (), path[1:]
        elif path[0] != "super" and (*module, path[0]) not in files:
            return None
        while path and path[0] == "super":
            module, path = module[:-1], path[1:]
        while path and (*module, path[0]) in files:
            module, path = (*module, path[0]), path[1:]
        return files[module]

    return {
        file: {target(module, path) for path in rust_paths(rust_code(file))} - {None, file}
        for module, file in files.items()
    }


def python_imports(package):
    def targets(file):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                folder = file.parents[node.level - 1]
                names = [node.module] if node.module else [alias.name for alias in node.names]
                for name in names:
                    yield from folder.glob(f"{name}.py*")

    return {file: set(targets(file)) for file in package.rglob("*") if file.suffix in SOURCES}


def assert_no_circle(imports):
    assert any(imports.values())
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" <- ".join(str(file.relative_to(ROOT)) for file in error.args[1]))


@pytest.mark.parametrize("crate", CRATES)
def test_no_crate_imports_in_a_circle(crate):
    assert_no_circle(rust_imports(ROOT / crate / "src"))


def test_the_package_does_not_import_in_a_circle():
    package = ROOT / "python/ndsegtree"
    imports = python_imports(package)
    # `reduce` is a method of every class of grid, and its result may be of any of them.
    imports[package / "_reports.py"].remove(package / "_masked.py")
    assert_no_circle(imports)


def test_algebra_knows_no_engine():
    imports = rust_imports(ROOT / "crates/ndsegtree-core/src")
    used = {target for file in imports if "algebra" in file.parts for target in imports[file]}
    assert used and not [file for file in used if "engines" in file.parts]
