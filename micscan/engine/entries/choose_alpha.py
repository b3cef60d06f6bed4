"""The paper's way to choose alpha: by the power of TICe on a subset of the variables."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, refusing_broken_text, warn
from micscan._settings import Orientation, Resolution, whole_number
from micscan.engine.entries.call import Call
from micscan.engine.jobs.job import make_job
from micscan.engine.stages.course import run_course
from micscan.engine.stages.keeping.in_memory import InMemory
from micscan.engine.stages.preparing.cautions import warn_of_few_samples
from micscan.engine.stages.shortlist import Shortlist

_DEFAULT_ALPHA = 0.6
# By default the subset is this share of the usable variables, within these sizes.
_SHARE, _FEWEST, _MOST = 0.1, 10, 200
# The nulls are drawn at random, so independent pairs may pass this much more often than `level`.
_NULL_SLACK = 1.2


@dataclass(frozen=True, eq=False)
class AlphaChoice:
    """The outcome of `choose_alpha`.

    Attributes
    ----------
    alpha
        The candidate with the most power.
    subset
        The names of the variables of `data` that were used. Leave them out of the scan: alpha was
        picked because their pairs did well with it, so their p-values would be too small.
    table
        A row for each candidate: `max_cells` (its budget for a complete pair), `pairs_tested`,
        `pairs_rejected` and `power`, which is their ratio. It counts independent pairs too, so it
        compares candidates, and is not the chance of finding a given relationship.
    """

    alpha: float
    subset: pd.Index = field(repr=False)
    table: pd.DataFrame = field(repr=False)


@refusing_broken_text
def choose_alpha(
    data: Any,
    other: Any = None,
    *,
    alphas: Iterable[float] = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8),
    subset_size: int | None = None,
    level: float = 0.01,
    variables: Orientation | None = None,
    c: int = 5,
    min_samples: int | None = None,
    sample_sheet: Any = None,
    sample_column: str | None = None,
    adjust: str | Sequence[Hashable] | None = None,
    adjust_levels: str | Sequence[Hashable] | None = None,
    adjust_smooth: str | Sequence[Hashable] | None = None,
    adjust_depth: bool | str = False,
    adjust_components: int = 0,
    seed: int = 0,
    n_jobs: int | None = -1,
    progress: bool | None = None,
) -> AlphaChoice:
    """Find the alpha at which TICe detects the most pairs in a random subset of the variables.

    Every candidate's test has the same false positive rate, so the one that rejects the most
    pairs has the most power on this kind of data. Reshef et al. (2016) propose this under
    "Choosing B(n)". The choice serves detection; MICe compares strong relationships of different
    shapes better at a high alpha.

    The parameters that are not listed here are those of `all_pairs`. Depth and components come
    from all of `data`.

    Parameters
    ----------
    other
        A second table, such as a phenotype. All of it is paired with the subset of `data`.
    alphas
        The candidates. Each costs one scan of the subset, and high values cost most. Among
        equals, the one nearest the default of 0.6 is chosen.
    subset_size
        How many variables to draw. By default a tenth of the usable ones, within 10 to 200, for
        which there must be at least 20.
    level
        A pair is rejected when its p-value, with no correction, is at most this.
    seed
        Fixes the subset and the p-values.

    Returns
    -------
    AlphaChoice
        If no candidate rejects clearly more pairs than chance would, there is a warning, and
        `alpha` is the candidate nearest 0.6. That happens when dependent pairs are so rare that
        the subset holds none.

    Examples
    --------
    >>> import micscan, numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> time = rng.random(200)
    >>> waves = pd.DataFrame(np.sin(50 * time)[:, None] + rng.normal(size=(200, 100)))
    >>> choice = micscan.choose_alpha(waves, time, alphas=[0.4, 0.8])
    >>> choice.alpha
    0.8
    >>> waves.drop(columns=choice.subset).shape
    (200, 90)
    """
    resolutions = _candidates(alphas, c)
    if isinstance(level, bool) or not (isinstance(level, Real) and 0 < level < 1):
        raise MicscanError(f"level must be above 0 and below 1, not {level!r}.")
    call = Call.checked(locals(), alpha=max(resolutions), fdr=level, correction="none")
    settings, workers, study = call.settings, call.workers, call.study()
    warn_of_few_samples(study)
    (part,) = study.parts
    own = np.arange(len(study.data.names))
    usable = own[part.usable[own]]
    size = _subset_size(subset_size, len(usable), least=2 if other is None else 1)
    chosen = np.sort(np.random.default_rng(settings.seed).choice(usable, size, replace=False))
    with workers.clock("adjusting"):
        part = part.adjusted(settings, chosen, workers=workers)
    scanned = np.append(np.isin(own, chosen), part.usable[len(own) :])

    rows = []
    for alpha, resolution in resolutions.items():
        trial = replace(settings, resolution=resolution)
        job = make_job(part.tables, scanned, trial, adjusted=part.adjusting)
        first, kept = run_course(job, InMemory(Shortlist(None, None)), workers)
        tested = int(first.significance.counts.sum())
        rows.append((alpha, job.prepared.plan.budget, tested, kept.size))
    table = pd.DataFrame(rows, columns=["alpha", "max_cells", "pairs_tested", "pairs_rejected"])
    table = table.set_index("alpha").eval("power = pairs_rejected / pairs_tested")
    return AlphaChoice(_best(table, level), part.data.names[chosen], table)


def _candidates(alphas: Any, c: Any) -> dict[float, Resolution]:
    listed = list(alphas) if pd.api.types.is_list_like(alphas) else []
    resolutions = [Resolution.checked(alpha, None, c) for alpha in listed]
    by_alpha = {each.alpha: each for each in resolutions if each.alpha != "auto"}
    if len(by_alpha) < 2 or any(each.alpha == "auto" for each in resolutions):
        raise MicscanError(
            f"alphas must be two or more different numbers, such as [0.4, 0.6], not {alphas!r}."
        )
    return dict(sorted(by_alpha.items()))


def _subset_size(asked: Any, usable: int, least: int) -> int:
    if asked is None:
        if usable < 2 * _FEWEST:
            raise MicscanError(
                f"data has {usable} usable variables, too few to set {_FEWEST} aside. "
                "Keep the default alpha, or give subset_size."
            )
        return min(max(round(_SHARE * usable), _FEWEST), _MOST)
    size = whole_number("subset_size", asked, least)
    if size > usable:
        raise MicscanError(
            f"subset_size is {size:,}, but data has {usable:,} usable variables. Lower it."
        )
    return size


def _best(table: pd.DataFrame, level: float) -> float:
    tested, rejected = table["pairs_tested"].max(), table["pairs_rejected"]
    if not tested:
        raise MicscanError(
            "No pair in the subset has enough complete rows. "
            "Raise subset_size or lower min_samples."
        )
    contenders = table.index[rejected == rejected.max()]
    # The tests of independent variables are pairwise independent, so their count has the
    # binomial's variance.
    by_chance = _NULL_SLACK * level * tested
    if rejected.max() <= by_chance + 3 * math.sqrt(by_chance) + 1:
        contenders = table.index
        warn(
            f"No alpha finds clearly more than chance in the subset (at most {rejected.max():,} of "
            f"{tested:,} pairs at level={level:g}), so the one nearest {_DEFAULT_ALPHA} is chosen. "
            "A larger subset_size may tell them apart."
        )
    return float(min(contenders, key=lambda alpha: round(abs(alpha - _DEFAULT_ALPHA), 9)))
