"""How often a shape is named rightly, what describing takes, and whether `explain` agrees.

python -m benchmarks.describing [shapes shapeless cost]
"""

import sys
import tempfile
import time
import warnings

import numpy as np

import micscan
from benchmarks import tables
from benchmarks.curves import HELD_OUT, PLANTED, dropped, fans, planted, tied
from micscan.measures.shapes import as_codes
from micscan.measures.shapes import shapes as shapes_of

_OF_PEOPLE = ["SurveyYr", "Gender", "Age", "Race1", "Education", "MaritalStatus", "Poverty", "BMI"]


def _named(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    codes = np.array([as_codes(values) for values in np.vstack([x, y])])
    return shapes_of(codes, *np.arange(len(codes)).reshape(2, -1))


def shapes() -> None:
    """The percent named rightly and wrongly, of 100 pairs of each curve, or 10 if n is large."""
    random = np.random.default_rng(2024)

    def gaps(values: np.ndarray) -> np.ndarray:
        return np.where(random.random(values.shape) < 0.1, np.nan, values)

    def counts(y: np.ndarray) -> np.ndarray:
        return 1.0 * random.poisson(np.exp(1.5 + 0.7 * (y - y.mean()) / y.std()))

    spoilings = {
        "": lambda x, y: (x, y),
        "8 values": lambda x, y: (tied(x, 8), tied(y, 8)),
        "gaps": lambda x, y: (gaps(x), gaps(y)),
        "counts": lambda x, y: (x, counts(y)),
        "censored": lambda x, y: (x, y.clip(min=np.quantile(y, 0.4))),
        "dropouts": lambda x, y: (x, dropped(y, random)),
        "two levels": lambda x, y: (x, 1.0 * (y > np.median(y))),
    }
    designs = [(200, noise, "") for noise in (0.1, 0.25, 0.5, 1)]
    designs += [(200, 0.25, how) for how in spoilings if how]
    designs += [(60, 0.25, ""), (20_000, 0.5, ""), (20_000, 1, "")]
    for n, noise, how in designs:
        for title, curves in (("tuned on", PLANTED), ("held out", HELD_OUT)):
            shares = {}
            for name, shape in curves.items():
                if shape in ("cross", "ring") and how in ("censored", "two levels"):
                    continue  # which leave neither
                x, y = planted(name, 100 if n < 1000 else 10, n, noise, random)
                found = _named(*spoilings[how](x, y))
                shares[name] = [
                    np.mean(found == shape),
                    np.mean(~np.isin(found, [shape, "unclear"])),
                ]
            right, wrong = np.mean(list(shares.values()), axis=0)
            poor = [f"{name} {a:.0%}, {b:.0%}" for name, (a, b) in shares.items() if a < 0.85]
            print(f"n = {n}, noise {noise}, {how}, {title}: {right:.1%}, {wrong:.1%}", poor)


def shapeless() -> None:
    """The percent that are unclear, of pairs with no shape."""
    random = np.random.default_rng(2024)
    for size in ((4000, 200), (60, 20_000)):
        both = (2, *size)
        for name, values in (
            ("independent", random.random(both)),
            ("independent counts", random.poisson(1, both) * 1.0),
            ("independent, 90% zeros", random.random(both) * (random.random(both) < 0.1)),
            ("fans", fans(*size, random)),
        ):
            print(f"n = {size[1]}, {name}: {np.mean(_named(*values) == 'unclear'):.1%}")


def cost() -> None:
    """Seconds of one core for the best 1,000 pairs, and for how many of 20 `explain` agrees."""
    people = tables.real("nhanes.tsv.gz", numeric=False)
    liver = tables.real("liver_female.tsv.gz")
    gut = [tables.real(f"gut_kim_{name}.tsv.gz") for name in ("genera", "metabolites")]
    for name, data, sheet in (
        ("liver", [liver[liver.var().nlargest(1500).index]], tables.DATA / "liver_samples.tsv.gz"),
        ("gut", gut, tables.DATA / "gut_kim_samples.tsv.gz"),
        ("GTEx", [tables.real("gtex_520.tsv.gz")], tables.DATA / "gtex_520_samples.tsv.gz"),
        ("NHANES", [people], None),
        ("NHANES", [people], people[["Gender", "Age"]]),
        ("NHANES", [people], people[_OF_PEOPLE]),
    ):
        with tempfile.TemporaryDirectory() as out:
            options = {"categorical": name == "NHANES", "trend": name != "NHANES", "n_jobs": 1}
            scan = micscan.scan(data[0], out, *data[1:], sample_sheet=sheet, **options)
            scan.top(10, describe=True)  # loads the kernels
            started, rows = time.process_time(), scan.top(1000, describe=True)
            seconds, explained = time.process_time() - started, rows.explained_by.notna()
            print(
                f"{name}: {seconds:.1f} s, {explained.sum()} of {len(rows)} explained", flush=True
            )
            if sheet is not None:
                some = rows.sample(frac=1, random_state=0).groupby(explained).head(10)
                alone = [scan.explain(x, y) for x, y in zip(some.x, some.y, strict=True)]
                firsts = [next(iter(each.column[each.explains]), "") for each in alone]
                agree = (some.explained_by.fillna("") == firsts).sum()
                print(f"  {len(scan.explain())} columns; explain agrees on {agree} of {len(some)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", micscan.MicscanWarning)
    checks = {run.__name__: run for run in (shapes, shapeless, cost)}
    for check in sys.argv[1:] or checks:
        checks[check]()
        print(flush=True)
