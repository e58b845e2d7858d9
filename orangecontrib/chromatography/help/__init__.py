"""Where Orange finds the F1 help. The pages are built from the manual with the package."""

from pathlib import Path

INDEX = Path(__file__).parent / "pages" / "index.html"

# Orange takes each location for a format string.
WIDGET_HELP_PATH = ((str(INDEX).replace("{", "{{").replace("}", "}}"), None),)
