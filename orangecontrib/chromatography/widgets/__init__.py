"""The Chromatography category of Orange's widget toolbox."""

NAME = "Chromatography"
DESCRIPTION = "Read, separate, integrate and quantify chromatograms."
ICON = "icons/category.svg"
BACKGROUND = "#bfe3f2"
PRIORITY = 1000
