"""Writing AIA/ANDI chromatograms (.cdf).

The standard holds one signal in single precision. Every file has that for other programs, and
beside it all its traces in double precision, which is what `aia.read` takes.
"""

import hashlib
import json
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from ..core.errors import ChromatographyError, warn
from ..core.model import SECONDS_PER_MINUTE, Array, Channel, Run
from ..core.signal.sampling import even_grid, resampled
from .aia import CONTENTS, EXACT

_MOST_VALUES = 250_000_000  # netCDF 3 keeps a variable below 2 GiB
_EVEN_WITHIN = 0.1  # of a step: exported times are rounded, and this moves no peak
_MILLISECONDS = 1000


def run_key(run: Run) -> str:
    """The same for the files of one run and for no others, so that reading can join them."""
    digest = hashlib.sha256(run.name.encode())
    for channel in run.channels:
        digest.update(channel.values.tobytes())
    return digest.hexdigest()[:16]


def encode(runs: Sequence[Run], keys: Sequence[str]) -> bytes:
    """The bytes of a file whose standard signal is the first channel of the first run."""
    contents, numbers = _contents(runs, keys)
    buffer = BytesIO()
    with netcdf_file(buffer, "w") as file:
        _add_standard(file, runs[0].name, runs[0].channels[0])
        setattr(file, CONTENTS, json.dumps(contents).encode())
        file.createDimension("orange_number", len(numbers))
        file.createVariable(EXACT, "d", ("orange_number",))[:] = numbers
        file.flush()
        return buffer.getvalue()


def _contents(runs: Sequence[Run], keys: Sequence[str]) -> tuple[list[Any], Array]:
    """An index of the runs, and the numbers it points into. A shared clock is stored once."""
    arrays: list[Array] = []
    places: dict[int, int] = {}
    total = 0

    def place(array: Array) -> int:
        nonlocal total
        if id(array) not in places:
            places[id(array)], total = total, total + len(array)
            arrays.append(array)
        return places[id(array)]

    def entry(channel: Channel) -> dict[str, Any]:
        return {
            "name": channel.name,
            "unit": channel.unit,
            "wavelength": channel.wavelength,
            "area doubt": channel.area_doubt if channel.component else None,
            "measured on": channel.measured_on,
            "verdict": [channel.purity, channel.caveat],
            "auxiliary": channel.auxiliary,
            "points": len(channel.time),
            "at": [place(channel.time), place(channel.values)],
        }

    contents = [
        {
            "name": run.name,
            "group": key,
            "axis": run.axis.name,
            "channels": list(map(entry, run.channels)),
        }
        for run, key in zip(runs, keys, strict=True)
    ]
    if total > _MOST_VALUES:
        raise ChromatographyError(
            f"One AIA file cannot hold {total:,} values. Write to a folder, or write fewer runs."
        )
    return contents, np.concatenate(arrays)


def _even_signal(run: str, channel: Channel) -> tuple[Array, float]:
    """The values at even steps from the channel's start, and the step in seconds.

    Other programs ignore listed times, and OpenChrom cuts the step to whole milliseconds. A signal
    whose points would move by that is resampled.
    """
    seconds, values = (channel.time - channel.time[0]) * SECONDS_PER_MINUTE, channel.values
    if len(seconds) < 2:
        return values, 0.0
    index, step = np.arange(len(seconds)), seconds[-1] / (len(seconds) - 1)
    whole = round(step * _MILLISECONDS) / _MILLISECONDS or step
    if all(np.abs(seconds - index * s).max() <= _EVEN_WITHIN * step for s in (step, whole)):
        return values, max(step, whole)
    step = float(np.diff(even_grid(seconds)[:2])[0])
    step = int(step * _MILLISECONDS + _EVEN_WITHIN) / _MILLISECONDS or step
    grid = np.arange(int(seconds[-1] / step + _EVEN_WITHIN) + 1) * step
    even = resampled(seconds, values, grid)
    if (gaps := np.isnan(even))[:-1].any():
        warn(
            f"Channel '{channel.name}' of run '{run}' has gaps, which other programs will show "
            "as straight lines. Do not integrate across them there."
        )
    even[gaps] = np.interp(grid[gaps], seconds, values)
    return even, step


def _rounded_up(number: float) -> float:
    """The least single-precision number that is not below `number`."""
    single = np.float32(number)
    return float(single if float(single) >= number else np.nextafter(single, np.float32(np.inf)))


def _add_standard(file: Any, run: str, channel: Channel) -> None:
    values, step = _even_signal(run, channel)
    start = _rounded_up(channel.time[0] * SECONDS_PER_MINUTE)
    # Other programs take the run's length for its end, and find the step from that.
    end = _rounded_up(start + _rounded_up(_rounded_up(step) * (len(values) - 1)))
    for name, text in {
        "dataset_completeness": "C1",
        "aia_template_revision": "1.0",
        "netcdf_revision": "2.3",
        "languages": "English",
        "dataset_origin": "Orange3-Chromatography",
        "injection_date_time_stamp": "19000101000000+0000",  # required; the usual "unknown"
        "sample_name": run,
        "detector_name": channel.name,
        "detector_unit": channel.unit or " ",
        "retention_unit": "seconds",
    }.items():
        setattr(file, name, text.encode())
    for name, number in {
        "detector_maximum_value": values.max(),
        "detector_minimum_value": values.min(),
        "actual_run_time_length": end,
        "actual_sampling_interval": _rounded_up(step),
        "actual_delay_time": start,
    }.items():
        file.createVariable(name, "f", ())[...] = number
    file.createDimension("point_number", len(values))
    signal = file.createVariable("ordinate_values", "f", ("point_number",))
    signal[:] = values
    signal.uniform_sampling_flag = b"Y"
