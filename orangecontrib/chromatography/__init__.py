"""Chromatography for Orange: ``import orangecontrib.chromatography as chrom``.

The public functions load on first use, so that ``core`` and ``formats`` can be imported
without Orange.
"""

from importlib import import_module
from typing import Any

from .core.errors import ChromatographyError, ChromatographyWarning

# Each module of `api` and the public names it holds.
_PUBLIC = {
    "alignment": ["align_channels", "align_runs", "channel_delays"],
    "averaging": ["average", "average_runs"],
    "baseline": ["correct_baseline", "split_baseline", "BaselineSplit"],
    "bounds": ["interval_bounds"],
    "identification": ["identify", "build_library"],
    "identity": ["compare"],
    "integration": ["integrate", "match_peaks", "PeakEdit"],
    "pair": ["separate_pair"],
    "quantification": ["quantify", "Quantification"],
    "reading": ["read", "read_details", "list_inputs", "Reading"],
    "recursion": ["separate_by_recursion"],
    "separation": ["separate", "Separation"],
    "sequences": ["injection_sequence", "InjectionSequence"],
    "simulation": ["simulate", "Simulation"],
    "smoothing": ["smooth", "assess_smoothing", "Smoothing"],
    "spikes": ["despike", "filter_spikes", "SpikeFiltering"],
    "tanh": ["fit_tanh_ratio"],
    "viewing": ["select_range"],
    "writing": ["write_aia"],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = ["ChromatographyError", "ChromatographyWarning", *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".api.{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
