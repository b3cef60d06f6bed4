"""The real pairs that the answers in ../shared/expected refer to."""

import functools
import json

import pandas as pd


@functools.cache
def table(shared, file):
    """One file of real data, samples by variables."""
    path = shared / "data" / file
    if file == "who.csv":
        return pd.read_csv(path)
    return pd.read_csv(path, sep="," if file.endswith(".csv") else "\t", index_col=0).T


def _with_values(shared, answers):
    for answer in answers:
        data = table(shared, answer["file"])
        yield data[answer["x"]].to_numpy(float), data[answer["y"]].to_numpy(float), answer


def scores(shared):
    """(x, y, answer) for each row of scores.csv."""
    answers = pd.read_csv(shared / "expected" / "scores.csv").to_dict("records")
    return list(_with_values(shared, answers))


def minepy(shared):
    """(x, y, answer) for each line of minepy.jsonl."""
    lines = (shared / "expected" / "minepy.jsonl").read_text().splitlines()
    return list(_with_values(shared, map(json.loads, lines)))
