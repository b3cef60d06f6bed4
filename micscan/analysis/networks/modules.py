"""`Modules`, the result of `Scan.modules`."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from micscan.analysis.networks.scores import first_components
from micscan.analysis.networks.traits import scan_traits
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import stored_sheet
from micscan.results.queries.selection import Selection

_OF_THE_BEST_TRAIT = {"y": "trait"} | {
    key: f"trait_{key}" for key in ("mic_e", "spearman", "q_value")
}


class Modules:
    """Groups of variables that move together, as `Scan.modules` returns them.

    `len()` is the number of modules. `scores`, `traits` and `summary` are made on first use,
    from the scan's folder.

    Attributes
    ----------
    members : pandas.DataFrame
        A row for each variable: its `name`, `side`, `module` (from 1, the largest first; 0 for
        none) and `hub`, the summed MICe of its kept pairs within the module. A scan with labels
        adds `label`. The last column is `membership`, Spearman's coefficient with the module's
        score, like WGCNA's kME: negative for a member that goes against the top hub, and missing in
        no module or for a category of three or more levels. Rows go by module, the top hub first,
        and those of no module come last.
    edges : pandas.DataFrame
        The network, as rows of the scan: the mutual best partners, and each member's best pair
        within its module. The last column is the `module` that holds both variables, or 0.
    group
        The group of samples, or None in a scan without groups.

    Examples
    --------
    >>> import micscan, numpy as np, tempfile
    >>> random = np.random.default_rng(0)
    >>> factors = np.repeat(random.normal(size=(80, 2)), [7, 5], axis=1)
    >>> with tempfile.TemporaryDirectory() as out:
    ...     found = micscan.scan(random.normal(factors, 0.3), out).modules()
    ...     found.summary[["module", "size"]]
       module  size
    0       1     7
    1       2     5
    """

    def __init__(
        self, folder: Finished, selection: Selection, members: pd.DataFrame, edges: pd.DataFrame
    ) -> None:
        self._folder, self._selection = folder, selection
        rows = [own.index.to_numpy() for at, own in members.groupby("module") if at]
        self._components = list(first_components(folder, rows))
        members = members.assign(membership=np.nan)
        for own, component in zip(rows, self._components, strict=True):
            members.loc[own, "membership"] = component.membership
        self._placed = members[members["module"] > 0]  # by row of variables.parquet
        self.members, self.edges = members.reset_index(drop=True), edges
        self.group: Any = folder.manifest.group_at(selection.group)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Samples by modules: the first principal component of the members' normal scores.

        Each has variance 1 and rises with the module's top hub. Rows are the samples scanned, in
        order, under their labels if the scan stores a sheet. One component can miss a factor that
        the members follow in different shapes: see `variance_share` in `summary`.
        """
        self._folder.parts()  # the folder may have been replaced since
        scores = pd.DataFrame({at: each.score for at, each in enumerate(self._components, 1)})
        if len(self) and self._folder.manifest.has_sheet:
            sheet = stored_sheet(self._folder, "Labelling samples")
            if sheet.labels is not None:
                scores.index = sheet.labels[sheet.rows(self.group)]
        return scores.rename_axis(columns="module")

    @cached_property
    def traits(self) -> pd.DataFrame:
        """Every module's score (`x`) against every usable column of the stored sheet (`y`).

        The rows are those of `all_pairs` with ``fdr=None`` and the scan's own grids, `trend` and
        `correction`. Text is scored as a category, and columns that were adjusted for are left
        out. It is empty without a sheet. Like a scan, it warns if the samples are not independent.
        """
        return scan_traits(self._folder, self.scores, self.group)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each `module`, with its `size`, its top `hub` and its `variance_share`.

        The last is the share of the members' variance that the score holds. A scan with labels
        adds `hub_label`. One with a sheet adds the `trait` with the least p, significant or not,
        and its `trait_mic_e`, `trait_spearman` and `trait_q_value`.
        """
        hubs = self._placed.drop_duplicates("module").reset_index(drop=True)
        sizes = np.bincount(self._placed["module"])[1:]
        summary = pd.DataFrame({"module": hubs["module"], "size": sizes, "hub": hubs["name"]})
        if "label" in hubs:
            summary["hub_label"] = hubs["label"]
        summary["variance_share"] = np.array([each.share for each in self._components])
        if self._folder.manifest.has_sheet:
            best = self.traits.sort_values("p_value", kind="stable").drop_duplicates("x")
            best = best.set_index("x")[list(_OF_THE_BEST_TRAIT)].rename(columns=_OF_THE_BEST_TRAIT)
            summary = summary.join(best, on="module")
        return summary

    def __len__(self) -> int:
        return self._placed["module"].nunique()

    def __repr__(self) -> str:
        placed = f"{len(self._placed):,} of {len(self.members):,} variables"
        return f"<Modules: {len(self):,}, with {placed}>"
