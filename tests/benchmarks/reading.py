"""CPU time and peak memory of `read_sales`, on real invoice lines and on ten times as many.

Run with ``INVSIM_DATA=folder python tests/benchmarks/reading.py``. Peak memory needs Unix.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

# A fresh process for each file, so that the peak is that file's alone.
MEASURE = """
import resource, sys, time
from invsim import read_sales

start = time.process_time()
skus, periods = read_sales(sys.argv[1], period=sys.argv[2]).quantities.shape
seconds = time.process_time() - start
per_mb = 2**20 if sys.platform == "darwin" else 2**10
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_mb
print(f"{skus:,} SKUs x {periods} {sys.argv[2]}s, {seconds:.1f} s, {peak:,.0f} MB")
"""


def main() -> None:
    source = Path(os.environ.get("INVSIM_DATA", ""), "online_retail_transactions.csv.gz")
    if "INVSIM_DATA" not in os.environ or not source.exists():
        print(f"Skipped: set INVSIM_DATA to the folder that holds {source.name}.")
        return
    lines = pd.read_csv(source, dtype=str)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lines.csv")
        for copy in range(10):
            renamed = lines.assign(sku=lines["sku"] + f"-{copy}")
            renamed.to_csv(path, mode="a", header=copy == 0, index=False)
            for period in ("day", "week") if copy in (0, 9) else ():
                print(f"{len(lines) * (copy + 1):,} lines: ", end="", flush=True)
                subprocess.run([sys.executable, "-c", MEASURE, path, period], check=True)


if __name__ == "__main__":
    main()
