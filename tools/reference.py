"""Writes docs/api.md from the docstrings, and docs/commands.md from the parser's help.

python -m tools.reference

To add a name to the first, give it a heading there. A test fails while either page is out of date.
"""

import argparse
import functools
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from micscan.cli.parser import build_parser

DOCS = Path(__file__).resolve().parents[1] / "docs"
ENTRY = re.compile(r"^### `(micscan\.[\w.]+)`\n.*?(?=^###? |\Z)", re.MULTILINE | re.DOTALL)
_SECTION = re.compile(r"^(\w[\w ]*)\n-+\n", re.MULTILINE)
_ITEM = re.compile(r"^(\S.*)((?:\n+    .*)*)", re.MULTILINE)
_LISTS = ("Parameters", "Attributes", "Returns", "Raises")
_CODE_IN_PROSE = re.compile(r'"([^"]*micscan[^"]*)"|(?<![\w-])(?:--[a-z-]*|-[a-z]\b)|n\*\*A')


def pages() -> dict[Path, str]:
    """What each page should hold."""
    api = ENTRY.sub(_entry, (DOCS / "api.md").read_text("utf-8"))
    return {DOCS / "api.md": api.rstrip() + "\n", DOCS / "commands.md": _tidy(_commands())}


def _entry(found: re.Match[str]) -> str:
    name = found[1].rpartition(".")[2]
    value, parts = pkgutil.resolve_name(found[1]), [f"### `{found[1]}`"]
    # Functions make the results, so only a class that users call shows its arguments.
    if inspect.isfunction(value) or ".compat." in found[1]:
        parts.append(_call(name, value))
    parts += _docstring(value)
    has_members = inspect.isclass(value) and not issubclass(value, Exception)
    for key, member in inspect.getmembers(value) if has_members else ():
        is_property = isinstance(member, property | functools.cached_property)
        if key[0] != "_" and (is_property or inspect.isfunction(member)):
            call = [] if is_property else [_call(key, member)]
            parts += [f"#### `{name}.{key}`", *call, *_docstring(member)]
    return "\n\n".join(parts) + "\n\n"


def _call(name: str, value: Any) -> str:
    given = [each for each in inspect.signature(value).parameters.values() if each.name != "self"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
    return f"```text\n{textwrap.fill(f'{name}{bare}', 100, subsequent_indent='    ')}\n```"


def _docstring(value: Any) -> Iterator[str]:
    """Its paragraphs as Markdown, without the examples."""
    summary, *rest = _SECTION.split(inspect.getdoc(value).replace("``", "`"))
    yield summary.strip()
    for title, text in zip(rest[::2], rest[1::2], strict=True):
        if title in _LISTS:
            items = [(head, " ".join(about.split())) for head, about in _ITEM.findall(text)]
            if title in _LISTS[:2]:
                rows = (f"| `{head.partition(' : ')[0]}` | {about} |" for head, about in items)
                yield "\n".join([f"| {title[:-1]} | Meaning |", "|---|---|", *rows])
            else:
                yield from (f"**{title}** `{head}`. {about}".strip() for head, about in items)
        elif title != "Examples":
            yield text.strip()


def _tidy(text: str) -> str:
    return re.sub(r" *\n(\n *\n)+", "\n\n", re.sub(r" +\n", "\n", text)).rstrip() + "\n"


def _commands() -> str:
    """Every command as Markdown. A flag that several share is described under the first."""
    program = build_parser()
    (chooser,) = (each for each in program._actions if isinstance(each, argparse._SubParsersAction))
    lines = ["# Commands", "", "<!-- Written by: python -m tools.reference -->", ""]
    lines += [_prose(program.epilog), "", "`micscan --version` prints the release."]
    described: dict[str, str] = {}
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


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, "utf-8", newline="\n")
