"""Writes third-party/crates.txt: the licences of the crates that the wheel and the command link.

With --check it only compares that file's list of crates with today's, which needs no other tool.
"""

import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
NOTICES = ROOT / "third-party" / "crates.txt"
SETTINGS = ROOT / "scripts" / "about.toml"
MANIFEST = ROOT / "crates" / "ndsegtree-py" / "Cargo.toml"
TOOL = "cargo-about@0.9.3"
PREFACE = """\
These Rust crates go into ndsegtree's wheels and its command. Some are used on one system only, and
some only while compiling. Each text follows the crates that it covers. scripts/notices.py writes
this file, with cargo-about.
"""
RULE = "=" * 100


def output_of(*words: str | Path) -> str:
    return subprocess.check_output(words, encoding="utf-8")


def found_licences() -> list[dict[str, Any]]:
    folder = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "notices"
    install = ["cargo", "install", "--quiet", "--locked", "--features", "cli", "--root", folder]
    subprocess.run([*install, TOOL], check=True)
    subprocess.run(["cargo", "fetch", "--locked", "--manifest-path", MANIFEST], check=True)
    options = ["--frozen", "--fail", "--format", "json", "--config", SETTINGS]
    found = output_of(folder / "bin/cargo-about", "generate", *options, "--manifest-path", MANIFEST)
    return json.loads(found)["licenses"]


def text_for(licence: dict[str, Any], crate: dict[str, Any]) -> str:
    """The text of a crate's licence. A crate that ships none gets the standard one."""
    own_file = Path(crate["manifest_path"]).with_name(f"license-{licence['id'].lower()}")
    # cargo-about overlooks a file whose name is in lower case.
    if own_file.exists():
        return own_file.read_text("utf-8")
    return licence["text"].replace("<year> <copyright holders>", "the authors of the crates above")


def sections() -> dict[tuple[str, str], set[str]]:
    """The crates that each title and text covers."""
    covered = defaultdict(set)
    for licence in found_licences():
        # cargo-about also reports a source file that starts with a licence, beside the licence.
        if (licence["source_path"] or "").endswith(".rs"):
            continue
        for crate in (user["crate"] for user in licence["used_by"] if user["crate"]["source"]):
            name = f"{crate['name']} {crate['version']}"
            covered[f"Licence: {licence['id']}", text_for(licence, crate)].add(name)
            for notice in Path(crate["manifest_path"]).parent.glob("NOTICE*"):
                covered["Notice", notice.read_text("utf-8")].add(name)
    return covered


def write() -> None:
    parts = [PREFACE]
    for (title, text), crates in sorted(sections().items()):
        names = "".join(f"Crate: {name}\n" for name in sorted(crates))
        lines = "\n".join(line.rstrip() for line in text.strip("\r\n").splitlines())
        parts.append(f"{RULE}\n{title}\n{names}\n{lines}\n")
    NOTICES.write_text("\n".join(parts), "utf-8")


def check() -> None:
    targets = re.findall(r'(?m)^    "(.*)",$', SETTINGS.read_text("utf-8"))
    tree = ["cargo", "tree", "--locked", "--edges", "normal", "--prefix", "none"]
    listing = output_of(*tree, "--manifest-path", MANIFEST, *(f"--target={to}" for to in targets))
    linked = {" ".join(found) for found in re.findall(r"(?m)^(?!ndsegtree)(\S+) v(\S+)", listing)}
    listed = set(re.findall(r"(?m)^Crate: (.*)", NOTICES.read_text("utf-8")))
    if missing := sorted(linked - listed):
        sys.exit(f"error: {NOTICES.name} lacks {', '.join(missing)}: run scripts/notices.py")


if __name__ == "__main__":
    check() if sys.argv[1:] == ["--check"] else write()
