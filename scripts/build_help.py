"""Turn the Markdown manual into the offline pages that F1 opens.

Building the package runs this. After editing doc/ in a checkout: python scripts/build_help.py
"""

import re
import shutil
from html import escape
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

PAGES = Path("orangecontrib/chromatography/help/pages")
TITLE = "Chromatography for Orange"
# Folders of the manual, in the order of the index. Orange looks for the id "widgets".
SECTIONS = {".": "Manual", "widgets": "Widgets", "methods": "Methods", "figures": "Figures"}
# Pages that lead the index, and to which every page links.
GUIDES = (Path("getting-started.html"), Path("troubleshooting.html"))
STYLE = """
:root { color-scheme: light dark; }
body { font: 16px/1.5 sans-serif; max-width: 58em; margin: 1em auto; padding: 0 1em; }
img { max-width: 100%; }
table { border-collapse: collapse; display: block; overflow-x: auto; }
th, td { border: 1px solid #8886; padding: 0.25em 0.6em; text-align: left; vertical-align: top; }
pre { background: #8882; padding: 0.7em; overflow-x: auto; }
"""

_markdown = MarkdownIt("commonmark", {"html": False}).enable("table")


def build_help(manual: Path, target: Path) -> None:
    """Replace `target` with a page for each Markdown file of `manual`, its images and an index."""
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(manual, target, ignore=shutil.ignore_patterns("*.md"))
    titles, bodies = {}, {}
    for source in sorted(manual.rglob("*.md")):
        page = source.relative_to(manual).with_suffix(".html")
        titles[page], bodies[page] = _render(source, manual)
    guides = {page: titles[page] for page in GUIDES if page in titles}
    for page, body in bodies.items():
        up = "../" * (len(page.parts) - 1)
        links = [
            f'<a href="{up}{path}">{escape(title)}</a>'
            for path, title in ({Path("index.html"): TITLE} | guides).items()
        ]
        _write(target / page, titles[page], f"<p>{' · '.join(links)}</p>\n{body}")
    _write(target / "index.html", TITLE, _index(guides | titles))


def _render(source: Path, manual: Path) -> tuple[str, str]:
    """A page's title and HTML."""
    tokens = _markdown.parse(source.read_text(encoding="utf-8"))
    headings = []
    for token, following in zip(tokens, tokens[1:], strict=False):
        if token.type == "heading_open":
            headings.append(following.content)
            token.attrSet("id", re.sub(r"[^\w -]", "", following.content.lower()).replace(" ", "-"))
        for child in token.children or ():
            if child.type == "link_open":
                _point_at_page(child, source, manual)
    title = headings[0] if headings else source.stem
    return title, _markdown.renderer.render(tokens, _markdown.options, {})


def _point_at_page(link: Token, source: Path, manual: Path) -> None:
    """Follow a link to the page made from its file. Files outside the manual do not ship."""
    url = urlsplit(str(link.attrs["href"]))
    if url.scheme or not url.path:
        return
    if (source.parent / unquote(url.path)).resolve().is_relative_to(manual.resolve()):
        link.attrSet("href", url._replace(path=re.sub(r"\.md$", ".html", url.path)).geturl())
    else:
        del link.attrs["href"]


def _index(titles: dict[Path, str]) -> str:
    sections: dict[str, list[str]] = {folder: [] for folder in SECTIONS}
    for page, title in titles.items():
        link = f'<li><a href="{quote(page.as_posix())}">{escape(title)}</a></li>'
        sections.setdefault(page.parent.as_posix(), []).append(link)
    return f"<h1>{TITLE}</h1>\n" + "".join(
        f'<section id="{escape(folder)}"><h2>{escape(SECTIONS.get(folder, folder.title()))}</h2>'
        f"<ul>{''.join(links)}</ul></section>\n"
        for folder, links in sections.items()
        if links
    )


def _write(path: Path, title: str, body: str) -> None:
    # Orange reads the index as XML, so every tag is closed.
    path.write_text(
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"/>'
        f"<title>{escape(title)}</title><style>{STYLE}</style></head>\n"
        f"<body>\n{body}</body></html>\n",
        encoding="utf-8",
    )


if __name__ == "__main__":
    root = Path(__file__).parents[1]
    build_help(root / "doc", root / PAGES)
