"""The command that scans the same input for what correlation misses."""

from typing import Any

from micscan._paths import for_shell
from micscan._settings import Settings
from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished


def rescan_command(scan: Finished) -> str:
    """With words in capitals for the files, of which a scan does not keep the paths."""
    settings, usual = scan.manifest.options, Settings().as_dict()
    words = ["micscan", "scan", "TABLE", "-o", "missed.scan"]
    words += ["--other", "OTHER"] * scan.has_other
    named = scan.manifest.input.group_columns or ()
    words += ["--groups", "GROUPS"] * (scan.manifest.groups is not None and not named)
    words += [word for column in named for word in ("--group-column", printable(column))]
    words += ["--sample-sheet", "SHEET"] * scan.manifest.has_sheet
    flags: dict[str, Any] = settings | {"max_correlation": "either", "trend": False, "adjust": None}
    for column, chosen in flags.pop("where", {}).items():
        words += [word for value in chosen for word in ("--where", printable(f"{column}={value}"))]
    flags["pairs"] = "PAIRS" * ("pairs" in settings)
    if settings["paired"] == "name":
        flags |= {"paired": False, "paired_by_name": True}
    if isinstance(settings.get("adjust_depth"), str):
        flags |= {"adjust_depth": False, "depth_column": settings["adjust_depth"]}
    for each in scan.manifest.adjustment["covariates"] if scan.manifest.adjustment else ():
        flags.setdefault(f"adjust_{each['treatment']}", []).append(each["name"])
    for name, value in flags.items():
        if value and value != usual.get(name):
            values = value if isinstance(value, list) else [value] * (value is not True)
            words += [f"--{name.replace('_', '-')}", *map(printable, values)]
    return for_shell(*words)
