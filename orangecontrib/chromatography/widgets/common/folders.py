"""Where a file dialog should start."""

from importlib.resources import files
from pathlib import Path
from typing import Any

_PACKAGE = "orangecontrib.chromatography"


def work_folder(widget: Any) -> Path:
    """The workflow's folder, unless that is the add-on's own, as for a template or an example."""
    basedir = widget.workflowEnv().get("basedir")
    shipped = (Path(str(files(f"{_PACKAGE}.{name}"))) for name in ("templates", "tutorials"))
    return Path(basedir) if basedir and Path(basedir) not in shipped else Path.home()
