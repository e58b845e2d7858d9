"""Getting Qt to start, or saying what the machine lacks. Imports no Qt itself."""

import ctypes
import os
import shutil
import subprocess
import sys

from ..core.errors import ChromatographyError

# The system libraries that Qt's wheels link to, and the Debian package of each.
DEBIAN_PACKAGES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libgssapi_krb5.so.2": "libgssapi-krb5-2",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxcb-dri3.so.0": "libxcb-dri3-0",
    "libnss3.so": "libnss3",
    "libasound.so.2": "libasound2",
    "libgbm.so.1": "libgbm1",
    "libXcomposite.so.1": "libxcomposite1",
    "libXdamage.so.1": "libxdamage1",
    "libXrandr.so.2": "libxrandr2",
    "libXtst.so.6": "libxtst6",
    "libxkbfile.so.1": "libxkbfile1",
}

# Qt aborts the process when it cannot start, so it is tried in another. The web engine shows
# Orange's reports: it may be absent, but if it is installed it should load.
_TRIAL = """
import sys
from AnyQt.QtWidgets import QApplication
if "web" in sys.argv:
    try:
        import AnyQt.QtWebEngineWidgets
    except ModuleNotFoundError:
        pass
QApplication(["trial"])
"""
_TRIAL_SECONDS = 120


def wants_display() -> bool:
    """Whether the session says that it has a screen."""
    if os.environ.get("QT_QPA_PLATFORM", "").startswith(("offscreen", "minimal")):
        return False
    return sys.platform in ("win32", "darwin") or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY")
    )


def prepare(*, display: bool) -> None:
    """Set the environment for Qt, in this process and those it starts."""
    if not display:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        if sys.platform == "win32":  # where the offscreen platform finds no fonts by itself
            os.environ.setdefault("QT_QPA_FONTDIR", os.path.expandvars(r"%WINDIR%\Fonts"))
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # Chromium's sandbox refuses root
        os.environ.setdefault("QTWEBENGINE_DISABLE_SANDBOX", "1")


def can_open_windows() -> bool:
    """Whether there is a screen that answers. Raises if only system libraries are lacking."""
    if not wants_display():
        return False
    prepare(display=True)
    if not _failure(web=True):
        return True
    _require_libraries()
    return not _failure(web=False)


def require_headless(*, web: bool = False) -> None:
    """Prepare Qt for work without a screen, and raise with the remedy if it cannot start."""
    prepare(display=False)
    failure = _failure(web=web)
    if not failure:
        return
    if ".so" not in failure and "import" in failure.lower():
        raise ChromatographyError(
            "Qt, which Orange needs, is not installed. Install it with:\n\n"
            f'    "{sys.executable}" -m pip install PyQt6 PyQt6-WebEngine'
        )
    _require_libraries()
    raise ChromatographyError(f"Qt does not start. Reinstall it. It said:\n{failure}")


def _failure(*, web: bool) -> str:
    """What Qt says when it cannot start, or nothing."""
    command = [sys.executable, "-c", _TRIAL, *(["web"] if web else [])]
    try:
        trial = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=_TRIAL_SECONDS
        )
    except subprocess.TimeoutExpired:
        return f"No answer in {_TRIAL_SECONDS} s."
    return (trial.stderr.strip() or f"Exit status {trial.returncode}.") if trial.returncode else ""


def _require_libraries() -> None:
    missing = [name for name in DEBIAN_PACKAGES if sys.platform == "linux" and not _loads(name)]
    if missing:
        raise ChromatographyError(
            f"Qt needs system libraries that are not installed: {', '.join(missing)}.\n"
            f"Install them with:\n\n    {_install_line(missing)}"
        )


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _install_line(libraries: list[str]) -> str:
    sudo = "sudo " if os.geteuid() else ""
    for tool in () if shutil.which("apt-get") else ("dnf", "zypper"):
        if shutil.which(tool):
            return f"{sudo}{tool} install " + " ".join(f"'{name}()(64bit)'" for name in libraries)
    packages = " ".join(_apt_name(DEBIAN_PACKAGES[name]) for name in libraries)
    return f"{sudo}apt-get update && {sudo}apt-get install {packages}"


def _apt_name(package: str) -> str:
    # Releases with 64-bit time, known by their OpenSSL, renamed this one and know no alias for it.
    renamed = package == "libasound2" and os.path.exists("/usr/share/doc/libssl3t64")
    return f"{package}t64" if renamed else package


if __name__ == "__main__":
    try:
        require_headless(web=True)
    except ChromatographyError as error:
        sys.exit(str(error))
