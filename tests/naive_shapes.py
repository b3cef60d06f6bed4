"""The shape of one pair, as docs/replicating.md defines it. It imports nothing from the package."""

import math

import numpy as np
from scipy.special import chdtri
from scipy.stats import rankdata


def rising_fit(bins):
    """The sum of squares of the best rising curve, by pooling adjacent violators."""
    pooled = []
    for values in bins:
        pooled.append((sum(values), len(values)))
        while len(pooled) > 1 and pooled[-2][0] / pooled[-2][1] > pooled[-1][0] / pooled[-1][1]:
            (total, size), (before, more) = pooled.pop(), pooled.pop()
            pooled.append((total + before, size + more))
    return sum(total**2 / size for total, size in pooled)


def standard(values):
    centred = values - values.mean()
    return centred / centred.std() if centred.std() > 1e-9 else 0 * centred


def curves(x_ranks, y):
    n = len(y)
    places = (2 * x_ranks - 1) * min(math.isqrt(n) + 2, 24) // (2 * n)
    bins = [y[places == at].tolist() for at in np.unique(places)]
    halves = [(bins[:at], bins[at:]) for at in range(len(bins) + 1)]
    scatter = [np.var(each) * len(each) for each in bins]
    weighted = sum(own**2 / (len(each) + 1) for own, each in zip(scatter, bins, strict=True))
    return {
        "rising": rising_fit(bins),
        "falling": rising_fit(bins[::-1]),
        "U": max(rising_fit(left[::-1]) + rising_fit(right) for left, right in halves),
        "arch": max(rising_fit(left) + rising_fit(right[::-1]) for left, right in halves),
        "wave": sum(sum(each) ** 2 / len(each) for each in bins),
        "bins": len(bins),
        "noise": max(weighted / max(sum(scatter), 1), 0.15),
    }


def simplest(fit, noise, chance, share):
    """A curve's name, and its fit above its degrees of freedom."""
    steps = max(math.log(fit["bins"]) + np.euler_gamma - 1, 1)
    freedom = dict.fromkeys(["rising", "falling"], steps) | dict.fromkeys(["U", "arch"], 2 * steps)
    freedom["wave"] = max(fit["bins"] - 1, 2 * steps + 1)
    trend = max("falling", "rising", key=fit.get)
    lesser, turn = sorted(["U", "arch"], key=fit.get)

    def stands(name):
        return fit[name] > chdtri(freedom[name], chance)

    def beats(name, simpler):
        needed = noise * chdtri(freedom[name] - freedom[simpler], chance)
        return fit[name] - fit[simpler] > max(needed, share * fit[name])

    if stands("wave") and beats("wave", turn) and beats("wave", trend):
        name = "wave"
    elif stands(turn) and beats(turn, trend):
        name = "wave" if beats(lesser, trend) else turn
    elif stands(trend):
        name = trend
    else:
        return "unclear", 0
    return name, max(fit[name] - freedom[name], 0)


def shape(x, y):
    shared = ~np.isnan(x) & ~np.isnan(y)
    ranks, n = [rankdata(x[shared]), rankdata(y[shared])], int(shared.sum())
    if n == 0 or any(n - np.unique(each, return_counts=True)[1].max() < 5 for each in ranks):
        return "unclear"
    a, b = map(standard, ranks)
    ways = curves(ranks[0], b), curves(ranks[1], a)
    fit = {key: max(way[key] for way in ways) for key in ways[0]}
    noise = max(ways, key=lambda way: way["wave"])["noise"]
    clear = simplest(fit, noise, 3e-4, 0.03)[0]
    possible, size = simplest(fit, noise, 0.015, 0.02)

    bowls = [standard(z**2 - np.polyval(np.polyfit(z, z**2, 1), z)) for z in (a, b)]
    together = np.mean(bowls[0] * bowls[1])
    cross, ring = math.sqrt(n) * (together - np.mean(a * b) ** 2), -math.sqrt(n) * together
    hollow = max(cross, ring, 0)
    if hollow >= math.sqrt(size) + 1.5 and hollow**2 > chdtri(1, 3e-4):
        return "cross" if cross > ring else "ring"
    return clear if clear == possible and math.sqrt(size) >= hollow + 1.5 else "unclear"
