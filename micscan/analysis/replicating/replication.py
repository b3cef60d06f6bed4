"""`Replication`, the result of `Scan.replicate`."""

from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from micscan._settings import USUAL_FDR
from micscan.adjusting.record import Adjustment
from micscan.results.folder.finished import Finished

if TYPE_CHECKING:
    from micscan.engine.stages.preparing.study import Study


class Compared(NamedTuple):
    """A scan, the new tables as they were scored, and the `matches` that `new_study` gave."""

    scan: Finished
    study: "Study"
    adjustment: Adjustment | None
    matches: pd.DataFrame


class Replication:
    """A scan's pairs and modules in another table, as `Scan.replicate` returns them.

    `micscan.report.plot_replication` draws one of its pairs in both tables.

    Attributes
    ----------
    pairs : pandas.DataFrame
        The scan's rows, with `mic_e_new`, `spearman_new`, `n_new`, `p_value_new` and `q_value_new`
        from the new table. `replicates` is True where that q passes the scan's `fdr`, unless the
        two tables have opposite trends. All these are missing for a pair that could not be tested.
        `shape` and `shape_new` are "rising", "falling", "U", "arch", "wave", "cross", "ring" or
        "unclear". If a variable was matched by label, `x_new` and `y_new` have the new names.
    modules : pandas.DataFrame
        A row for each `module`, with its `hub`, any `hub_label`, its `size`, and in `size_new` its
        members in the new table. `strength` is the mean MICe above chance of their pairs there, and
        `strength_random` that of any pair of the scan's variables. `z`, `p_value` and `q_value`
        compare it with random sets of its size, and `preserved` is True where q passes.
    random_share : float
        The share of pairs that would replicate if the new table's names were shuffled. It is high
        where most of that table's variables are dependent, and `replicates` then says less.

    Examples
    --------
    >>> import micscan, numpy as np, pandas as pd, tempfile
    >>> def cohort(seed):
    ...     dose = np.random.default_rng(seed).uniform(-1, 1, 80)
    ...     return pd.DataFrame({"dose": dose, "effect": dose**2})
    >>> with tempfile.TemporaryDirectory() as out:
    ...     again = micscan.scan(cohort(1), out).replicate(cohort(2))
    >>> again.pairs[["x", "y", "replicates", "shape", "shape_new"]]
          x       y  replicates shape shape_new
    0  dose  effect        True     U         U
    """

    def __init__(
        self, compared: Compared, pairs: pd.DataFrame, modules: pd.DataFrame, random_share: float
    ) -> None:
        self._compared = compared
        self.pairs, self.modules, self.random_share = pairs, modules, random_share

    def __repr__(self) -> str:
        pairs, modules = self.pairs["replicates"], self.modules["preserved"]
        return (
            f"<Replication: {pairs.sum():,} of {pairs.count():,} pairs replicate, "
            f"{modules.sum():,} of {modules.count():,} modules are preserved>"
        )


def passing_level(scan: Finished) -> float:
    """The q that passes in a new table: the scan's `fdr`, unless that kept every pair."""
    level = scan.manifest.settings.level
    return USUAL_FDR if level == 1 else level
