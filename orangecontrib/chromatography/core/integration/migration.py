"""Areas in capillary electrophoresis, where a slower zone stays longer in the detector."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import nan

from ..axis import TIME_AXIS, current_axis, position
from ..errors import ChromatographyError, warn
from ..origin import Origin
from .peak import Peak


def per_migration_time(
    run: str, channel: str, origin: Origin, peaks: Sequence[Peak]
) -> Iterator[Peak]:
    """The peaks with their areas divided by their times. Alignment does not change the result."""
    if current_axis() != TIME_AXIS:
        raise ChromatographyError(
            f"Run '{run}' is in {current_axis().unit}, so it has no migration times. "
            "Put it on a time axis, or leave the areas undivided."
        )
    for peak in peaks:
        if (time := float(origin.as_recorded(channel, peak.retention_time))) <= 0:
            warn(
                f"Run '{run}', channel '{channel}': The peak at {position(time)} has no migration "
                "time, and so no area. Count the time from when the voltage was applied."
            )
            time = nan
        yield replace(
            peak,
            area=peak.area / time,
            area_low=peak.area_low / time,
            area_high=peak.area_high / time,
            channel_areas={name: area / time for name, area in peak.channel_areas.items()},
        )
