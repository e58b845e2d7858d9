import atexit
import os
import shutil
import tempfile

from hypothesis import settings

# Orange reads these on import. Widget defaults must neither leak into tests nor out of them.
_home = tempfile.mkdtemp(prefix="chromatography-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
for _name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"):
    os.environ[_name] = os.path.join(_home, _name.lower())
os.environ["QT_QPA_PLATFORM"] = "offscreen"
if hasattr(os, "geteuid") and os.geteuid() == 0:
    os.environ["QTWEBENGINE_DISABLE_SANDBOX"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_terminal_summary(terminalreporter):
    from .helpers import NO_DATA, SHARED  # imports Orange, which needs the settings above

    skipped = [r for r in terminalreporter.stats.get("skipped", []) if NO_DATA in str(r.longrepr)]
    if skipped:
        terminalreporter.write_line(
            f"Tests on public data skipped: {len(skipped)}, as {SHARED} lacks their files. "
            "See doc/data.md.",
            yellow=True,
        )
