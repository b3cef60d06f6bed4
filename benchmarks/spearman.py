"""For scale: other all-pairs measures on the same table, on one core and with no p-values.

python -m benchmarks.spearman
"""

import time
from collections.abc import Callable

import numpy as np
from ccc.coef import ccc
from threadpoolctl import threadpool_limits

import micscan
from benchmarks import speed


def seconds_per_pair(measure: Callable[..., object], variables: int) -> float:
    """The time of a measure's matrix over the table's first variables, once it is warm."""
    table = speed.REAL["leukemia"]().iloc[:, :variables]
    measure(table.iloc[:, :8])
    started = time.perf_counter()
    measure(table)
    return (time.perf_counter() - started) / (variables * (variables - 1) / 2)


MEASURES = {
    "micscan.matrix": (lambda table: micscan.matrix(table, n_jobs=1), 4000),
    "Spearman, pandas' corr": (lambda table: table.corr("spearman"), 4000),
    "Spearman, NumPy's corrcoef of ranks": (lambda table: np.corrcoef(table.rank().T), 4000),
    "ccc-coef": (lambda table: ccc(np.ascontiguousarray(table.T)), 150),
}

if __name__ == "__main__":
    with threadpool_limits(1):
        times = {name: seconds_per_pair(*how) for name, how in MEASURES.items()}
    for name, seconds in times.items():
        relative = seconds / times["micscan.matrix"]
        print(f"| {name} | {MEASURES[name][1]:,} | {seconds * 1e6:.3g} | {relative:.3g} |")
