"""Find the strongest relationships of any shape among all pairs of a table's columns."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from micscan._errors import MicscanError, MicscanWarning
from micscan._version import __version__

if _TYPE_CHECKING:
    from micscan._pair import PairScore, mic_e, pair, tic_e
    from micscan._scan import scan
    from micscan.analysis.networks.modules import Modules
    from micscan.analysis.reader import Scan, open_scan
    from micscan.analysis.replicating.replication import Replication
    from micscan.engine.entries.all_pairs import all_pairs
    from micscan.engine.entries.choose_alpha import choose_alpha
    from micscan.engine.entries.matrix import matrix
    from micscan.inputs.files.dispatch import read_table
    from micscan.measures.densities import noisy_function
    from micscan.measures.population import PopulationScore, population_mic
    from micscan.significance.single import NullDistribution, null_distribution

__all__ = [
    "MicscanError",
    "MicscanWarning",
    "Modules",
    "NullDistribution",
    "PairScore",
    "PopulationScore",
    "Replication",
    "Scan",
    "__version__",
    "all_pairs",
    "choose_alpha",
    "matrix",
    "mic_e",
    "noisy_function",
    "null_distribution",
    "open_scan",
    "pair",
    "population_mic",
    "read_table",
    "scan",
    "tic_e",
]

# Names load on first use, so that `micscan --help` does not wait for Numba and pandas.
_HOMES = {
    "Modules": "analysis.networks.modules",
    "NullDistribution": "significance.single",
    "PairScore": "_pair",
    "PopulationScore": "measures.population",
    "Replication": "analysis.replicating.replication",
    "Scan": "analysis.reader",
    "all_pairs": "engine.entries.all_pairs",
    "choose_alpha": "engine.entries.choose_alpha",
    "matrix": "engine.entries.matrix",
    "mic_e": "_pair",
    "noisy_function": "measures.densities",
    "null_distribution": "significance.single",
    "open_scan": "analysis.reader",
    "pair": "_pair",
    "population_mic": "measures.population",
    "read_table": "inputs.files.dispatch",
    "scan": "_scan",
    "tic_e": "_pair",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'micscan' has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f"micscan.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return sorted(__all__)
