"""The manual, held against the package."""

import re
import warnings
from pathlib import Path

import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.separation.caveats import ADVICE

from .pairs import AREAS

MANUAL = Path(__file__).parents[1] / "doc"
SCRIPTING = (MANUAL / "scripting.md").read_text("utf-8")


def test_every_public_name_is_listed():
    assert not [name for name in chrom.__all__ if f"`{name}`" not in SCRIPTING]


def test_every_name_in_the_manual_is_public():
    text = "".join(page.read_text("utf-8") for page in MANUAL.rglob("*.md"))
    assert all(getattr(chrom, name) for name in re.findall(r"\bchrom\.(\w+)", text))


def test_the_examples_run():
    names = {}
    with warnings.catch_warnings():
        exec("".join(re.findall(r"```python\n(.*?)```", SCRIPTING, re.DOTALL)), names)
    assert names["peaks"].get_column("Area") == pytest.approx(AREAS, rel=0.02)


def test_the_readme_counts_the_widgets_and_the_guide_offers_each():
    pages = [page.name for page in (MANUAL / "widgets").glob("*.md")]
    guide = (MANUAL / "troubleshooting.md").read_text("utf-8")
    assert f"{len(pages)} widgets" in (MANUAL.parent / "README.md").read_text("utf-8")
    assert not [name for name in pages if f"(widgets/{name})" not in guide]


def test_each_caveat_is_explained():
    guide = (MANUAL / "troubleshooting.md").read_text("utf-8")
    assert not [caveat for caveat in ADVICE if f"| {caveat} |" not in guide]


def test_each_picture_is_there():
    pictures = [
        page.parent / path
        for page in (*MANUAL.rglob("*.md"), MANUAL.parent / "README.md")
        for path in re.findall(r"!\[.*?\]\((.*?)\)", page.read_text("utf-8"))
    ]
    assert pictures and not [path for path in pictures if not path.exists()]
