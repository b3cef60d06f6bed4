"""The Sphinx extension that generates the site's home page, navigation and reference.

The sources stay plain Markdown. The README becomes the home page, and its table of pages the
navigation. The names that api.md lists become their docstrings, and commands.md the parser's help.
"""

import argparse
import inspect
import pkgutil
import re
from pathlib import Path
from typing import Any

from micscan.cli.parser import build_parser

_README = Path(__file__).resolve().parents[1] / "README.md"
_IN_REPOSITORY_ONLY = re.compile(r"<!-- repository only -->.*?(\n\n|\Z)", re.DOTALL)
_LISTED_NAME = re.compile(r"^- `(micscan\.[\w.]+)`$", re.MULTILINE)
_CODE_IN_PROSE = re.compile(r'"([^"]*micscan[^"]*)"|(?<![\w-])(?:--[a-z-]*|-[a-z]\b)|n\*\*A')


def setup(app: Any) -> None:
    app.connect("source-read", _generate)
    app.connect("autodoc-process-signature", _without_constructor)


def _generate(_: Any, page: str, source: list[str]) -> None:
    text = _IN_REPOSITORY_ONLY.sub("", source[0]).replace("../README.md", "index.md")
    if page == "index":
        text = _home()
    elif page == "api":
        text = _LISTED_NAME.sub(lambda listed: _docstring(listed[1]), text)
    elif page == "commands":
        text += commands()
    source[0] = text


def _home() -> str:
    text = _README.read_text(encoding="utf-8").replace("](docs/", "](")
    for part, links in re.findall(r"^\| (.*?) \| (\[.*) \|$", text.split("## Manual")[1], re.M):
        pages = [f"{title} <{page}>" for title, page in re.findall(r"\[(.*?)\]\((.*?)\)", links)]
        text += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {part}", *pages, "```\n"])
    return text


def _docstring(name: str) -> str:
    if inspect.isclass(value := pkgutil.resolve_name(name)):
        members = "show-inheritance" if issubclass(value, Exception) else "inherited-members"
        directive = f".. autoclass:: {name}\n   :members:\n   :{members}:"
    else:
        directive = f".. autofunction:: {name}"
    return f"```{{eval-rst}}\n{directive}\n```\n"


def _without_constructor(_: Any, kind: str, name: str, *rest: Any) -> tuple[str, None] | None:
    """Functions make the results, so only a class that users call shows its arguments."""
    signature = rest[2]
    return ("", None) if signature and kind == "class" and ".compat." not in name else None


def commands() -> str:
    """Every command as Markdown. A flag that several share is described under the first."""
    program = build_parser()
    (chooser,) = (each for each in program._actions if isinstance(each, argparse._SubParsersAction))
    lines, described = [_prose(program.epilog), "", "`micscan --version` prints the release."], {}
    for name, parser in chooser.choices.items():
        arguments = [each.metavar for each in parser._actions if not each.option_strings]
        usage = parser.usage or f"%(prog)s {' '.join(arguments)} [flags]"
        lines += ["", f"## {name}", "", "```text", usage % {"prog": parser.prog}, "```", ""]
        lines += [parser.description, "", _prose(parser.epilog)]
        for title, about, actions in _sections(parser):
            rows, shared = [], {}
            for action in actions:
                row = f"| `{_spelling(action)}` | {_prose(action.help % vars(action))} |"
                if action.option_strings and described.setdefault(row, name) != name:
                    shared.setdefault(described[row], []).append(action.option_strings[-1])
                else:
                    rows.append(row)
            lines += ["", f"**{title[0].upper()}{title[1:]}.** {_prose(about)}" if title else ""]
            lines += ["", "| Argument | Meaning |", "|---|---|", *rows] if rows else []
            for first, flags in shared.items():
                lines += ["", f"As in [`{first}`](#{first}): {_prose(', '.join(flags))}."]
    return "\n".join(lines)


def _sections(parser: argparse.ArgumentParser) -> list[tuple[str, str, list[argparse.Action]]]:
    """The title, description and visible arguments of each group. The first has no title."""
    positional, optional, *named = parser._action_groups
    groups = [("", "", positional._group_actions + optional._group_actions)]
    groups += [(group.title, group.description, group._group_actions) for group in named]
    return [
        (title, about, [a for a in actions if a.dest != "help" and a.help != argparse.SUPPRESS])
        for title, about, actions in groups
    ]


def _spelling(action: argparse.Action) -> str:
    value = action.metavar or action.dest.upper()
    if action.choices and not action.metavar:
        value = "{" + ",".join(action.choices) + "}"
    value = {0: "", 2: f"{value} {value}", "+": f"{value}...", "*": f"[{value}...]"}.get(
        action.nargs, value
    )
    return f"{', '.join(action.option_strings)} {value}".strip()


def _prose(text: str | None) -> str:
    """Help text as Markdown, in which its indented paragraphs are already code."""
    paragraphs = (text or "").split("\n\n")
    return "\n\n".join(
        each if each.startswith(" ") else _CODE_IN_PROSE.sub(lambda m: f"`{m[1] or m[0]}`", each)
        for each in paragraphs
    )
