"""AIA/ANDI chromatograms (.cdf): netCDF 3 files with one signal and perhaps its peak table."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from ..core.axis import TIME_AXIS, VOLUME_AXIS
from ..core.errors import ChromatographyError, warn
from ..core.model import SECONDS_PER_MINUTE, Array, Channel
from ..core.recording import Recording, ReportedPeak
from .acquisition import acquisition
from .dates import tidy_date
from .peak_units import with_scales
from .problems import AS_TEXT, damaged
from .sample_entry import sample_entry
from .text.decoding import decode
from .traces import heading, trace, traces

# Where `aia_writer` keeps what the standard has no place for.
CONTENTS, EXACT = "orange_contents", "orange_values"
_MISSING = -9999
_MOST_MISMATCH = 30  # a run may be stopped early, but a factor of 60 is a mistaken time unit
_UNWRITTEN = 9e36  # netCDF's fill value is just above this


def recognises(head: bytes) -> bool:
    return head[:4] in (b"CDF\x01", b"CDF\x02")


def read(raw: bytes) -> list[Recording]:
    try:
        file = netcdf_file(BytesIO(raw), mmap=False)
    except AttributeError as error:
        raise damaged("its header cannot be read") from error
    with file:
        if EXACT in file.variables:
            return list(_own_runs(file))
        if "ordinate_values" not in file.variables:
            spectra = {"mass_values", "scan_index", "total_intensity"} & file.variables.keys()
            raise ChromatographyError(
                f"It is an ANDI-MS file of mass spectra, which is not read. {AS_TEXT}"
                if spectra
                else "It is a netCDF file without a chromatogram, such as a peak table alone. "
                "Export it again with the raw data, or as text."
            )
        return [_standard_run(file)]


def _text(holder: Any, name: str) -> str:
    value = getattr(holder, name, b"")
    return decode(value.split(b"\0")[0]).strip() if isinstance(value, bytes) else ""


def _numbers(file: Any, name: str) -> Array:
    """A variable, flat and with NaN for what is missing. Empty if there is none."""
    if name not in file.variables:
        return np.empty(0)
    values = np.array(file.variables[name].data, float).ravel()
    values[(values == _MISSING) | (np.abs(values) > _UNWRITTEN)] = np.nan
    return values


def _scalar(file: Any, name: str) -> float:
    """A single-precision number as the decimal it stands for: 0.1, not 0.10000000149."""
    values = _numbers(file, name)
    return float(str(np.float32(values[0]))) if len(values) else np.nan


def _standard_run(file: Any) -> Recording:
    stored = file.variables["ordinate_values"]
    values = _numbers(file, "ordinate_values")
    values = values * getattr(stored, "scale_factor", 1) + getattr(stored, "add_offset", 0)
    per_minute = _units_per_minute(_text(file, "retention_unit") or _text(file, "retention_units"))
    time = _times(file, len(values)) / per_minute
    detector = _text(file, "detector_name")
    channels = trace(detector or "Signal", _text(file, "detector_unit"), time, values)
    if channels and (lacking := len(values) - len(channels[0].time)):
        warn(f"{lacking:,} of its {len(values):,} points are marked as missing, and left a gap.")
    return Recording(
        channels,
        sample=_text(file, "sample_name"),
        date=tidy_date(_text(file, "injection_date_time_stamp")),
        detector=detector,
        peaks=_peaks(file, channels[0], per_minute) if channels else (),
        entry=sample_entry(lambda name: _field(file, name.lower().replace(" ", "_"))),
        acquisition=acquisition((name, _field(file, name)) for name in file._attributes),
    )


def _field(file: Any, name: str) -> str:
    """An attribute as text, whether it is stored as text or as a number."""
    value = getattr(file, name, None)
    return str(value) if isinstance(value, np.number) else _text(file, name)


def _units_per_minute(unit: str) -> float:
    """Times are seconds unless the file says otherwise, in words such as 'time in minutes'."""
    unit = unit.lower()
    if "min" in unit:
        return 1.0
    if re.search(r"milli|\bms", unit):
        return 1000 * SECONDS_PER_MINUTE
    if unit and not re.search(r"sec|\bs\b", unit):
        warn(f"Its time unit '{unit}' is unknown, so seconds were assumed. Check a retention time.")
    return SECONDS_PER_MINUTE


def _times(file: Any, points: int) -> Array:
    """In the file's own unit: the listed times, or else delay and interval."""
    listed = _numbers(file, "raw_data_retention")
    if len(listed) == points and np.all(np.diff(listed) >= 0) and np.any(listed):
        return listed
    interval = _scalar(file, "actual_sampling_interval")
    length = _scalar(file, "actual_run_time_length")
    if length > 0 and interval > 0 and length > _MOST_MISMATCH * interval * points:
        warn(
            f"Its run length of {length:g} does not fit {points:,} points {interval:g} apart. "
            "The interval was trusted: check a retention time."
        )
    if not interval > 0:
        interval = length / max(points, 1)
        if not interval > 0:
            raise damaged("it states neither its times nor a sampling interval")
        warn("It states no sampling interval, so that was taken from the length of the run.")
    return np.nan_to_num(_scalar(file, "actual_delay_time")) + interval * np.arange(points)


def _peaks(file: Any, channel: Channel, per_minute: float) -> list[ReportedPeak]:
    time = _numbers(file, "peak_retention_time") / per_minute

    def column(name: str) -> Array:
        values = _numbers(file, name)
        return values if len(values) == len(time) else np.full(len(time), np.nan)

    area, height = column("peak_area"), column("peak_height")
    height[(height == 0) | (height == -1)] = np.nan
    limits = np.array([column("peak_start_time"), column("peak_end_time")])
    # Some programs give the limits as point numbers. Whichever reading encloses the apexes holds.
    readings = [limits / per_minute, np.interp(limits, range(len(channel.time)), channel.time)]
    enclosed = [(start <= time) & (time <= end) & (start < end) for start, end in readings]
    best = int(np.argmax(np.sum(enclosed, axis=1)))
    start, end = np.where(enclosed[best], readings[best], np.nan)
    rows = file.variables["peak_name"].data if "peak_name" in file.variables else ()
    names = [decode(row.tobytes().split(b"\0")[0]).strip() for row in np.atleast_2d(rows)]
    names += [""] * len(time)
    peaks = [
        ReportedPeak(channel.name, time[i], area[i], height[i], start[i], end[i], names[i])
        for i in np.flatnonzero(time > 0)
    ]
    return with_scales(peaks, channel)


def _own_runs(file: Any) -> Iterator[Recording]:
    numbers = np.array(file.variables[EXACT].data, float)
    for run in json.loads(_text(file, CONTENTS)):
        channels = []
        for entry in run["channels"]:
            time, values = (numbers[at : at + entry["points"]] for at in entry["at"])
            if not len(time) == len(values) == entry["points"]:
                raise damaged("some of its points are lacking")
            wavelength, doubt = entry["wavelength"], entry["area doubt"]
            blank = heading(
                str(entry["name"]), str(entry["unit"]), wavelength and float(wavelength)
            )
            blank = replace(blank, auxiliary=bool(entry.get("auxiliary", blank.auxiliary)))
            if doubt is not None:
                blank = replace(blank, component=True, area_doubt=float(doubt))
                blank = replace(blank, measured_on=str(entry.get("measured on", "")))
                purity, caveat = map(str, entry.get("verdict", ("", "")))
                blank = replace(blank, purity=purity, caveat=caveat)
            channels += traces([blank], time, [values])
        axis = VOLUME_AXIS if run.get("axis") == VOLUME_AXIS.name else TIME_AXIS
        name = str(run["name"])
        yield Recording(channels, name, name, group=str(run["group"]), axis=axis)
