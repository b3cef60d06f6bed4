"""What a result says about itself: the manifest and the table of variables."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from micscan._version import __version__
from micscan.categories.choosing import tested_levels
from micscan.engine.jobs.pairs import Listed
from micscan.engine.stages.preparing.part import Part
from micscan.engine.stages.preparing.study import Study
from micscan.engine.stages.stored_sheet import sheet_fingerprint
from micscan.engine.stages.stored_values import row_groups, value_columns
from micscan.inputs.digest import digest_of
from micscan.inputs.table import Table
from micscan.inputs.uncommon import Uncommon
from micscan.results.describing.info import describe
from micscan.results.folder.layout import VALUE_COLUMNS
from micscan.results.folder.manifest import Input, Manifest, Run, Source
from micscan.results.folder.writer import name_array

_TEXTS = pa.list_(pa.string())


def variable_names(study: Study) -> pa.Array:
    """The names as the folder stores them, `data`'s and then `other`'s."""
    return name_array([list(table.names) for table in study.tables], "variables")


def group_labels(study: Study) -> pa.Array | None:
    """The labels as the folder stores them."""
    return name_array([[part.label for part in study.parts]], "groups") if study.grouped else None


def start_manifest(study: Study, fingerprints: dict[str, str | None]) -> Manifest:
    """That of a scan that has not finished."""
    labels, covariates = group_labels(study), study.covariates
    options: dict[str, Any] = {}
    adjustment = None
    if covariates is not None:
        options = {
            "adjust": [str(column.name) for column in covariates.columns],
            "adjust_depth": study.depth_column or covariates.depth is not None,
            "adjust_components": covariates.components,
        }
        known = covariates.known(study.data.codes.shape[1])
        adjustment = covariates.describe(part.covariates for part in study.parts)
        adjustment["samples_left_out"] = int((~known).sum())
        if study.depth_column is not None:
            adjustment["depth_column"] = study.depth_column
    if (listed := _listed(study)) is not None:
        options["pairs"] = listed.size
    if (sampling := study.sampling) is not None:
        if sampling["where"]:
            options["where"] = sampling["where"]
        if sampling["aggregation"]:
            options["aggregate_by"] = sampling["aggregation"]["by"]
    other = study.other
    given = Input(
        variables=len(study.data.names),
        other_variables=None if other is None else len(other.names),
        samples=sum(len(part.samples) for part in study.parts),
        source=_source(study.data),
        other_source=None if other is None else _source(other),
        sampling=sampling,
        group_columns=list(study.group_columns) or None,
        fingerprints=fingerprints,
    )
    groups = None if labels is None else labels.to_pylist()
    return Manifest(__version__, study.settings.as_dict() | options, given, groups, adjustment)


def _listed(study: Study) -> Listed | None:
    """The option `pairs`, as far as its names were found."""
    return study.choice if isinstance(study.choice, Listed) and not study.settings.paired else None


def _source(table: Table) -> Source | None:
    if not (origin := table.origin):
        return None
    return Source(
        file=origin["file"], variables=origin["variables_in_file"], selection=origin["selection"]
    )


def describe_result(study: Study, run: Run) -> dict[str, Any]:
    """What a frame's `attrs["micscan"]` holds: the same as `Scan.info` would."""
    variables = pa.concat_tables(variable_tables(study, with_values=False))
    return describe(replace(start_manifest(study, {}), run=run), variables, as_attrs=True)


def fingerprints(study: Study, sheet: pa.Table | None) -> dict[str, str | None]:
    """Digests of the names and values, whatever container or file they came in."""
    return {
        "data": digest_of(study.data),
        "other": None if study.other is None else digest_of(study.other),
        "groups": _of_groups(study.parts) if study.grouped else None,
        "sample_sheet": sheet_fingerprint(sheet),
        "covariates": None if study.covariates is None else study.covariates.fingerprint(),
        "categories": _of_categories(study) if study.settings.categorical else None,
        "pairs": None if (listed := _listed(study)) is None else _of_pairs(listed),
    }


def as_in_folder(study: Study, wanted: Manifest, found: Manifest | None) -> Manifest:
    """The wanted manifest, with its fingerprints in the format of the one found."""
    if found is None or not found.digests_cells:
        return wanted
    sides = zip(("data", "other"), study.tables, strict=False)
    former = {side: digest_of(table, by_cells=True) for side, table in sides}
    parts = {str(part.label): part for part in study.parts}
    order = list(map(str, found.groups or ()))
    if study.group_columns and sorted(order) == sorted(parts):
        # --group-column put them in order before `other` was matched.
        former["groups"] = _of_groups([parts[label] for label in order])
    given = replace(wanted.input, fingerprints=wanted.input.fingerprints | former)
    return replace(wanted, input=given)


def _of_groups(parts: list[Part]) -> str:
    groups = [(str(part.label), part.samples.tolist()) for part in parts]
    return hashlib.sha256(ascii(groups).encode()).hexdigest()


def _of_pairs(pairs: Listed) -> str:
    return hashlib.sha256(np.column_stack(pairs).astype("<i4").tobytes()).hexdigest()


def _of_categories(study: Study) -> str:
    digest = hashlib.sha256()
    for table in (table for part in study.parts for table in part.tables):
        for variable, levels in sorted(tested_levels(table).items()):
            labels = list(map(str, levels))
            pa.array(labels)  # so that one that cannot be stored fails before the folder is touched
            places = np.append(0, 1 + np.argsort(np.argsort(labels)))
            digest.update(ascii((variable, sorted(labels))).encode())
            digest.update(places[table.codes[variable]].astype("<u2").data)
    return digest.hexdigest()


def variable_tables(study: Study, *, with_values: bool) -> Iterator[pa.Table]:
    """The rows of variables.parquet, a few at a time."""
    names, labels = variable_names(study), group_labels(study)
    stored = VALUE_COLUMNS[: 1 + (study.covariates is not None)]
    tables = (table for part in study.parts for table in (*part.tables, *part.given))
    any_sparse = with_values and any(Uncommon.of(table) is not None for table in tables)
    for index, part in enumerate(study.parts):
        # A group with no pair to scan was not adjusted.
        sides = zip(("data", "other"), study.sides(part), part.given or part.tables, strict=False)
        for side, (first, table), given in sides:
            levels = {at: list(map(str, each)) for at, each in tested_levels(table).items()}
            sources = [table, given][: len(stored) * with_values]
            uncommon = list(map(Uncommon.of, sources))
            for positions in row_groups(table, uncommon[0] if uncommon else None):
                reasons = [part.skipped.get(first + at) for at in positions.tolist()]
                skipped = np.array([reason is not None for reason in reasons])
                columns = (
                    {} if labels is None else {"group": pa.repeat(labels[index], len(reasons))}
                )
                columns |= {
                    "name": names.take(first + positions),
                    "side": pa.repeat(side, len(reasons)),
                    "position": positions.astype(np.int64),
                    "n": part.present[first + positions].astype(np.int64),
                    "skipped": skipped,
                    "reason": pa.array(reasons, pa.string()),
                }
                if with_values:
                    columns["levels"] = pa.array(list(map(levels.get, positions.tolist())), _TEXTS)
                    for (plain, sparse), source, own in zip(stored, sources, uncommon, strict=True):
                        columns[plain], listed = value_columns(source, own, positions, skipped)
                        columns |= {sparse: listed} if any_sparse else {}
                yield pa.table(columns)
