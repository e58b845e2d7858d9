"""The Chromatography category of Orange's widget toolbox."""

from ..api import writing  # noqa: F401  (Orange imports this package, so Save Data gets its formats)
from .parts.links import rank_our_links

rank_our_links()

NAME = "Chromatography"
DESCRIPTION = "Read, separate, integrate and quantify chromatograms."
ICON = "icons/category.svg"
BACKGROUND = "#bfe3f2"
PRIORITY = 1000
