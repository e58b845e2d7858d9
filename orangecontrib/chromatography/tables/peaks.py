"""Peak tables: a row a peak."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from Orange.data import Table

from ..core.axis import current_axis
from ..core.integration.peak import Peak, area_percents, resolutions
from ..core.model import Array
from .columns import (
    CHANNEL,
    RETENTION_TIME,
    RUN,
    Column,
    build_table,
    category_column,
    labels,
    number_column,
    numbers,
)
from .layout import check_peak_axis

START = "Start"
END = "End"
HEIGHT = "Height"
AREA = "Area"
AREA_LOW = "Area low"
AREA_HIGH = "Area high"
UNDIVIDED_AREA = "Undivided area"
AREA_PERCENT = "Area %"
HALF_WIDTH = "Half-height width"
PLATES = "Plate number"
RESOLUTION = "Resolution"
SYMMETRY = "Symmetry factor"
PEAK_TO_VALLEY = "Peak-to-valley"
SIGNAL_TO_NOISE = "Signal-to-noise"
BASELINE_START = "Baseline start"
BASELINE_END = "Baseline end"
UNIT = "Unit"
BOUNDARIES = "Boundaries"
CLIPPED = "Clipped"
MANUAL = "Manual"
COMPONENT = "Component"
MEASURED_ON = "Measured on"
AREA_ON = "Area on "
NO, YES = "No", "Yes"

# Each numeric column in order: the attribute of `Peak` it shows, or the function that gives it
# for the peaks of one trace; and its unit.
_NUMBERS: dict[str, tuple[str | Callable[[Sequence[Peak]], Array], str]] = {
    RETENTION_TIME: ("retention_time", "min"),
    START: ("start", "min"),
    END: ("end", "min"),
    HEIGHT: ("height", "{signal}"),
    AREA: ("area", "{area}"),
    AREA_LOW: ("area_low", "{area}"),
    AREA_HIGH: ("area_high", "{area}"),
    AREA_PERCENT: (area_percents, ""),
    HALF_WIDTH: ("fwhm", "min"),
    PLATES: ("plates", ""),
    RESOLUTION: (resolutions, ""),
    SYMMETRY: ("symmetry", ""),
    PEAK_TO_VALLEY: ("peak_to_valley", ""),
    SIGNAL_TO_NOISE: ("signal_to_noise", ""),
    BASELINE_START: ("baseline_start", "{signal}"),
    BASELINE_END: ("baseline_end", "{signal}"),
}
_DECIMALS = {AREA_PERCENT: 2, PLATES: 0, RESOLUTION: 2, SYMMETRY: 2}


@dataclass(frozen=True)
class PeakRow:
    """A peak, the run and channel it was measured on, and that channel's unit.

    Where each `component` is a channel of its own, those of one run count as one trace.
    One that is `measured_on` another channel than the reference is compared with no other.
    """

    run: str
    channel: str
    peak: Peak
    unit: str = ""
    component: bool = False
    measured_on: str = ""


def peak_table(
    rows: Sequence[PeakRow],
    *,
    features: Sequence[Column] = (),
    metas: Sequence[Column] = (),
    runs: Sequence[str] = (),
    name: str = "Peaks",
    per_time: bool = False,
) -> Table:
    """A peak table in the order of `rows`, which may be empty.

    `features` and `metas` are further columns with a value for each row. `runs` lists the values
    of Run, so that a run without peaks is still known. Area % and Resolution compare the rows
    that share a run and a channel. `per_time` says that the areas were divided by migration time.
    """
    peaks = [row.peak for row in rows]
    units = {row.unit for row in rows}
    signal_unit = units.pop() if len(units) == 1 else ""
    margins, of_area = area_margins(peaks), area_unit(signal_unit, per_time)
    known = dict.fromkeys((AREA, AREA_LOW, AREA_HIGH), margins)
    known[SIGNAL_TO_NOISE] = np.abs([peak.signal_to_noise for peak in peaks])  # two digits
    columns = [
        number_column(
            column,
            [getattr(p, source) for p in peaks] if isinstance(source, str) else _each(rows, source),
            unit.format(signal=signal_unit, area=of_area),
            margins=known.get(column),
            decimals=_DECIMALS.get(column),
        )
        for column, (source, unit) in _NUMBERS.items()
    ]
    areas = [
        number_column(AREA_ON + channel, [p.channel_areas.get(channel, np.nan) for p in peaks])
        for channel in dict.fromkeys(channel for p in peaks for channel in p.channel_areas)
    ]
    described = [
        category_column(RUN, (row.run for row in rows), runs),
        category_column(CHANNEL, (row.channel for row in rows)),
        *metas,
    ]
    # As metas, these would push the areas off the screen in Data Table.
    remarks = [
        category_column(UNIT, (row.unit for row in rows)),
        category_column(BOUNDARIES, (peak.boundaries for peak in peaks)),
        category_column(CLIPPED, (YES if peak.clipped else NO for peak in peaks), (NO, YES)),
        category_column(MANUAL, (YES if peak.manual else NO for peak in peaks), (NO, YES)),
    ]
    return build_table(name, [*columns, *features, *remarks, *areas], described)


def area_unit(signal_unit: str, per_time: bool = False) -> str:
    axis = current_axis()
    return signal_unit and f"{signal_unit}·{axis.area_unit}" + f"/{axis.unit}" * per_time


def is_per_time(peaks: Table) -> bool:
    """Whether the areas were divided by migration time. With mixed signals Area has no unit."""
    stated = peaks.domain[AREA].attributes.get("unit", "") if AREA in peaks.domain else ""
    return str(stated).endswith(area_unit("?", True)[1:]) or UNDIVIDED_AREA in peaks.domain


def area_margins(peaks: Sequence[Peak]) -> Array:
    """What sets each area's digits: the wider side of its 95% limits, but at most a tenth of it."""
    areas, low, high = np.reshape([(p.area, p.area_low, p.area_high) for p in peaks], (-1, 3)).T
    return np.minimum(np.fmax(areas - low, high - areas), np.abs(areas) / 10)


def peak_rows(data: Table) -> list[PeakRow]:
    """The rows of a peak table, in order. Only Retention time or volume must be there.

    A number whose column is absent is NaN, and a text is empty.
    """
    check_peak_axis(data)

    def texts(name: str) -> list[str]:
        return labels(data, name) if name in data.domain else [""] * len(data)

    fields: dict[str, Any] = {
        source: numbers(data, column).tolist()
        if column in data.domain or column == RETENTION_TIME
        else [np.nan] * len(data)
        for column, (source, _) in _NUMBERS.items()
        if isinstance(source, str) and column != PLATES
    }
    fields["boundaries"] = texts(BOUNDARIES)
    fields["clipped"] = [text == YES for text in texts(CLIPPED)]
    fields["manual"] = [text == YES for text in texts(MANUAL)]
    areas = {name: numbers(data, AREA_ON + name).tolist() for name in area_channels(data)}
    fields["channel_areas"] = [
        {name: column[index] for name, column in areas.items() if not np.isnan(column[index])}
        for index in range(len(data))
    ]
    places = zip(texts(RUN), texts(CHANNEL), texts(UNIT), strict=True)
    return [
        PeakRow(run, channel, Peak(**{key: values[i] for key, values in fields.items()}), unit)
        for i, (run, channel, unit) in enumerate(places)
    ]


def area_channels(data: Table) -> list[str]:
    """The channels for which a peak table has an 'Area on' column."""
    return [
        variable.name.removeprefix(AREA_ON)
        for variable in data.domain.attributes + data.domain.metas
        if variable.is_continuous and variable.name.startswith(AREA_ON)
    ]


def _each(rows: Sequence[PeakRow], figures: Callable[[Sequence[Peak]], Array]) -> Array:
    """`figures` of each trace's peaks, in the order of `rows`."""
    traces = defaultdict(list)
    for index, row in enumerate(rows):
        if not row.measured_on:
            traces[row.run, row.component, row.unit if row.component else row.channel].append(index)
    result = np.full(len(rows), np.nan)
    for members in traces.values():
        result[members] = figures([rows[index].peak for index in members])
    return result
