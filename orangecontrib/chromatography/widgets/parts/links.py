"""Which link the canvas draws first from one of our widgets.

All our signals are tables, and Orange knows one default output a widget. But a separator's right
output depends on where the link goes: its components to Peak Integrator, and its peaks to
Quantifier. Flags cannot say that, and types of their own would refuse saved links and tables from
Orange's File widget. So Orange's ranking of new links is refined for the pairs below. No link is
added or withheld; saved links, and those from or to another add-on, are left as they are.
"""

from contextlib import suppress
from functools import wraps
from inspect import isfunction
from typing import Any

from orangecanvas.scheme import Scheme

_OURS = __name__.removesuffix("parts.links")
_TABLE_VIEWERS = "Orange.widgets.data.owtable.", "Orange.widgets.data.owsave."
_MARK = "ranks_chromatography_links"
# (output, input) in order of preference. The first whose input is still free is drawn.
_FROM_SAMPLE_LIST = (
    *(("References", "Reference"), ("Samples", "Samples"), ("Chromatograms", "Chromatograms")),
    *(("Standards", "Standards"), ("Blanks", "Blank")),
)


def preferred(source: Any, sink: Any) -> tuple[tuple[str, str], ...]:
    """For two widget descriptions."""
    first = next((signal.name for signal in sink.inputs if signal.default), "")
    if not sink.qualified_name.startswith(_OURS):
        name = sink.qualified_name
        wants_numbers = name.startswith("Orange.widgets.") and not name.startswith(_TABLE_VIEWERS)
        return (("Values", first or "Data"),) * (source.name == "Results" and wants_numbers)
    if source.name == "Sample List":
        return (("Sample List", "Standards"),) if sink.name == "Quantifier" else _FROM_SAMPLE_LIST
    if first in ("Peaks", "Amounts"):
        return ("Peaks", first), ("Peaks", "Standard Peaks")
    return ()


def _reranked(links: list[Any], scheme: Any, source: Any, sink: Any) -> list[Any]:
    if not source.description.qualified_name.startswith(_OURS):
        return links
    taken = {link.sink_channel.name for link in scheme.find_links(sink_node=sink)}
    offered = {(output.name, input_.name): k for k, (output, input_, _) in enumerate(links)}
    for pair in preferred(source.description, sink.description):
        if pair in offered and pair[1] not in taken:
            best, lead = offered[pair], max(weight for *_, weight in links) + 1
            return [(*links[best][:2], lead), *links[:best], *links[best + 1 :]]
    return links


def rank_our_links(scheme_class: Any = Scheme) -> None:
    """With an Orange that proposes links in another way, its own ranking stands."""
    propose = getattr(scheme_class, "propose_links", None)
    if not isfunction(propose) or hasattr(propose, _MARK):
        return

    @wraps(propose)
    def propose_links(*arguments: Any, **options: Any) -> Any:
        links = propose(*arguments, **options)
        with suppress(AttributeError, LookupError, TypeError, ValueError):
            return _reranked(links, *arguments[:3])
        return links

    setattr(propose_links, _MARK, True)  # `wraps` hands it on if another add-on wraps this
    scheme_class.propose_links = propose_links
