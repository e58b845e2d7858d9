"""Which link the canvas draws first from one of our widgets.

All our signals are tables, and Orange knows one default output a widget. But a separator's right
output depends on where the link goes: its components to Peak Integrator, and its peaks to
Quantifier. So Orange's ranking of new links is refined for the pairs below. Saved links, and
links from any other widget, are left as they are.
"""

from functools import wraps
from typing import Any

from orangecanvas.scheme import Scheme

_OURS = __name__.removesuffix("parts.links")
_TABLE_VIEWERS = "Orange.widgets.data.owtable.", "Orange.widgets.data.owsave."
_LIFT = 100  # above any of Orange's own weights
# (output, input) in order of preference. The first whose input is still free is drawn.
_FROM_SAMPLE_LIST = (
    *(("References", "Reference"), ("Samples", "Samples"), ("Chromatograms", "Chromatograms")),
    *(("Standards", "Standards"), ("Blanks", "Blank")),
)


def preferred(source: Any, sink: Any) -> tuple[tuple[str, str], ...]:
    """For two widget descriptions."""
    first = next((signal.name for signal in sink.inputs if signal.default), "")
    if not sink.qualified_name.startswith(_OURS):
        wants_numbers = not sink.qualified_name.startswith(_TABLE_VIEWERS)
        return (("Values", first or "Data"),) * (source.name == "Results" and wants_numbers)
    if source.name == "Sample List":
        return (("Sample List", "Standards"),) if sink.name == "Quantifier" else _FROM_SAMPLE_LIST
    if first in ("Peaks", "Amounts") and source.name != "Quantifier":
        return ("Peaks", first), ("Peaks", "Standard Peaks")
    return ()


def rank_our_links() -> None:
    propose = Scheme.propose_links
    if hasattr(propose, "__wrapped__"):
        return

    @wraps(propose)
    def propose_links(
        scheme: Any, source_node: Any, sink_node: Any, *rest: Any, **more: Any
    ) -> Any:
        links = propose(scheme, source_node, sink_node, *rest, **more)
        if not source_node.description.qualified_name.startswith(_OURS):
            return links
        taken = {link.sink_channel.name for link in scheme.find_links(sink_node=sink_node)}
        offered = {(link[0].name, link[1].name): link for link in links}
        for pair in preferred(source_node.description, sink_node.description):
            if pair in offered and pair[1] not in taken:
                best = offered.pop(pair)
                return [(*best[:2], _LIFT), *offered.values()]
        return links

    Scheme.propose_links = propose_links
