"""The command that the package installs is a Python script, and must not show it."""

import os
import re
import signal
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import ndsegtree

SCRIPT = Path(sysconfig.get_path("scripts"), "ndsegtree")
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
unix_only = pytest.mark.skipif(os.name != "posix", reason="needs Unix's signals or its shell")


@pytest.fixture(params=["script", "binary"])
def either(request, binary):
    return SCRIPT if request.param == "script" else binary


def answering(program, **options):
    """A command that has answered one query, and waits for the next."""
    child = subprocess.Popen([program, "run", "--shape", "4"], **PIPES, **options)
    child.stdin.write(b"update 0:3 2\nquery :\n")
    child.stdin.flush()
    assert child.stdout.readline() == b"6\n"
    return child


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["--version"], 0),
        (["build", "--help"], 0),
        (["completions", "bash"], 0),
        (["build", "-", "--box", "1:2", "--extent", "-5:5", "--shape", "10"], 0),
        (["info", "caf\udce9.npz"], 1),
        (["build", "--no-such-option"], 2),
        ([], 2),
    ],
)
def test_output_and_status_are_the_binarys(binary, words, status):
    ours, theirs = (
        subprocess.run([program, *words], input=b"-1,2\n", capture_output=True)
        for program in (SCRIPT, binary)
    )
    assert (ours.returncode, ours.stdout, ours.stderr) == (status, theirs.stdout, theirs.stderr)
    assert theirs.returncode == status


@unix_only
def test_ctrl_c_ends_it_at_once(either):
    with answering(
        either, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as child:
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == -signal.SIGINT and child.stderr.read() == b""


@unix_only
def test_an_ignored_ctrl_c_stays_ignored(either):
    with answering(
        either, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN)
    ) as child:
        child.send_signal(signal.SIGINT)
        assert child.communicate(b"query 0\n") == (b"2\n", b"") and child.returncode == 0


def test_a_reader_may_leave(either):
    with answering(either) as child:
        child.stdout.close()
        child.stdin.write(b"query :\n")
        child.stdin.close()
        assert child.wait(60) == 0 and child.stderr.read() == b""


@unix_only
def test_closed_streams_harm_no_file(either, tmp_path):
    (tmp_path / "table").write_text("1,3\n")
    line = 'exec "$0" build table --box 1:2 -o g.npz <&- >&- 2>&-'
    subprocess.run(["sh", "-c", line, either], cwd=tmp_path, check=True)
    assert np.load(tmp_path / "g.npz")["cells"].tolist() == [0, 1, 1]


def test_it_does_not_import_numpy():
    listing = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    words = [SCRIPT, "run", "--shape", "4"]
    done = subprocess.run(words, input="query :", env=listing, capture_output=True, text=True)
    assert done.stdout == "0\n" and "_ndsegtree_command" in done.stderr
    assert "numpy" not in done.stderr


def test_the_package_runs_as_a_module():
    said = subprocess.check_output([sys.executable, "-m", "ndsegtree", "--version"], text=True)
    assert said.split() == ["ndsegtree", ndsegtree.__version__]


def test_the_package_holds_the_licences_of_what_is_compiled_in():
    package = metadata.distribution("ndsegtree")
    named = re.findall(r"third-party/\S+", package.read_text("licenses/NOTICE"))
    texts = {Path(name).stem: package.read_text(f"licenses/{name}") for name in named}
    assert len(texts) == 4 and all(texts.values())
    assert "SIL OPEN FONT LICENSE" in texts["unifont"]
    terms = package.metadata["License-Expression"].split(" AND ")
    assert {"MIT"} < set(re.findall(r"(?m)^Licence: (.*)", texts["crates"])) < set(terms)
