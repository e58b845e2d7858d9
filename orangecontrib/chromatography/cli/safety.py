"""Loading a workflow that someone else may have written, without running code that it holds."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from orangecanvas.registry import CategoryDescription, WidgetRegistry
from orangecanvas.scheme import readwrite
from orangewidget.workflow.discovery import widget_desc_from_module

from ..core.errors import ChromatographyError

# Widgets whose settings are a program, or name a file that is one.
_RUN_CODE = {
    "Orange.widgets.data.owpythonscript",
    "Orange.widgets.data.owfeatureconstructor",
    "Orange.widgets.model.owloadmodel",
}

_pickles_refused = False


def load_safely(scheme: Any, path: Path) -> None:
    """Fill `scheme` from a file, wholly or not at all: a part would give other numbers."""

    def refuse(error: Exception) -> None:
        node = getattr(error, "node", None)
        if isinstance(error, readwrite.UnsafeUnpicklingError) and node is not None:
            raise ChromatographyError(
                f"The settings of '{node.title}' in '{path}' hold a pickled object ({error.name}), "
                "which could run code. Remove that widget from a copy of the workflow."
            )
        raise error

    try:
        nodes = readwrite.parse_ows_stream(str(path)).nodes
        registry = _registry(nodes, path)
        policy = readwrite.PickleFallback.RESTRICTED
        scheme.load_from(str(path), registry=registry, error_handler=refuse, pickle_fallback=policy)
    except ChromatographyError:
        raise
    except OSError as error:
        raise ChromatographyError(
            f"Workflow '{path}' cannot be read: {error.strerror}. Check the path."
        ) from error
    except (ParseError, readwrite.InvalidFormatError) as error:
        raise ChromatographyError(
            f"'{path}' is not an Orange workflow ({error}). Name an .ows file saved by Orange."
        ) from error
    except Exception as error:  # Orange lets through whatever a damaged file causes
        raise ChromatographyError(
            f"Workflow '{path}' cannot be loaded ({type(error).__name__}: {error}). "
            "Open it in Orange and save it again."
        ) from error


def _registry(nodes: list[Any], path: Path) -> Any:
    """A registry of the workflow's own widgets, which is much quicker to make than the whole."""
    packages = tuple(f"{point.module}." for point in entry_points(group="orange.widgets"))
    registry = WidgetRegistry()
    registry.register_category(CategoryDescription("Workflow"))
    for node in nodes:
        module = node.qualified_name.rpartition(".")[0]
        if module in _RUN_CODE:
            raise ChromatographyError(
                f"Widget '{node.title}' in '{path}' runs code, which a batch never does. "
                "Remove it from a copy of the workflow."
            )
        # Importing runs a module, so only installed widget packages are looked into.
        description = _description(module) if f"{module}.".startswith(packages) else None
        if description is None or description.qualified_name != node.qualified_name:
            raise ChromatographyError(
                f"Widget '{node.title}' in '{path}' ({node.qualified_name}) is not installed. "
                "Install its add-on, or open the workflow in Orange and save it again."
            )
        if not registry.has_widget(node.qualified_name):
            registry.register_widget(description)
    return registry


@cache
def _description(module: str) -> Any | None:
    try:
        description = widget_desc_from_module(module)
    except ModuleNotFoundError:
        return None
    description.category = "Workflow"
    return description


@contextmanager
def pickles_refused() -> Iterator[None]:
    """Stop any widget from unpickling objects, as Orange's File widget would from a .pkl file.

    Orange's restricted unpickler, which reads the workflow's settings, is not affected.
    """
    global _pickles_refused
    _install_audit_hook()
    _pickles_refused = True
    try:
        yield
    finally:
        _pickles_refused = False


@cache
def _install_audit_hook() -> None:
    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if _pickles_refused and event == "pickle.find_class":
            raise ChromatographyError(
                "A batch loads no pickled file, since it could run code. Save it as .tab or .csv."
            )

    sys.addaudithook(audit)
