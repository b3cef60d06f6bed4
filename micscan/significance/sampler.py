"""What measuring a null asks of a way to shuffle its pairs."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from micscan.significance.shuffling import Null


@dataclass(frozen=True)
class Sampler(ABC):
    """It is small enough to send to a worker, so each call is given the `data` to shuffle.

    Calls with another `turn` give independent shuffles.
    """

    seconds: float  # for a plain shuffle, by the cost model

    @abstractmethod
    def shuffle(self, data: Any, count: int, turn: int) -> np.ndarray:
        """The steps of about so many plain shuffles."""

    @classmethod
    def shuffle_many(
        cls, data: Any, wanted: Sequence[tuple[Any, int]], turn: int
    ) -> list[np.ndarray]:
        """The same for several samplers of this class, each with its count. They may share work."""
        return [sampler.shuffle(data, count, turn) for sampler, count in wanted]

    @property
    def walker(self) -> "Walker | None":
        """A sampler of the same null that can also bound it and walk into its tail, if any can."""
        return None


def shuffle_all(
    data: Any, wanted: dict[int, tuple[Sampler, int]], turn: int
) -> dict[int, np.ndarray]:
    """By the same keys, so many plain shuffles of each sampler. Those of a class go together."""
    by_class = defaultdict(list)
    for at, (sampler, _) in wanted.items():
        by_class[type(sampler)].append(at)
    found: dict[int, np.ndarray] = {}
    for kind, places in by_class.items():
        steps = kind.shuffle_many(data, [wanted[at] for at in places], turn)
        found |= dict(zip(places, steps, strict=True))
    return found


@dataclass(frozen=True)
class Walker(Sampler):
    """A sampler by way of a `Null`."""

    cells: int  # about how many numbers describe one shuffle

    @abstractmethod
    def start(self, data: Any, count: int, turn: int) -> Null:
        """The null, from as many of its pairs as suit about `count` shuffles."""

    def shuffle(self, data: Any, count: int, turn: int) -> np.ndarray:
        null = self.start(data, count, turn)
        return null.shuffle(null.room(count, with_pairings=False))

    @property
    def walker(self) -> "Walker":
        return self


@dataclass(frozen=True)
class Started(Walker):
    """A null that is already there, such as that of a single pair."""

    null: Null

    @classmethod
    def of(cls, null: Null) -> "Started":
        return cls(null.seconds, null.cells, null)

    def start(self, data: None, count: int, turn: int) -> Null:
        return self.null
