"""Opening a finished scan."""

import copy
import html
import os
from pathlib import Path
from typing import Any

import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import check_memory
from micscan._paths import expand_home
from micscan._settings import RankBy, whole_number
from micscan.results.describing.attrs import as_attrs
from micscan.results.describing.summary import summarise
from micscan.results.exports.files import export
from micscan.results.folder import layout
from micscan.results.folder.finished import Finished
from micscan.results.queries.context import checked_ranking
from micscan.results.queries.ranking import ranked_frame
from micscan.results.queries.selection import Selection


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
        """The settings, the version, the counts, and each skipped variable with its reason."""
        return layout.describe(copy.deepcopy(self._folder.manifest), self._folder.variables)

    def top(
        self, n: int | None = 10, *, per_variable: int | None = None, rank_by: RankBy = "mic_e"
    ) -> pd.DataFrame:
        """The best pairs.

        Parameters
        ----------
        n
            The most rows to return, or None for no limit.
        per_variable
            Take only pairs that are among this many best of one of their two variables.
        rank_by
            "mic_e", or "context": how far a pair stands out among the other pairs of its two
            variables. That adds the column `context`.

        Returns
        -------
        pandas.DataFrame
            The columns of `all_pairs`, best pair first. With groups there is one ranking over all
            of them, while `per_variable` counts within each.
        """
        counts = _count("n", n, 0), _count("per_variable", per_variable, 1)
        return self._frame(Selection(*counts, rank_by=checked_ranking(rank_by)))

    def neighbors(
        self, name: str | int, n: int | None = 10, *, rank_by: RankBy = "mic_e"
    ) -> pd.DataFrame:
        """The best pairs of one variable, which may be in column `x` or `y`.

        Parameters
        ----------
        name
            The variable's name, its label, or the last part of its lineage.
        n
            The most rows to return, or None for no limit.
        rank_by
            As in `top`.

        Returns
        -------
        pandas.DataFrame
            As from `top`.
        """
        if name is None:
            raise MicscanError("neighbors needs the name of a variable, not None.")
        return self._frame(
            Selection(_count("n", n, 0), name=name, rank_by=checked_ranking(rank_by))
        )

    def explain(self, x: str | int, y: str | int, group: Any = None) -> pd.DataFrame:
        """What each column of the stored sample sheet does to a pair, kept or not.

        Parameters
        ----------
        x, y
            The two variables.
        group
            The pair's group, in a scan with groups.

        Returns
        -------
        pandas.DataFrame
            A row for each usable `column`, with its number of `levels` (missing if it is smooth),
            its MICe with either variable (`mic_x`, `mic_y`), and on the `n` samples that have all
            three, the pair's MICe (`mic_before`) and its `mic_e` and uncorrected `p_value` once
            adjusted for the column. The one that lowers MICe most comes first.
            ``attrs["left_out"]`` says why other columns are not there.
        """
        from micscan.results.explaining.one_pair import explain  # which loads Numba

        frame = explain(self._folder, x, y, group)
        frame.attrs["micscan"] = as_attrs(self.info)
        return frame

    def to_pandas(self) -> pd.DataFrame:
        """Every pair that was kept, or an error where they would not fit in memory."""
        return self._frame(Selection())

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        top: int | None = None,
        top_per_variable: int | None = None,
        rank_by: RankBy = "mic_e",
    ) -> Path:
        """Write the ranked pairs to one file, and return its path.

        Parameters
        ----------
        path
            Its ending gives the format: .csv, .tsv, .csv.gz, .tsv.gz, .parquet or .graphml. A
            file of that name is replaced once the new one is complete. In CSV and TSV, a name
            that a spreadsheet would run as a formula gets a leading apostrophe.
        top
            The most pairs to write.
        top_per_variable
            Write only pairs that are among this many best of one of their two variables.
        rank_by
            As in `top`.
        """
        target = as_path("path", path)
        counts = _count("top", top, 0), _count("top_per_variable", top_per_variable, 1)
        export(self._folder, target, Selection(*counts, rank_by=checked_ranking(rank_by)))
        return target

    def __len__(self) -> int:
        return self._folder.manifest["pairs_kept"]

    def __repr__(self) -> str:
        tested = self._folder.manifest["pairs_tested"]
        return f"<Scan {str(self.path)!r}: {len(self):,} of {tested:,} pairs kept>"

    def _repr_html_(self) -> str:
        facts = {"Scan": str(self.path)} | summarise(self.info)
        rows = "".join(
            f'<tr><th>{key}</th><td style="text-align: left">{html.escape(value)}</td></tr>'
            for key, value in facts.items()
        )
        best = self.top(5).to_html(float_format="{:.3g}".format) if len(self) else ""
        return f"<div><table>{rows}</table>{best}</div>"

    def _frame(self, selection: Selection) -> pd.DataFrame:
        rows = self._most_rows(selection)
        # A row is held twice while Arrow's batches become a frame.
        texts = [*self._folder.names.values(), *self._folder.labels.values()]
        name_bytes = sum(names.nbytes / len(names) for names in texts)
        row_bytes = 2 * (8 * len(self._folder.schema) + name_bytes)
        check_memory(
            rows * row_bytes,
            f"A frame of {rows:,} pairs",
            "Take fewer with top(n), or write them all to a file with export(path).",
        )
        frame = ranked_frame(self._folder, selection)
        frame.attrs["micscan"] = as_attrs(self.info)
        return frame

    def _most_rows(self, selection: Selection) -> int:
        variables = len(self._folder.variables)
        bounds = [len(self)] if selection.top is None else [len(self), selection.top]
        if selection.name is not None:
            bounds.append(variables)
        if selection.per_variable is not None:
            bounds.append(variables * selection.per_variable)
        return min(bounds)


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


def _count(name: str, value: Any, least: int) -> int | None:
    return None if value is None else whole_number(name, value, least)


def as_path(name: str, value: Any) -> Path:
    """An argument as a path, or an error that names it."""
    if not isinstance(value, str | os.PathLike):
        raise MicscanError(f"{name} must be a path, not {type(value).__name__}.")
    return expand_home(value)
