"""The Sphinx extension that makes the README the site's home page, and its table the navigation."""

import re
from pathlib import Path
from typing import Any

_README = Path(__file__).resolve().parents[1] / "README.md"


def setup(app: Any) -> None:
    app.connect("source-read", _generate)


def _generate(_: Any, page: str, source: list[str]) -> None:
    source[0] = _home() if page == "index" else source[0].replace("../README.md", "index.md")


def _home() -> str:
    text = _README.read_text(encoding="utf-8").replace("](docs/", "](")
    for part, links in re.findall(r"^\| (.*?) \| (\[.*) \|$", text.split("## Manual")[1], re.M):
        pages = [f"{title} <{page}>" for title, page in re.findall(r"\[(.*?)\]\((.*?)\)", links)]
        text += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {part}", *pages, "```\n"])
    return text
