"""One Agilent signal file of either kind, and several of them as one injection."""

from collections.abc import Sequence

from ...core.recording import Recording, SampleEntry
from ..acquisition import merged
from ..problems import damaged
from ..traces import side_by_side
from . import ch, header, uv

SUFFIXES = (".ch", ".uv")


def read_signal(raw: bytes, stem: str) -> Recording:
    if not header.recognises(raw[: header.BLOCK]):
        raise damaged("it does not start like an Agilent signal")
    return (uv if header.Header(raw).version in uv.VERSIONS else ch).read(raw, stem)


def together(signals: Sequence[tuple[str, Recording]]) -> Recording:
    """Labelled signals as one recording, the single channels before any diode array."""
    signals = sorted(signals, key=lambda signal: len(signal[1].channels) > 1)
    recordings = [recording for _, recording in signals]
    return Recording(
        side_by_side([(label, recording.channels) for label, recording in signals]),
        sample=next((r.sample for r in recordings if r.sample), ""),
        date=next((r.date for r in recordings if r.date), ""),
        detector="; ".join(dict.fromkeys(r.detector or label for label, r in signals)),
        entry=next((r.entry for r in recordings if r.entry.vial), SampleEntry()),
        acquisition=merged(r.acquisition for r in recordings),
    )
