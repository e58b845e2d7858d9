"""The F1 pages, built from the manual and looked up as Orange does."""

import re
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from AnyQt.QtCore import QUrl
from orangecanvas.help.provider import HtmlIndexProvider
from orangewidget.workflow.discovery import widget_desc_from_module

from orangecontrib.chromatography import widgets
from scripts.build_help import build_help

MANUAL = Path(__file__).parents[1] / "doc"


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("help") / "pages"
    build_help(MANUAL, folder)
    return folder


@pytest.mark.parametrize("module", sorted(p.stem for p in Path(widgets.__path__[0]).glob("ow*.py")))
def test_each_widget_has_its_page(pages, module):
    description = widget_desc_from_module(import_module(f"{widgets.__name__}.{module}"))
    provider = HtmlIndexProvider(QUrl.fromLocalFile(str(pages / "index.html")))
    page = Path(provider.search(description).toLocalFile()).read_text("utf-8")
    assert f">{description.name}</h1>" in page
    assert '<a href="../getting-started.html">Getting started</a>' in page


def test_links_between_pages_lead_somewhere(pages):
    links = [
        (page, urlsplit(href))
        for page in pages.rglob("*.html")
        for href in re.findall(r'<a href="([^"]+)"', page.read_text("utf-8"))
    ]
    assert links
    assert not [
        f"{page.name}: {url.path}"
        for page, url in links
        if not url.scheme and not (page.parent / unquote(url.path)).exists()
    ]


def test_markdown_becomes_a_page(tmp_path):
    manual = tmp_path / "doc"
    (manual / "widgets").mkdir(parents=True)
    (manual / "picture.png").write_bytes(b"")
    (manual / "widgets" / "a.md").write_text(
        "# A & B\n\nArea on <channel>, [more](../b.md#the-limits), [code](../../setup.py)\n\n"
        "## The limits\n\n| x |\n|---|\n| 1 |\n"
    )
    build_help(manual, tmp_path / "pages")
    page = (tmp_path / "pages" / "widgets" / "a.html").read_text()
    for part in ("&lt;channel&gt;", 'href="../b.html#the-limits"', 'id="the-limits"', "<td>1</td>"):
        assert part in page
    assert "<a>code</a>" in page
    assert (tmp_path / "pages" / "picture.png").exists()
