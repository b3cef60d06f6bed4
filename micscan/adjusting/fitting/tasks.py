"""Work on runs of variables, which a caller that has workers may hand to them."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

# Called as `in_turn` is, and gives the same results in the same order.
Mapper = Callable[..., contextlib.AbstractContextManager[Iterator[Any]]]

_TASK_CELLS = 2**21


def in_turn(
    function: Callable[..., Any], shared: Any, extra: Any, tasks: Iterable[Any], _seconds: float
) -> contextlib.AbstractContextManager[Iterator[Any]]:
    """`function(shared, extra, task)` for each task, in this process."""
    return contextlib.nullcontext(function(shared, extra, task) for task in tasks)


def runs(variables: np.ndarray, samples: int, fewest: int = 1) -> list[np.ndarray]:
    """The variables of each task. Sums round by them, so they never depend on the workers."""
    step = max(_TASK_CELLS // samples, fewest)
    return [variables[start : start + step] for start in range(0, len(variables), step)]


def even_runs(variables: np.ndarray, cells: np.ndarray) -> list[np.ndarray]:
    """The same for variables that each cost as much as so many cells."""
    tasks = np.cumsum(cells) // (_TASK_CELLS // 2)
    return np.split(variables, np.flatnonzero(np.diff(tasks)) + 1)
