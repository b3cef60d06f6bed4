"""Several measures for each sample, and long tables: both are told by their shape."""

import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError, MicscanWarning
from micscan.inputs.any_input import load

RNG = np.random.default_rng(0)
SAMPLES = [f"m{i}" for i in range(6)]
SIGNAL = (np.exp(RNG.normal(5, 0.5, (40, 1))) * RNG.lognormal(0, 0.1, (40, 6))).round(2)
VALUES = {
    "signal": SIGNAL,
    "chance": np.exp(-((SIGNAL / 150) ** 2)).round(4),
    "spread": (SIGNAL * RNG.uniform(0.03, 0.07, SIGNAL.shape)).round(2),
    "tally": RNG.integers(10, 40, SIGNAL.shape),
    "twin": (SIGNAL * RNG.lognormal(0, 0.1, SIGNAL.shape)).round(2),
    "call": RNG.choice(list("APM"), SIGNAL.shape),
}


def table(*measures, blocks=False):
    """Each measure is the pattern of its labels, and the kind of its values."""
    order = [(i, measure) for i in range(6) for measure in measures]
    order = sorted(order, key=lambda each: measures.index(each[1])) if blocks else order
    columns = [pd.Series(VALUES[kind][:, i], name=name.format(i)) for i, (name, kind) in order]
    return pd.concat(columns, axis=1).rename(index="g{}".format).rename_axis("probe")


FOUR = ("m{}.aa", "signal"), ("m{}.bb", "chance"), ("m{}.cc", "spread"), ("m{}.dd", "tally")


@pytest.mark.parametrize(
    "frame",
    [
        table(*FOUR),
        table(FOUR[3], FOUR[1], FOUR[0], blocks=True),
        table(("m{}", "signal"), ("whatever", "chance")),
        table(("whatever", "chance"), ("m{}", "signal")),
        table(("m{}", "signal"), ("m{} SD", "spread"), blocks=True),
        table(("x: m{}", "signal"), ("y: m{}", "call"), ("z: m{}", "chance")),
        table(("m{}", "signal"), ("call", "call")),
    ],
)
def test_the_signal_is_read_under_the_samples_own_labels(read, frame):
    found = read(frame.to_csv(), variables="rows")
    assert list(found.index) == SAMPLES
    np.testing.assert_array_equal(found, SIGNAL.T)


def test_calls_under_numbered_samples_leave_no_doubt_of_the_header(read):
    found = read(
        table(("{}", "signal"), ("call", "call")).to_csv(index_label="x"), variables="rows"
    )
    np.testing.assert_array_equal(found, SIGNAL.T)


def test_another_measure_or_some_samples_can_be_chosen(read):
    text = table(*FOUR).to_csv()
    np.testing.assert_array_equal(
        read(text, variables="rows", sample_pattern="cc").T, VALUES["spread"]
    )
    assert list(read(text, variables="rows", ignore_samples="m0").index) == SAMPLES[1:]


@pytest.mark.parametrize("blocks", [False, True])
def test_paired_samples_are_all_kept(read, blocks):
    frame = table(("m{}_tumour", "signal"), ("m{}_normal", "twin"), blocks=blocks)
    assert len(read(frame.to_csv(), variables="rows")) == 12


def test_measures_in_doubt_or_in_memory_are_kept_with_a_warning(read):
    with pytest.warns(MicscanWarning, match="more than once.*'m0.aa', 'm0.cc'"):
        assert len(read(table(FOUR[0], FOUR[2]).to_csv(), variables="rows")) == 12
    with pytest.warns(MicscanWarning, match="more than once") as said:
        load(table(*FOUR[:2]), "rows")
    assert len(said) == 1


def test_an_empty_sample_is_no_standard_error(read):
    values = RNG.choice([0, 0, 0.8, 1.5, 2.4], (100, 60)) * (np.arange(60) > 0)
    frame = pd.DataFrame(values).rename(index="g{}".format, columns="s{}".format)
    assert len(read(frame.to_csv(), variables="rows")) == 60


def grid(rows, columns):
    frame = pd.DataFrame([(f"r{i}", f"c{j}") for i in range(rows) for j in range(columns)])
    return frame.set_axis(["u", "v"], axis=1).assign(w=RNG.random(len(frame)), arm="x")


def test_a_long_table_is_told_by_its_grid(read):
    text = grid(6, 12).sample(frac=0.8, random_state=0).to_csv(index=False)
    with pytest.raises(MicscanError, match=r"long table.*index='u', columns='v', values='w'"):
        read(text)
    assert read(text, variables="columns").shape[1] == 4
    with pytest.warns(MicscanWarning, match="values='area'"):
        read(grid(12, 12).assign(area=RNG.random(144)).to_csv(index=False))


def test_repeated_measures_are_rows_to_scan(read):
    assert len(read(grid(6, 12).rename("tube {}".format).to_csv(index_label="sample"))) == 72
    assert len(read(grid(6, 12).to_csv(index=False), select="w")) == 72
    assert len(read(grid(20, 3).to_csv(index=False))) == 60
    assert len(read(grid(12, 12).assign(x=RNG.random(144)).to_csv(index=False))) == 144
