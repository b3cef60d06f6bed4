"""The figure behind --plot."""

from pathlib import Path
from typing import Any

from micscan._errors import MicscanError, import_extra
from micscan._paths import local_path
from micscan.cli.printing import say


def figure_for(path: str | None, color: str | None) -> Any:
    """A figure that needs no screen, or None without --plot."""
    if path is None:
        if color is not None:
            raise MicscanError("--color colours a plot. Name its file with --plot.")
        return None
    import_extra("matplotlib.figure", "plot", "--plot")
    from micscan.report.plots.figure import PrintFigure

    figure = PrintFigure(figsize=(5.6, 4.2), layout="constrained")
    if Path(path).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise MicscanError(f"--plot needs a name that ends in .png, .pdf or .svg, not {path!r}.")
    return figure


def save(figure: Any, path: str) -> None:
    figure.savefig(local_path(path))
    say(f"Wrote {path}")
