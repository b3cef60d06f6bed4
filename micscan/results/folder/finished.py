"""A finished scan's folder, checked against its manifest."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from micscan._errors import MicscanError
from micscan._paths import contents
from micscan._settings import Resolution
from micscan.results.folder import layout
from micscan.results.folder.labels import without_placeholders
from micscan.results.folder.manifest import Manifest, read_manifest
from micscan.results.folder.writer import arrow_file

_RESCAN = "Restore it from a copy, or scan again with overwrite=True (--overwrite)."


@dataclass(frozen=True)
class Finished:
    """What queries need of a scan folder. Build it with `Finished.checked`.

    `variables` is variables.parquet less its values and levels; `schema` is that of the pairs.
    """

    path: Path
    manifest: Manifest
    variables: pa.Table
    schema: pa.Schema

    @classmethod
    def checked(cls, folder: Path) -> "Finished":
        manifest = read_manifest(folder)
        if not manifest.finished:
            raise MicscanError(
                f"The scan in {folder} has not finished. If it is not still running, run the "
                "same scan again: it goes on where it stopped."
            )
        _check_parts(folder, manifest)
        with parquet_file(folder / layout.VARIABLES) as file:
            variables = file.read([n for n in file.schema_arrow.names if n not in layout.BULKY])
        with parquet_file(folder / layout.PAIRS / min(manifest.parts)) as file:
            schema = file.schema_arrow.remove_metadata()
        return cls(folder.resolve(), manifest, variables, schema)

    @property
    def has_other(self) -> bool:
        return self.manifest.has_other

    @property
    def resolution(self) -> Resolution:
        return self.manifest.settings.resolution

    def parts(self) -> list[Path]:
        """The files of pairs, checked anew: a notebook may hold a scan while it is replaced."""
        if read_manifest(self.path) != self.manifest:
            raise MicscanError(f"{self.path} has changed since it was opened. Open it again.")
        _check_parts(self.path, self.manifest)
        return [self.path / layout.PAIRS / name for name in sorted(self.manifest.parts)]

    def too_old_for(self, lacking: str) -> MicscanError:
        """The error for a ranking that an earlier release stored too little for."""
        return MicscanError(
            f"{self.path.name} was written by micscan {self.manifest.version} in format "
            f"{self.manifest.format_version}, without {lacking}. Run the same scan again with "
            "overwrite=True (--overwrite), or rank by mic_e or p_value."
        )

    def sheet(self) -> pa.Table | None:
        """samples.parquet, if the scan was given a sample sheet."""
        if not self.manifest.has_sheet:
            return None
        with parquet_file(self.path / layout.SAMPLES) as file:
            return file.read()

    def side(self, column: str) -> str:
        """The side of the input that column x or y names."""
        return "other" if column == "y" and self.has_other else "data"

    @cached_property
    def names(self) -> dict[str, pa.Array]:
        """For each name column of the pairs, all that it can hold, in input order."""
        groups = self.manifest.groups
        names = {} if groups is None else {"group": pa.array(groups)}
        for column in ("x", "y"):
            rows = self.variables.filter(pc.field("side") == self.side(column))
            once = rows.group_by(["position", "name"]).aggregate([]).sort_by("position")
            names[column] = once["name"].combine_chunks()
        return {key: values.cast(self.schema.field(key).type) for key, values in names.items()}

    @cached_property
    def places(self) -> dict[str, np.ndarray]:
        """For each name column, the place among its `names` of each row of `variables`."""
        places = dict.fromkeys(("x", "y"), np.asarray(self.variables["position"], np.int32))
        if "group" in self.names:
            found = pc.index_in(self.variables["group"], self.names["group"])
            places["group"] = np.asarray(found, np.int32)
        return places

    @cached_property
    def labels(self) -> dict[str, pa.Array]:
        """For x and y, the label of each of its `names`, or null. Empty if the scan has none."""
        if not self.manifest.labels:
            return {}
        with parquet_file(self.path / layout.LABELS) as file:
            stored = file.read()
        labels = {}
        for end in ("x", "y"):
            own = stored.filter(pc.field("side") == self.side(end))
            rows = pc.index_in(np.arange(len(self.names[end])), own["position"])
            given = own["label"].cast(pa.string()).take(rows).combine_chunks()
            labels[end] = without_placeholders(given)  # which earlier releases stored
        return labels

    def label_of(self, side: str, name: Any) -> str | None:
        """A variable's label, if it has one."""
        if not self.labels:
            return None
        end = "x" if side == "data" else "y"
        place = self.names[end].cast(pa.string()).index(str(name)).as_py()
        return None if place < 0 else self.labels[end][place].as_py()

    @cached_property
    def has_levels(self) -> bool:
        """Whether a category of three or more levels was tested."""
        if not self.manifest.settings.categorical:
            return False
        with parquet_file(self.path / layout.VARIABLES) as file:
            return (pc.max(pc.list_value_length(file.read(["levels"])[0])).as_py() or 0) > 2


@contextmanager
def parquet_file(path: Path) -> Iterator[pq.ParquetFile]:
    """One of a scan's own files, with a clear error where it cannot be read."""
    if not path.is_file():
        raise MicscanError(f"{path} is missing. {_RESCAN}")
    try:
        with arrow_file(path) as source:
            yield pq.ParquetFile(source, pre_buffer=False, buffer_size=2**20)
    except PermissionError:
        raise
    except (pa.ArrowInvalid, OSError) as error:
        raise damaged(path, error) from error


def damaged(path: Path, cause: object) -> MicscanError:
    """The error for a file of a scan that does not hold what was written."""
    return MicscanError(f"{path} is damaged ({' '.join(str(cause).split())}). {_RESCAN}")


def _check_parts(folder: Path, manifest: Manifest) -> None:
    if not (isinstance(manifest.parts, dict) and manifest.parts):
        raise damaged(folder / layout.MANIFEST, "it lists no parts")
    pairs = folder / layout.PAIRS
    found = {path.name: path for path in contents(pairs)} if pairs.is_dir() else {}
    for name, size in manifest.parts.items():
        if name not in found:
            raise MicscanError(f"{pairs / name} is missing. {_RESCAN}")
        if (actual := found.pop(name).stat().st_size) != size:
            raise damaged(pairs / name, f"it has {actual:,} bytes and was written with {size:,}")
    for name, path in sorted(found.items()):
        if name.endswith(".parquet"):  # other programs would read it as rows
            raise MicscanError(f"{path} is not part of this scan. Move it out of the folder.")
