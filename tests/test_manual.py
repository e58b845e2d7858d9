"""The manual's scripting page, held against the package."""

import re
import warnings
from pathlib import Path

import pytest

import orangecontrib.chromatography as chrom

from .pairs import AREAS

MANUAL = Path(__file__).parents[1] / "doc"
SCRIPTING = (MANUAL / "scripting.md").read_text("utf-8")


def test_every_public_function_is_listed():
    assert not [name for name in chrom.__all__ if name.islower() and f"`{name}`" not in SCRIPTING]


def test_every_name_in_the_manual_is_public():
    text = "".join(page.read_text("utf-8") for page in MANUAL.rglob("*.md"))
    assert all(getattr(chrom, name) for name in re.findall(r"\bchrom\.(\w+)", text))


def test_the_examples_run():
    names = {}
    with warnings.catch_warnings():
        exec("".join(re.findall(r"```python\n(.*?)```", SCRIPTING, re.DOTALL)), names)
    assert names["peaks"].get_column("Area") == pytest.approx(AREAS, rel=0.02)
