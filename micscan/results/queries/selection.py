"""Which of a scan's pairs are asked for, and in what order."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

from micscan._settings import RankBy, one_of
from micscan.results.folder.finished import Finished


def checked_ranking(value: Any) -> RankBy | None:
    """The option `rank_by`, or an error that lists its values. None is the scan's own."""
    if value is not None:
        one_of("rank_by", value, get_args(RankBy))
    return value


@dataclass(frozen=True)
class Selection:
    """Which pairs to take.

    Attributes
    ----------
    top
        The most rows.
    per_variable
        Only pairs among this many best of one of their two variables, within their group.
    name
        Only the pairs of this variable.
    max_correlation
        Only pairs whose Spearman coefficient is at most this in size, or undefined.
    rank_by
        What is best, by default as the scan has it. "mean_entry" is TICe over its number of
        entries.
    group
        Only the pairs of the group at this place in the manifest.
    max_q
        Only pairs whose q is at most this.
    """

    top: int | None = None
    per_variable: int | None = None
    name: Any = None
    max_correlation: float | None = None
    rank_by: RankBy | Literal["mean_entry"] | None = None
    group: int | None = None
    max_q: float | None = None

    def ranking(self, scan: Finished) -> str:
        """What is best in this scan."""
        return self.rank_by or scan.manifest.settings.ranking
