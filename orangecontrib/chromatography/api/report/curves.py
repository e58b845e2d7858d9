"""Each calibration curve with its standards, equation and figures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core.quantitation.doubts import read_doubts
from ...core.quantitation.quantities import STANDARD
from ...formats.export.document import Cell, Section, as_cell, fixed, number_text
from ...tables import amounts
from ...tables.columns import labels, numbers
from ...tables.identified import DOUBTS
from ...tables.library import COMPOUND
from ...tables.peaks import AREA, UNIT
from ...tables.typed import typed_texts
from ..results import Summary


def curves(summary: Summary) -> Iterator[Section]:
    from ...formats.export.figures import calibration_curve

    points = defaultdict(list)
    for q in summary.amounts.quantities:
        if q.injection.type == STANDARD and np.isfinite(q.injected + q.response):
            points[q.compound].append(q)
    for table in summary.sources["calibration"]:
        terms = np.column_stack([numbers(table, name) for name in amounts.TERMS])
        centred = amounts.CENTRED_R_SQUARED in table.domain  # as limits judge it
        r_squared = amounts.CENTRED_R_SQUARED if centred else amounts.R_SQUARED
        for row, compound in enumerate(labels(table, COMPOUND)):
            unit, own, picture = typed_texts(table, UNIT)[row], points[compound], None
            if own:
                x, y, off = np.array([(q.injected, q.response, q.excluded) for q in own]).T
                relative = own[0].response != own[0].injection.peaks[compound].area.value
                x_label = "Amount ratio" if relative else f"Amount ({unit})" if unit else "Amount"
                axes = x_label, "Area ratio" if relative else AREA
                picture = calibration_curve(terms[row], x, y, off > 0, *axes)
            figures = {
                amounts.CURVE: Cell(typed_texts(table, amounts.CURVE)[row]),
                amounts.WEIGHTING: Cell(_weights(typed_texts(table, amounts.WEIGHTING)[row])),
                "Points": as_cell(numbers(table, "Points")[row]),
                amounts.R_SQUARED: fixed(numbers(table, r_squared)[row], 5),
                **{n: as_cell(numbers(table, n)[row], 2) for n in (amounts.LOD, amounts.LOQ)},
                amounts.LOQ_FROM: Cell(typed_texts(table, amounts.LOQ_FROM)[row]),
                **{
                    n: as_cell(numbers(table, n)[row])
                    for n in [amounts.REPORTING_LIMIT]
                    if n in table.domain
                },
                UNIT: Cell(unit),
            }
            text = _equation(terms[row])
            if left_out := [q.injection.run for q in own if q.excluded]:
                text += f". Excluded: {', '.join(left_out)}"
            notes = (
                typed_texts(table, amounts.CHOICE)[row],
                *read_doubts(typed_texts(table, DOUBTS)[row]),
            )
            legend = " ".join(f"{str(note).rstrip('.')}." for note in notes if note)
            section = Section(compound, list(figures), [list(figures.values())], text, legend)
            yield replace(section.without_empty_columns(), picture=picture, minor=True)


def _weights(weighting: str) -> str:
    return "equal" if weighting == "1" else weighting.replace("2", "²")


def _equation(terms: Sequence[float]) -> str:
    powers = zip(terms, ("", " x", " x²"), strict=True)
    text = " + ".join(f"{number_text(term)}{power}" for term, power in powers if term)
    return f"y = {text.replace('+ -', '− ')}"
