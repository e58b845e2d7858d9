"""UNICORN 3 to 5 results (.res): a directory of blocks, each of which describes its columns."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.axis import VOLUME_AXIS
from ...core.errors import warn
from ...core.model import Array, Channel
from ...core.recording import FRACTION, INJECTION, Recording
from ..axis_units import axis_with, converted
from ..limits import check_unpacked
from ..marks import Event, marks
from ..problems import AGAIN, Parts, damaged
from ..text.decoding import decode
from ..traces import trace
from .conventions import LOGBOOK, logged_method, run_and_curve, start_date, tidy_unit

_MAGIC = b"\x11G\x11G"
_HEADER = struct.Struct("<8xI4xI")  # where the directory starts, and the size of the file
_ENTRY = struct.Struct("<4xH296sI4xII26x")  # type, name, size, address, size of the block's head
_COLUMN = struct.Struct("<4x40x16sHd8x")  # unit, storage, factor
_STORAGE = {0x0104: "<i4", 0x0308: "<f8", 0x044C: "S76"}
_CURVE = "Curve"
_KINDS = {
    **dict.fromkeys((0x1401, 0x1402), _CURVE),
    **dict.fromkeys((0x0444, 0x0445), FRACTION),
    **dict.fromkeys((0x0446, 0x0447), INJECTION),
    **dict.fromkeys((0x0448, 0x0449), LOGBOOK),
}


@dataclass(frozen=True)
class _Block:
    kind: str
    label: str
    address: int
    head: int
    size: int


def recognises(head: bytes) -> bool:
    return head.startswith(_MAGIC)


def read(raw: bytes) -> list[Recording]:
    directory, size = _HEADER.unpack_from(raw)
    if len(raw) < size:
        warn(f"It declares {size:,} bytes but holds {len(raw):,}, so it is cut short. {AGAIN}")
    blocks = list(_blocks(raw, directory))
    check_unpacked(sum(min(block.size, len(raw)) for block in blocks), len(raw))
    runs: dict[str, list[_Block]] = defaultdict(list)
    for block in blocks:
        name = run_and_curve(block.label)[1]
        runs[block.label.removesuffix(name)].append(block)
    parts = Parts()
    recordings = [r for own in runs.values() if (r := _recording(raw, own, parts)).channels]
    parts.finish(bool(recordings), f"It holds no recorded curve. {AGAIN}")
    return [replace(r, name=r.sample) for r in recordings] if len(recordings) > 1 else recordings


def _text(raw: bytes) -> str:
    return decode(raw.split(b"\0")[0]).strip()


def _blocks(raw: bytes, directory: int) -> Iterator[_Block]:
    """Recorded curves and events. Methods, notes and evaluated curves are passed over."""
    for at in range(directory, len(raw) - _ENTRY.size, _ENTRY.size):
        kind, label, size, address, head = _ENTRY.unpack_from(raw, at)
        if not label[0]:
            return
        if kind in _KINDS and size > head:
            yield _Block(_KINDS[kind], _text(label), address, head, size)


def _recording(raw: bytes, blocks: list[_Block], parts: Parts) -> Recording:
    channels: list[Channel] = []
    events: dict[str, list[Event]] = defaultdict(list)
    for block in blocks:
        name = run_and_curve(block.label)[1]
        if block.kind == _CURVE:
            channels += parts.read(f"Curve '{name}'", _curve, raw, block, name) or []
        else:
            events[block.kind] += parts.read(f"List '{name}'", _events, raw, block) or []
    log = " ".join(text for _, text in events[LOGBOOK])
    return Recording(
        channels,
        sample=run_and_curve(blocks[0].label)[0],
        date=start_date(log),
        axis=VOLUME_AXIS,
        marks=marks(events[FRACTION], events[INJECTION], channels),
        acquisition=logged_method(log),
    )


def _columns(raw: bytes, block: _Block) -> tuple[Array, Array, str]:
    """The volumes in mL, and the column that follows them with its unit.

    The first column that a block describes only counts its rows, and is not stored.
    """
    if block.address + block.size > len(raw):
        raise damaged("some of its points are lacking")
    start, count = struct.unpack_from("<HH", raw, block.address)
    if start + (count + 1) * _COLUMN.size != block.head:
        raise damaged("its columns cannot be told")
    at = block.address + start + _COLUMN.size
    described = list(_COLUMN.iter_unpack(raw[at : block.address + block.head]))
    row = np.dtype([("", _STORAGE[storage]) for _, storage, _ in described])
    rows = np.frombuffer(
        raw, row, (block.size - block.head) // row.itemsize, block.address + block.head
    )
    units = [_text(unit) for unit, _, _ in described]
    index = [axis_with(unit) for unit in units].index(VOLUME_AXIS)

    def column(index: int) -> Array:
        stored, factor = rows[f"f{index}"], described[index][2]
        return stored if stored.dtype.kind == "S" else stored / (1 / factor)

    return converted(column(index), units[index])[0], column(index + 1), units[index + 1]


def _curve(raw: bytes, block: _Block, name: str) -> list[Channel]:
    volume, values, unit = _columns(raw, block)
    return trace(name, tidy_unit(unit), volume, values, VOLUME_AXIS)


def _events(raw: bytes, block: _Block) -> list[Event]:
    volume, texts, _ = _columns(raw, block)
    return list(zip(volume, (_text(bytes(text)) for text in texts), strict=True))
