"""The versions of whatever can change a number."""

import platform
from importlib.metadata import version

from .document import DISTRIBUTION

_PACKAGES = (DISTRIBUTION, "Orange3", "numpy", "scipy", "pandas", "pybaselines", "rainbow-api")


def versions() -> list[tuple[str, str]]:
    found = [(package, version(package)) for package in _PACKAGES]
    return [*found, ("Python", platform.python_version()), ("System", platform.platform())]
