"""Score functions for scikit-learn's `SelectKBest` and `SelectPercentile`."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, held_warnings
from micscan._settings import Alpha
from micscan.engine.entries.matrix import matrix
from micscan.inputs.any_input import load
from micscan.inputs.table import Table

__all__ = ["mic_classif", "mic_regression"]


def mic_regression(
    X: Any,
    y: Any,
    *,
    statistic: Literal["mic_e", "tic_e"] = "mic_e",
    alpha: Alpha = 0.6,
    max_cells: int | None = None,
    c: int = 5,
    n_jobs: int | None = 1,
) -> np.ndarray:
    """Each feature's MICe with a numeric target.

    The parameters that are not listed here are those of `micscan.matrix`. Set them with
    `functools.partial`. For p-values, use `micscan.all_pairs(X, y)`.

    Parameters
    ----------
    X
        Samples by features, dense or sparse.
    y
        The target. As everywhere in scikit-learn, samples are matched by position.

    Returns
    -------
    numpy.ndarray
        A score for each feature: 0 for one that is constant or has too few values.

    Examples
    --------
    >>> from sklearn.feature_selection import SelectKBest
    >>> X = np.random.default_rng(0).uniform(-1, 1, (200, 4))
    >>> SelectKBest(mic_regression, k=1).fit(X, X[:, 2] ** 2).get_support()
    array([False, False,  True, False])
    """
    target = load(_target(y))
    if target.unusable:
        raise MicscanError(f"y is {target.unusable[0]}. For class labels, use mic_classif.")
    options = {"alpha": alpha, "max_cells": max_cells, "c": c, "n_jobs": n_jobs}
    return _best_scores(X, target, statistic, options)


def mic_classif(
    X: Any,
    y: Any,
    *,
    statistic: Literal["mic_e", "tic_e"] = "mic_e",
    alpha: Alpha = 0.6,
    max_cells: int | None = None,
    c: int = 5,
    n_jobs: int | None = 1,
) -> np.ndarray:
    """Each feature's largest MICe with one class against the rest.

    Classes have no order, so the score does not depend on what they are called. Unequal
    classes hold it below 1. The parameters are those of `mic_regression`, and so is the result;
    `y` holds labels of any kind.

    Examples
    --------
    >>> X = np.random.default_rng(0).uniform(-1, 1, (200, 4))
    >>> labels = np.where(abs(X[:, 1]) > 0.5, "outer", "inner")
    >>> int(mic_classif(X, labels).argmax())
    1
    """
    labels = _target(y)
    if pd.api.types.is_float_dtype(labels) and (labels.dropna() % 1).any():
        raise MicscanError("y holds fractions, not class labels. Use mic_regression.")
    codes, classes = pd.factorize(labels)
    # With two classes, each against the rest is one and the same question.
    indicators = codes[:, None] == np.arange(len(classes) if len(classes) > 2 else 1)
    target = load(np.where(codes[:, None] < 0, np.float32(np.nan), indicators))
    options = {"alpha": alpha, "max_cells": max_cells, "c": c, "n_jobs": n_jobs}
    return _best_scores(X, target, statistic, options)


def _target(y: Any) -> pd.Series:
    if isinstance(y, pd.Series):
        return y
    values = np.asarray(y)
    if values.ndim == 0 or values.size != len(values):
        raise MicscanError(f"y must hold one value for each sample, but has shape {values.shape}.")
    return pd.Series(values.ravel()).infer_objects()


def _best_scores(X: Any, target: Table, statistic: Any, options: dict[str, Any]) -> np.ndarray:
    features, target = replace(load(X), samples=None), replace(target, samples=None)
    for position, reason in features.unusable.items():
        raise MicscanError(f"Feature {features.names[position]!r} is {reason}. Encode it first.")
    if features.codes.shape[1] != target.codes.shape[1]:
        raise MicscanError(
            f"X has {features.codes.shape[1]:,} samples and y has {target.codes.shape[1]:,}. "
            "Give one target for each row of X."
        )
    if np.diff(target.offsets).max() < 2:
        raise MicscanError("y does not vary, so no feature can depend on it. Check the target.")
    if np.diff(features.offsets).max() < 2:
        return np.zeros(len(features.names))
    # A feature that is constant within one fold is ordinary, and its score of 0 says so.
    with held_warnings():
        scores = matrix(features, target, statistic=statistic, progress=False, **options)
    return np.nan_to_num(scores.to_numpy()).max(axis=1)
