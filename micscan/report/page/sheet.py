"""What a report holds of the samples: the colours of the points, and any labels."""

from typing import Any

import numpy as np

from micscan.report.colouring import Colouring, colouring
from micscan.report.covariate_colours import CovariateColours
from micscan.report.page.values import Samples
from micscan.report.page.variables import held
from micscan.report.subgroup import subgroup_colouring
from micscan.results.describing.summary import printable
from micscan.results.folder.manifest import Subgroup
from micscan.results.folder.sheet import Sheet

_MOST_COLUMNS, _MOST_CELLS, _MOST_LEFT_OUT = 200, 10**6, 20


def colours_of(
    samples: Samples,
    sheet: Sheet | None,
    first: list[str],
    subgroup: Subgroup | None,
    alike: CovariateColours | None,
) -> dict[str, Any]:
    """Each way to colour the page's samples, group after group. Some columns have `first` call."""
    colours: dict[str, Any] = {"columns": []}
    about, groups = None, samples.held.items()
    if sheet is not None:
        rows = _rows(samples, sheet)
        names, about = _columns(sheet, first, len(rows))
        colours["columns"] = [
            _joined([colouring(sheet.columns[name]).take(rows)]) for name in names
        ]
    if subgroup is not None:
        colours["subgroup"] = _joined([subgroup_colouring(subgroup, own, at) for at, own in groups])
    if alike is not None:
        colours["covariates"] = _joined([alike.of(*each) for each in groups])
    return {"colours": colours, "sheet": about}


def labels_of(samples: Samples, sheet: Sheet, subgroup: Subgroup | None) -> dict[str, Any]:
    """Those of the page's samples, group after group, and those of all of a subgroup."""
    assert sheet.labels is not None
    apart = np.zeros(0, np.intp)
    if subgroup is not None:
        apart = sheet.rows(subgroup["group"])[subgroup["samples"]]
    return {
        "samples": [printable(label, 40) for label in sheet.labels[_rows(samples, sheet)]],
        "subgroup": list(map(held, sheet.labels[apart])),
    }


def _rows(samples: Samples, sheet: Sheet) -> np.ndarray:
    parts = [sheet.rows(group)[own] for group, own in samples.held.items()]
    return np.concatenate([np.zeros(0, np.intp), *parts])


def _joined(groups: list[Colouring]) -> dict[str, Any]:
    classes = np.concatenate([each.classes for each in groups])
    return groups[0]._asdict() | {"classes": classes.tolist()}


def _columns(sheet: Sheet, first: list[str], samples: int) -> tuple[list[str], dict[str, Any]]:
    """The columns that there is room for, and what to say of the sheet."""
    wanted = dict.fromkeys([*first, *sheet.columns])
    room = list(wanted)[: min(_MOST_COLUMNS, _MOST_CELLS // max(samples, 1))]
    left_out = sheet.left_out | {name: "no room" for name in wanted if name not in room}
    listed = [f"{printable(name, 40)} ({why.partition(':')[0]})" for name, why in left_out.items()]
    if len(listed) > _MOST_LEFT_OUT:
        listed[_MOST_LEFT_OUT:] = [f"{len(listed) - _MOST_LEFT_OUT:,} more"]
    return [name for name in sheet.columns if name in room], {"left_out": listed}
