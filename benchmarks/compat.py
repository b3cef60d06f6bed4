"""Time `compat.minepy.pstats` beside minerva's: python -m benchmarks.compat

Both compute the same numbers on one core, so these ratios owe nothing to the choice of clumps.
"""

import math
import statistics
import time

import joblib
import numpy as np

from benchmarks.peers import seconds_per_pair
from micscan.compat.minepy import pstats

ROUNDS = 3
SECONDS = 1.0
VARIABLES = {128: 150, 500: 50}  # by samples: enough to keep micscan busy for about a second
SETTINGS = (("mic_approx", 15), ("mic_e", 15), ("mic_e", 5))


def own_seconds_per_pair(data: np.ndarray, est: str, c: int, n_jobs: int) -> float:
    with joblib.parallel_config(n_jobs=n_jobs):
        started = time.perf_counter()
        pstats(data, c=c, est=est)
        return (time.perf_counter() - started) / math.comb(len(data), 2)


def main() -> None:
    pstats(np.eye(4))  # loads the compiled code
    cores = joblib.cpu_count()
    print(f"Uniform data, alpha=0.6. Microseconds per pair: medians of {ROUNDS} alternating runs.")
    print(
        f"| n | est | c | minerva | micscan | ratio | micscan, {cores} cores |\n" + "|---" * 7 + "|"
    )
    for n, variables in VARIABLES.items():
        data = np.random.default_rng(0).random((variables, n))
        for est, c in SETTINGS:
            rounds = [
                (
                    seconds_per_pair(data, c=c, est=est, seconds=SECONDS, peers=["minerva"])[
                        "minerva"
                    ],
                    own_seconds_per_pair(data, est, c, 1),
                    own_seconds_per_pair(data, est, c, cores),
                )
                for _ in range(ROUNDS)
            ]
            peer, own, spread = (
                1e6 * statistics.median(times) for times in zip(*rounds, strict=True)
            )
            print(
                f"| {n} | {est} | {c} | {peer:,.0f} | {own:,.0f} | {peer / own:.0f} | {spread:,.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
