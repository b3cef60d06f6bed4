"""The steps of `Scan.replicate`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, refusing_broken_text, warn
from micscan.analysis.networks.modules import Modules
from micscan.analysis.replicating.new_study import new_study
from micscan.analysis.replicating.pairs import random_share, try_pairs
from micscan.analysis.replicating.preserving import Plan, Sides, try_modules
from micscan.analysis.replicating.replication import Compared, Replication, passing_level
from micscan.engine.entries.call import Call
from micscan.engine.jobs.pairs import Product
from micscan.engine.stages.preparing.cautions import warn_of_few_samples, warn_of_one_draw
from micscan.engine.stages.records import start_manifest
from micscan.engine.stages.repeats import warn_of_repeats
from micscan.results.folder.finished import Finished


@refusing_broken_text
def replicate(
    scan: Finished, group: int | None, pairs: pd.DataFrame, modules: Modules | None, call: Call
) -> Replication:
    """Try some pairs and modules of the group at this place. `call` is from `checked_call`."""
    if modules is not None and modules._selection.group != group:
        raise MicscanError(f"These modules are of group {modules.group!r}. Give that as group.")
    if pairs.empty:
        warn("The scan kept no pair, so there is nothing to replicate.")
    workers, level = call.workers, passing_level(scan)
    study, matches = new_study(scan, group, pairs, call)
    warn_of_few_samples(study)
    members = _members(modules, matches, len(study.tables))
    everyone, samples = _sides(matches, len(study.tables)), len(study.parts[0].samples)
    plan = Plan.drawn(everyone, members, samples, level, study.settings.seed)
    with workers.clock("adjusting"):  # all that is scored, for the pairs or for the modules
        needed = Product(np.union1d(study.choice.variables, plan.variables))
        study = replace(study, choice=needed).adjusted(workers)
    warn_of_one_draw(study)
    warn_of_repeats(study)
    held = try_modules(plan, study.job(study.parts[0]), level, workers)
    return Replication(
        Compared(scan, study, start_manifest(study, {}).adjustment, matches),
        try_pairs(scan, pairs, matches, study, workers),
        _listed(modules, members).join(held, on="module"),
        random_share(scan, pairs, plan.pool, study, workers),
    )


def _sides(matches: pd.DataFrame, count: int) -> Sides:
    """The usable new variables that these match, each once, in the order of the scan's."""
    usable = matches[matches["usable"]]
    side = usable.index.get_level_values("side")
    return [usable.loc[side == each, "number"].unique() for each in ("data", "other")[:count]]


def _members(modules: Modules | None, matches: pd.DataFrame, sides: int) -> dict[int, Sides]:
    if modules is None:
        return {}
    return {
        module: _sides(matches[matches["row"].isin(own.index)], sides)
        for module, own in modules._placed.groupby("module")
    }


def _listed(modules: Modules | None, members: dict[int, Sides]) -> pd.DataFrame:
    """The first columns of `Replication.modules`."""
    placed = pd.DataFrame({"module": np.zeros(0, np.int64), "name": []})
    if modules is not None:
        placed = modules._placed
    hubs = placed.drop_duplicates("module").filter(["module", "name", "label"])
    hubs = hubs.rename(columns={"name": "hub", "label": "hub_label"}).reset_index(drop=True)
    found = np.array([sum(map(len, sides)) for sides in members.values()], np.int64)
    return hubs.assign(size=np.bincount(placed["module"])[1:], size_new=found)
