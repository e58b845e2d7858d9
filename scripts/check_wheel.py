"""Check the package as users get it: sdist, then wheel, installed away from the checkout.

python scripts/check_wheel.py               # the wheel, over this Python's Orange and Qt
python scripts/check_wheel.py --clean       # the wheel and all it needs, in an empty environment
python scripts/check_wheel.py --clean --git # the last commit, from a git URL
"""

import argparse
import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "orangecontrib" / "chromatography"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--clean", action="store_true", help="install the dependencies too")
    parser.add_argument("--git", action="store_true", help="install from a git URL")
    parser.add_argument("--inspect", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.inspect:
        inspect_installation()
        return
    with tempfile.TemporaryDirectory() as temporary:
        place = Path(temporary)
        os.chdir(place)
        for name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"):
            os.environ[name] = str(place / name.lower())
        url = f"git+{ROOT.as_uri()}" if options.git else build_wheel(place / "dist").as_uri()
        scripts = install(url, place / "venv", clean=options.clean)
        run(scripts / "python", Path(ROOT, "scripts", "check_wheel.py"), "--inspect")
        run(scripts / "orange-chromatography", "demo", "--headless")
    print("The installed package is complete.")


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True)


def build_wheel(folder: Path) -> Path:
    """`build` makes the wheel from the sdist, which checks that too."""
    run(sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def install(url: str, place: Path, *, clean: bool) -> Path:
    """Make an environment that holds the package, and return the folder of its commands."""
    venv.create(place, with_pip=True)
    paths = sysconfig.get_paths("venv", vars={"base": str(place), "platbase": str(place)})
    scripts = Path(paths["scripts"])
    pip = [scripts / "python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    run(*pip, url, *(["PyQt6", "PyQt6-WebEngine"] if clean else ["--no-deps"]))
    if not clean:
        # Python ignores the .pth files of a folder added so, and with them the editable install.
        Path(paths["purelib"], "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return scripts


def inspect_installation() -> None:
    """In the new environment: find widgets, icons, help and examples the way the canvas does."""
    from orangecontrib.chromatography.cli import qt

    qt.require_headless()

    from Orange.canvas.config import Config
    from orangecanvas.application.examples import workflows
    from orangecanvas.help import HelpManager
    from orangecanvas.registry import WidgetRegistry
    from orangecanvas.resources import icon_loader

    from orangecontrib.chromatography.cli.workflow import application

    installed = Path(qt.__file__).resolve().parents[1]
    assert installed.is_relative_to(Path(sys.prefix).resolve()), f"imported from {installed}"
    application()
    registry = WidgetRegistry()
    points = [point for point in Config.widgets_entry_points() if point.name == "Chromatography"]
    Config.widget_discovery(registry).run(points)
    widgets = registry.widgets("Chromatography")
    found = sorted(widget.qualified_name.split(".")[-2] for widget in widgets)
    assert found == sorted(path.stem for path in PACKAGE.glob("widgets/ow*.py")), found

    manual = HelpManager()
    manual.set_registry(registry)
    for item in [registry.category("Chromatography"), *widgets]:
        assert icon_loader.from_description(item).find(item.icon), f"{item.name} has no icon"
    for widget in widgets:
        try:
            page = Path(manual.search({"id": widget.qualified_name}).toLocalFile())
        except KeyError:
            sys.exit(f"F1 finds no page titled '{widget.name}'. Add one to doc/widgets.")
        assert f"<title>{widget.name}</title>" in page.read_text("utf-8"), page
    assert not lacking(ROOT / "doc" / "images", installed / "help" / "pages" / "images")

    listed = [Path(example.abspath()).name for example in workflows(Config())]
    templates = sorted(path.name for path in ROOT.glob("orangecontrib/*/templates/*.ows"))
    assert templates and listed[: len(templates)] == templates, listed
    examples = {path.name for path in (ROOT / "tutorials").glob("*.ows")}
    assert examples and examples <= set(listed), examples - set(listed)
    assert not lacking(ROOT / "tutorials" / "data", installed / "tutorials" / "data")
    print(f"Widgets with icon and help: {len(widgets)}. Example workflows: {len(examples)}.")


def lacking(source: Path, copy: Path) -> list[Path]:
    return [path for path in source.rglob("*") if not (copy / path.relative_to(source)).exists()]


if __name__ == "__main__":
    main()
