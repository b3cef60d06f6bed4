"""Running the course for each group of a study, and the record of what that did."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from micscan._errors import held_warnings
from micscan._settings import USUAL_FDR
from micscan.adjusting.hints import warn_of_confounding
from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.job import Job
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.course import Store, run_course
from micscan.engine.stages.preparing.study import Study
from micscan.engine.stages.repeats import warn_of_repeats
from micscan.engine.stages.scoring.moments import Moments
from micscan.engine.stages.subgroup import check_subgroup
from micscan.engine.stages.testing.chosen import tests_for
from micscan.results.folder.layout import P_HISTOGRAM_BINS
from micscan.results.folder.manifest import Run

# A scan that keeps far more than is significant is judged at the usual level.
_LAXEST_FDR = 0.25


class Scanned(NamedTuple):
    """A study's record and its count of significant pairs, and by group what its store gave."""

    run: Run
    significant: int
    rows: list[ByPair]
    moments: list[Moments]
    repeats: bool = False

    def warn_if_most_pass(self, study: Study) -> None:
        explained = self.run.subgroup is not None or self.repeats or study.normalised
        if study.covariates is None and not explained and not study.settings.compares:
            warn_of_confounding(self.significant, self.run.pairs_tested)


def scan_groups(study: Study, store_for: Callable[[int, Job], Store], workers: Workers) -> Scanned:
    """Scan an adjusted study. `store_for` gets each group's number and its job."""
    level = study.settings.level if study.settings.level <= _LAXEST_FDR else USUAL_FDR
    histogram, rows, best, moments = np.zeros(P_HISTOGRAM_BINS, np.int64), [], [], []
    significant = correlated = count = 0
    with workers.clock("checking"):
        repeats = warn_of_repeats(study)
    for group, part in enumerate(study.parts):
        with workers.clock("preparing"):
            job = study.job(part)
        first, kept = run_course(job, store_for(group, job), workers)
        _, p, q, counts = first.significance
        histogram += np.histogram(p, P_HISTOGRAM_BINS, (0, 1), weights=counts)[0]
        significant += int(counts[q <= level].sum())
        correlated, count = correlated + first.unscored, count + kept.size
        rows.append(kept.rows)
        best.append(kept.strongest)
        moments.append(first.moments)
    # One subject's samples stand apart too, as do the shallow ones among normalised counts. Any
    # that still do after the cure are warned of then.
    explained = repeats or study.normalised
    with workers.clock("checking"), held_warnings() if explained else nullcontext():
        subgroup = None if study.settings.compares else check_subgroup(study, best)
    run = Run(
        pairs_tested=(tested := int(histogram.sum())),
        pairs_kept=count,
        pairs_untested=sum(map(study.pairs, study.parts)) - tested,
        pairs_correlated=correlated,
        tests=[test.column for test in tests_for(study.settings)],
        draws=[len(part.adjusting.codes) if part.adjusting else 1 for part in study.parts],
        freedom_lost=[
            part.adjusting.freedom_lost if part.adjusting else 0.0 for part in study.parts
        ],
        median_ratios=any(part.adjusting and part.adjusting.median_ratios for part in study.parts),
        p_histogram=histogram.tolist(),
        subgroup=subgroup,
        context=not study.why_no_context(),
        chance=not study.settings.compares,
    )
    return Scanned(run, significant, rows, moments, repeats)
