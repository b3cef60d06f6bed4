"""Where a network's nodes and names go, and how its links look."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

from micscan.report.networks.choosing import Network

LONGEST_NAME = 26
_STEPS = 150
# A pair rises or falls if Spearman's coefficient, squared, is above this share of its MICe.
_MONOTONE = 1 / 3
# Where a name may stand beside its node, the better places first.
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])


class Kind(NamedTuple):
    """A kind of link."""

    label: str
    colour: str
    dashed: bool = False


KINDS = (
    Kind("rising", "#56a0d3"),
    Kind("falling", "#d55e00"),
    Kind("no clear direction", "#009e73", dashed=True),
)
NODE_COLOURS = {"data": "#1f5f8b", "other": "#e69f00"}


class Layout(NamedTuple):
    """In the units of the drawing's size, from its lower left corner."""

    nodes: np.ndarray  # (nodes, 2)
    radii: np.ndarray
    names: np.ndarray  # (nodes, 2): the middle of each name, or NaN where there is no room for it
    widths: np.ndarray  # of the links


def kinds_of(pairs: pd.DataFrame) -> np.ndarray:
    """Each row's place in `KINDS`."""
    rho = pairs["spearman"].to_numpy()
    monotone = rho**2 > _MONOTONE * pairs["mic_e"].to_numpy()
    return np.where(monotone, rho < 0, 2)


def lay_out(network: Network, names: Sequence[str], size: np.ndarray, font: float) -> Layout:
    """For a drawing of that width and height, with names in letters of that size."""
    boxes = font * np.array([(_width(name), 1.15) for name in names])
    radii = font * (0.25 + 0.45 * network.strengths) * min(1, (60 / len(names)) ** 0.5)
    margin = np.array([min(boxes[:, 0].max() / 2 + font, size[0] / 5), 2.2 * font])
    nodes = margin + _spread(network) * (size - 2 * margin)
    mic = network.pairs["mic_e"].to_numpy()
    widths = font * (0.07 + 0.18 * (mic / (mic.max(initial=0) or 1)) ** 2)
    return Layout(nodes, radii, _beside(nodes, radii, boxes, size), widths)


def _spread(network: Network) -> np.ndarray:
    """Positions from 0 to 1 whose distances are near those along the links.

    This is stress majorisation (Gansner, Koren and North 2004), from classical scaling.
    """
    count = len(network.variables)
    links = np.zeros((count, count))
    links[tuple(network.ends.T)] = 1
    apart = shortest_path(links, directed=False, unweighted=True)
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max() + 1
    centring = np.eye(count) - 1 / count
    sizes, axes = np.linalg.eigh(-centring @ apart**2 @ centring / 2)
    at = axes[:, :-3:-1] * np.sqrt(sizes[:-3:-1].clip(0))
    at = at + np.random.default_rng(0).normal(0, 0.05, (count, 2))  # parts nodes with like links
    others = 1 - np.eye(count)
    weights = others / apart.clip(1) ** 2
    solver = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, 1e-10)
    for _ in range(_STEPS):
        pull = weights * apart / np.linalg.norm(at[:, None] - at, axis=2).clip(1e-9)
        at = solver @ (pull.sum(axis=1)[:, None] * at - pull @ at)
    return (at - at.min(axis=0)) / np.ptp(at, axis=0).clip(1e-9)


def _beside(
    nodes: np.ndarray, radii: np.ndarray, boxes: np.ndarray, size: np.ndarray
) -> np.ndarray:
    """Each name in turn takes a place by its node that is clear of all nodes and earlier names."""
    middles, halves = nodes, np.column_stack([radii, radii])
    places = np.full(nodes.shape, np.nan)
    for node, half in enumerate(boxes / 2):
        reach = (radii[node] + 1) * np.where(_SIDES.all(axis=1), 0.75, 1)[:, None]
        options = nodes[node] + _SIDES * (half + reach)
        hits = (abs(options[:, None] - middles) < half + halves).all(axis=2)
        hits[:, node] = False
        free = ~hits.any(axis=1) & ((options >= half) & (options <= size - half)).all(axis=1)
        if free.any():
            # Away from the other nodes, so that it is plain whose name it is.
            gaps = (abs(options[:, None] - np.delete(nodes, node, axis=0)) - half).clip(0)
            clear = np.linalg.norm(gaps, axis=2).min(axis=1, initial=4 * half[1] + radii.max())
            places[node] = options[np.where(free, clear, -1).argmax()]
            middles, halves = np.vstack([middles, places[node]]), np.vstack([halves, half])
    return places


def _width(name: str) -> float:
    """About that of a name, in sizes of its font."""

    def of(letter: str) -> float:
        if letter in "…mwMW" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return 0.36 if letter in " ijlftrI.,;:()-" else 0.7 if letter.isupper() else 0.64

    return sum(map(of, name))
