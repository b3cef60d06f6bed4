"""Time `compat.minepy.pstats` beside minerva's: python -m benchmarks.compat

Both compute the same numbers on one core, so these ratios owe nothing to the choice of clumps.
"""

import itertools
import math
import statistics
import time

import joblib
import numpy as np

import micscan
from benchmarks.peers import seconds_per_pair
from micscan.compat.minepy import pstats

ROUNDS = 3
SECONDS = 0.7
VARIABLES = {128: 120, 500: 40}  # by samples: enough to keep micscan busy for about as long
SETTINGS = (("mic_approx", 15), ("mic_e", 15), ("mic_e", 5))


def own_seconds_per_pair(data: np.ndarray, est: str, c: int, n_jobs: int) -> float:
    with joblib.parallel_config(n_jobs=n_jobs):
        started = time.perf_counter()
        pstats(data, c=c, est=est)
        return (time.perf_counter() - started) / math.comb(len(data), 2)


def differences() -> None:
    print("micscan.mic_e less minepy's MICe at c=5, on noisy waves of every strength.")
    print("| n | mean | mean absolute | largest absolute |\n" + "|---" * 4 + "|")
    generator = np.random.default_rng(0)
    for n in VARIABLES:
        found = []
        for noise, periods in itertools.product(np.geomspace(0.05, 5, 100), (0.25, 0.5, 1, 2, 4)):
            x = generator.random(n)
            y = np.sin(2 * np.pi * periods * x) + generator.normal(0, noise, n)
            found.append(micscan.mic_e(x, y) - pstats([x, y], c=5, est="mic_e")[0][0])
        sizes = np.abs(found)
        print(f"| {n} | {np.mean(found):+.4f} | {sizes.mean():.4f} | {sizes.max():.3f} |")


def speed() -> None:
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
            figures = " | ".join(f"{figure:,.0f}" for figure in (peer, own, peer / own, spread))
            print(f"| {n} | {est} | {c} | {figures} |", flush=True)


if __name__ == "__main__":
    speed()
    print()
    differences()
