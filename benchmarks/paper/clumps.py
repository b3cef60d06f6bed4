"""The effect of c, the number of clumps for each part, on MICe."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.paper import measures, study
from benchmarks.paper.relationships import FUNCTIONS, named

# Each sample size, with the fraction of the replicates that it gets.
THINNING = {250: 1, 500: 1, 5000: 50}
ALPHAS = (0.6, 0.8)
R_SQUARED = (0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
SMALLER, LARGEST = (1, 2, 5), 10


@study.piece
def shortfalls(n: int, alpha: float, r_squared: float, replicates: int) -> pd.DataFrame:
    """For each function and c, the mean MICe less that of the same samples at the largest c."""
    seed = study.stream("clumps", n, r_squared)
    samples = [
        named(name, r_squared).sample(n, replicates=replicates, seed=seed) for name in FUNCTIONS
    ]
    x, y = np.concatenate(samples, axis=1)
    means = {
        c: measures.mic_e(x, y, alpha, c).reshape(-1, replicates).mean(axis=1, dtype=float)
        for c in (*SMALLER, LARGEST)
    }
    return pd.DataFrame({c: means[c] - means[LARGEST] for c in SMALLER}, list(FUNCTIONS))


def draw(results: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 5.4), layout="constrained")
    grid = figure.subplots(len(ALPHAS), len(THINNING), sharex=True, sharey=True)
    for ax, ((alpha, n), table) in zip(grid.flat, results.groupby(["alpha", "n"]), strict=True):
        for c, colour in zip(SMALLER, ("tab:red", "tab:orange", "tab:blue"), strict=True):
            lines = ax.plot(table[c][alpha, n].unstack(), color=colour, lw=0.8, alpha=0.7)
            lines[0].set_label(f"c = {c}")
        ax.set(title=f"n = {n:,}, alpha {alpha}", xlabel="R²", ylabel="change in MICe")
        ax.label_outer()
    figure.suptitle(f"Mean MICe against c = {LARGEST}, a line for each function")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def main() -> None:
    options = study.arguments(__doc__, replicates=200)
    results = pd.concat(
        {
            (alpha, n, level): shortfalls(n, alpha, level, max(options.replicates // thinning, 1))
            for alpha in ALPHAS
            for n, thinning in THINNING.items()
            for level in R_SQUARED
        },
        names=["alpha", "n", "R²", "function"],
    ).sort_index()
    noisy, by = results.drop(1.0, level="R²"), ["alpha", "n"]
    table = {
        "mean": results.groupby(by).mean(),
        "worst with noise": noisy.groupby(by).min(),
        "worst": results.groupby(by).min(),
    }
    title = f"Change in mean MICe against c = {LARGEST}, over functions and R², for each c"
    study.show(title, pd.concat(table, axis=1), 3)
    worst = results[SMALLER[0]].groupby(["function", "alpha"]).min().unstack()
    study.show(f"The largest fall at c = {SMALLER[0]}", worst.sort_values(ALPHAS[0]), 3)
    study.save(draw(results), options.images, "clumps")


if __name__ == "__main__":
    main()
