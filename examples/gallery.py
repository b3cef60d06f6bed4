"""Draw the example's best pairs. Needs: pip install ".[plot]"

    python examples/gallery.py docs/images/gallery.png

makes the picture in the README.
"""

import argparse
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from planted import planted_table

import micscan
from micscan.report import plot_gallery

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Draw the example's best pairs.")
    parser.add_argument("file", help="for example gallery.png")
    file = parser.parse_args().file
    figure = Figure(figsize=(9.6, 5.2), layout="constrained")
    with tempfile.TemporaryDirectory() as folder:
        scan = micscan.scan(planted_table(), Path(folder, "gallery.scan"))
        plot_gallery(scan, 8, figure.subplots(2, 4))
    figure.savefig(file, dpi=120)
