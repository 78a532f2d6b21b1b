"""The command beside pandas, from a CSV file to a saved grid. Takes the binary's path."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from common import TOY, boxes, check, difference_array, print_table

SIDE = 32 if TOY else 1024
ROWS = 2000 if TOY else 10**7


def write_table(path: str) -> None:
    import pandas as pd

    lo, hi, values = boxes(SIDE, ROWS)
    columns = {"y0": lo[:, 0], "y1": hi[:, 0], "x0": lo[:, 1], "x1": hi[:, 1], "value": values}
    pd.DataFrame(columns).to_csv(path, index=False)
    pd.DataFrame(columns)[: ROWS // 10].to_csv(f"{path}.tenth", index=False)


def with_pandas(path: str) -> None:
    import pandas as pd

    start = time.perf_counter()
    table = pd.read_csv(path, dtype="int64")
    cells = difference_array(SIDE, *(table[name].to_numpy() for name in table))
    np.savez(f"{path}.pandas.npz", cells=cells)
    print(time.perf_counter() - start)


def measure(command: list[str]) -> tuple[float, float]:
    """Seconds and peak MiB. A child that prints its own time is not charged for its imports."""
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    printed = child.stdout.read() if child.stdout else b""
    _, status, usage = os.wait4(child.pid, 0)
    check(status == 0, f"{command}, which failed")
    return float(printed or time.perf_counter() - start), usage.ru_maxrss / 1024


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "boxes.csv")
        this = [sys.executable, __file__, *["--toy"] * TOY]
        # In a child, so that this process stays small: a child's peak starts from its parent's.
        subprocess.run([*this, "write", path], check=True)
        build = [
            binary,
            "build",
            "--box",
            "y0:y1,x0:x1",
            "--value",
            "value",
            "--shape",
            f"{SIDE},{SIDE}",
        ]
        sides = {
            "`ndsegtree build`, 10⁶ rows": [*build, f"{path}.tenth", "-o", f"{path}.tenth.npz"],
            "`ndsegtree build`, 10⁷ rows": [*build, path, "-o", f"{path}.npz"],
            "pandas and NumPy, 10⁷ rows": [*this, "pandas", path],
        }
        turns = [[measure(command) for command in sides.values()] for _ in range(1 if TOY else 5)]
        ours, theirs = (np.load(name)["cells"] for name in (f"{path}.npz", f"{path}.pandas.npz"))
        check(np.array_equal(ours, theirs), "the saved grid")
    tenth, ours, theirs = (
        [median(turn[side][part] for turn in turns) for part in (0, 1)] for side in range(3)
    )
    rows = dict(zip(sides, [tenth, ours, theirs], strict=True))
    rows["**pandas ÷ ndsegtree**"] = [a / b for a, b in zip(theirs, ours, strict=True)]
    rows["ten times the rows: ratio"] = [a / b for a, b in zip(ours, tenth, strict=True)]
    print_table("A CSV file to a saved 1024² grid", ["seconds", "peak MiB"], rows)


if __name__ == "__main__":
    *role, argument = (word for word in sys.argv[1:] if word != "--toy")
    {"write": write_table, "pandas": with_pandas, "": main}["".join(role)](argument)
