"""Time `mic_e` on one pair, short and long: python -m benchmarks.single_pair"""

import statistics
import time
from typing import Any

import numpy as np

import micscan
from benchmarks.peers import seconds_per_pair

ROUNDS = 5


def seconds(x: np.ndarray, y: np.ndarray, **options: Any) -> float:
    started = time.perf_counter()
    micscan.mic_e(x, y, **options)
    return time.perf_counter() - started


def short_pair(generator: np.random.Generator) -> None:
    # Every call has a new pair: repeating one would train the branch predictor.
    data = generator.random((5000, 500))
    peer, own = [], []
    for _ in range(ROUNDS):
        peer.append(seconds_per_pair(data, seconds=1.0, peers=["minerva"])["minerva"])
        own.append(statistics.mean(map(seconds, data[1:], data[:-1])))
    theirs, ours = 1e6 * statistics.median(peer), 1e6 * statistics.median(own)
    print(f"n = 500: {ours:.0f} microseconds a call, minerva's pstats {theirs:,.0f} a pair")
    print(f"  ratio {theirs / ours:.1f}")


def long_pairs(generator: np.random.Generator) -> None:
    x, y = generator.random((2, 300_000))
    kinds = {
        "independent": (x, y),
        "both sorted": (np.sort(x), np.sort(y)),
        "10 distinct values": (np.floor(10 * x), np.floor(10 * y)),
        "90% zeros": (x * (x > 0.9), y * (y > 0.9)),
    }
    for kind, pair in kinds.items():
        taken = statistics.median(seconds(*pair) for _ in range(ROUNDS))
        print(f"n = 300,000, {kind}: {taken:.2f} s")


def growth(generator: np.random.Generator) -> None:
    sizes = (1_000, 10_000, 100_000, 1_000_000)
    # The sizes take turns, so that a slow spell of the machine falls on all of them.
    rounds = [
        [
            statistics.mean(
                seconds(*generator.random((2, n)), alpha=0.4) for _ in range(sizes[-1] // n)
            )
            for n in sizes
        ]
        for _ in range(ROUNDS)
    ]
    times = np.median(rounds, axis=0)
    for index, n in enumerate(sizes):
        step = f", {times[index] / times[index - 1]:.1f} times the last" if index else ""
        print(f"alpha = 0.4, n = {n:,}: {1e3 * times[index]:.2f} ms{step}")


def main() -> None:
    generator = np.random.default_rng(0)
    seconds(*generator.random((2, 50)))  # loads the compiled code
    print(f"Uniform data, one core, validation included. Medians of {ROUNDS} runs.")
    short_pair(generator)
    long_pairs(generator)
    growth(generator)


if __name__ == "__main__":
    main()
