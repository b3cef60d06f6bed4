"""What people do to counts before they export them. Each takes samples by variables."""

from collections.abc import Callable

import numpy as np

Transform = Callable[[np.ndarray, np.ndarray], np.ndarray]


def counts(
    random: np.random.Generator, samples: int, variables: int, mean: float, spread: float = 0.5
) -> tuple[np.ndarray, np.ndarray]:
    """Counts that are independent at a depth, and a column of the totals of a far wider table."""
    depths = random.lognormal(0, spread, (samples, 1))
    rates = mean * random.lognormal(0, 1, variables) * random.gamma(4, 0.25, (samples, variables))
    return random.poisson(depths * rates), np.rint(depths * 5000 * max(mean, 1))


def logged(values: np.ndarray, totals: np.ndarray) -> np.ndarray:
    return np.log1p(values * np.median(totals) / totals)


def z_scores(values: np.ndarray) -> np.ndarray:
    """Clipped at 10, as in Seurat and Scanpy."""
    return np.minimum((values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-9), 10)


def regressed(values: np.ndarray, totals: np.ndarray, others: int = 0) -> np.ndarray:
    """Log-normalised, less a line in the total and in some `others`, which are noise."""
    noise = np.random.default_rng(0).normal(size=(len(totals), others))
    design, values = np.column_stack([totals**0, totals, noise]), logged(values, totals)
    return z_scores(values - design @ np.linalg.lstsq(design, values, rcond=None)[0])


def pearson(values: np.ndarray, totals: np.ndarray) -> np.ndarray:
    means = np.maximum(totals * values.sum(axis=0) / totals.sum(), 1e-9)
    return (values - means) / np.sqrt(means + means**2 / 100)


def like_sctransform(values: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Pearson residuals with a slope and a dispersion for each variable, clipped and centred."""
    random, limit = np.random.default_rng(0), np.sqrt(len(values) / 30)
    means = totals ** random.normal(1, 0.05, values.shape[1])
    means = np.maximum(means * values.sum(axis=0) / means.sum(axis=0), 1e-9)
    spreads = np.sqrt(means + means**2 / random.uniform(2, 10, values.shape[1]))
    residuals = ((values - means) / spreads).clip(-limit, limit)
    return residuals - residuals.mean(axis=0)


def clr(values: np.ndarray, pseudocount: float) -> np.ndarray:
    logs = np.log(values + pseudocount)
    return logs - logs.mean(axis=1, keepdims=True)


def robust_clr(values: np.ndarray, _: np.ndarray) -> np.ndarray:
    """Over the counts above zero. The zeros stay 0, as in vegan."""
    logs, seen = np.log(np.maximum(values, 1)), values > 0
    return seen * (logs - (logs.sum(axis=1) / np.maximum(seen.sum(axis=1), 1))[:, None])


TRANSFORMS: dict[str, Transform] = {
    "per million": lambda values, totals: 1e6 * values / totals,
    "TPM": lambda values, totals: 1e6 * values / totals / np.linspace(0.5, 5, values.shape[1]),
    "log-normalised": logged,
    "log CPM": lambda values, totals: np.log2(1e6 * (values + 0.5) / (totals + 1)),
    "VST": lambda values, totals: 2 * np.arcsinh(np.sqrt(values * totals.mean() / totals / 4)) + 3,
    "z-scores": lambda values, totals: z_scores(logged(values, totals)),
    "regressed": regressed,
    "regressed on three": lambda values, totals: regressed(values, totals, 2),
    "Pearson residuals": pearson,
    "like SCTransform": like_sctransform,
    "CLR": lambda values, _: clr(values, 1),
    "CLR, 0.5": lambda values, _: clr(values, 0.5),
    "robust CLR": robust_clr,
}
