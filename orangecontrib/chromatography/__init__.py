"""Chromatography for Orange: ``import orangecontrib.chromatography as chrom``.

The public functions load on first use, so that ``core`` and ``formats`` can be imported
without Orange.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from .core.errors import ChromatographyError as ChromatographyError
from .core.errors import ChromatographyWarning as ChromatographyWarning

if TYPE_CHECKING:
    from .api.public import *  # noqa: F403
else:  # hidden from type checkers, which would let it answer for any misspelt name

    def _public() -> dict[str, Any]:
        names = vars(import_module(".api.public", __name__))
        return {name: value for name, value in names.items() if not name.startswith("_")}

    def __getattr__(name: str) -> Any:
        if name == "__all__":
            return ["ChromatographyError", "ChromatographyWarning", *_public()]
        # `from . import core` asks for the attribute first, and must not load Orange for that.
        is_module = name.startswith("_") or find_spec(f"{__name__}.{name}") is not None
        if is_module or name not in _public():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return _public()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_public()})
