import os
import sys

import pytest

from orangecontrib.chromatography import ChromatographyError
from orangecontrib.chromatography.cli import qt

linux = pytest.mark.skipif(sys.platform != "linux", reason="system libraries are a Linux matter")


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())


def break_qt(monkeypatch, error):
    monkeypatch.setattr(qt, "_TRIAL", f"raise {error!r}")


@linux
@pytest.mark.parametrize(
    ("tool", "line"),
    [
        ("apt-get", "apt-get install libabsent1"),
        ("dnf", "dnf install 'libabsent.so.1()(64bit)'"),
    ],
)
def test_a_missing_library_gets_the_line_that_installs_it(monkeypatch, tool, line):
    break_qt(monkeypatch, ImportError("libabsent.so.1: cannot open shared object file"))
    monkeypatch.setattr(
        qt, "DEBIAN_PACKAGES", {"libm.so.6": "libc6", "libabsent.so.1": "libabsent1"}
    )
    monkeypatch.setattr(qt.shutil, "which", lambda name: name == tool)
    with pytest.raises(ChromatographyError) as headless:
        qt.require_headless()
    os.environ.update(QT_QPA_PLATFORM="xcb", DISPLAY="unused")
    with pytest.raises(ChromatographyError) as windowed:
        qt.can_open_windows()
    assert str(headless.value).endswith(line)
    assert str(windowed.value).endswith(line)


def test_a_missing_binding_gets_the_pip_line(monkeypatch):
    break_qt(
        monkeypatch, ImportError("PyQt4, PyQt5, PySide or PySide2 are not available for import")
    )
    with pytest.raises(ChromatographyError, match="pip install PyQt6"):
        qt.require_headless()


@linux
def test_no_screen_and_a_screen_that_does_not_answer(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        os.environ.pop(name, None)
    assert not qt.wants_display()
    os.environ["DISPLAY"] = "unused"
    break_qt(monkeypatch, SystemExit("could not connect to display"))
    monkeypatch.setattr(qt, "DEBIAN_PACKAGES", {})
    assert qt.wants_display()
    assert not qt.can_open_windows()


@pytest.mark.parametrize(("user", "expected"), [(0, "1"), (1000, None)])
def test_the_sandbox_is_off_only_for_root(monkeypatch, user, expected):
    os.environ.pop("QTWEBENGINE_DISABLE_SANDBOX", None)
    monkeypatch.setattr(os, "geteuid", lambda: user, raising=False)
    qt.prepare(display=True)
    assert os.environ.get("QTWEBENGINE_DISABLE_SANDBOX") == expected
