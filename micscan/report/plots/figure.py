"""The figure that micscan makes when it is given no axes. Importing this needs matplotlib."""

from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.text import Text

from micscan.report.plots.fonts import are_truetype

# By default matplotlib writes letters as outlines in SVG and as Type 3 fonts in PDF, which editors
# cannot change and many journals refuse.
_EDITABLE: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
# Matplotlib embeds any font as TrueType there, even one with CFF outlines, whose letters a strict
# reader then leaves blank. As Type 3 they are drawn, and a PDF's text can still be searched.
_OUTLINED: Any = {"pdf.fonttype": 3, "ps.fonttype": 3}
_PRINT_DPI = 300


class PrintFigure(Figure):
    """Saves with editable text and at print resolution, and changes no global setting."""

    def savefig(self, *args: Any, **options: Any) -> None:
        if mpl.rcParams["savefig.dpi"] == "figure":
            options.setdefault("dpi", _PRINT_DPI)
        with mpl.rc_context(_EDITABLE | ({} if are_truetype(self.findobj(Text)) else _OUTLINED)):
            super().savefig(*args, **options)
