"""The manual's pages, and their examples run as a reader would."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

from micscan.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"


def blocks(page, language):
    pattern = rf"(?<!<!-- not run -->\n)^```{language}\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    """The page's own commands. Those that install, build, time or need a cluster are left out."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [line for line in lines if line.startswith(("micscan ", "python examples/"))]


def run_python(page):
    """Run the page's Python, and return the names that it defines."""
    namespace = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    return set(namespace) - {"__name__", "__builtins__"}


def run_command(line):
    """Run it in the working directory, and return its exit code."""
    program, first, *rest = shlex.split(line, comments=True)
    if program == "python":
        return subprocess.run([sys.executable, ROOT / first, *rest]).returncode
    return main([first, *rest])
