"""Every column that a result can have, in their order: its type, its meaning and its formats."""

from typing import NamedTuple


class Kind(NamedTuple):
    """How a column's values are held and shown."""

    type: type  # str stands for a name, which may be an integer too
    terminal: str  # as `format` takes it
    workbook: str  # a spreadsheet's number format
    page: int | str = ""  # decimals, or the name of a format in the report's script
    words: tuple[str, ...] = ()  # if it is one of these, which a scan's own arrays number

    @property
    def dtype(self) -> str:
        """That of its values in a scan's own arrays, where a name is a variable's number."""
        return {str: "int32", int: "int64", float: "float64"}[self.type]

    @property
    def repeats(self) -> bool:
        """Whether it takes few values, which Parquet then stores once."""
        return self.type is not float

    @property
    def bytes(self) -> int:
        """About what a value takes on disk."""
        return 1 if self.repeats else 8


NAME = Kind(str, "", "@")
COUNT = Kind(int, "", "0", "whole")
STRENGTH = Kind(float, "z.3f", "0.000", 3)
COEFFICIENT = Kind(float, "z.3f", "0.000", 2)
UNBOUNDED = Kind(float, ".2f", "0.000", 2)
PROBABILITY = Kind(float, ".1e", "0.0E+00", "probability")


class Test(NamedTuple):
    """The words for a pair test."""

    name: str  # as in "the trend test"
    statistic: str  # as the summary of a scan lists it
    method: str  # as the methods paragraph describes it


class Column(NamedTuple):
    """`meaning` is for readers who have only the table."""

    name: str
    kind: Kind
    meaning: str
    heading: str | None = None  # in the report's table of scores, if it is there
    test: Test | None = None  # whose own p it holds


_DECLARED = (
    Column("group", NAME, "The group of samples within which the pair was scored and tested."),
    Column("x", NAME, "The first variable. Where two tables were scanned, it is from the first."),
    Column("y", NAME, "The second variable."),
    Column(
        "mic_e",
        STRENGTH,
        "MICe, the strength of the relationship, whatever its shape, from 0 to 1.",
        "MICe",
    ),
    Column(
        "tic_e", UNBOUNDED, "TICe, the statistic for testing independence. It grows with n.", "TICe"
    ),
    Column(
        "p_value",
        PROBABILITY,
        "The chance of evidence this strong if the variables were independent; or in a comparison "
        "of groups, if their relationship were the same as in the reference group.",
        "p",
    ),
    Column(
        "q_value",
        PROBABILITY,
        "The p-value, corrected for all the pairs tested, as the methods say.",
        "q",
    ),
    Column(
        "pearson", COEFFICIENT, "Pearson's correlation coefficient. Empty where undefined.", "r"
    ),
    Column(
        "spearman",
        COEFFICIENT,
        "Spearman's rank correlation coefficient. Of a category's two levels, the later in sorted "
        "order is the higher. Empty where undefined, as with more levels.",
        "\N{GREEK SMALL LETTER RHO}",
    ),
    Column("n", COUNT, "The number of samples that have both variables.", "n"),
    Column("mic_e_ref", STRENGTH, "MICe in the reference group.", "MICe ref."),
    Column(
        "spearman_ref",
        COEFFICIENT,
        "Spearman's coefficient in the reference group.",
        "\N{GREEK SMALL LETTER RHO} ref.",
    ),
    Column("n_ref", COUNT, "The number of samples with both in the reference group.", "n ref."),
    Column(
        "differs",
        Kind(str, "", "@", words=("trend", "shape")),
        "What gave the p-value: the trend, which is Spearman's coefficient, or the shape, such as "
        "a bend or a widening spread.",
        "Differs",
    ),
    Column(
        "p_tic",
        PROBABILITY,
        "The p-value of TICe alone.",
        test=Test("TICe", "TICe", "a permutation test of TICe"),
    ),
    Column(
        "p_trend",
        PROBABILITY,
        "The two-sided p-value of Spearman's coefficient alone.",
        test=Test("trend", "Spearman's", "a two-sided test of Spearman's coefficient"),
    ),
    Column(
        "context",
        UNBOUNDED,
        "How far the pair stands out among all pairs of its two variables: the root of the sum of "
        "the squares of two z-scores of TICe per grid, one for each variable, with negative ones "
        "taken as 0 (after Faith et al. 2007, PLoS Biology 5(1):e8).",
    ),
    Column(
        "mic_excess",
        STRENGTH,
        "MICe above chance: (MICe - chance) / (1 - chance), where chance is the mean MICe of "
        "shuffled pairs with like n and ties (after Romano et al. 2016, SIAM International "
        "Conference on Data Mining).",
    ),
    Column("x_label", NAME, "The label of x, if it has one."),
    Column("y_label", NAME, "The label of y, if it has one."),
    Column(
        "shape",
        Kind(str, "", "@"),
        "The form of the relationship, on ranks: rising, falling, U, arch, wave, cross, ring or "
        "unclear. Empty with a category of three or more levels.",
    ),
    Column(
        "explained_by",
        NAME,
        "The column of the sample sheet that goes with both variables and removes most of MICe "
        "when it is adjusted for: at least a fifth, and more than by chance. Empty if none does.",
    ),
)
COLUMNS = {column.name: column for column in _DECLARED}
# The rankings by a column that a result has only then.
ADDED_BY = {"context": "context", "excess": "mic_excess"}
NAMES = [column.name for column in _DECLARED if column.kind is NAME]
REPEATING = [column.name for column in _DECLARED if column.kind.repeats]
TESTS = {column.name: column.test for column in _DECLARED if column.test}
