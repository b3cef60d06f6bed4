"""Power against independence on Simon and Tibshirani's eight relationships, at n = 500."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.paper import measures, study
from benchmarks.paper.relationships import SIMON_TIBSHIRANI, simon_tibshirani

N = 500
SIZE = 0.05
NOISE = [step / 10 for step in range(1, 31)]
# These see only ranks, so one null, drawn this many times deeper, serves every relationship.
NULL_DEPTH = 10
BY_RANK = {"TICe": measures.tic_e, "MICe": measures.mic_e, "Approx-MIC": measures.mine}
BY_VALUE = {"Distance correlation": measures.distance_correlation, "Pearson": measures.pearson}
COLOURS = ("tab:blue", "black", "tab:gray", "tab:purple", "tab:green")


@study.piece
def rank_null(replicates: int) -> dict[str, np.ndarray]:
    x, y = study.stream("power null").random((2, NULL_DEPTH * replicates, N))
    return {name: measure(x, y) for name, measure in BY_RANK.items()}


@study.piece
def power(relationship: str, noise: float, replicates: int) -> dict[str, float]:
    rng = study.stream("power", relationship, noise)
    x, y = simon_tibshirani(relationship, noise, (replicates, N), rng)
    unrelated = rng.random(x.shape)
    nulls = rank_null(replicates) | {name: f(unrelated, y) for name, f in BY_VALUE.items()}
    return {
        name: np.mean(measure(x, y) > np.quantile(nulls[name], 1 - SIZE))
        for name, measure in (BY_RANK | BY_VALUE).items()
    }


def draw(curves: dict[str, pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(11, 5.4), layout="constrained")
    grid = figure.subplots(2, 4, sharex=True, sharey=True)
    for ax, (relationship, table) in zip(grid.flat, curves.items(), strict=True):
        for name, colour in zip(table, COLOURS, strict=True):
            ax.plot(table[name], color=colour, lw=2.5 if name == "TICe" else 1.2, label=name)
        ax.set(title=relationship, xlabel="noise level", ylabel="power")
        ax.label_outer()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def main() -> None:
    options = study.arguments(__doc__, replicates=500)
    curves = {
        name: pd.DataFrame([power(name, noise, options.replicates) for noise in NOISE], NOISE)
        for name in SIMON_TIBSHIRANI
    }
    table = pd.DataFrame({name: curve.mean() for name, curve in curves.items()}).T
    table.loc["mean"] = table.mean()
    study.show("Mean power over the noise levels", table, 2)
    study.save(draw(curves), options.images, "power")


if __name__ == "__main__":
    main()
