"""What measuring a null asks of a way to shuffle its pairs."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from micscan.significance.shuffling import Null


class Drawn(NamedTuple):
    """Some plain shuffles: the step of each one's TICe, and the sum of their MICe."""

    steps: np.ndarray = np.zeros(0, np.int32)
    mic: float = 0.0

    @classmethod
    def of(cls, steps: np.ndarray, mic: np.ndarray) -> "Drawn":
        return cls(steps, float(mic.sum(dtype=float)))

    def __or__(self, other: "Drawn") -> "Drawn":
        return Drawn(np.append(self.steps, other.steps).astype(np.int32), self.mic + other.mic)


@dataclass(frozen=True)
class Sampler(ABC):
    """It is small enough to send to a worker, so each call is given the `data` to shuffle.

    Calls with another `turn` give independent shuffles.
    """

    seconds: float  # for a plain shuffle, by the cost model

    @abstractmethod
    def shuffle(self, data: Any, count: int, turn: int) -> Drawn:
        """About so many plain shuffles."""

    @classmethod
    def shuffle_many(cls, data: Any, wanted: Sequence[tuple[Any, int]], turn: int) -> list[Drawn]:
        """The same for several samplers of this class, each with its count. They may share work."""
        return [sampler.shuffle(data, count, turn) for sampler, count in wanted]

    @property
    def walker(self) -> "Walker | None":
        """A sampler of the same null that can also bound it and walk into its tail, if any can."""
        return None


def shuffle_all(data: Any, wanted: dict[int, tuple[Sampler, int]], turn: int) -> dict[int, Drawn]:
    """By the same keys, so many plain shuffles of each sampler. Those of a class go together."""
    by_class = defaultdict(list)
    for at, (sampler, _) in wanted.items():
        by_class[type(sampler)].append(at)
    found: dict[int, Drawn] = {}
    for kind, places in by_class.items():
        drawn = kind.shuffle_many(data, [wanted[at] for at in places], turn)
        found |= dict(zip(places, drawn, strict=True))
    return found


@dataclass(frozen=True)
class Walker(Sampler):
    """A sampler by way of a `Null`."""

    cells: int  # about how many numbers describe one shuffle

    @abstractmethod
    def start(self, data: Any, count: int, turn: int) -> Null:
        """The null, from as many of its pairs as suit about `count` shuffles."""

    def shuffle(self, data: Any, count: int, turn: int) -> Drawn:
        null = self.start(data, count, turn)
        shuffles = null.room(count, with_pairings=False)
        return Drawn.of(null.shuffle(shuffles), shuffles.mic)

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
