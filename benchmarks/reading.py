"""Time `read_table` beside pandas' `read_csv` on text files of 20,000 variables by 500 samples.

    python benchmarks/reading.py [CASE ...]

Each reader's time is its best of three, taken in turns in one process, on one core.
"""

import csv
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import micscan

VARIABLES, SAMPLES, REPEATS = 20_000, 500, 3


def expression(random):
    return random.normal(8, 2, (VARIABLES, SAMPLES)).round(4)


def counts(random):
    return random.negative_binomial(1, 0.02, (VARIABLES, SAMPLES))


def with_gaps(random):
    return np.where(random.random((VARIABLES, SAMPLES)) < 0.1, np.nan, expression(random))


# The values, where the variables go, what both writer and pandas' reader are told, and the rest.
CASES = {
    "decimals": (expression, "rows", {"sep": "\t"}, {}),
    "counts": (counts, "rows", {"sep": "\t"}, {}),
    "wide": (expression, "columns", {}, {}),
    "missing": (with_gaps, "rows", {}, {"na_rep": "NA", "lineterminator": "\r\n"}),
    "quoted": (expression, "rows", {}, {"quoting": csv.QUOTE_NONNUMERIC}),
    "commas": (expression, "rows", {"sep": ";", "decimal": ","}, {}),
}


def measure(case, path):
    """The seconds that micscan and pandas take, once micscan is seen to read every value right."""
    make, variables, dialect, writing = CASES[case]
    frame = pd.DataFrame(make(np.random.default_rng(0))).add_prefix("s").rename("gene{}".format)
    (frame if variables == "rows" else frame.T).to_csv(path, **dialect, **writing)
    readers = (
        lambda: micscan.read_table(path, variables=variables),
        lambda: pd.read_csv(path, index_col=0, **dialect),
    )
    np.testing.assert_array_equal(readers[0](), frame.T)
    seconds = np.empty((REPEATS, len(readers)))
    for repeat, reader in np.ndindex(seconds.shape):
        start = time.perf_counter()
        readers[reader]()
        seconds[repeat, reader] = time.perf_counter() - start
    return seconds.min(axis=0)


def main():
    print(f"pandas {pd.__version__}\ncase      micscan s  pandas s  ratio")
    with tempfile.TemporaryDirectory() as folder:
        for case in sys.argv[1:] or CASES:
            ours, theirs = measure(case, Path(folder, "table.txt"))
            print(f"{case:<10}{ours:>9.2f}{theirs:>10.2f}{ours / theirs:>7.2f}", flush=True)


if __name__ == "__main__":
    main()
