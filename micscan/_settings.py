"""Options, checked once and frozen."""

import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, cast, get_args

from micscan._errors import MicscanError
from micscan._limits import MAX_BUDGET, MAX_CLUMPS, MIN_ROWS

Alpha = float | Literal["auto"]
Bound = float | Literal["auto", "either"] | None
Categorical = bool | tuple[str, ...]
Correction = Literal["bh", "by", "storey", "holm", "bonferroni", "none"]
Orientation = Literal["columns", "rows"]
Paired = bool | Literal["name"]
RankBy = Literal["mic_e", "excess", "context", "p_value"]
Values = Literal["auto", "real", "adjusted"]

USUAL_FDR = 0.05
# The words that max_correlation takes, each with the coefficients whose tests leave pairs out.
CORRELATION_TESTS: dict[Bound, tuple[str, ...]] = {
    "auto": ("Spearman's",),
    "either": ("Spearman's", "Pearson's"),
}
JOINT = "/"  # between the values of several columns in one label

# alpha="auto": the exponents that MICtools uses, each from the given number of rows upward.
_AUTO_FROM = (1, 25, 50, 250, 500, 1000, 2500, 5000, 10000, 40000)
_AUTO_ALPHA = (0.85, 0.80, 0.75, 0.70, 0.65, 0.60, 0.55, 0.50, 0.45, 0.40)


def whole_number(name: str, value: Any, least: int) -> int:
    """`value` as an int, or an error that names the option."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise MicscanError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def one_of(name: str, value: Any, choices: tuple[Any, ...]) -> Any:
    """`value`, or an error if it is not among the choices."""
    if not isinstance(value, str | None) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise MicscanError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def true_or_false(name: str, value: Any) -> bool:
    """`value` as a bool, or an error that names the option."""
    if not isinstance(value, Hashable) or value not in (True, False):
        raise MicscanError(f"{name} must be True or False, not {value!r:.40}.")
    return bool(value)


def _is_fraction(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= 1


def checked_categorical(value: Any) -> Categorical:
    """True, False, or the names of some variables as sorted text."""
    if value is None or type(value).__name__ in ("bool", "bool_"):
        return bool(value)
    names = [value] if isinstance(value, str) else value
    listed = isinstance(names, Collection) and not isinstance(names, Mapping)
    if not listed or any(type(name).__name__ in ("bool", "bool_") for name in names):
        raise MicscanError(
            f"categorical must be True, False or a list of variables' names, not {value!r:.40}."
        )
    return tuple(sorted(set(map(str, names)))) or False


@dataclass(frozen=True)
class Resolution:
    """Which grids are searched. Build it with `Resolution.checked`."""

    alpha: Alpha = 0.6
    max_cells: int | None = None
    c: int = 5

    @classmethod
    def checked(cls, alpha: Any, max_cells: Any, c: Any) -> "Resolution":
        if _is_fraction(alpha) and alpha > 0:
            alpha = float(alpha)
        elif not (isinstance(alpha, str) and alpha == "auto"):
            raise MicscanError(
                f"alpha must be above 0 and at most 1, or 'auto', not {alpha!r}. "
                "To give the number of grid cells directly, use max_cells (--max-cells)."
            )
        if max_cells is not None:
            max_cells = whole_number("max_cells", max_cells, 4)
        return cls(alpha, max_cells, whole_number("c", c, 1))

    def budget(self, n: int) -> int:
        """The most cells that a grid over `n` rows may have (the paper's B)."""
        if self.max_cells is not None:
            return self.max_cells
        alpha = self.alpha
        exponent = _AUTO_ALPHA[bisect_right(_AUTO_FROM, n) - 1] if alpha == "auto" else alpha
        return max(4, math.floor(n**exponent + 1e-9))

    def check_limits(self, n: int) -> None:
        """Refuse grids too fine to search in any reasonable time."""
        budget = self.budget(n)
        if budget > MAX_BUDGET:
            raise MicscanError(
                f"At {n:,} rows the grid budget is {budget:,} cells and the limit is "
                f"{MAX_BUDGET:,}. Lower alpha or max_cells, or use alpha='auto' (--alpha auto)."
            )
        clumps = min(self.c * math.isqrt(budget), n)
        if clumps > MAX_CLUMPS:
            raise MicscanError(
                f"c={self.c} asks for {clumps:,} clumps and the limit is {MAX_CLUMPS:,}. Lower c."
            )


@dataclass(frozen=True)
class Settings:
    """Every option that can change a scan's rows. Build it with `Settings.checked`."""

    resolution: Resolution = Resolution()
    fdr: float | None = USUAL_FDR
    correction: Correction = "bh"
    min_mic: float = 0.0
    min_samples: int | None = None
    paired: Paired = False
    seed: int = 0
    max_correlation: Bound = None
    categorical: Categorical = False
    trend: bool = False
    adjust_draws: int = 1
    against: tuple[str, ...] = ()
    compare_to: str | None = None

    @classmethod
    def checked(cls, arguments: Mapping[str, Any]) -> "Settings":
        """From those of the arguments that are settings. One that is absent has its default."""
        grids = {name: arguments.get(name, usual) for name, usual in vars(Resolution()).items()}
        options = {
            name: check(arguments[name]) for name, check in _CHECKS.items() if name in arguments
        }
        settings = cls(Resolution.checked(**grids), **options)
        if settings.trend and settings.correlation_tests:
            word = settings.max_correlation
            raise MicscanError(
                f"trend (--trend) adds the pairs that Spearman's test finds, and max_correlation="
                f"{word!r} (--max-correlation {word}) leaves those out. Use trend for one list of "
                "everything, or max_correlation for the rest alone."
            )
        if settings.compares and settings.trend:
            raise MicscanError(
                "compare_to (--compare-to) always tests the trend, beside the shape, and the "
                "column differs says which it was. Leave out trend (--trend)."
            )
        if settings.compares and settings.max_correlation is not None:
            raise MicscanError(
                "max_correlation (--max-correlation) would choose pairs by the very coefficient "
                "that compare_to (--compare-to) tests, and so bias the test. Leave it out: the "
                "rows with differs = 'shape' are those that the trend does not give."
            )
        return settings

    @property
    def compares(self) -> bool:
        """Whether pairs are tested for a difference between groups, rather than for dependence."""
        return self.compare_to is not None

    @property
    def correlation_tests(self) -> tuple[str, ...]:
        """Whose tests `max_correlation` leaves pairs out by. A number needs none."""
        return CORRELATION_TESTS.get(self.max_correlation, ())

    @property
    def ranking(self) -> RankBy:
        """What rows are ranked by, unless something else is asked for."""
        return "p_value" if self.compares else "mic_e"

    @property
    def level(self) -> float:
        """The q at which a pair is called significant, also in a scan that keeps every pair."""
        return self.fdr or USUAL_FDR

    def fewest_rows(self, rows: int) -> int:
        """The complete rows that a pair needs to be tested, in a table of `rows` samples."""
        if self.min_samples is not None:
            return self.min_samples
        return min(max(rows // 4, MIN_ROWS), 50)

    def as_dict(self) -> dict[str, Any]:
        """The options under their public names, as JSON has them, less those that are `UNUSED`."""
        options = {name: _as_json(getattr(self, name)) for name in _CHECKS}
        used = {
            name: value for name, value in options.items() if (name, value) not in UNUSED.items()
        }
        return vars(self.resolution) | used


def _as_json(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _fdr(value: Any) -> float | None:
    if value is not None and not (_is_fraction(value) and value > 0):
        raise MicscanError(
            f"fdr must be above 0 and at most 1, not {value!r}. "
            "To keep every pair, use fdr=None (--keep-all)."
        )
    return None if value is None else float(value)


def _min_mic(value: Any) -> float:
    if not _is_fraction(value):
        raise MicscanError(f"min_mic must be from 0 to 1, not {value!r}.")
    return float(value)


def _max_correlation(value: Any) -> Bound:
    if isinstance(value, str) and value in CORRELATION_TESTS:
        return cast(Bound, str(value))
    if value is not None and not _is_fraction(value):
        raise MicscanError(
            f"max_correlation must be from 0 to 1, 'either' or 'auto', not {value!r}. A number "
            "bounds the size of Spearman's coefficient, 'auto' leaves out what Spearman's test "
            "finds, and 'either' also what Pearson's finds."
        )
    return None if value is None else float(value)


def _paired(value: Any) -> Paired:
    if not isinstance(value, Hashable) or value not in (True, False, "name"):
        raise MicscanError(f"paired must be True, False or 'name', not {value!r:.40}.")
    return "name" if value == "name" else bool(value)


def _against(value: Any) -> tuple[str, ...]:
    if value is None:
        return ()
    names = [value] if isinstance(value, str | Integral) else value
    # A table of values is a collection too, but it belongs in `other`.
    listed = isinstance(names, Collection) and getattr(names, "ndim", 1) == 1
    if not (listed and len(names)) or any(isinstance(name, bool) for name in names):
        raise MicscanError(
            f"against must be a variable's name or a list of them, not {value!r:.40}. "
            "To test against another table, give it as other."
        )
    return tuple(sorted(set(map(str, names))))


def as_one_label(label: Hashable) -> str:
    """A group's label as text. A tuple is joined as the values of several columns are."""
    return JOINT.join(map(str, label)) if isinstance(label, tuple) else str(label)


def _compare_to(value: Any) -> str | None:
    if not isinstance(value, Hashable):
        raise MicscanError(
            f"compare_to must be the label of one group, not {value!r:.40}. Every other group is "
            "compared to that one."
        )
    return None if value is None else as_one_label(value)


# Each field of `Settings` but the first, with what checks it and gives it its type.
_CHECKS: dict[str, Callable[[Any], Any]] = {
    "fdr": _fdr,
    "correction": lambda value: one_of("correction", value, get_args(Correction)),
    "min_mic": _min_mic,
    "min_samples": lambda n: None if n is None else whole_number("min_samples", n, MIN_ROWS),
    "paired": _paired,
    "seed": lambda value: whole_number("seed", value, 0),
    "max_correlation": _max_correlation,
    "categorical": checked_categorical,
    "trend": lambda value: true_or_false("trend", value),
    "adjust_draws": lambda value: whole_number("adjust_draws", value, 1),
    "against": _against,
    "compare_to": _compare_to,
}
_ALWAYS_STORED = ("fdr", "correction", "min_mic", "min_samples", "paired", "seed")
# The values at which a manifest leaves the other options out.
UNUSED = {name: _as_json(getattr(Settings, name)) for name in _CHECKS if name not in _ALWAYS_STORED}
