"""One self-contained HTML page for a scan."""

import base64
import hashlib
import html
import os
from importlib.resources import files
from pathlib import Path
from string import Template

from micscan._errors import MicscanError
from micscan._settings import Values, true_or_false
from micscan.analysis.reader import Scan, as_path, finished
from micscan.report.page.content import packed_content
from micscan.report.views import values_for
from micscan.results.describing.summary import printable
from micscan.results.exports.files import replacing
from micscan.results.folder.sheet import stored_sheet

_MOST_BYTES = 9_900_000
_NO_DATA = 'id="data"></script>'
_SCRIPTS = [
    "data",
    "elements",
    "saving",
    "tables",
    "axes",
    "charts",
    "plots",
    "pairs",
    "variables",
    "modules",
    "page",
]


def write_report(
    scan: Scan,
    path: str | os.PathLike[str] | None = None,
    *,
    values: Values = "auto",
    sample_labels: bool = False,
) -> Path:
    """Write a page under 10 MB that works offline.

    It holds the variables' values as far as they fit, and the columns of any sample sheet but for
    identifiers. Share it as you would the data.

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
        page = _page(printable(scan.path.name))
        room = _MOST_BYTES - len(page.encode())
        data = packed_content(scan, room, values, sample_labels=sample_labels)
        draft.write_bytes(page.replace(_NO_DATA, _NO_DATA.replace("><", f">{data}<")).encode())
    return target


def _page(title: str) -> str:
    """All but the data."""
    script = "".join(_asset(f"{name}.js") for name in _SCRIPTS)
    return Template(_asset("page.html")).substitute(
        title=html.escape(title),
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (files("micscan.report.page") / "assets" / name).read_text(encoding="utf-8")
