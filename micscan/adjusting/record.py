"""What a result records of its adjusting."""

from typing import Literal, NotRequired, TypedDict


class AdjustedFor(TypedDict):
    """One covariate. It is `added` if its levels are not crossed with the others'."""

    name: str
    treatment: Literal["levels", "smooth"]
    levels: int | None
    added: NotRequired[bool]


class Adjustment(TypedDict):
    """As in `Scan.info`."""

    covariates: list[AdjustedFor]
    depth: bool
    depth_column: NotRequired[str]
    components: int
    samples_left_out: NotRequired[int]
