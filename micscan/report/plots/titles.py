"""The words over a panel: whose samples it has, and their scores."""

import math
from typing import NamedTuple

from micscan.results.describing.summary import printable

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LEAST_PLAIN_Q = 0.001
_LEAST_Q = 1e-200  # far above the floor of p, whose digits would mean nothing


class Scores(NamedTuple):
    """What is known of a pair. The rest is NaN."""

    mic_e: float = math.nan
    spearman: float = math.nan
    pearson: float = math.nan
    q_value: float = math.nan


class Heading(NamedTuple):
    """The `level` of some `column` that a panel's samples have, and any words that follow it."""

    level: str
    column: str = ""
    tail: str = ""

    def within(self, letters: int) -> str:
        """The column is the first to go where there is no room."""
        whole = f"{self.column} = " * bool(self.column) + self.level + self.tail
        room = max(letters - len(self.tail), letters // 2)
        return whole if len(whole) <= letters else printable(self.level, room) + self.tail


def score_lines(scores: Scores, rows: int, drawn: int, *, small: bool) -> list[str]:
    """The strengths, and then the evidence: on a line of its own if there is a q."""
    names = ("MICe", "\N{GREEK SMALL LETTER RHO}" if small else "Spearman", "r")
    strengths = [
        f"{name} {value:z.2f}".replace("-", "\N{MINUS SIGN}")
        for name, value in zip(names, scores, strict=False)
        if math.isfinite(value)
    ]
    evidence = [q_in_words(scores.q_value)] if math.isfinite(scores.q_value) else []
    evidence.append(f"n = {rows:,}" + f" ({drawn:,} drawn)" * (drawn < rows))
    if len(evidence) > 1 or drawn < rows:
        return [", ".join(strengths), ", ".join(evidence)]
    return [", ".join(strengths + evidence)]


def q_in_words(q: float) -> str:
    """As a paper prints it.

    Examples
    --------
    >>> q_in_words(0.04321), q_in_words(9.7e-12)
    ('q = 0.043', 'q = 1\N{MULTIPLICATION SIGN}10⁻¹¹')
    """
    if q >= _LEAST_PLAIN_Q:
        return f"q = {q:.2g}"
    digit, power = f"{max(q, _LEAST_Q):.0e}".split("e")
    start = "q < " if q < _LEAST_Q else f"q = {digit}\N{MULTIPLICATION SIGN}"
    return f"{start}10{str(int(power)).translate(_RAISED)}"
