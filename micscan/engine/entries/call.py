"""An entry point's arguments, checked in one place."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from micscan._errors import MicscanError
from micscan._settings import Settings
from micscan.adjusting.request import Request
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.preparing.aligning import SampleOptions
from micscan.engine.stages.preparing.choosing import check_choice
from micscan.engine.stages.preparing.narrowing import Narrowing
from micscan.engine.stages.preparing.study import Study, prepare

_ADJUSTING = ("adjust", "adjust_depth", "adjust_components", "adjust_levels", "adjust_smooth")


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

    def study(self) -> Study:
        """Read and check the input."""
        data, other, variables, groups, pairs = map(
            self.arguments.get, ("data", "other", "variables", "groups", "pairs")
        )
        with self.workers.clock("preparing"):
            return prepare(data, other, variables, groups, self.settings, self.about, pairs)


def request_in(arguments: Mapping[str, Any]) -> Request:
    """What the arguments ask to adjust for."""
    return Request.checked(**{name: arguments[name] for name in _ADJUSTING})
