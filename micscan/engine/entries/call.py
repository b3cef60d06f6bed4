"""An entry point's arguments, checked in one place."""

from collections.abc import Collection, Container, Mapping
from typing import Any, NamedTuple

from micscan._errors import MicscanError
from micscan._settings import Settings
from micscan.adjusting.request import Request
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.preparing.aligning import SampleOptions
from micscan.engine.stages.preparing.choosing import check_choice
from micscan.engine.stages.preparing.narrowing import Narrowing
from micscan.engine.stages.preparing.study import Study, prepare
from micscan.inputs.any_input import load
from micscan.inputs.files.lists import read_grids
from micscan.inputs.listing import Lists, is_list
from micscan.inputs.name_lists import variables_of, with_labels
from micscan.inputs.samples.columns import column_names
from micscan.inputs.samples.sheet import Sheet, read_sheet
from micscan.inputs.table import Table

_ADJUSTING = ("adjust", "adjust_depth", "adjust_components", "adjust_levels", "adjust_smooth")
_OF_COLUMNS = ("adjust", "adjust_levels", "adjust_smooth", "aggregate_by")


class Call(NamedTuple):
    """What was asked for. Build it with `Call.checked`, which reads no input."""

    arguments: Mapping[str, Any]
    settings: Settings
    about: SampleOptions
    workers: Workers

    @classmethod
    def checked(cls, arguments: Mapping[str, Any], **fixed: Any) -> "Call":
        """From arguments by their public names, such as an entry point's `locals()`."""
        given = {**arguments, **fixed}
        settings = Settings.checked(given)
        request = request_in(given)
        check_choice(settings, given.get("pairs"), given["other"])
        for name in sorted(set(settings.against) & set(request.options)):
            raise MicscanError(
                f"{name!r} is in against (--against), so it cannot be adjusted for too."
            )
        narrowing = Narrowing.checked(given.get("where"), given.get("aggregate_by"))
        for name in sorted(set(settings.against) & set(narrowing.columns)):
            if given["sample_sheet"] is None:
                raise MicscanError(
                    f"{name!r} is in against (--against), and a variable that is in "
                    f"{narrowing.columns[name]} is not scanned. Give it in a sample_sheet "
                    "(--sample-sheet) as well, which may be the table itself."
                )
        if settings.adjust_draws > 1 and not request:
            raise MicscanError(
                "adjust_draws (--adjust-draws) repeats the adjusting, and there is nothing to "
                "adjust for. Add adjust, adjust_depth or adjust_components (--adjust, "
                "--adjust-depth, --adjust-components), or leave it out."
            )
        about = SampleOptions(given["sample_sheet"], given["sample_column"], request, narrowing)
        return cls(given, settings, about, Workers(given["n_jobs"], given["progress"]))

    def named(self) -> "Call":
        """With its tables read and labelled, and each `@FILE` spelled out, if it has either."""
        given = dict(self.arguments)
        if given.get("variable_labels") is None and not _with_lists(given):
            return self
        sheet = None if self.about.sheet is None else read_sheet(self.about.sheet)
        sides = ["data"] + ["other"] * (given["other"] is not None)
        categorical = self.settings.categorical
        tables = [load(given[side], given.get("variables"), categorical) for side in sides]
        tables = with_labels(tables, given.get("variable_labels"))
        given |= spelled_out(given, tables, sheet) | dict(zip(sides, tables, strict=True))
        call = Call.checked(given, sample_sheet=sheet, variable_labels=None)
        return call._replace(workers=self.workers)

    def study(self) -> Study:
        """Read and check the input."""
        with self.workers.clock("preparing"):
            call = self.named()
            data, other, variables, groups, pairs = map(
                call.arguments.get, ("data", "other", "variables", "groups", "pairs")
            )
            return prepare(data, other, variables, groups, call.settings, call.about, pairs)


def spelled_out(
    arguments: Mapping[str, Any], tables: list[Table], sheet: Sheet | None
) -> dict[str, list[Any]]:
    """The arguments that have an `@FILE`, with its names. No covariate may be lacking."""
    lists, found = Lists(read_grids), {}
    for key, names in _with_lists(arguments).items():
        known: Container[str]
        if key == "against":
            known = variables_of(tables[0])
        elif key == "categorical":
            known = {str(name) for table in tables for name in table.names}
        else:
            known = set(map(str, column_names(tables, None if sheet is None else sheet.frame)))
        option = f"{key} (--{key.replace('_', '-')})"
        found[key] = list(lists.spelled_out(names, known, option, needed=key in _OF_COLUMNS))
    return found


def _with_lists(arguments: Mapping[str, Any]) -> dict[str, Collection[Any]]:
    given = {key: arguments.get(key) for key in ("against", "categorical", *_OF_COLUMNS)}
    listed = {key: [value] if isinstance(value, str) else value for key, value in given.items()}
    return {
        key: names
        for key, names in listed.items()
        if isinstance(names, Collection) and any(map(is_list, names))
    }


def request_in(arguments: Mapping[str, Any]) -> Request:
    """What the arguments ask to adjust for."""
    return Request.checked(**{name: arguments[name] for name in _ADJUSTING})
