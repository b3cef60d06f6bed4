"""Variables that are parts of others are known by their names and values together."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import micscan
from benchmarks.artefacts import looks_transformed
from micscan._errors import held_warnings
from micscan._settings import Settings
from micscan.engine.stages.preparing.study import prepare


def ranks(separator, levels):
    """Twelve species, summed at each of some levels of their lineage."""
    random = np.random.default_rng(0)
    species = random.lognormal(size=(12, 30)) * (random.random((12, 30)) < 0.7)
    lineages = [["k__B", f"p__{at // 6}", f"g__{at // 3}", f"s__{at}"] for at in range(12)]
    names = ([separator.join(each[:level]) for each in lineages] for level in levels)
    return pd.concat(pd.DataFrame(species, own).groupby(level=0).sum() for own in names).T.round(4)


@pytest.mark.parametrize(
    ("separator", "levels", "chosen"),
    [("|", [1, 2, 3, 4], 4), (";", [2, 3, 4], 4), ("; ", [2, 4], 2), ("|", [3, 4], 3)],
)
def test_the_pattern_selects_one_level_when_pasted(tmp_path, separator, levels, chosen):
    table = ranks(separator, levels)
    table.to_csv(path := tmp_path / "taxa.csv")
    (message,) = looks_transformed(micscan.read_table(path))
    pattern = shlex.split(re.search(r"--pattern (\S+)\. ", message)[1])[0]
    assert f"pattern={pattern!r}" in message
    level, wanted = micscan.read_table(path, pattern=pattern), list(ranks(separator, [chosen]))
    assert list(level) == list(table.filter(regex=pattern)) == wanted
    assert f"the {len(wanted)} like" in message
    assert looks_transformed(level) == []


def test_pathways_are_told_from_their_strata_in_other_and_in_logs():
    table = np.log1p(ranks("|", [3, 4])).rename(columns=lambda name: name.split("|", 2)[2])
    with held_warnings() as held:
        prepare(table.iloc[:, :1].set_axis(["age"], axis=1), table, None, None, Settings())
    (message,) = held
    assert "other table" in message
    assert '--other-pattern "^[^|]*$"' in message


def test_names_alone_do_not_make_parts():
    """Such are groups of proteins, and reads that were assigned only as far as a higher rank."""
    table = ranks(";", [2, 3, 4])
    table[:] = np.random.default_rng(0).lognormal(size=table.shape)
    assert looks_transformed(table) == []
