"""What differs on Windows: its console, its shells, and its refusal to replace an open file."""

import os
import subprocess
import sys
import textwrap
import threading

import pytest

import ndsegtree

pytestmark = pytest.mark.skipif(os.name != "nt", reason="needs Windows")


def in_own_console(program, *arguments):
    """What a Python program prints, when it has a console that the tests do not share."""
    words = [sys.executable, "-c", textwrap.dedent(program), *arguments]
    options = {"creationflags": subprocess.CREATE_NO_WINDOW, "timeout": 120}
    done = subprocess.run(words, input="", capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_ctrl_c_while_saving_leaves_nothing_behind(binary, tmp_path):
    # So many rows are still being written when the event comes.
    (tmp_path / "wide.csv").write_text("0,40000,0,40000\n")
    program = """
        import ctypes, glob, os, signal, subprocess, sys
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        signal.signal(signal.SIGINT, lambda *_: None)
        line = "build wide.csv --box 1:2,3:4 --storage sparse -o out.csv"
        child = subprocess.Popen([sys.argv[1], *line.split()])
        while not glob.glob(".*.tmp"):
            assert child.poll() is None
        os.kill(0, signal.CTRL_C_EVENT)
        print(child.wait() != 0)
    """
    assert in_own_console(program, binary) == "True"
    assert os.listdir() == ["wide.csv"]


def test_ctrl_c_stops_a_long_call():
    program = """
        import ctypes, os, signal, threading, numpy, ndsegtree
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        lo = numpy.random.default_rng(1).integers(0, 1000, (2_000_000, 2))
        grid = ndsegtree.LazyTree((2000, 2000))
        threading.Timer(0.5, os.kill, [0, signal.CTRL_C_EVENT]).start()
        try:
            grid.update_many(lo, lo + 999, numpy.arange(len(lo)), "assign")
        except KeyboardInterrupt as stop:
            print(stop.applied < len(lo))
    """
    assert in_own_console(program) == "True"


def test_the_console_takes_rows_that_are_not_unicode(binary, tmp_path):
    ndsegtree.ones(4).save("g.npz")
    (tmp_path / "old.csv").write_bytes(b"name,a,b\r\ncaf\xe9,0,2\r\n")
    program = """
        import subprocess, sys
        line = "query g.npz --boxes old.csv --box a:b --append sum"
        with open("CONOUT$", "wb", buffering=0) as console:
            print(console.isatty(), subprocess.call([sys.argv[1], *line.split()], stdout=console))
    """
    assert in_own_console(program, binary) == "True 0"


def test_wildcards_are_expanded(messages, tmp_path):
    (tmp_path / "run[1]").mkdir()
    for name in ["a.csv", "B.CSV", "c.txt"]:
        (tmp_path / "run[1]" / name).write_text("0,2\n")
    assert "2 boxes" in messages(r"build run[1]\*.csv --box 1:2")
    assert "none*.csv" in messages("build none*.csv --box 1:2", fails=True)


def test_a_save_waits_a_while_for_a_reader():
    ndsegtree.ones(4).save("g.npz")
    reader = open("g.npz", "rb")
    with pytest.raises(PermissionError, match="close any program"):
        ndsegtree.ones(5).save("g.npz")
    assert ndsegtree.load("g.npz").shape == (4,) and os.listdir() == ["g.npz"]
    threading.Timer(0.3, reader.close).start()
    ndsegtree.ones(6).save("g.npz")
    assert ndsegtree.load("g.npz").shape == (6,)


def test_names_that_differ_in_case_are_one_file(messages):
    assert "cannot share" in messages("build - --box 1 -o out --png OUT", "1\n", fails=True)


def test_paths_may_be_in_any_script(command, tmp_path):
    folder = tmp_path / "данные 地図"
    folder.mkdir()
    path = folder / ("é" * 100 + ".npz")
    command("build", "-", "--box", "1:2", "-o", path, stdin="0,3\n")
    assert command("query", path, ":") == "3\n"
