"""The manual as a site. `make docs` writes it to build/site, and any warning is an error."""

import sys
from pathlib import Path

import micscan

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tools"))

project, release = "micscan", micscan.__version__
extensions = ["myst_parser", "manual"]

myst_heading_anchors = 3

html_theme = "furo"
html_title = f"micscan {release}"
html_show_copyright = False
html_copy_source = False
