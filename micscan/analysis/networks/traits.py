"""The modules' scores against the columns of the sample sheet."""

from typing import Any

import pandas as pd

from micscan._errors import held_warnings, warn
from micscan.artefacts.repeats.wording import NOT_INDEPENDENT
from micscan.results.folder.finished import Finished
from micscan.results.folder.layout import SHEET_PREFIX
from micscan.results.folder.sheet import stored_sheet

# The scan's settings that say how a pair is scored and tested, and not which pairs are kept.
_ALIKE = ("alpha", "max_cells", "c", "min_samples", "seed", "correction", "trend")


def scan_traits(scan: Finished, scores: pd.DataFrame, group: Any) -> pd.DataFrame:
    """Every score with every usable column that was not adjusted for, as the scan tested pairs."""
    from micscan.engine.entries.all_pairs import all_pairs  # which loads Numba
    from micscan.engine.stages.rows import no_rows

    manifest, traits = scan.manifest, pd.DataFrame()
    if manifest.has_sheet:
        sheet = stored_sheet(scan, "Traits")
        traits = sheet.columns.iloc[sheet.rows(group)]
        usable = (traits.nunique() > 1) & (
            traits.count() >= manifest.settings.fewest_rows(len(traits))
        )
        adjusted = [*manifest.options.get("adjust", []), manifest.options.get("adjust_depth")]
        traits = traits.loc[:, usable & ~traits.columns.isin(adjusted)]
    if scores.empty or traits.empty:
        return pd.DataFrame(no_rows(manifest.settings)).astype({"x": "int64", "y": str})
    labels = pd.Index([f"sample {at}" for at in range(len(scores))])
    with held_warnings() as held:
        found = all_pairs(
            scores.set_axis(labels),
            traits.set_axis(labels),
            variables="columns",
            sample_sheet=_whole_sheet(scan).iloc[sheet.rows(group)].set_axis(labels),
            fdr=None,
            categorical=True,
            n_jobs=1,
            progress=False,
            **{key: value for key, value in manifest.options.items() if key in _ALIKE},
        )
    # The scan gave any other warning. But traits can be misled by subjects that its pairs were not.
    for message in held:
        if NOT_INDEPENDENT in message:
            warn(f"For the modules' traits: {message}")
    return found


def _whole_sheet(scan: Finished) -> pd.DataFrame:
    """With the columns that only identify, which is what a subject's does."""
    table = scan.sheet()
    assert table is not None
    frame = table.to_pandas()
    frame = frame.loc[:, frame.columns.str.startswith(SHEET_PREFIX)]
    return pd.DataFrame(frame.rename(columns=lambda key: key.removeprefix(SHEET_PREFIX)))
