"""UNICORN 6 and 7 result archives (.zip): each chromatogram's XML, and a zip for each curve."""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile, ZipInfo

import numpy as np

from ...core.axis import VOLUME_AXIS
from ...core.model import Array, Channel
from ...core.recording import FRACTION, INJECTION, Recording, ReportedPeak
from ..acquisition import acquisition, merged
from ..axis_units import converted
from ..dates import tidy_date
from ..limits import check_archive, check_unpacked, unpack, unpacked_size
from ..marks import Event, marks
from ..options import TextOptions
from ..problems import AGAIN, Parts, damaged
from ..text.cells import header_number
from ..traces import side_by_side, trace
from .conventions import LOGBOOK, logged_method, tidy_unit

_CHROMATOGRAM = re.compile(r"chrom\.\d+\.xml$", re.IGNORECASE)
_ZIP_END, _ZIP_END_BYTES = b"PK\x05\x06", 22
# .NET's binary serialisation: a header, then an array's record type, id, length and element type.
_ARRAY = struct.Struct("<17xB4xIB")
_PRIMITIVE_ARRAY, _ELEMENTS = 15, {6: "<f8", 11: "<f4"}


def recognises(members: list[str]) -> bool:
    names = [name.lower() for name in members]
    with_result = any(name.endswith("result.xml") for name in names)
    return any(map(_CHROMATOGRAM.search, names)) or (
        with_result and any(name.endswith("_true") for name in names)
    )


class _Archive:
    """Holds all that is unpacked, at any depth and however often, to the limits of one file."""

    def __init__(self, outer: ZipFile, packed: int) -> None:
        check_archive(outer)
        self._outer, self._packed, self._unpacked = outer, packed, 0

    def member(self, beside: ZipInfo, name: str) -> bytes | None:
        """The file `name` in the folder of `beside`. Repacking may have added to its name."""
        folder = beside.filename.rpartition("/")[0]
        for member in self._outer.infolist():
            place, _, own = member.filename.rpartition("/")
            if name and place == folder and own.removesuffix(".zip").endswith(name):
                return self.content(member)
        return None

    def content(self, member: ZipInfo) -> bytes:
        self._count(member.file_size)
        return unpack(self._outer, member)

    def arrays(self, raw: bytes) -> dict[str, Array]:
        """'Amplitudes' and perhaps 'Volumes', from a curve's zip, which is padded with zeros."""
        with ZipFile(BytesIO(raw[: raw.rfind(_ZIP_END) + _ZIP_END_BYTES])) as inner:
            self._count(unpacked_size(inner))
            members = {m.filename.rpartition(".")[2]: m for m in inner.infolist()}
            wanted = members.keys() & {"Amplitudes", "Volumes"}
            return {name: _array(unpack(inner, members[name])) for name in wanted}

    def _count(self, size: int) -> None:
        self._unpacked += size
        check_unpacked(self._unpacked, self._packed)


def read(path: Path, options: TextOptions) -> list[Recording]:
    parts, recordings = Parts(), []
    with ZipFile(path) as outer:
        archive = _Archive(outer, path.stat().st_size)
        for member in outer.infolist():
            name = member.filename.rpartition("/")[2].lower()
            other = name.endswith(("result.xml", "manifest.xml", "evaluationlog.xml"))
            if name.endswith(".xml") and not name.startswith(".") and not other:
                found = parts.read(f"'{member.filename}'", _recording, archive, member, parts)
                recordings += [found] if found and found.channels else []
    parts.finish(bool(recordings), f"It holds no curve. {AGAIN}")
    return [replace(r, name=r.sample) for r in recordings] if len(recordings) > 1 else recordings


def _recording(archive: _Archive, member: ZipInfo, parts: Parts) -> Recording:
    root = ElementTree.fromstring(archive.content(member))
    curves = root.findall("Curves/Curve")
    found = []
    for curve in curves:
        name = curve.findtext("Name", "").strip() or "Signal"
        found.append(
            (name, parts.read(f"Curve '{name}'", _curve, archive, member, curve, name) or [])
        )
    numbers = [c.findtext("CurveNumber", "") for c, (_, f) in zip(curves, found, strict=True) if f]
    channels = side_by_side([("", [channel for _, own in found for channel in own])])
    events: dict[str, list[Event]] = defaultdict(list)
    for listed in root.iterfind("EventCurves/EventCurve"):
        own = listed.findall("Events/Event")
        volumes = _in_ml(np.array([_number(event, "EventVolume") for event in own]), listed)
        texts = (event.findtext("EventText", "") for event in own)
        events[listed.get("EventCurveType", "")] += zip(volumes, texts, strict=True)
    result = archive.member(member, "Result.xml")
    about = {e.tag: e.text or "" for e in ElementTree.fromstring(result)} if result else {}
    log = " ".join(text for _, text in events[LOGBOOK])
    names = {number: channel.name for number, channel in zip(numbers, channels, strict=True)}
    return Recording(
        channels,
        sample=about.get("Name", ""),
        date=tidy_date(root.findtext("Curves/Curve/MethodStartTime", "")),
        peaks=list(_peaks(root, names, events[INJECTION])),
        axis=VOLUME_AXIS,
        marks=marks(events[FRACTION], events[INJECTION], channels),
        acquisition=merged([acquisition(about.items()), logged_method(log)]),
    )


def _number(element: Element, tag: str) -> float:
    return header_number(element.findtext(tag, ""))


def _in_ml(volumes: Array, element: Element) -> Array:
    return converted(volumes, element.findtext("VolumeUnit") or "ml")[0]


def _curve(archive: _Archive, beside: ZipInfo, curve: Element, name: str) -> list[Channel]:
    stored = curve.findall("CurvePoints/CurvePoint")
    full = [points for points in stored if points.findtext("IsFullResolution") != "false"]
    if not full:
        return []
    raw = archive.member(beside, full[0].findtext("BinaryCurvePointsFileName", ""))
    if raw is None:
        raise damaged("its points are not in the archive")
    arrays = archive.arrays(raw)
    values, volumes = arrays["Amplitudes"], arrays.get("Volumes")
    if volumes is None and curve.findtext("IsoChroneType") == "Volume":
        steps = _number(curve, "DistanceBetweenPoints") * np.arange(len(values))
        volumes = _number(curve, "DistanceToStartPoint") + steps
    if volumes is None or len(volumes) != len(values):
        raise damaged("it lacks a volume for each value")
    unit = tidy_unit(curve.findtext("AmplitudeUnit", ""))
    return trace(name, unit, _in_ml(volumes, curve), values, VOLUME_AXIS)


def _array(raw: bytes) -> Array:
    record, length, element = _ARRAY.unpack_from(raw)
    if record != _PRIMITIVE_ARRAY or element not in _ELEMENTS:
        raise damaged("its points are no array of numbers")
    return np.frombuffer(raw, _ELEMENTS[element], length, _ARRAY.size).astype(float)


def _peaks(root: Element, names: dict[str, str], injections: list[Event]) -> Iterator[ReportedPeak]:
    """The tables that were evaluated by volume. They count from the injection that they name."""
    zeros = {str(number): at for number, (at, _) in enumerate(injections, 1)}
    for table in root.iterfind("PeakTables/PeakTable"):
        channel = names.get(table.findtext("DataCurve/CurveNumber", ""))
        if channel is None or table.findtext("PeakUnit/RetentionUnit") != "ml":
            continue
        zero = float(zeros.get(table.findtext("ZeroAdjustedToInjectionNumber", ""), 0))
        for peak in table.iterfind("Peaks/Peak"):
            apex, start, end = (
                zero + _number(peak, f"{part}PeakRetention") for part in ("Max", "Start", "End")
            )
            area, height = _number(peak, "Area"), _number(peak, "Height")
            yield ReportedPeak(channel, apex, area, height, start, end, peak.findtext("Name", ""))
