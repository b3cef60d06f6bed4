"""The test of a difference, as docs/comparing.md gives it, one pair at a time."""

import numpy as np
from scipy import optimize, special, stats

UNTIED = {"trend": 1.8**2, "shape": (15 / 7) ** 2}


def polynomials(values):
    """The line and the bend of the ranks. The bend of two values is None."""
    line = stats.zscore(stats.rankdata(values))
    if len(set(values)) < 3:
        return line, None
    left = line**2 - np.polyval(np.polyfit(line, line**2, 1), line)
    return line, left / left.std()


def kept(own, other):
    """The least share of a correlation that a variable's further ties in `own` leave."""
    sizes, shares, noises, seconds = [], [], [], []
    for values in (own, other):
        counts = np.unique(values[~np.isnan(values)], return_counts=True)[1]
        n, pairs = counts.sum(), counts * (counts - 1)
        tied = pairs.sum() / (n * (n - 1))
        sizes.append(n)
        seconds.append((np.sort(counts)[-2] - 1) / (n - counts.max()))
        shares.append(np.sqrt(tied))
        noises.append(max(np.average(counts / n, weights=pairs) - tied, 0) if tied else 0)
    sizes, shares = np.array(sizes), np.array(shares)
    variance = np.average(noises, weights=sizes) * (1 / sizes).sum() + (2 / sizes**2).sum()
    if (square := np.ptp(shares) ** 2 / variance) <= 2:
        return 1.0
    left = (1 - shares) ** 2 / np.sqrt(1 - shares**3)
    return min(left[0] / left[1], 1) ** ((1 - 2 / square) * max(1 - 1.5 * min(seconds), 0.4))


def two_tails(z, skew, excess):
    """The saddlepoint of a difference of Poisson counts, found by search."""
    jump = max(abs(skew), np.sqrt(excess), 1e-3)
    total = 0
    for sign in (1, -1):
        up = np.clip(0.5 + 0.5 * sign * skew / jump, 1e-9, 1 - 1e-9)

        def cumulants(t, up=up):
            rises, falls = up * np.expm1(t * jump), (1 - up) * np.expm1(-t * jump)
            value = (rises + falls - (2 * up - 1) * t * jump) / jump**2
            return value, (rises - falls) / jump, 1 + rises + falls

        t = optimize.brentq(lambda t: cumulants(t)[1] - z, 0, min(100 / jump, 1e3))
        value, _, curvature = cumulants(t)
        total += np.exp(value - t * z) * special.erfcx(t * np.sqrt(curvature / 2)) / 2
    return total


def _p(kind, sides, trends, shares):
    """`sides` has each group's two polynomials."""
    n = np.array([len(a) for a, _ in sides])
    r = np.array([np.mean(a * b) for a, b in sides])
    skews = np.array([np.mean(a**3) * np.mean(b**3) for a, b in sides])
    excess = np.maximum([np.mean(a**4) * np.mean(b**4) - UNTIED[kind] for a, b in sides], 0)
    light = 1 / (1 + (excess / n).sum())
    if kind == "trend":
        ranges = np.sort([r, r * shares[::-1]], axis=0)
        ends = np.array([ranges[0].max(), ranges[1].min()])
        influence = [a * b - own * (a**2 + b**2) / 2 for (a, b), own in zip(sides, r, strict=True)]
        own = [np.mean(each**2) for each in influence] / np.maximum(1 - (light * r) ** 2, 1e-3) ** 2
        least, lost = (
            1 - 0.04 * light * max(1 - 12 / n.min(), 0),
            3 - light * (2 - 100 / n.min() ** 2),
        )
    else:
        allowed = (1 - shares.prod()) * max(np.abs(trends).max() / 2, np.abs(r).min())
        ends = np.array([r.max() - allowed / 2, r.min() + allowed / 2])
        own, least, lost = [np.mean((a * b) ** 2) for a, b in sides] / (1 + (light * r) ** 2), 1, 3
    gap = max(-np.diff(np.arctanh(np.clip(light * ends, -0.999, 0.999)))[0], 0) / light
    least += 0.55 * np.average(r, weights=n) ** 4
    own = np.maximum((n * own + 100 * np.average(own, weights=n)) / (n + 100), least)
    variance = (own / (n - lost)).sum()
    parts = own / (n - lost) / variance
    z = gap * np.sqrt((parts / np.sqrt(1 + 0.58 * (light * gap * parts) ** 2)).sum() / variance)
    skew = np.diff(own * skews / n**2)[0] / variance**1.5
    return two_tails(z, skew, (own * excess / n**3).sum() / variance**2)


def difference(one, other):
    """The p of the trend and of the shapes, each over its weight. A group is rows of x and y."""
    shares = np.array(
        [kept(a[:, 0], b[:, 0]) * kept(a[:, 1], b[:, 1]) for a, b in ((one, other), (other, one))]
    )
    groups = [[polynomials(v) for v in own[~np.isnan(own).any(axis=1)].T] for own in (one, other)]
    trends, found = np.array([np.mean(x[0] * y[0]) for x, y in groups]), []
    for i, j in np.ndindex(2, 2):
        sides = [(x[i], y[j]) for x, y in groups]
        lacking = any(each is None for side in sides for each in side)
        found.append(1 if lacking else _p("shape" if i + j else "trend", sides, trends, shares))
    return found[0] / 0.85, 20 * min(found[1:])
