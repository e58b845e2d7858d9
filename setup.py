"""What pyproject.toml cannot say: tutorials/ ships inside the package, and doc/ as F1 help."""

import runpy
from pathlib import Path

from setuptools import find_namespace_packages, setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).parent
TUTORIALS = "orangecontrib.chromatography.tutorials"


class BuildWithHelp(build_py):
    def run(self) -> None:
        super().run()
        script = runpy.run_path(str(ROOT / "scripts" / "build_help.py"))
        top = ROOT if self.editable_mode else Path(self.build_lib)
        script["build_help"](ROOT / "doc", top / script["PAGES"])


packages = find_namespace_packages(
    include=["orangecontrib.chromatography*"], exclude=["*.help.*", "*.icons"]
)
setup(
    packages=[*packages, TUTORIALS],
    package_dir={"orangecontrib": "orangecontrib", TUTORIALS: "tutorials"},
    cmdclass={"build_py": BuildWithHelp},
)
