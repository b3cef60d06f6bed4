"""R's matrices and data frames, from the tree that the library rdata parses.

The library's own conversion has no dates, labelled codes or sparse matrices, and converts a file's
every object, wanted or not.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from micscan.inputs.containers.dtypes import as_dates
from micscan.inputs.files.statistical.codes import Variable

_LATIN_1, _UTF_8 = 1 << 2, 1 << 3
_NUMBERS = ("LGL", "INT", "REAL")
_SPARSE = [f"{kind}g{layout}Matrix" for kind in "dln" for layout in "CRT"]


class RObject:
    """One node of the tree. `encoding` is that of text that is not marked with its own."""

    def __init__(self, node: Any, encoding: str) -> None:
        self.node, self.encoding = node.referenced_object or node, encoding
        self.type, self.value = self.node.info.type.name, self.node.value

    def tagged(self, node: Any) -> dict[str, "RObject"]:
        """The items of a pair list, such as attributes or a workspace."""
        items = {}
        while node is not None and node.info.type.name == "LIST":
            if node.tag is not None:
                name = self._text(RObject(node.tag, self.encoding).value)
                items[str(name)] = RObject(node.value[0], self.encoding)
            node = node.value[1]
        return items

    @cached_property
    def attributes(self) -> dict[str, "RObject"]:
        """Its attributes, or an S4 object's slots."""
        return self.tagged(self.node.attributes)

    @cached_property
    def classes(self) -> list[str]:
        """The classes that it is marked with."""
        return self.texts("class")

    @property
    def items(self) -> list["RObject"]:
        """The elements of a list."""
        return [RObject(node, self.encoding) for node in self.value]

    @property
    def is_frame(self) -> bool:
        """Whether it is a data frame, a tibble or a data.table."""
        return self.type == "VEC" and "data.frame" in self.classes

    @property
    def is_sparse(self) -> bool:
        """Whether it is one of the package Matrix's general sparse matrices."""
        return self.type == "S4" and self.classes[0] in _SPARSE

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Its rows and columns, if it is a table; or else empty."""
        if self.is_frame:
            rows = self.attributes["row.names"].value
            return abs(int(rows[1])) if np.ma.is_masked(rows) else len(rows), len(self.value)
        is_matrix = self.is_sparse or self.classes == ["dgeMatrix"]
        size = self.attributes.get("Dim" if is_matrix else "dim")
        if size and len(size.value) == 2 and (is_matrix or self.type in (*_NUMBERS, "STR")):
            return tuple(map(int, size.value))
        return ()

    def texts(self, attribute: str) -> list[Any]:
        """An attribute's text, with None for NA."""
        found = self.attributes.get(attribute)
        return list(found.array()) if found and found.type == "STR" else []

    def _text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        flags = node.info.gp
        try:
            own = "cp1252" if flags & _LATIN_1 else "utf-8" if flags & _UTF_8 else self.encoding
            return node.value.decode(own)
        except UnicodeError:
            return node.value.decode("latin-1")

    def array(self) -> np.ndarray:
        """A vector's text with None for NA, or its numbers as float64."""
        if self.type == "STR":
            return np.array([self._text(node) for node in self.value], object)
        values = np.ma.filled(self.value.astype(float, copy=False), np.nan)
        values[np.isnan(values)] = np.nan  # R's NA is a NaN that makes arithmetic warn
        return values

    def labels(self) -> list[pd.Index | None]:
        """A matrix's names of rows and of columns."""
        names = self.attributes.get("Dimnames" if self.type == "S4" else "dimnames")
        if names is None or names.type != "VEC":
            return [None, None]
        return [as_labels(each.array()) if each.type == "STR" else None for each in names.items]

    def matrix(self) -> Any:
        """A matrix's values, dense or sparse."""
        if not self.is_sparse:
            return self.attributes.get("x", self).array().reshape(self.shape, order="F")
        import scipy.sparse

        slots = {name: slot.value for name, slot in self.attributes.items()}
        places = slots["i" if "i" in slots else "j"]
        values = self.attributes["x"].array() if "x" in slots else np.ones(len(places))
        if "p" not in slots:
            return scipy.sparse.coo_matrix((values, (places, slots["j"])), self.shape).tocsc()
        layout = scipy.sparse.csc_matrix if "i" in slots else scipy.sparse.csr_matrix
        matrix = layout((values, places, slots["p"]), self.shape)
        matrix.check_format()  # SciPy's compiled code trusts the indices
        return matrix

    def variables(self, name: str) -> list[Variable]:
        """A data frame's column: several if it is a matrix or a frame, and none if it is a list."""
        if self.is_frame:
            names = (f"{name}.{own}" if name else own or "" for own in self.texts("names"))
            columns = zip(names, self.items, strict=True)
            return [variable for own, column in columns for variable in column.variables(own)]
        if self.shape and not self.is_sparse:
            matrix, given = self.matrix(), self.labels()[1]
            ends = range(1, self.shape[1] + 1) if given is None else given
            return [
                Variable(f"{name}.{end}" if len(ends) > 1 else name, values)
                for end, values in zip(ends, matrix.T, strict=True)
            ]
        if self.type not in (*_NUMBERS, "STR"):
            return [Variable(name, None)]
        label = next(iter(self.texts("label")), None)
        codes = self.attributes.get("labels")
        if self.type == "STR" or codes is None or codes.type not in _NUMBERS:
            return [self._declared(Variable(name, self._column(), label))]
        labels = zip(codes.array(), codes.texts("names"), strict=False)
        known = {code: text or "" for code, text in labels if not np.isnan(code)}
        return [self._declared(Variable(name, self._column(), label, known))]

    def _column(self) -> Any:
        if "integer64" in self.classes:
            whole = self.value.view(np.int64)
            return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
        values = self.array()
        if "factor" in self.classes:
            # A level may be NA.
            places, levels = pd.factorize(np.array([*self.texts("levels"), None], object))
            codes = places[np.nan_to_num(values, nan=0).astype(np.int64) - 1]
            return pd.Categorical.from_codes(codes, levels, ordered="ordered" in self.classes)
        if self.type == "LGL":
            return pd.array(values, "boolean") if np.isnan(values).any() else values.astype(bool)
        if self.type != "STR" and {"Date", "POSIXct"} & set(self.classes):
            seconds = np.where(np.isfinite(values), values, np.nan)
            return as_dates(seconds * (86_400 if "Date" in self.classes else 1))
        return values

    def _declared(self, variable: Variable) -> Variable:
        """Without the values that the package haven marks as SPSS's missing ones."""
        values, listed = variable.values, self.attributes.get("na_values")
        if not (listed or "na_range" in self.attributes):
            return variable
        gaps = np.isin(values, listed.array() if listed else [])
        if span := self.attributes.get("na_range"):
            gaps |= (values >= span.value[0]) & (values <= span.value[1])
        return variable._replace(values=np.where(gaps, np.nan, values), declares_missing=True)


def as_labels(texts: Any) -> pd.Index:
    """Names as R prints them."""
    return pd.Index(["NA" if text is None else str(text) for text in texts])
