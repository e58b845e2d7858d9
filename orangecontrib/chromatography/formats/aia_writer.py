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

from ..core.errors import ChromatographyError
from ..core.model import SECONDS_PER_MINUTE, Array, Channel, Run
from .aia import CONTENTS, EXACT

_MOST_VALUES = 250_000_000  # netCDF 3 keeps a variable below 2 GiB
_EVEN_WITHIN = 0.01  # of a step: exported times are rounded, and this moves no peak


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
            "points": len(channel.time),
            "at": [place(channel.time), place(channel.values)],
        }

    contents = [
        {"name": run.name, "group": key, "channels": list(map(entry, run.channels))}
        for run, key in zip(runs, keys, strict=True)
    ]
    if total > _MOST_VALUES:
        raise ChromatographyError(
            f"One AIA file cannot hold {total:,} values. Write to a folder, or write fewer runs."
        )
    return contents, np.concatenate(arrays)


def _add_standard(file: Any, run: str, channel: Channel) -> None:
    seconds = channel.time * SECONDS_PER_MINUTE
    grid, step = np.linspace(seconds[0], seconds[-1], max(len(seconds), 2), retstep=True)
    even = len(seconds) > 1 and np.abs(seconds - grid).max() <= _EVEN_WITHIN * step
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
        "detector_maximum_value": channel.values.max(),
        "detector_minimum_value": channel.values.min(),
        "actual_run_time_length": seconds[-1] - seconds[0],
        "actual_sampling_interval": step,
        "actual_delay_time": seconds[0],
    }.items():
        file.createVariable(name, "f", ())[...] = number
    file.createDimension("point_number", len(seconds))
    signal = file.createVariable("ordinate_values", "f", ("point_number",))
    signal[:] = channel.values
    signal.uniform_sampling_flag = b"Y" if even else b"N"
    if not even:
        file.createVariable("raw_data_retention", "f", ("point_number",))[:] = seconds
