import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

ROOT = Path(__file__).parents[2]

# Matplotlib is not to look for a screen, which hangs under Wine.
os.environ["MPLBACKEND"] = "agg"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws the literals of imported source files, so any edit would change each test's
# examples. A released test asserts what its examples reach, and needs them to stay the same.
providers.is_local_module_file = lambda path: False


def build_command():
    subprocess.run(["cargo", "build", "--quiet", "--bin", "ndsegtree"], cwd=ROOT, check=True)
    return Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "debug" / "ndsegtree"


@pytest.fixture(scope="session")
def binary():
    """The command's path. NDSEGTREE_COMMAND may name a built one."""
    return Path(os.environ.get("NDSEGTREE_COMMAND") or build_command())


@pytest.fixture(scope="session")
def command(binary):
    """Runs the command and returns what it prints."""

    def run(*arguments, stdin=None):
        done = subprocess.run([binary, *arguments], input=stdin, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def messages(binary, tmp_path, monkeypatch):
    """Runs a command line in a scratch folder, and returns what it says on standard error."""
    monkeypatch.chdir(tmp_path)

    def run(line, stdin="", fails=False):
        done = subprocess.run([binary, *line.split()], input=stdin, capture_output=True, text=True)
        assert done.returncode == fails, done.stderr
        return done.stderr

    return run
