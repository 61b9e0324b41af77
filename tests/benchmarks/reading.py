"""CPU time and peak memory of `read_sales`, on real invoice lines and on ten times as many.

Run with ``INVSIM_DATA=folder python tests/benchmarks/reading.py``. Peak memory needs Unix.
"""

import gzip
import os
import subprocess
import sys
import tempfile
from pathlib import Path

# A fresh process for each file, so that the peak is that file's alone.
MEASURE = """
import resource, sys, time
from invsim import read_sales

def peak():
    per_mb = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_mb

start, imported = time.process_time(), peak()
skus, periods = read_sales(sys.argv[1], period=sys.argv[2]).quantities.shape
print(skus, periods, time.process_time() - start, peak() - imported)
"""


def write_copies(source: Path, copies: int, path: Path) -> int:
    """Each copy has SKUs of its own. A child starts with this process's peak, so hold no table."""
    count = 0
    with path.open("w", encoding="utf-8") as file:
        for copy in range(copies):
            with gzip.open(source, "rt", encoding="utf-8") as lines:
                header = next(lines)
                file.write("" if copy else header)
                for line in lines:
                    file.write(line.replace(",", f"-{copy},", 1))
                    count += 1
    return count


def main() -> None:
    source = Path(os.environ.get("INVSIM_DATA", ""), "online_retail_transactions.csv.gz")
    if "INVSIM_DATA" not in os.environ or not source.exists():
        print(f"Skipped: set INVSIM_DATA to the folder that holds {source.name}.")
        return
    first: dict[str, tuple[float, float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lines.csv")
        for copies in (1, 10):
            count = write_copies(source, copies, path)
            for period in ("day", "week"):
                output = subprocess.check_output([sys.executable, "-c", MEASURE, path, period])
                skus, periods, seconds, megabytes = map(float, output.split())
                base = first.setdefault(period, (seconds, megabytes))
                print(
                    f"{count:,} lines, {skus:,.0f} SKUs x {periods:.0f} {period}s: "
                    f"{seconds:.1f} s ({seconds / base[0]:.1f}x), "
                    f"{megabytes:,.0f} MB above the import ({megabytes / base[1]:.1f}x)"
                )


if __name__ == "__main__":
    main()
