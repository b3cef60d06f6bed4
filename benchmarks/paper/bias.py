"""Bias, variance and squared error of MICe and Approx-MIC as estimates of MIC*, at n = 500."""

import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

import micscan
from benchmarks.paper import measures, study
from benchmarks.paper.relationships import FUNCTIONS, named

N = 500
R_SQUARED = (0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0)
ALPHAS = (0.4, 0.5, 0.6, 0.7, 0.8)
PANELS = (
    ("bias", "mean"),
    ("variance", "mean"),
    ("squared error", "mean"),
    ("squared error", "median"),
)


@study.piece
def population(name: str, r_squared: float) -> float:
    return micscan.population_mic(named(name, r_squared), tolerance=1e-3).value


@study.piece
def estimates(name: str, r_squared: float, replicates: int) -> pd.DataFrame:
    seed = study.stream("bias", name, r_squared)
    x, y = named(name, r_squared).sample(N, replicates=replicates, seed=seed)
    scores = {f"MICe {alpha}": measures.mic_e(x, y, alpha) for alpha in ALPHAS}
    return pd.DataFrame(scores | {"Approx-MIC": measures.mine(x, y)})


def errors(name: str, r_squared: float, replicates: int) -> pd.DataFrame:
    # With no noise MIC* is exactly 1, which a grid approaches only slowly.
    truth = 1.0 if r_squared == 1 else population(name, r_squared)
    error = estimates(name, r_squared, replicates) - truth
    return pd.DataFrame(
        {"bias": error.mean(), "variance": error.var(), "squared error": (error**2).mean()}
    )


def draw(tables: dict[str, pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    for ax, (title, table) in zip(figure.subplots(1, len(tables)), tables.items(), strict=True):
        for place, alpha in enumerate(ALPHAS):
            colour = colormaps["viridis"](0.9 * place / (len(ALPHAS) - 1))
            width = 3 if alpha == 0.6 else 1.2
            ax.plot(table[f"MICe {alpha}"], color=colour, lw=width, label=f"MICe, alpha {alpha}")
        ax.plot(table["Approx-MIC"], "k--", lw=2, label="Approx-MIC, alpha 0.6")
        ax.set(title=title, xlabel="R²", yscale="log" if "error" in title else "linear")
        ax.grid(alpha=0.3)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def main() -> None:
    options = study.arguments(__doc__, replicates=500)
    results = pd.concat(
        {
            (name, r_squared): errors(name, r_squared, options.replicates)
            for name in FUNCTIONS
            for r_squared in R_SQUARED
        },
        names=["function", "R²", "estimator"],
    )
    grouped = results.groupby(["R²", "estimator"])
    tables = {f"{how.title()} {what}": grouped[what].agg(how).unstack() for what, how in PANELS}
    for title, table in tables.items():
        study.show(f"{title} over the functions, in thousandths", 1000 * table, 2)
    study.save(draw(tables), options.images, "bias")


if __name__ == "__main__":
    main()
