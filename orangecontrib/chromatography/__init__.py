"""Chromatography for Orange: ``import orangecontrib.chromatography as chrom``.

The public functions load on first use, so that ``core`` and ``formats`` can be imported
without Orange. Each does its work on the axis, time or volume, of the tables that it is given.
"""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from inspect import isfunction
from typing import TYPE_CHECKING, Any

from .core.errors import ChromatographyError as ChromatographyError
from .core.errors import ChromatographyWarning as ChromatographyWarning

if TYPE_CHECKING:
    from .api.public import *  # noqa: F403
else:  # hidden from type checkers, which would let it answer for any misspelt name

    @cache
    def _public() -> dict[str, Any]:
        names = vars(import_module(".api.public", __name__))
        following_axis = import_module(".api.on_axis", __name__).following_axis
        public = {name: value for name, value in names.items() if not name.startswith("_")}
        for name in [name for name, value in public.items() if isfunction(value)]:
            public[name] = following_axis(public[name])
            public[name].__module__ = __name__  # where pickle finds it, for a process pool
        return public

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
