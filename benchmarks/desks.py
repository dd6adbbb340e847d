"""Whole commands on the standard and the large desk: python -m benchmarks.desks [standard | large]

Each is a fresh process, with prices stored, the day before already reported and compiled code cached.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks import synthetic

SIZES = {"standard": synthetic.STANDARD, "large": synthetic.LARGE}
CONFIGURATION = """
[desk]
name = "Benchmark"

[positions]
path = "positions.csv"

[[limits]]
amount = 5e6

[[limits]]
book = "Option"
amount = 1e6
"""


def timed(folder, *arguments):
    """Seconds on the wall, and the peak memory in MB."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "riskdesk", *map(str, arguments)]
    with (folder / "output.txt").open("w") as output:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{(folder / 'output.txt').read_text()}")
    return {"seconds": time.perf_counter() - started, "megabytes": usage.ru_maxrss / 1024}


def lay_out(folder, name):
    size = SIZES[name]
    (folder / "riskdesk.toml").write_text(CONFIGURATION)
    synthetic.prices(size).to_csv(folder / "prices.csv", index=False)
    before = synthetic.positions(size)
    after = before.assign(quantity=before["quantity"].mask(before.index % 20 == 0, before["quantity"] * 2))
    snapshots = [before.assign(date=synthetic.PREVIOUS), after.assign(date=synthetic.DATE)]
    pd.concat(snapshots).to_csv(folder / "positions.csv", index=False)
    before.iloc[:: len(before) // 10].to_csv(folder / "trades.csv", index=False)


def measure(name="standard"):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # In a process of its own: a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, "-m", "benchmarks.desks", name, scratch], check=True)
        return {
            "import": timed(folder, "import", "prices.csv"),
            "first run": timed(folder, "run", "--date", synthetic.PREVIOUS),
            "daily run": timed(folder, "run", "--date", synthetic.DATE),
            "what-if": timed(folder, "what-if", "--trades", "trades.csv"),
        }


if __name__ == "__main__":
    if len(sys.argv) == 3:  # only lay the desk out, in the folder named
        lay_out(Path(sys.argv[2]), sys.argv[1])
    else:
        print(json.dumps(measure(*sys.argv[1:]), indent=2))
