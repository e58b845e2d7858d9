"""Agilent OpenLab CDS .dx files: a zip of signals, named by GUID and described in a manifest."""

from dataclasses import replace
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree
from zipfile import ZipFile, ZipInfo

from ...core.errors import ChromatographyError
from ...core.recording import Recording
from ..acquisition import acquisition, merged
from ..dates import tidy_date
from ..limits import check_archive, unpack
from ..options import TextOptions
from ..problems import Parts, damaged
from ..sample_entry import sample_entry
from . import header
from .ch import channel_name
from .signals import SUFFIXES, read_signal, together

_MANIFEST = "injection.acmd"
_HOUSEKEEPING = (".it", ".xml", ".acmd", ".rels", ".uvd", "")  # .it: pressures and temperatures


def recognises(members: list[str]) -> bool:
    return any(name.lower() == _MANIFEST or name.lower().endswith(SUFFIXES) for name in members)


def read(path: Path, options: TextOptions) -> list[Recording]:
    parts, signals = Parts(), []
    with ZipFile(path) as archive:
        check_archive(archive)
        members = {member.filename.lower(): member for member in archive.infolist()}
        if _MANIFEST not in members:
            raise ChromatographyError(
                "It is a zip archive without an OpenLab manifest. Unpack it and open the folder."
            )
        manifest = ElementTree.fromstring(unpack(archive, members[_MANIFEST]))
        described = {
            signal.findtext("{*}TraceId", "").lower(): signal
            for signal in manifest.iterfind(".//{*}Signal")
        }
        for name, member in members.items():
            part = PurePosixPath(name)
            about = described.get(part.stem, ElementTree.Element("Signal"))
            description = about.findtext("{*}Description", "")
            label = description.split(",")[0].strip() or member.filename
            if part.suffix in SUFFIXES:
                unit = about.findtext("{*}Units", "")
                arguments = (archive, member, description, unit)
                if signal := parts.read(f"Signal '{label}'", _signal, *arguments):
                    signals.append((label, signal))
            elif part.suffix not in _HOUSEKEEPING:
                parts.skip(f"'{label}' holds MS or other data that is not read.")
    parts.finish(bool(signals), "It holds no detector signal. Check that it is the right file.")
    recording = together(sorted(signals, key=lambda signal: signal[0]))
    sample = manifest.findtext(".//{*}SampleName", "").strip() or recording.sample
    date = tidy_date(manifest.findtext(".//{*}RunDateTime", "")) or recording.date
    fields = {e.tag.split("}")[-1]: e.text or "" for e in manifest.iterfind("{*}InjectionInfo/*")}
    entry = sample_entry(lambda name: fields.get(name.replace(" ", ""), ""))
    volume = fields.pop("InjectionVolume", "") + fields.get("InjectionVolumeUnits", "")
    stated = acquisition([*fields.items(), ("Injection volume", volume)])
    made = merged([stated, recording.acquisition])
    return [replace(recording, sample=sample, date=date, entry=entry, acquisition=made)]


def _signal(archive: ZipFile, member: ZipInfo, description: str, unit: str) -> Recording:
    if not header.recognises(unpack(archive, member, header.BLOCK)):
        raise damaged("it does not start like an Agilent signal")
    signal = read_signal(unpack(archive, member), "")
    channels = [replace(c, unit=unit) if unit and not c.unit else c for c in signal.channels]
    if description and len(channels) == 1:
        channels = [replace(channels[0], name=channel_name("", description))]
    return replace(signal, channels=channels, detector=description or signal.detector)
