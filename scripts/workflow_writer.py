"""Writing .ows files from Python, for the examples, the tests and the benchmarks."""

from pathlib import Path

from orangecanvas.registry import WidgetDescription
from orangecanvas.scheme import Scheme, SchemeLink, SchemeNode, SchemeTextAnnotation
from orangecanvas.scheme.readwrite import scheme_to_ows_stream
from orangewidget.settings import Setting

_PROJECTS = {"Orange": "Orange3", "orangecontrib": "Orange3-Chromatography"}


class WorkflowWriter:
    """Positions are in pixels: a widget is about 50 wide, and 900 x 520 fit a laptop."""

    def __init__(self, title: str = "", description: str = "") -> None:
        self._scheme = Scheme(title=title, description=description)

    def add(
        self, widget: type, x: float = 0, y: float = 0, title: str | None = None, **settings: object
    ) -> SchemeNode:
        """A widget with these settings.

        The others are written too, with their defaults as coded, so that those which a user's
        Orange remembers change nothing.
        """
        declared = widget.settingsHandler.provider.settings
        if unknown := set(settings) - set(declared):
            raise ValueError(f"{widget.name} has no setting {', '.join(sorted(unknown))}")
        defaults = {name: s.default for name, s in declared.items() if type(s) is Setting}
        description = WidgetDescription(**widget.get_widget_description())
        description.project_name = _PROJECTS.get(widget.__module__.split(".")[0])
        properties = {**defaults, **settings, "__version__": widget.settings_version}
        node = SchemeNode(description, title, (x, y), properties)
        self._scheme.add_node(node)
        return node

    def link(self, source: SchemeNode, output: str, sink: SchemeNode, input_: str = "") -> None:
        """Connect an output to the input of the same name, or to `input_`."""
        ends = source.output_channel(output), sink.input_channel(input_ or output)
        self._scheme.add_link(SchemeLink(source, ends[0], sink, ends[1]))

    def chain(self, *nodes: SchemeNode) -> None:
        """Pass the chromatograms from each widget to the next."""
        for source, sink in zip(nodes, nodes[1:], strict=False):
            self.link(source, "Chromatograms", sink)

    def note(self, text: str, x: float, y: float, width: float = 220, height: float = 110) -> None:
        """A note on the canvas, in Markdown, with its top left corner at `x`, `y`."""
        rect = (float(x), float(y), float(width), float(height))
        self._scheme.add_annotation(SchemeTextAnnotation(rect, text, "text/markdown", {"size": 13}))

    def save(self, path: Path) -> Path:
        """Write the file. A setting that is not a plain literal is an error."""
        with path.open("wb") as file:
            scheme_to_ows_stream(self._scheme, file, pretty=True)
        return path
