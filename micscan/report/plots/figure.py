"""The figure that micscan makes when it is given no axes. Importing this needs matplotlib."""

from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

# By default matplotlib writes letters as outlines in SVG and as Type 3 fonts in PDF, which editors
# cannot change and many journals refuse.
_EDITABLE: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
_PRINT_DPI = 300


class PrintFigure(Figure):
    """Saves with editable text and at print resolution, and changes no global setting."""

    def savefig(self, *args: Any, **options: Any) -> None:
        if mpl.rcParams["savefig.dpi"] == "figure":
            options.setdefault("dpi", _PRINT_DPI)
        with mpl.rc_context(_EDITABLE):
            super().savefig(*args, **options)
