"""Imports point one way: cli and widgets, then api, then tables and formats, then core."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import orangecontrib.chromatography as chrom

ROOT = Path(chrom.__file__).parent
LEVELS = {
    "templates": 0,
    "core": 0,
    "formats": 1,
    "tables": 1,
    "api": 2,
    "widgets": 3,
    "help": 3,
    "cli": 4,
}
BINDINGS = {"PyQt5", "PyQt6", "PySide2", "PySide6"}
WINDOWS = BINDINGS | {"AnyQt", "pyqtgraph", "orangewidget", "orangecanvas", "Orange.widgets"}
BARRED = {
    "core": WINDOWS | {"Orange"},
    "formats": WINDOWS | {"Orange"},
    "tables": WINDOWS,
    "api": WINDOWS,
}


def imported(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def wrong_imports(source, folder):
    """What a module in `folder` of the package, such as ('core', 'peaks'), must not import."""
    layer = folder[0]

    def is_wrong(name):
        if name.startswith(chrom.__name__):
            # The package itself hands out the functions of api.
            other = name.removeprefix(chrom.__name__).lstrip(".").split(".")[0]
            return other != layer and LEVELS.get(other, LEVELS["api"]) >= LEVELS[layer]
        return any(f"{name}.".startswith(f"{barred}.") for barred in BARRED.get(layer, BINDINGS))

    return list(filter(is_wrong, imported(source, ".".join([chrom.__name__, *folder]))))


def test_imports_point_one_way():
    modules = [path for path in ROOT.rglob("*.py") if path.parent != ROOT]
    assert {path.relative_to(ROOT).parts[0] for path in modules} == set(LEVELS)
    wrong = {
        str(path.relative_to(ROOT)): names
        for path in modules
        if (names := wrong_imports(path.read_text("utf-8"), path.parent.relative_to(ROOT).parts))
    }
    assert not wrong


@pytest.mark.parametrize(
    ("source", "folder"),
    [
        ("from ...tables import peaks", ("core", "peaks")),
        ("def late():\n    import Orange.data", ("formats",)),
        ("from .. import tables", ("formats",)),
        ("from .. import read", ("tables",)),
        ("from Orange import widgets", ("api",)),
        ("from ..cli.qt import prepare", ("widgets",)),
        ("from PyQt6.QtCore import Qt", ("widgets",)),
    ],
)
def test_a_wrong_import_is_noticed(source, folder):
    assert wrong_imports(source, folder)


def test_core_and_formats_load_without_orange_or_qt():
    modules = [
        ".".join([chrom.__name__, *path.relative_to(ROOT).with_suffix("").parts])
        for layer in ("core", "formats")
        for path in (ROOT / layer).rglob("[!_]*.py")
    ]
    script = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert loaded.returncode == 0, loaded.stderr
    assert not set(loaded.stdout.split()) & BARRED["core"]


def test_other_add_ons_can_share_the_namespace():
    assert not (ROOT.parent / "__init__.py").exists()
