"""Equitability with respect to R² at n = 500, on 16 named and 160 random functions."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import NoNorm
from matplotlib.figure import Figure

from benchmarks.paper import measures, study
from benchmarks.paper.intervals import widest_interval
from benchmarks.paper.relationships import BANDWIDTHS, FUNCTIONS, drawn, named

N = 500
R_SQUARED = np.array([0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])
DRAWS = 20
# The random functions are twenty times as many, and get this fraction of the replicates.
THINNING = 10
MEASURES = {
    "MICe, alpha 0.6": measures.mic_e,
    "MICe, alpha 0.8": partial(measures.mic_e, alpha=0.8),
    "Pearson r²": measures.pearson,
    "Distance correlation": measures.distance_correlation,
    "Kraskov, k = 1": partial(measures.mutual_information, k=1),
    "Kraskov, k = 6": partial(measures.mutual_information, k=6),
    "Maximal correlation": measures.maximal_correlation,
}


@study.piece
def scores(function: str | tuple[float, int, str], replicates: int) -> np.ndarray:
    """Shape (measures, levels of R², replicates), for a name or a (bandwidth, draw, noise)."""
    noisy = partial(named, function) if isinstance(function, str) else partial(drawn, *function)
    seed = study.stream("equitability", function)
    samples = [noisy(level).sample(N, replicates=replicates, seed=seed) for level in R_SQUARED]
    x, y = np.concatenate(samples, axis=1)
    values = np.array([measure(x, y) for measure in MEASURES.values()])
    return values.reshape(len(MEASURES), len(R_SQUARED), replicates)


def bands(values: np.ndarray) -> np.ndarray:
    """From the functions' scores, shape (measures, 5th or 95th percentile, functions, levels)."""
    if not np.isfinite(values).all():
        raise ValueError("A measure gave no value for some sample.")
    return np.percentile(values, [5, 95], axis=-1).transpose(2, 0, 1, 3)


def widths(values: np.ndarray) -> list[float]:
    levels = R_SQUARED[: values.shape[2]]
    return [widest_interval(levels, *band).width for band in bands(values)]


def draw(suites: dict[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(14, 7.2), layout="constrained")
    grid = figure.subplots(len(suites), len(MEASURES), sharex=True, sharey=True)
    palette = colormaps["viridis"].resampled(len(BANDWIDTHS))
    for row, (suite, values) in zip(grid, suites.items(), strict=True):
        row[0].set_ylabel(suite.replace(", ", ",\n"))
        is_named = len(values) == len(FUNCTIONS)
        for ax, measure, band in zip(row, MEASURES, bands(values), strict=True):
            for place, (lower, upper) in enumerate(zip(*band, strict=True)):
                colour, alpha = ("C0", 0.2) if is_named else (palette(place // DRAWS), 0.06)
                ax.fill_between(R_SQUARED, lower, upper, color=colour, alpha=alpha, lw=0)
            widest = widest_interval(R_SQUARED, *band)
            ax.plot([widest.low, widest.high], [widest.value] * 2, "r|-", lw=2)
            ax.set_title(f"{measure}\n{widest.width:.2f}", fontsize=10)
    for ax in grid[-1]:
        ax.set(xlabel="R²", xticks=[0, 0.5, 1])
    key = figure.colorbar(ScalarMappable(NoNorm(), palette), ax=grid[1:], aspect=40, pad=0.01)
    key.set_ticks(range(len(BANDWIDTHS)), labels=[f"{width:g}" for width in BANDWIDTHS])
    key.set_label("bandwidth")
    return figure


def main() -> None:
    options = study.arguments(__doc__, replicates=100)
    fewer = max(options.replicates // THINNING, 2)
    sixteen = np.array([scores(name, options.replicates) for name in FUNCTIONS])
    suites = {"16 functions, noise in x and y": sixteen}
    for noise, label in (("both", "x and y"), ("y", "y")):
        functions = [(width, number, noise) for width in BANDWIDTHS for number in range(DRAWS)]
        suites[f"160 random, noise in {label}"] = np.array([scores(f, fewer) for f in functions])
    table = {suite: widths(values) for suite, values in suites.items()}
    # Evenly spaced points with no noise are a hard case for estimates from nearest neighbours.
    table |= {f"{suite}, R² < 1": widths(values[:, :, :-1]) for suite, values in suites.items()}
    table[f"16 functions, only {fewer} replicates"] = widths(sixteen[..., :fewer])
    study.show("The widest interval of R²", pd.DataFrame(table, index=list(MEASURES)).T, 2)

    middle, spreads = len(R_SQUARED) // 2, {}
    for suite, values in list(suites.items())[1:]:
        means = values[:, :, middle].reshape(len(BANDWIDTHS), DRAWS, -1, fewer).mean(axis=(1, 3))
        spreads[suite] = np.ptp(means, axis=0)
    title = f"Range of the bandwidths' mean scores at R² = {R_SQUARED[middle]}"
    study.show(title, pd.DataFrame(spreads, index=list(MEASURES)).T, 2)
    study.save(draw(suites), options.images, "equitability")


if __name__ == "__main__":
    main()
