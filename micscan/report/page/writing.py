"""One self-contained HTML page for a scan."""

import base64
import hashlib
import html
import json
import os
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from micscan._errors import MicscanError
from micscan._settings import Values, true_or_false
from micscan.analysis.reader import Scan, as_path, finished
from micscan.report.page.content import content
from micscan.report.page.modules import find_modules
from micscan.report.views import values_for
from micscan.results.exports.files import replacing
from micscan.results.folder.sheet import stored_sheet

_MOST_BYTES = 9_900_000
_SHARES = [0.7**tries for tries in range(14)]  # of the most content, until the page fits
_SCRIPTS = ("charts", "tables", "sheet", "modules", "page")


def write_report(
    scan: Scan,
    path: str | os.PathLike[str] | None = None,
    *,
    values: Values = "auto",
    sample_labels: bool = False,
) -> Path:
    """Write a page under 10 MB that works offline.

    It holds the columns of the scan's sample sheet, if there is one, but for identifiers.

    Parameters
    ----------
    scan
        What `micscan.scan` or `micscan.open_scan` returned.
    path
        The file to write or replace. By default it is beside the scan: ``genes.scan`` gives
        ``genes.scan.html``.
    values
        Which values of an adjusted scan the page holds and draws, as in `plot_gallery`.
    sample_labels
        Include the samples' labels, which a scan stores if it has a sample sheet. By default the
        page holds none.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import micscan, numpy as np, tempfile
    >>> x = np.linspace(-1, 1, 100)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(micscan.scan(np.c_[x, x**2], f"{folder}/bowl.scan")).name
    'bowl.scan.html'
    """
    folder = finished(scan)
    values = values_for(folder, values)
    sample_labels = true_or_false("sample_labels", sample_labels)
    if sample_labels and stored_sheet(folder, "sample_labels (--sample-labels)").labels is None:
        raise MicscanError(
            f"The samples of {folder.path.name} have no labels. Leave out sample_labels "
            "(--sample-labels)."
        )
    target = Path(f"{scan.path}.html") if path is None else as_path("path", path)
    with replacing(target, folder) as draft:
        modules = find_modules(scan)
        for share in _SHARES:
            data = content(scan, modules, share, values)
            if sample_labels and (subgroup := folder.manifest.run.subgroup):
                data["subgroup"]["labels"] = subgroup.get("labels")
            if len(page := _page(data).encode()) <= _MOST_BYTES:
                break
        draft.write_bytes(page)
    return target


def _page(data: dict[str, Any]) -> str:
    script = "".join(_asset(f"{name}.js") for name in _SCRIPTS)
    return Template(_asset("page.html")).substitute(
        title=html.escape(data["title"]),
        style=_asset("page.css"),
        # Without a "<", no name can end the element that holds the data.
        data=json.dumps(data, allow_nan=False, ensure_ascii=False, separators=(",", ":")).replace(
            "<", "\\u003c"
        ),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (files("micscan.report.page") / "assets" / name).read_text(encoding="utf-8")
