"""The options for adjusting, checked once."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import whole_number
from micscan.adjusting.numbering import names_levels


@dataclass(frozen=True)
class Request:
    """What to adjust for. It is false if that is nothing. Build it with `Request.checked`.

    `levels` and `smooth` are those of the `columns` whose treatment the user has chosen.
    `depth_column` has the samples' totals, where `depth` is not to come from the table.
    """

    columns: tuple[Hashable, ...] = ()
    depth: bool = False
    components: int = 0
    levels: frozenset[Hashable] = frozenset()
    smooth: frozenset[Hashable] = frozenset()
    depth_column: str | None = None

    @classmethod
    def checked(
        cls,
        adjust: Any,
        adjust_depth: Any,
        adjust_components: Any,
        adjust_levels: Any = None,
        adjust_smooth: Any = None,
    ) -> "Request":
        levels = frozenset(checked_names("adjust_levels", adjust_levels))
        smooth = frozenset(checked_names("adjust_smooth", adjust_smooth))
        columns = frozenset(checked_names("adjust", adjust)) | levels | smooth
        if both := levels & smooth:
            raise MicscanError(
                f"{min(both, key=str)!r} is in both adjust_levels (--adjust-levels) and "
                "adjust_smooth (--adjust-smooth). Keep it in one."
            )
        if not isinstance(adjust_depth, bool | np.bool_ | str) or adjust_depth == "":
            raise MicscanError(
                "adjust_depth must be True or False, or the name of a column of totals "
                f"(--depth-column), not {' '.join(repr(adjust_depth).split()):.40}. Pass the "
                "column itself in sample_sheet."
            )
        components = 0 if adjust_components is None else adjust_components
        return cls(
            tuple(sorted(columns, key=str)),
            bool(adjust_depth),
            whole_number("adjust_components", components, 0),
            levels,
            smooth,
            str(adjust_depth) if isinstance(adjust_depth, str) else None,
        )

    @property
    def options(self) -> dict[str, str]:
        """The columns that it names, each with its option."""
        options = dict.fromkeys(map(str, self.columns), "adjust (--adjust)")
        if self.depth_column is not None:
            options.setdefault(self.depth_column, "adjust_depth (--depth-column)")
        return options

    def holds_labels(self, name: Hashable) -> bool:
        """Whether the user, or else its name, says that a column's numbers are only labels."""
        levels, smooth = (str(name) in map(str, names) for names in (self.levels, self.smooth))
        return levels or (names_levels(name) and not smooth)

    def __bool__(self) -> bool:
        return bool(self.columns or self.depth or self.components)


def checked_names(option: str, names: Any) -> list[Hashable]:
    """The columns that an option names, in its order if it has one."""
    if names is None:
        return []
    if isinstance(names, str) or type(names) is int:
        return [names]
    listed = isinstance(names, list | tuple | set | frozenset | pd.Index | np.ndarray)
    if not listed or not all(isinstance(name, Hashable) for name in names):
        raise MicscanError(
            f"{option} must be the names of columns, such as ['batch', 'age'], not a "
            f"{type(names).__name__}. Pass the columns themselves as sample_sheet."
        )
    return sorted(names, key=str) if isinstance(names, set | frozenset) else list(names)
