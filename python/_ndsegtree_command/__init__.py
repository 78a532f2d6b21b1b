"""The `ndsegtree` command. It stands outside the package, since importing that imports NumPy."""

import os
import signal
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType

STANDARD_STREAMS = 3


def _find_core() -> ModuleSpec | None:
    package = find_spec("ndsegtree")
    return package and PathFinder.find_spec("ndsegtree._core", package.submodule_search_locations)


def _load_core() -> ModuleType:
    spec = _find_core()
    if spec is None or spec.loader is None:
        sys.exit("error: the compiled part of ndsegtree is missing: install the package again")
    core = module_from_spec(spec)
    spec.loader.exec_module(core)
    return core


def _let_ctrl_c_kill() -> None:
    """Python's handler would wait for the command to end. An ignored Ctrl-C stays ignored."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def _fill_closed_streams() -> None:
    """Otherwise a grid's file could take a closed stream's number, and get its messages."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) < STANDARD_STREAMS:
        pass
    os.close(descriptor)


def main() -> int:
    _let_ctrl_c_kill()
    _fill_closed_streams()
    core = sys.modules.get("ndsegtree._core") or _load_core()
    status: int = core.run_command(["ndsegtree", *sys.argv[1:]])
    return status
