"""A PDF report on A4 pages. A table goes on over pages, down and across, under its headings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from io import BytesIO
from itertools import zip_longest
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from ...core.errors import warn
from ...core.progress import checkpoint, steps
from .document import DISTRIBUTION, PICTURE_WIDTH, Cell, Document, Picture, Section
from .lettering import font, printable, unprintable, width, wrapped
from .logo import ROOM, printed_size

# All in points, from the bottom left corner.
_WIDTH, _HEIGHT, _TOP, _BOTTOM = 595.0, 842.0, 800.0, 50.0
_LEFT = (_WIDTH - PICTURE_WIDTH) / 2
_SIZE, _LINE, _PAD = 7.5, 10.0, 4.0
_WRAPS_FROM = 110.0  # a wider column is narrowed, if that keeps the table in one piece
_FACT_INDENT, _FORM_ROW = 75.0, 28.0
_KEPT_ROWS = 8  # so many rows stay on the page of their title and picture
_INK, _GREY, _ALERT = "#111111", "#555555", "#a03c00"
_HEAD_FILL, _ALERT_FILL, _RULE = "#e4edf2", "#fdeee3", "#cccccc"


@dataclass
class _Page:
    boxes: list[tuple[float, float, float, float, str]] = field(default_factory=list)
    texts: list[tuple[float, float, str, float, bool, str]] = field(default_factory=list)
    pictures: list[tuple[float, Picture]] = field(default_factory=list)


class _Print(Artist):
    """A page's texts and boxes as one artist, since one for each would be ten times slower."""

    def __init__(self, page: _Page) -> None:
        super().__init__()
        self._page = page

    def draw(self, renderer: Any) -> None:
        context = renderer.new_gc()
        context.set_linewidth(0)
        for x, y, w, h, fill in self._page.boxes:
            box = Path([(x, y), (x + w, y), (x + w, y + h), (x, y + h), (x, y)], closed=True)
            renderer.draw_path(context, box, IdentityTransform(), to_rgba(fill))
        for x, y, text, size, bold, ink in self._page.texts:
            context.set_foreground(ink)
            renderer.draw_text(context, x, y, text, font(size, bold), 0)
        context.restore()


def render(document: Document) -> bytes:
    lacking, layout = unprintable(document.texts()), _Layout()
    layout.head(document)
    for section, following in zip_longest(document.sections, document.sections[1:]):
        checkpoint()
        layout.section(section, following)
    if lacking:
        warn(
            f"No installed font has the letters {lacking[:10]!r}, so the PDF gives their codes. "
            "Export the report as HTML, or install the font Noto Sans CJK."
        )
    footer = " · ".join(filter(None, (document.laboratory, document.title)))
    content, footer = BytesIO(), wrapped(footer, PICTURE_WIDTH * 0.8, _SIZE)[0]
    with PdfPages(content, metadata={"Title": footer, "Creator": DISTRIBUTION}) as file:
        for number, page in enumerate(steps(layout.pages), 1):
            count = f"Page {number} of {len(layout.pages)}"
            for x, text in ((_LEFT, footer), (_WIDTH - _LEFT - width(count, _SIZE), count)):
                page.texts.append((x, _BOTTOM / 2, text, _SIZE, False, _GREY))
            figure = Figure((_WIDTH / 72, _HEIGHT / 72), dpi=72)
            figure.add_artist(_Print(page))
            for bottom, picture in page.pictures:
                picture.draw_on(figure, _LEFT, bottom)
            file.savefig(figure)
    return content.getvalue()


class _Layout:
    """Fills pages from the top. `y` is the lower edge of what has been set."""

    def __init__(self) -> None:
        self.pages, self.y = [_Page()], _TOP

    def head(self, document: Document) -> None:
        room = PICTURE_WIDTH - (ROOM[0] + _LINE) * bool(document.logo)
        self.paragraph(document.laboratory, 10, ink=_GREY, room=room)
        self.paragraph(document.title, 16, bold=True, room=room)
        if document.logo:
            logo = _logo(document.logo)
            self.pages[0].pictures.append((_TOP - logo.height, logo))
            self.y = min(self.y, _TOP - logo.height)
        self.y -= _PAD
        self.pages[-1].boxes.append((_LEFT, self.y, PICTURE_WIDTH, 0.6, _GREY))
        self.y -= _PAD
        for key, value in document.facts:
            self._make_room(2 * _LINE)
            self.pages[-1].texts.append((_LEFT, self.y - 8.5, key, 8.5, False, _GREY))
            self.paragraph(value, 8.5, indent=_FACT_INDENT)

    def paragraph(
        self,
        text: str,
        size: float,
        bold: bool = False,
        ink: str = _INK,
        indent: float = 0.0,
        room: float = PICTURE_WIDTH,
    ) -> None:
        for line in wrapped(text, room - indent, size, bold) if text else ():
            self._make_room(1.4 * size)
            self.y -= 1.4 * size
            self.pages[-1].texts.append(
                (_LEFT + indent, self.y + 0.4 * size, line, size, bold, ink)
            )

    def section(self, section: Section, following: Section | None = None) -> None:
        below = _kept_together(section)
        if not below and following and following.minor:
            below = _kept_together(following) + 6 * _LINE
        self.y -= _LINE if section.minor else 2 * _LINE
        self._make_room(below + 4 * _LINE)
        self.paragraph(section.title, 9.5 if section.minor else 12, bold=True)
        self.paragraph(section.text, 8)
        if section.picture:
            self.y -= section.picture.height
            self.pages[-1].pictures.append((self.y, section.picture))
        if section.form:
            self._form(section)
        elif section.rows:
            self._table(section)
        self.y -= _PAD
        self.paragraph(section.legend, 7, ink=_GREY)

    def _form(self, section: Section) -> None:
        """A line to write on for each column after the first, with its heading under it."""
        page, room = self.pages[-1], (PICTURE_WIDTH - _FACT_INDENT) / (len(section.headings) - 1)
        for row in section.rows:
            self.y -= _FORM_ROW
            page.texts.append((_LEFT, self.y, row[0].text, 8.5, False, _INK))
            for k, heading in enumerate(section.headings[1:]):
                x = _LEFT + _FACT_INDENT + k * room + _LINE
                page.boxes.append((x, self.y, room - _LINE, 0.5, _GREY))
                page.texts.append((x, self.y - 8, heading, 6.5, False, _GREY))
            self.y -= _LINE

    def _table(self, section: Section) -> None:
        """A heading may be broken at its spaces, and a long text anywhere."""
        wanted = []
        for heading, *cells in zip(section.headings, *section.rows, strict=True):
            words = (width(word, _SIZE, True) for word in printable(heading).split())
            texts = (width(printable(cell.text), _SIZE, cell.alert) for cell in cells)
            wanted.append(max(*words, *texts, 0) + 2 * _PAD + 0.01)
        least = [min(room, _WRAPS_FROM) for room in wanted]
        for index, columns in enumerate(section.parts(least, PICTURE_WIDTH)):
            part, widths = section.only(columns), [least[k] for k in columns]
            whole = [width(printable(h), _SIZE, True) + 2 * _PAD + 0.01 for h in part.headings]
            for goal in ([wanted[k] for k in columns], whole):
                widths = _widened(widths, goal)
            if index:
                self.y -= _LINE
                self._make_room((_KEPT_ROWS + 3) * _LINE)
                self.paragraph(f"{section.title}, further columns", 7, ink=_GREY)
            self.y -= _PAD
            self._rows(part, widths)

    def _rows(self, section: Section, widths: Sequence[float]) -> None:
        head, right = [Cell(heading) for heading in section.headings], section.numeric()
        titles = [
            wrapped(c.text, w - 2 * _PAD, _SIZE, True) for c, w in zip(head, widths, strict=True)
        ]
        most = int((_TOP - _BOTTOM) / _LINE / 2)  # lines; a taller row is set in several pieces
        self._row(head, titles, widths, right, True)
        for row in section.rows:
            cells = zip(row, widths, strict=True)
            lines = [wrapped(cell.text, w - 2 * _PAD, _SIZE, cell.alert) for cell, w in cells]
            for first in range(0, max(map(len, lines)), most):
                piece = [texts[first : first + most] for texts in lines]
                if self._make_room(max(map(len, piece)) * _LINE + _PAD):
                    self.paragraph(f"{section.title}, continued", 7, ink=_GREY)
                    self._row(head, titles, widths, right, True)
                self._row(row, piece, widths, right, False)

    def _row(
        self,
        cells: Sequence[Cell],
        lines: Sequence[Sequence[str]],
        widths: Sequence[float],
        right: Sequence[bool],
        head: bool,
    ) -> None:
        page, x, height = self.pages[-1], _LEFT, max(map(len, lines)) * _LINE + _PAD / 2
        for cell, texts, room, to_right in zip(cells, lines, widths, right, strict=True):
            bold, ink = head or cell.alert, _ALERT if cell.alert else _INK
            if bold:
                fill = _HEAD_FILL if head else _ALERT_FILL
                page.boxes.append((x, self.y - height, room, height, fill))
            for number, text in enumerate(filter(None, texts), 1):
                across = width(text.removesuffix("*"), _SIZE, bold)  # a star hangs outside
                start = x + (room - _PAD - across if to_right else _PAD)
                page.texts.append((start, self.y - number * _LINE + 1.5, text, _SIZE, bold, ink))
            x += room
        self.y -= height
        page.boxes.append((_LEFT, self.y, x - _LEFT, 0.4, _RULE))

    def _make_room(self, height: float) -> bool:
        """Turn the page if `height` does not fit on it, and say whether that was so."""
        if full := self.y - height < _BOTTOM:
            self.pages.append(_Page())
            self.y = _TOP
        return full


def _kept_together(section: Section) -> float:
    """The height of what must follow a title on its page."""
    rows = min(len(section.rows), _KEPT_ROWS) + 2 if section.rows else 0
    form = _FORM_ROW * len(section.rows) * section.form
    return rows * (_LINE + _PAD) + form + (section.picture.height if section.picture else 0)


def _logo(png: bytes) -> Picture:
    across, height = printed_size(png)

    def draw(add_axes: Any) -> None:
        axes = add_axes(PICTURE_WIDTH - across, 0, across, height)
        axes.imshow(imread(BytesIO(png)), interpolation="none")
        axes.set_axis_off()

    return Picture(height, draw)


def _widened(widths: Sequence[float], goal: Sequence[float]) -> list[float]:
    """Share the page's spare room between the columns that are narrower than their `goal`."""
    result = list(widths)
    order = sorted(range(len(goal)), key=lambda k: goal[k] - widths[k])
    for place, k in enumerate(order):
        share = (PICTURE_WIDTH - sum(result)) / (len(order) - place)
        result[k] += max(min(goal[k] - widths[k], share), 0)
    return result
