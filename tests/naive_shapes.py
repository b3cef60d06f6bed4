"""The shape of one pair, as docs/results.md defines it. It imports nothing from the package."""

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
    count = min(math.isqrt(n) + 2, 24)
    outer = 1 / min(count, 14)
    places = np.digitize((x_ranks - 0.5) / n + 1e-10, np.linspace(outer, 1 - outer, count - 1))
    bins = [y[places == at].tolist() for at in np.unique(places)]
    halves = [(bins[:at], bins[at:]) for at in range(len(bins) + 1)]
    scatter = [np.var(each) * len(each) for each in bins]
    weighted = sum(own**2 / (len(each) + 1) for own, each in zip(scatter, bins, strict=True))
    fit = {
        "rising": rising_fit(bins),
        "falling": rising_fit(bins[::-1]),
        "U": max(rising_fit(left[::-1]) + rising_fit(right) for left, right in halves),
        "arch": max(rising_fit(left) + rising_fit(right[::-1]) for left, right in halves),
        "wave": sum(sum(each) ** 2 / len(each) for each in bins),
        "bins": len(bins),
        "noise": max(weighted / max(sum(scatter), 1), 0.15),
    }
    width, sign = round(count / 5), 1 if fit["U"] > fit["arch"] else -1
    runs = [(places >= at) & (places < at + width) for at in range(count - width + 1)]
    turn = min(filter(np.any, runs), key=lambda run: sign * y[run].mean())
    return fit | {"turn": np.mean([np.var(y[places == at]) for at in places[turn]])}


def simplest(fit, noise, n, chance, share, of_all):
    """A curve's name, and its fit above its degrees of freedom."""
    steps = max(math.log(fit["bins"]) + np.euler_gamma - 1, 1)
    freedom = dict.fromkeys(["rising", "falling"], steps) | dict.fromkeys(["U", "arch"], 2 * steps)
    freedom["wave"] = max(fit["bins"] - 1, 2 * steps + 1)
    trend = max("falling", "rising", key=fit.get)
    lesser, turn = sorted(["U", "arch"], key=fit.get)

    def stands(name):
        return fit[name] > chdtri(freedom[name], chance)

    def beats(name, simpler, part=1):
        needed = noise * chdtri(freedom[name] - freedom[simpler], chance)
        return fit[name] - fit[simpler] > max(needed, part * share * fit[name], part * of_all * n)

    many_turns = stands("wave") and beats("wave", turn) and beats("wave", trend)
    if many_turns or (stands(turn) and beats(lesser, trend, 1 / 3)):
        name = "wave"
    elif stands(turn) and beats(turn, trend):
        name = turn
    elif stands(trend):
        name = trend
    else:
        return "unclear", 0
    return name, max(fit[name] - freedom[name], 0)


def judged(x, y):
    """The shape on these rows, and how plain it is."""
    ranks, n = [rankdata(x), rankdata(y)], len(x)
    commonest = max(np.unique(each, return_counts=True)[1].max(initial=0) for each in ranks)
    if n - commonest < 5:
        return "unclear", 0
    a, b = map(standard, ranks)
    ways = curves(ranks[0], b), curves(ranks[1], a)
    fit = {key: max(way[key] for way in ways) for key in ways[0]}
    noise = max(ways, key=lambda way: way["wave"])["noise"]
    clear = simplest(fit, noise, n, 3e-4, 0.04, 0.02)[0]
    possible, size = simplest(fit, noise, n, 0.008, 0.03, 0.015)

    bowls = [standard(z**2 - np.polyval(np.polyfit(z, z**2, 1), z)) for z in (a, b)]
    together, r = np.mean(bowls[0] * bowls[1]), np.mean(a * b)
    cross, ring = math.sqrt(n) * (together - r**2), -math.sqrt(n) * together
    hollow, tilted = max(cross, ring, 0), 0
    least = max(math.sqrt(chdtri(1, 3e-4)), 0.25 * math.sqrt(n))
    if commonest < 0.35 * n and r**2 < 0.9 and fit["wave"] - 2 * fit["bins"] < n * (r**2 + 0.1):
        squares = a**2 + standard(b - r * a) ** 2
        tilted = math.sqrt(n) * (1 - np.var(squares) / (np.var(a**2) + np.var(b**2)))
    if tilted > least or (hollow >= math.sqrt(size) + 1.5 and hollow > least):
        name = "ring" if tilted > least or ring >= cross else "cross"
        return name, max(hollow, tilted) ** 2 / math.sqrt(n)

    filled = max(ways, key=lambda way: max(way["U"], way["arch"]))["turn"] > 0.4
    fan = clear in ("U", "arch") and filled and together < max(0.06, 2 / math.sqrt(n))
    named = clear == possible and math.sqrt(size) >= hollow + 1.5 and tilted <= least / 2
    return clear if named and not fan else "unclear", size / math.sqrt(n)


def above_floor(values):
    distinct, counts = np.unique(values, return_counts=True)
    has_floor = len(counts) >= 6 and counts[0] >= max(0.1 * len(values), 2 * counts[1])
    return values > distinct[0] if has_floor else np.ones(len(values), bool)


def shape(x, y):
    shared = ~np.isnan(x) & ~np.isnan(y)
    x, y = x[shared], y[shared]
    above = above_floor(x) & above_floor(y)
    (whole, size), (rest, own) = judged(x, y), judged(x[above], y[above])
    return rest if rest != "unclear" and own > size else whole
