"""Which injection a run came from, however its signals have been processed since."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

WHOLE = ""  # stands for every channel that has no entry of its own
_DIGEST_BYTES = 6
_KNOTS = 33  # a run's warp is smooth, and is kept at so many even steps


@dataclass(frozen=True)
class Origin:
    """A run as it was recorded.

    `digests` tell the recorded signals from all others, by channel. The wavelengths of a diode
    array, and channels that were computed later, go by that of the `WHOLE` run. Alignment has
    since taken out the channels' `delays`, and `shifts` at even steps over `span`.
    """

    digests: Mapping[str, str]
    delays: Mapping[str, float] = field(default_factory=dict)
    span: Sequence[float] = (0.0, 0.0)
    shifts: Sequence[float] = (0.0,)

    def digest(self, channel: str) -> str:
        return self.digests[self._key(channel)]

    def as_recorded(self, channel: str, time: ArrayLike) -> NDArray[Any]:
        """When the detector saw what the channel now has at `time`."""
        at = np.asarray(time, float)
        return at + np.interp(at, self._knots, self.shifts) + self._delay(channel)

    def as_aligned(self, channel: str, time: ArrayLike) -> NDArray[Any]:
        """The inverse of `as_recorded`."""
        at = np.asarray(time, float) - self._delay(channel)
        return at - np.interp(at, self._knots + self.shifts, self.shifts)

    def delayed(self, delays: Mapping[str, float]) -> "Origin":
        """After these further delays, by channel, were taken out."""
        more = {self._key(name): float(delay) for name, delay in delays.items() if delay}
        total = {key: self.delays.get(key, 0.0) + delay for key, delay in more.items()}
        return replace(self, delays={**self.delays, **total})

    def warped(self, time: NDArray[Any], shift: NDArray[Any]) -> "Origin":
        """After a further `shift`, linear between `time`, was taken out of all channels."""
        ends = np.r_[time, self.span] if len(self.shifts) > 1 else time
        knots = np.linspace(ends.min(), ends.max(), _KNOTS if np.ptp(ends) else 1)
        latest = np.interp(knots, time, shift)
        total = latest + np.interp(knots + latest, self._knots, self.shifts)
        return replace(self, span=knots[[0, -1]].tolist(), shifts=total.round(6).tolist())

    @property
    def _knots(self) -> NDArray[Any]:
        return np.linspace(self.span[0], self.span[1], len(self.shifts))

    def _key(self, channel: str) -> str:
        return channel if channel in self.digests else WHOLE

    def _delay(self, channel: str) -> float:
        return self.delays.get(self._key(channel), 0.0)


def signal_digest(time: NDArray[Any], values: NDArray[Any]) -> str:
    """A hash in single precision, which the rounding of another computer leaves alone."""
    with np.errstate(over="ignore"):
        numbers = np.concatenate([time[:1], time[-1:], values], dtype="<f4", casting="unsafe")
    return _hashed((numbers + 0).tobytes())  # which makes -0 into 0


def joint_digest(digests: Sequence[str]) -> str:
    return _hashed("".join(sorted(digests)).encode())


def _hashed(content: bytes) -> str:
    return blake2b(content, digest_size=_DIGEST_BYTES).hexdigest()
