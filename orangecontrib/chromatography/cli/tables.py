"""The tables that a batch reads beside its chromatograms: a sample list, and File widgets' own."""

from pathlib import Path
from typing import Any

from ..api.list_files import read_list
from ..core.errors import ChromatographyError
from ..core.model import listing
from ..widgets.owsamplelist import OWSampleList
from .inputs import describe
from .messages import Source
from .workflow import Workflow

_FILE, _CSV_IMPORT = "Orange.widgets.data.owfile", "Orange.widgets.data.owcsvimport"


def give_sample_list(workflow: Workflow, fed: list[str], path: Path) -> list[Source]:
    """Hand the file to each Sample List that the inputs reach."""
    titles = [title for title in fed if _module(workflow, title) == OWSampleList.__module__]
    if not titles:
        raise ChromatographyError(
            f"Workflow '{workflow.path}' has no Sample List after its reader, to take --samples. "
            "Add one in Orange."
        )
    table = read_list(path)
    for title in titles:
        workflow.widget(title).start_sequence(table)
    return [describe(path, title) for title in titles]


def stale_entries(widget: Any) -> list[str]:
    """A warning if a run got a dilution or weight from a workflow that has only its name."""
    if not isinstance(widget, OWSampleList) or widget.result is None:
        return []
    factors = {"dilution", "weight"}
    runs = [run for run in widget.result.rows if run in widget.unproven]
    runs = [run for run in runs if factors & widget.entries.get(run, {}).keys()]
    text = (
        f"Run {listing(runs)} got the dilution or weight that the workflow holds for that name. "
        "If it belongs to an earlier sequence, give today's list with --samples."
    )
    return [text] if runs else []


def loaded_tables(workflow: Workflow) -> list[Source]:
    """What File and CSV File Import have loaded. An address has no checksum."""
    sources = []
    for title in workflow.nodes:
        module, widget = _module(workflow, title), workflow.widget(title)
        if module == _FILE and widget.source != widget.LOCAL_FILE:
            sources.append(Source(widget.url, title, None, ""))
        elif module == _FILE and widget.last_path():
            sources.append(describe(Path(widget.last_path()), title))
        elif module == _CSV_IMPORT and widget.current_item() is not None:
            sources.append(describe(Path(widget.current_item().path()), title))
    return sources


def _module(workflow: Workflow, title: str) -> str:
    return workflow.nodes[title].description.qualified_name.rpartition(".")[0]
