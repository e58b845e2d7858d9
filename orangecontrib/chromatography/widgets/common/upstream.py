"""What the widgets before this one hold, so that the user need not draw a link for each table.

A widget's main line leads back through the default inputs, from the amounts to the reader. Any
change along it reaches the widget as a new input, so what is taken from there is never stale.
Outside a workflow nothing is found.
"""

from typing import TYPE_CHECKING, Any

from AnyQt.QtWidgets import QApplication, QWidget
from Orange.data import Table
from orangecanvas.scheme import SchemeLink

if TYPE_CHECKING:  # the base class itself looks upstream
    from .base import ChromatographyWidget


def workflow_of(widget: Any) -> tuple[Any, Any]:
    """The workflow that holds `widget` and its node there; None for what there is not."""
    scheme = getattr(widget.signalManager, "workflow", lambda: None)()
    return scheme, None if scheme is None else scheme.node_for_widget(widget)


def canvas_of(widget: Any) -> QWidget | None:
    """The open window that shows the widget's workflow."""
    windows = (w for w in QApplication.topLevelWidgets() if hasattr(w, "current_document"))
    scheme = workflow_of(widget)[0]
    return next((w for w in windows if w.current_document().scheme() is scheme), None)


class Upstream:
    def __init__(self, widget: Any) -> None:
        self._scheme, self._node = workflow_of(widget)

    def received(self, name: str) -> list[Table]:
        """What went into the nearest input called `name` on the main line, or on each branch."""
        links = self._links(main_line=True, until=name)
        return self._tables([link for link in links if link.sink_channel.name == name])

    def sent(self, name: str, *, main_line: bool = True) -> list[Table]:
        """What the earlier widgets last sent as `name`, whether or not that output has a link."""
        return self._tables(
            [
                SchemeLink(node, output, self._node, self._node.input_channels()[0])
                for node in self._nodes(main_line)
                for output in node.output_channels()
                if output.name == name
            ]
        )

    def widgets(self) -> list[tuple[str, "ChromatographyWidget"]]:
        """Our widgets among all that lead here, with their titles, in the order of the work."""
        nodes = sorted(self._nodes(False), key=lambda n: len(self._scheme.upstream_nodes(n)))
        return [(n.title, self._scheme.widget_for_node(n)) for n in nodes if self._is_ours(n)]

    def unfinished(self) -> str:
        """The title of a widget whose last change has not come through to here, if any."""
        held = [title for title, w in self.widgets() if w.task is not None or w.commit.dirty]
        waiting = self._scheme.signal_manager.pending_nodes() if self._node else ()
        held += [node.title for node in waiting if node in (self._node, *self._nodes(False))]
        return held[0] if held else ""

    def _is_ours(self, node: Any) -> bool:
        return hasattr(self._scheme.widget_for_node(node), "output_tables")

    def _nodes(self, main_line: bool) -> list[Any]:
        return list(dict.fromkeys(link.source_node for link in self._links(main_line)))

    def _links(self, main_line: bool, until: str = "") -> list[Any]:
        nodes, links = [] if self._node is None else [self._node], []
        for node in nodes:
            sole = len(node.input_channels()) == 1
            takes_all = sole or not (main_line and self._is_ours(node))
            own = [link for link in self._scheme.find_links(sink_node=node) if link.enabled]
            main = [link for link in own if takes_all or link.sink_channel.default]
            # Results works from its input Peaks when it has no amounts.
            for link in main or [link for link in own if link.sink_channel.name == "Peaks"]:
                links.append(link)
                if link.source_node not in nodes and link.sink_channel.name != until:
                    nodes.append(link.source_node)
        return links

    def _tables(self, links: list[Any]) -> list[Table]:
        values = (v for k in links for v in self._scheme.signal_manager.link_contents(k).values())
        return list({id(value): value for value in values if isinstance(value, Table)}.values())


def only(tables: list[Table]) -> Table | None:
    """The table, if there is just one."""
    return tables[0] if len(tables) == 1 else None


def all_warnings(widget: "ChromatographyWidget") -> list[str]:
    """One by one. The message bar joins those of the work, and shows only the first ones."""
    others = (
        message for message in widget.Warning.active if message is not widget.Warning.doubtful
    )
    return [*widget.notes, *map(str, others)]
