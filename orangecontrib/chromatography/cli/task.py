"""One task of a batch, within a worker process: feed the workflow, run it, gather what it made."""

import re
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from Orange.data import Table

from ..api.on_axis import following_axis
from ..api.reporting import render
from ..core.errors import ChromatographyError, collect_warnings
from ..core.model import listing
from ..core.progress import observe
from ..tables.columns import RUN
from ..tables.layout import axis_of
from ..tables.plain import plain_columns
from ..widgets.common.base import ChromatographyWidget
from ..widgets.owdetectorreader import OWDetectorReader
from ..widgets.owresults import OWResults
from .inputs import describe
from .messages import Outcome, Sheet, Source, Step, Task
from .safety import pickles_refused
from .tables import give_sample_list, loaded_tables, stale_entries
from .workflow import Progress, Workflow

_READER = f"{OWDetectorReader.__module__}.{OWDetectorReader.__name__}"
# How the warning ends when one of many runs fails. For a batch, that is a bad input.
_RUN_LEFT_OUT = "The run was left out."
_IMAGE = re.compile(r'src="data:image/png;base64,([A-Za-z0-9+/=]+)"')
_LONGEST_SETTING = 300
_NO_SETTINGS = ("__version__", "savedWidgetGeometry", "controlAreaVisible")


def perform(task: Task, progress: Progress) -> Outcome:
    """Each task loads the workflow anew, so that no result depends on the inputs before it."""
    with Workflow(task.workflow) as workflow:
        readers = [t for t, n in workflow.nodes.items() if n.description.qualified_name == _READER]
        reader = _choose(readers, task.reader, task.workflow)
        workflow.nodes[reader].properties["paths"] = list(map(str, task.inputs))
        for title in readers:  # following a folder would wait for its files to settle
            workflow.nodes[title].properties["follow"] = False
        fed = workflow.fed_by(reader)
        try:
            with pickles_refused():
                given = give_sample_list(workflow, fed, task.samples) if task.samples else []
                workflow.run(progress)
                steps = []
                for title in workflow.nodes:
                    progress(title, 100)
                    steps.append(_step(workflow, title, task, progress, fed=title in fed))
        except ChromatographyError:
            raise
        except Exception as error:
            traceback.print_exception(error)
            return Outcome(crash=f"Unexpected {type(error).__name__}: {error}. Please report this.")
        for step in steps:
            if step.errors and not step.fed:
                raise ChromatographyError(
                    f"'{step.title}' fails whatever the input: {step.errors[0]} "
                    "Open the workflow in Orange, put it right and save it."
                )
        saved = [s for title in readers if title != reader for s in _sources(workflow, title)]
        return Outcome(steps, _sources(workflow, reader), saved + given + loaded_tables(workflow))


def _choose(readers: list[str], wanted: str | None, path: Path) -> str:
    if not readers:
        raise ChromatographyError(
            f"Workflow '{path}' has no Detector Reader to feed. Add one in Orange."
        )
    if wanted in readers or (wanted is None and len(readers) == 1):
        return wanted or readers[0]
    cause = "several Detector Readers" if wanted is None else f"no Detector Reader '{wanted}'"
    raise ChromatographyError(
        f"Workflow '{path}' has {cause}. "
        f"Name the one to feed with --reader: {listing(readers, len(readers))}."
    )


def _sources(workflow: Workflow, title: str) -> list[Source]:
    reader = workflow.widget(title)
    if reader.result is None:
        error = " ".join(workflow.errors(title))
        return [describe(path, title, error) for path in reader.chosen_paths]
    errors = dict.fromkeys(reader.result.sources, "") | dict(reader.result.failures)
    return [describe(path, title, error) for path, error in errors.items()]


def _step(workflow: Workflow, title: str, task: Task, progress: Progress, *, fed: bool) -> Step:
    widget = workflow.widget(title)
    errors, warnings = workflow.errors(title), workflow.warnings(title)
    errors += [warning for warning in warnings if warning.endswith(_RUN_LEFT_OUT)]
    if isinstance(widget, OWDetectorReader) and widget.result is not None:
        unread = tuple(error for _, error in widget.result.failures)
        errors += [warning for warning in warnings if warning.startswith(unread)]
        if fed and len(task.inputs) == 1 and (widget.joins or widget.join_by_sample):
            warnings.append("It joins files into runs, but read this one alone. Leave out --each.")
    if fed:
        warnings += stale_entries(widget)
    exports = _exports(widget, partial(progress, title), warnings)
    sheets = [
        _sheet(f"{title} - {output}", table)
        for output, table in workflow.tables(title).items()
        if workflow.is_wanted(title, output)
        or (not workflow.is_data_table(title) and (task.chromatograms or not _is_signal(table)))
    ]
    return Step(
        title,
        fed,
        _settings(widget) if not workflow.is_data_table(title) else [],
        errors,
        [warning for warning in warnings if warning not in errors],
        _plots(widget) if task.plots else [],
        sheets,
        exports,
    )


def _is_signal(table: Table) -> bool:
    """Whether it has a row a time point. A peak table has times too, but is not laid out so."""
    return [variable.name for variable in table.domain.metas[:2]] == [axis_of(table).name, RUN]


def _sheet(name: str, table: Table) -> Sheet:
    variables = table.domain.metas + table.domain.variables
    units = {v.name: str(v.attributes["unit"]) for v in variables if v.attributes.get("unit")}
    return Sheet(name, plain_columns(table), units)


def _exports(
    widget: Any, progress: Callable[[float], None], warnings: list[str]
) -> dict[str, bytes]:
    """The files that Export in a Results widget would write."""
    if not isinstance(widget, OWResults) or widget.result is None:
        return {}
    with collect_warnings() as notes, observe(lambda share: progress(int(100 * share))):
        contents = following_axis(render)(
            widget.result.summary, widget.endings, widget.provenance()
        )
    warnings += notes
    return contents


def _settings(widget: Any) -> list[tuple[str, str]]:
    """Ours say it in words. Orange's write unescaped HTML, so their settings are shown as kept."""
    if isinstance(widget, ChromatographyWidget):
        return [(label, str(value)) for label, value in widget.report_settings()]
    kept = widget.settingsHandler.pack_data(widget)
    for context in kept.pop("context_settings", [])[:1]:  # the one in use: values with type codes
        kept |= {k: v[0] if type(v) is tuple and v else v for k, v in context.values.items()}
    return [
        (name, str(value)[:_LONGEST_SETTING])
        for name, value in kept.items()
        if name not in _NO_SETTINGS and str(value) not in ("None", "", "[]", "{}")
    ]


def _plots(widget: Any) -> list[str]:
    """The pictures of the widget's own report."""
    if not widget.graph_name or not hasattr(widget, "send_report"):
        return []
    if not isinstance(widget, ChromatographyWidget):  # ours lay themselves out when unseen
        widget.resize(widget.sizeHint())
        widget.grab()
    widget.create_report_html()
    return _IMAGE.findall(widget.report_html)
