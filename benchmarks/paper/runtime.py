"""The run time of MICe against Approx-MIC, on one core. Run nothing else meanwhile."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import micscan
from benchmarks.paper import measures, study

# Each sample size, with the rows of x and y in one timing and the speed-up that the paper reports.
ROWS = {500: 256, 10_000: 32}
PAPER = {500: 30, 10_000: 350}


def one_by_one(x: np.ndarray, y: np.ndarray) -> list[float]:
    return [micscan.mic_e(*pair) for pair in zip(x, y, strict=True)]


def every_pair(x: np.ndarray, y: np.ndarray, **options: str) -> pd.DataFrame:
    """Each row of x with each row of y, so that a variable is sorted once for many pairs."""
    return micscan.matrix(x, y, variables="rows", n_jobs=1, progress=False, **options)


MIC_E = {
    "minepy's clumps": partial(measures.mine, est="mic_e", c=5),
    "one pair a call": one_by_one,
    "all pairs": every_pair,
    'all pairs, alpha="auto"': partial(every_pair, alpha="auto"),
}


def milliseconds(measure: Callable[..., object], n: int) -> float:
    """The time for one pair."""
    x, y = study.stream("runtime", n).random((2, ROWS[n], n))
    start = time.perf_counter()
    scores = measure(x, y)
    return 1000 * (time.perf_counter() - start) / np.size(scores)


def draw(ratios: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 2.6), layout="constrained")
    for ax, n in zip(figure.subplots(1, len(ROWS), sharex=True, sharey=True), ROWS, strict=True):
        bars = ax.barh(ratios.index, ratios[n], log=True)
        ax.bar_label(bars, fmt="{:,.1f}", padding=3, bbox={"color": "white", "pad": 0})
        ax.axvline(PAPER[n], color="tab:red", ls="--", label=f"the paper: {PAPER[n]}")
        ax.set(title=f"n = {n:,}", xlabel="times as fast as Approx-MIC")
        ax.legend(loc="upper right")
    ax.set_xlim(1, 20 * max(ratios.max(axis=None), *PAPER.values()))
    ax.invert_yaxis()
    return figure


def main() -> None:
    options = study.arguments(__doc__, replicates=5)
    timed = {"Approx-MIC": measures.mine} | MIC_E
    # The best of several rounds leaves out compiling, and a slow spell of the machine.
    rounds = [
        [[milliseconds(measure, n) for n in ROWS] for measure in timed.values()]
        for _ in range(options.replicates)
    ]
    times = pd.DataFrame(np.min(rounds, axis=0), list(timed), list(ROWS))
    ratios = times.loc["Approx-MIC"] / times.loc[list(MIC_E)]
    study.show("Milliseconds a pair, by n", times, 4)
    study.show("MICe's speed as a multiple of Approx-MIC's, by n", ratios, 1)
    study.save(draw(ratios), options.images, "runtime")


if __name__ == "__main__":
    main()
