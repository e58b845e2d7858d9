"""The header that .ch and .uv files share."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite

from ...core.model import Channel
from ...core.recording import Recording, SampleEntry
from ..acquisition import acquisition
from ..dates import tidy_date
from ..problems import damaged
from ..text.decoding import decode

BLOCK = 512
MILLISECONDS_PER_MINUTE = 60_000
_VIAL_NUMBERS = 1000
_KNOWN = re.compile(rb"\x01\d|\x02\d\d|\x03\d\d\d")


def recognises(head: bytes) -> bool:
    return bool(_KNOWN.match(head)) and b"\x00" in head[:BLOCK]


@dataclass(frozen=True)
class Header:
    """Versions with three digits have UTF-16 strings, and other offsets than those with two."""

    raw: bytes

    @property
    def version(self) -> str:
        return self.raw[1 : 1 + self.raw[0]].decode("ascii", "replace")

    @property
    def kind(self) -> str:
        """'LC', 'GC' or, for OpenLab, 'OL'."""
        return self.text(4, 347)[:2]

    @property
    def vial(self) -> str:
        """A tray's vial is a number. A plate's well is coded there, and may be spelt out too."""
        well = self.text(0, 4055) if len(self.version) == 3 and len(self.raw) > 4055 else ""
        number = self.number("h", 254)
        if 0 < number < _VIAL_NUMBERS:
            return str(number)
        return well if re.fullmatch(r"[ -~]+", well) else ""

    def recording(self, channels: Sequence[Channel], detector: str) -> Recording:
        """The channels, with what the header says about their injection."""
        made = acquisition([("Operator", self.text(148, 1880)), ("Method", self.text(228, 2574))])
        sample, date = self.text(24, 858), tidy_date(self.text(178, 2391))
        entry = SampleEntry(vial=self.vial)
        return Recording(channels, "", sample, date, detector, entry=entry, acquisition=made)

    def offset(self, old: int, new: int) -> int:
        return new if len(self.version) == 3 else old

    def text(self, old: int, new: int) -> str:
        at = self.offset(old, new)
        if len(self.version) == 3:
            text = self.raw[at + 1 : at + 1 + 2 * self.raw[at]].decode("utf-16-le", "replace")
        else:
            text = decode(self.raw[at + 1 : at + 1 + self.raw[at]])
        return text.split("\0")[0].strip()

    def number(self, code: str, at: int) -> float:
        return struct.unpack_from(f">{code}", self.raw, at)[0]

    def scale(self, old: int, new: int) -> float:
        scale = self.number("d", self.offset(old, new))
        if not isfinite(scale) or scale == 0:
            raise damaged("its scale factor is not a number")
        return scale
