"""Opening a finished scan."""

import html
import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._paths import expand_home
from micscan._settings import Orientation, RankBy, whole_number
from micscan.results.describing.info import describe
from micscan.results.describing.methods import methods
from micscan.results.describing.summary import summarise
from micscan.results.exports.files import ending, export
from micscan.results.folder.finished import Finished
from micscan.results.queries.naming import find_group, group_of_rows
from micscan.results.queries.ranking import Ranker, check_frame, ranked, ranked_frame
from micscan.results.queries.selection import Selection, checked_ranking

if TYPE_CHECKING:
    from micscan.analysis.networks.modules import Modules
    from micscan.analysis.replicating.replication import Replication

BEST_EXPLAINED = 100  # the pairs over which a column's share is taken


class Scan:
    """A finished scan on disk, as `scan` and `open_scan` return it.

    The pairs stay on disk: only `to_pandas` needs memory for them all. `len()` is the number of
    pairs kept. Every frame is ranked, and has `info` as ``attrs["micscan"]``.

    Examples
    --------
    >>> import micscan, numpy as np, pandas as pd, tempfile
    >>> x = np.linspace(-1, 1, 60)
    >>> folder = tempfile.TemporaryDirectory()
    >>> data = pd.DataFrame({"dose": x, "effect": x**2})
    >>> found = micscan.scan(data, f"{folder.name}/doses.scan")
    >>> found.top(1)[["x", "y", "n"]]
          x       y   n
    0  dose  effect  60
    >>> len(found.neighbors("effect")), found.info["pairs_tested"]
    (1, 1)
    >>> found.export(f"{folder.name}/pairs.csv").name
    'pairs.csv'
    >>> folder.cleanup()
    """

    def __init__(self, out: str | os.PathLike[str]) -> None:
        self._folder = Finished.checked(as_path("out", out))

    @property
    def path(self) -> Path:
        """The scan's folder."""
        return self._folder.path

    @property
    def info(self) -> dict[str, Any]:
        """The scan's facts, as a new dict.

        Its keys are `version`, `settings`, `adjustment`, `variables`, `other_variables`, `samples`,
        `source`, `other_source`, `sampling`, `group_columns`, `groups`, `pairs_tested`,
        `pairs_kept`, `pairs_untested` and `subgroup`, as in the folder's manifest, and with
        `max_correlation` also `pairs_correlated`. `skipped` maps a name to its reason, with one
        such dict for each group if there are groups.
        """
        return describe(self._folder.manifest, self._folder.variables)

    def top(
        self,
        n: int | None = 10,
        *,
        per_variable: int | None = None,
        rank_by: RankBy | None = None,
        group: Any = None,
        describe: bool = False,
    ) -> pd.DataFrame:
        """The best pairs.

        Parameters
        ----------
        n
            The most rows to return, or None for no limit.
        per_variable
            Take only pairs that are among this many best of one of their two variables.
        rank_by
            "mic_e"; "p_value"; "excess", which is MICe less what chance gives a pair with its rows
            and ties, and adds `mic_excess`; or "context", which is how far a pair stands out among
            the other pairs of its two variables, and adds `context`. By default "mic_e", and
            "p_value" in a scan with `compare_to`.
        group
            Take only the pairs of this group.
        describe
            Add two last columns: each pair's `shape`, as in `PairScore`, and `explained_by`, the
            first column of the stored sheet that `explains` it in `explain`. That is missing where
            none does, or there is no sheet.

        Returns
        -------
        pandas.DataFrame
            The columns of `all_pairs`, best pair first. With groups there is one ranking over all
            of them, while `per_variable` counts within each.
        """
        counts = _count("n", n, 0), _count("per_variable", per_variable, 1)
        place = group_of_rows(self._folder, group)
        selection = Selection(*counts, rank_by=checked_ranking(rank_by), group=place)
        return self._frame(selection, describe)

    def neighbors(
        self,
        name: str | int,
        n: int | None = 10,
        *,
        rank_by: RankBy | None = None,
        describe: bool = False,
    ) -> pd.DataFrame:
        """The best pairs of one variable, which may be in column `x` or `y`.

        Parameters
        ----------
        name
            The variable's name, its label, or the last part of its lineage.
        n
            The most rows to return, or None for no limit.
        rank_by, describe
            As in `top`.

        Returns
        -------
        pandas.DataFrame
            As from `top`.
        """
        if name is None:
            raise MicscanError("neighbors needs the name of a variable, not None.")
        return self._frame(
            Selection(_count("n", n, 0), name=name, rank_by=checked_ranking(rank_by)), describe
        )

    def explain(
        self, x: str | int | None = None, y: str | int | None = None, group: Any = None
    ) -> pd.DataFrame:
        """What each column of the stored sample sheet does to a pair, or to the best 100 pairs.

        Parameters
        ----------
        x, y
            The two variables, each by its name, its label or the last part of its lineage. The
            pair need not have been kept. Labels that repeat stand for the only one of their pairs
            that was.
        group
            The pair's group, in a scan with groups. With no pair, it is as in `top`.

        Returns
        -------
        pandas.DataFrame
            A row for each usable `column`, with its number of `levels` (missing if it is smooth),
            its MICe with either variable (`mic_x`, `mic_y`), and on the `n` samples that have all
            three, the pair's MICe (`mic_before`) and its `mic_e` and uncorrected `p_value` once
            adjusted for the column. The one that lowers MICe most comes first. `explains` is true
            where the column accounts for the pair beyond chance: it goes with both variables,
            removes at least a fifth of the MICe, and removes more than it does when shuffled.
            ``attrs["left_out"]`` says why other columns are not there, and ``attrs["pair"]`` has
            the two names.

            With no pair, a row for each usable `column`, with the `share` of ``top(100)`` that it
            explains, the largest first. ``attrs["pairs"]`` is the number of those pairs.
        """
        from micscan.analysis.explaining.many_pairs import shares_explained
        from micscan.analysis.explaining.one_pair import explain  # which loads Numba
        from micscan.results.folder.sheet import stored_sheet

        if x is None and y is None:
            sheet = stored_sheet(self._folder, "Explaining the best pairs")
            best = self.top(BEST_EXPLAINED, group=group)
            return self._with_info(shares_explained(self._folder, sheet, best))
        if x is None or y is None:
            raise MicscanError(
                "Name two variables to explain their pair, or none for the best pairs."
            )
        return self._with_info(explain(self._folder, x, y, group))

    def modules(
        self,
        *,
        neighbors: int = 10,
        resolution: float = 1.0,
        min_size: int = 5,
        group: Any = None,
        seed: int = 0,
    ) -> "Modules":
        """Groups of variables that move together, with their hubs, scores and traits.

        Two variables are joined where each is among the other's best kept partners by TICe, and
        Leiden's algorithm cuts up that network. Of a scan that kept every pair, only those with
        q at most 0.05 count.

        Parameters
        ----------
        neighbors
            How many partners count as a variable's best. More give fewer and larger modules.
        resolution
            Leiden's. A higher one gives smaller modules.
        min_size
            The fewest variables in a module.
        group
            The group of samples, in a scan with groups.
        seed
            Fixes Leiden's random choices.

        Returns
        -------
        Modules
        """
        from micscan.analysis.networks.finding import find_modules  # which loads SciPy

        return find_modules(self._folder, neighbors, resolution, min_size, group, seed)

    def replicate(
        self,
        data: Any,
        other: Any = None,
        *,
        top: int | None = 10_000,
        modules: "bool | Modules" = True,
        group: Any = None,
        variable_labels: Any = None,
        variables: Orientation | None = None,
        min_samples: int | None = None,
        sample_sheet: Any = None,
        sample_column: str | None = None,
        where: Mapping[Hashable, Any] | None = None,
        aggregate_by: str | Sequence[Hashable] | None = None,
        adjust: str | Sequence[Hashable] | None = None,
        adjust_levels: str | Sequence[Hashable] | None = None,
        adjust_smooth: str | Sequence[Hashable] | None = None,
        adjust_depth: bool | str = False,
        adjust_components: int = 0,
        adjust_draws: int = 1,
        n_jobs: int | None = -1,
        progress: bool | None = None,
    ) -> "Replication":
        """Try the best pairs and the modules in another table, which has other samples.

        Variables are matched by name, or else by label. The grids, the tests, `fdr`, `correction`
        and the categories are the scan's. The parameters that are not listed here describe the new
        table, and are those of `all_pairs`.

        Parameters
        ----------
        data, other
            The new table, and in a scan of two tables the new second one.
        top
            How many of the best pairs to try, or None for all.
        modules
            True for the default modules, False for none, or what `modules` returned.
        group
            Whose pairs and modules to try, in a scan with groups.
        min_samples
            The complete rows that a pair needs in the new table. By default as in the scan.

        Returns
        -------
        Replication
        """
        arguments, folder = dict(locals()), self._folder
        from micscan.analysis.replicating.new_study import checked_call  # which loads Numba
        from micscan.analysis.replicating.trying import replicate

        call, place = checked_call(folder, arguments), find_group(folder, group)
        pairs = self._frame(Selection(_count("top", top, 1), group=place))
        if modules is True and not folder.manifest.settings.paired:
            modules = self.modules(group=group)
        asked = None if isinstance(modules, bool | None) else self._asked_modules(modules)
        found = replicate(folder, place, pairs, asked, call)
        self._with_info(found.pairs)
        return found

    def methods(self) -> str:
        """A paragraph for a paper on what this scan did, and then its references, as text."""
        return methods(self._folder)

    def to_pandas(self) -> pd.DataFrame:
        """Every pair that was kept, or an error where they would not fit in memory."""
        return self._frame(Selection())

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        top: int | None = None,
        top_per_variable: int | None = None,
        rank_by: RankBy | None = None,
        modules: "bool | Modules" = False,
        describe: bool = False,
    ) -> Path:
        """Write the ranked pairs to one file.

        Parameters
        ----------
        path
            Its ending gives the format: .csv, .tsv, .csv.gz, .tsv.gz, .xlsx, .parquet or
            .graphml. A file of that name is replaced once the new one is complete. In CSV and
            TSV, a name that a spreadsheet would run as a formula gets a leading apostrophe. A
            workbook has a second sheet, with the methods and the meaning of each column.
        top
            The most pairs to write.
        top_per_variable
            Write only pairs that are among this many best of one of their two variables.
        rank_by
            As in `top`.
        modules
            Give GraphML's nodes their `module` and `hub`: True for the default modules, or what
            `modules` returned. With those of a group, only that group's pairs are written.
        describe
            As in `top`. A long export shows its progress in a terminal or a notebook.

        Returns
        -------
        pathlib.Path
        """
        target = as_path("path", path)
        counts = _count("top", top, 0), _count("top_per_variable", top_per_variable, 1)
        selection, members = Selection(*counts, rank_by=checked_ranking(rank_by)), None
        if modules is not False and modules is not None:
            ending(target, [".graphml"], "that holds modules")
            found = self._asked_modules(modules)
            selection, members = replace(selection, group=found._selection.group), found.members
        export(self._folder, target, selection, members, ranker(describe))
        return target

    def __len__(self) -> int:
        return self._folder.manifest.run.pairs_kept

    def __repr__(self) -> str:
        tested = self._folder.manifest.run.pairs_tested
        return f"<Scan {str(self.path)!r}: {len(self):,} of {tested:,} pairs kept>"

    def _repr_html_(self) -> str:
        facts = {"Scan": str(self.path)} | summarise(self._folder)
        rows = "".join(
            f'<tr><th>{key}</th><td style="text-align: left">{html.escape(value)}</td></tr>'
            for key, value in facts.items()
        )
        best = self.top(5).to_html(float_format="{:.3g}".format) if len(self) else ""
        return f"<div><table>{rows}</table>{best}</div>"

    def _frame(self, selection: Selection, describe: bool = False) -> pd.DataFrame:
        cure = "Take fewer with top(n), or write them all to a file with export(path)."
        check_frame(self._folder, selection, cure)
        return self._with_info(ranked_frame(self._folder, selection, ranker(describe)))

    def _with_info(self, frame: pd.DataFrame) -> pd.DataFrame:
        folder = self._folder
        frame.attrs["micscan"] = describe(folder.manifest, folder.variables, as_attrs=True)
        return frame

    def _asked_modules(self, modules: Any) -> "Modules":
        from micscan.analysis.networks.modules import Modules

        if modules is True:
            if self._folder.manifest.groups is not None:
                raise MicscanError(
                    "Each group has modules of its own. Give modules=scan.modules(group=...), or "
                    "run: micscan modules OUT --group LABEL -o network.graphml"
                )
            return self.modules()
        if not (isinstance(modules, Modules) and modules._folder.manifest == self._folder.manifest):
            raise MicscanError("modules must be True, or what this scan's modules() returned.")
        return modules


def open_scan(out: str | os.PathLike[str]) -> Scan:
    """Open the folder that a scan wrote.

    Parameters
    ----------
    out
        The folder. It is only read, so it may be read-only.

    Raises
    ------
    MicscanError
        If the scan has not finished, a file is missing or damaged, or the format is too new.

    Examples
    --------
    >>> import micscan, numpy as np, tempfile
    >>> data = np.random.default_rng(0).random((40, 5))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = micscan.scan(data, f"{folder}/noise.scan", fdr=None)
    ...     len(micscan.open_scan(f"{folder}/noise.scan"))
    10
    """
    return Scan(out)


def finished(scan: Scan) -> Finished:
    """A scan's folder, for the package's own reports and commands."""
    if not isinstance(scan, Scan):
        raise MicscanError(
            f"scan must be a Scan, not {type(scan).__name__}. micscan.scan and micscan.open_scan "
            "return one."
        )
    return scan._folder


def ranker(describe: Any) -> Ranker:
    """What gives a selection's rows, with or without their descriptions."""
    if not isinstance(describe, bool | np.bool_):
        raise MicscanError(f"describe must be True or False, not {describe!r}.")
    if not describe:
        return ranked
    from micscan.analysis.descriptions import described  # which loads Numba

    return described


def _count(name: str, value: Any, least: int) -> int | None:
    return None if value is None else whole_number(name, value, least)


def as_path(name: str, value: Any) -> Path:
    """An argument as a path, or an error that names it."""
    if not isinstance(value, str | os.PathLike):
        raise MicscanError(f"{name} must be a path, not {type(value).__name__}.")
    return expand_home(value)
