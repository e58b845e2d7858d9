"""Separated groups as tables: components, their responses and their peaks."""

from collections.abc import Iterable, Sequence

import numpy as np
from Orange.data import Table

from ..core.errors import ChromatographyError
from ..core.model import Array, Channel, Run
from ..core.separation.pooling import Doubt
from ..core.separation.result import VERDICTS, SeparatedGroup
from .chromatograms import UNIT, WAVELENGTH
from .columns import (
    RUN,
    Column,
    build_table,
    category_column,
    labels,
    number_column,
    numbers,
    numeric,
    text_column,
)
from .coverage import NOTHING, coverage_texts, with_coverage
from .peaks import AREA, AREA_HIGH, AREA_LOW, COMPONENT, PeakRow, peak_table

PURITY = "Purity"
CAVEAT = "Caveat"
NOISE_GAIN = "Noise gain"


def component_peaks(
    groups: Sequence[SeparatedGroup], rows: Sequence[PeakRow], runs: Sequence[Run]
) -> Table:
    """A peak table of `rows`, one for each component of `groups`, in their order."""
    table = peak_table(
        rows,
        features=[number_column(NOISE_GAIN, (g for group in groups for g in group.noise_gain))],
        metas=[
            category_column(COMPONENT, (name for group in groups for name in group.names)),
            *verdict_columns(
                (verdict for group in groups for verdict in group.purity),
                (". ".join(own) for group in groups for own in group.caveats),
            ),
        ],
        runs=[run.name for run in runs],
    )
    used, done = {name for group in groups for name in group.channels}, {g.run for g in groups}
    # Without two of the channels a run was not separated, so none of it counts as searched.
    failed = [r.name for r in runs if r.name not in done and len(used & {*r.channel_names}) == 1]
    return with_coverage(table, coverage_texts(runs) | dict.fromkeys(failed, NOTHING))


def verdict_columns(purities: Iterable[str], caveats: Iterable[str]) -> list[Column]:
    return [category_column(PURITY, purities, VERDICTS), text_column(CAVEAT, caveats)]


def with_doubts(contents: Table, doubts: Sequence[Doubt]) -> Table:
    """The contents of fractions, with their limits and caveats."""
    areas, margins = numbers(contents, AREA), np.array([doubt.margin for doubt in doubts])
    unit = contents.domain[AREA].attributes.get(UNIT, "")
    for column in (
        number_column(AREA_LOW, areas - margins, unit),
        number_column(AREA_HIGH, areas + margins, unit),
        number_column("Purity low", (doubt.purity[0] for doubt in doubts), "%", decimals=1),
        number_column("Purity high", (doubt.purity[1] for doubt in doubts), "%", decimals=1),
        text_column(CAVEAT, (doubt.caveat for doubt in doubts)),
    ):
        name, contents = contents.name, contents.add_column(column.variable, column.values)
        contents.name = name
    return contents


def response_table(groups: Sequence[SeparatedGroup], channels: Sequence[Channel]) -> Table:
    """A row a component and a feature a channel, relative to the one it is measured on."""
    rows = [
        dict(zip(group.channels, response, strict=True))
        for group in groups
        for response in group.responses
    ]
    features = [
        Column(
            numeric(channel.name, **{WAVELENGTH: channel.wavelength}),
            np.array([row.get(channel.name, np.nan) for row in rows]),
        )
        for channel in channels
    ]
    metas = [
        category_column(RUN, (group.run for group in groups for _ in group.names)),
        category_column(COMPONENT, (name for group in groups for name in group.names)),
    ]
    return build_table("Responses", features, metas)


def read_responses(data: Table) -> tuple[list[str], list[str], Array]:
    """The component names ('' where there is none), channel names and values of such a table."""
    variables = [variable for variable in data.domain.attributes if variable.is_continuous]
    if not len(data) or not variables:
        raise ChromatographyError(
            f"Table '{data.name}' holds no responses. "
            "Give it a row for each substance and a numeric column for each channel."
        )
    names = labels(data, COMPONENT) if COMPONENT in data.domain else [""] * len(data)
    values = np.column_stack([data.get_column(variable) for variable in variables])
    return names, [variable.name for variable in variables], values.astype(float)
