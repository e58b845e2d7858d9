"""Each template opens empty and quiet, and needs only a folder."""

from xml.etree import ElementTree

import pytest

from scripts.examples.templates import TEMPLATES as FOLDER
from scripts.make_tutorials import EXAMPLES, TEMPLATES

from .workflows import TUTORIALS, all_warnings, computed


def test_titles_say_template_or_give_the_manuals_number():
    assert sorted(path.stem for path in FOLDER.glob("*.ows")) == list(TEMPLATES)
    for folder, names in (FOLDER, TEMPLATES), (TUTORIALS, EXAMPLES):
        for name in names:
            title = ElementTree.parse(folder / f"{name}.ows").getroot().get("title")
            assert title.startswith(
                "Template: " if name in TEMPLATES else f"Example {int(name[:2])}: "
            )


@pytest.mark.parametrize("name", TEMPLATES)
def test_without_a_canvas_nobody_is_asked(name):
    with computed(FOLDER / f"{name}.ows") as workflow:
        reader = workflow.widget("Detector Reader")
        assert reader.ask_for_folder and not reader.paths and not all_warnings(workflow)
