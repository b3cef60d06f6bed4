"""Small tables whose modules or odd samples are known."""

import numpy as np
import pandas as pd

import micscan

LABELS = {"a0": "TP53", "a1": "ACTB", "a2": "ACTB", "b0": "<img src=x>", "b1": r"$\notmath$"}


def with_modules():
    """A table and its sheet. a0 to a7 rise with age, and b0 to b5 follow sex."""
    random = np.random.default_rng(0)
    age, male = random.uniform(20, 80, 80), random.random(80) < 0.5
    data = {f"a{i}": random.normal(age / 20, 0.3) for i in range(8)}
    data |= {f"b{i}": random.normal(male * (-1.0) ** i, 0.25) for i in range(6)}
    data["a5"][:5] = np.nan
    sheet = {"age": age, "sex": np.where(male, "m", "f"), "noise": random.random(80)}
    return pd.DataFrame(data), pd.DataFrame(sheet)


def with_ties(samples=120):
    """A table and its covariates. Size grows with age, and band, large and steps follow from it."""
    random = np.random.default_rng(0)
    age, sex = random.uniform(2, 60, samples), random.choice(["f", "m"], samples)
    size = random.normal(age, 8)
    data = {"size": size, "weight": random.normal(size, 2), "reach": random.normal(size, 2)}
    data |= {"span": random.normal(size, 2), "steps": (size / 15).round()}
    data["band"] = np.array(["low", "middle", "top"])[np.digitize(size, [20, 40])]
    data["large"] = np.where(size >= 40, "yes", "no")
    sheet = {"age": age, "sex": sex, "site": random.choice(["n", "s"], samples)}
    return pd.DataFrame(data), pd.DataFrame(sheet)


def with_subgroup():
    """The first 12 samples are shifted in half of the variables."""
    data = np.random.default_rng(0).normal(size=(60, 24))
    data[:12, :12] += 6
    return data


def with_a_difference(out):
    """A parabola among the ill alone, compared to the well."""
    random, state = np.random.default_rng(0), ["well"] * 70 + ["ill"] * 80
    data = pd.DataFrame(random.normal(size=(150, 3)), columns=["dose", "effect", "noise"])
    data.loc[70:, "effect"] = data.dose[70:] ** 2 + 0.1 * data.effect[70:]
    return micscan.scan(data, out, groups=state, compare_to="well", n_jobs=1)
