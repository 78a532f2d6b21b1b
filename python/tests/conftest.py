import io
import os
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

ROOT = Path(__file__).parents[2]
LAST_RELEASE = "def1602"

# Matplotlib is not to look for a screen, which hangs under Wine.
os.environ["MPLBACKEND"] = "agg"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws the literals of imported source files, so any edit would change each test's
# examples. Some tests assert what their examples reach, and need them to stay the same.
providers.is_local_module_file = lambda path: False


@pytest.fixture(scope="session", params=["today", "released"])
def manual(request, tmp_path_factory):
    """A folder with the manual and the examples: this checkout, and then the last release."""
    if request.param == "today":
        return ROOT
    if not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("the last release's manual is in git")
    paths = ["*.md", "examples"]
    archive = subprocess.check_output(
        ["git", "archive", "--format=zip", LAST_RELEASE, *paths], cwd=ROOT
    )
    folder = tmp_path_factory.mktemp("released")
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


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


class Shell:
    """Runs command lines in a scratch folder, which is also the current one."""

    def __init__(self, binary):
        self.binary = binary

    def write(self, name, content):
        """In text, ` / ` ends a line."""
        if isinstance(content, str):
            content = (content.replace(" / ", "\n") + "\n").encode()
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content)

    def lines(self, name):
        return Path(name).read_text("utf-8").splitlines()

    def run(self, line, stdin=b""):
        done = subprocess.run([self.binary, *shlex.split(line)], input=stdin, capture_output=True)
        return done.returncode, done.stdout.decode(), done.stderr.decode()

    def __call__(self, line, stdin=b""):
        """The words that a line prints, which must succeed with no warning."""
        status, out, err = self.run(line, stdin)
        assert status == 0 and "warning" not in err, (line, err)
        return " ".join(out.split())

    def numbers(self, line):
        return pytest.approx([float(word) for word in self(line).split()], nan_ok=True)

    def refuses(self, line, *causes, stdin=b""):
        status, _, err = self.run(line, stdin)
        assert status == 1 and all(cause in err for cause in causes), (line, err)


@pytest.fixture
def shell(binary, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell(binary)
