"""What goes into a separation and what comes out of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..model import Array

PURE, OVERLAPPED, DOUBTFUL = "Pure", "Overlapped", "Doubtful"
VERDICTS = (PURE, OVERLAPPED, DOUBTFUL)


@dataclass(frozen=True, eq=False)
class Substance:
    """A substance's response on each channel, at any scale, and where it elutes if that is known.

    The rows of `spread` are independent errors of the response, one SD each. A substance without
    a retention time was typed in, and is taken at its word.
    """

    name: str
    channels: tuple[str, ...]
    response: Array
    spread: Array
    time: float | None = None

    def on(self, channels: Sequence[str]) -> "Substance":
        """The same substance on some of its channels."""
        place = {name: index for index, name in enumerate(self.channels)}
        at = [place[name] for name in channels]
        return replace(
            self, channels=tuple(channels), response=self.response[at], spread=self.spread[:, at]
        )


@dataclass(frozen=True, eq=False)
class SeparatedGroup:
    """Overlapping peaks of one run, told apart. Times are in minutes, areas in signal x seconds.

    `signals` (points, channels) are free of baseline and have SDs `noise`. `profiles`
    (points, components) are on channel number `reference`, where each row of `responses`
    (components, channels) is 1. The doubts are 95% half-widths. `noise_gain` is a component's
    noise over the reference channel's, and `purity` holds one of `VERDICTS` for each component.
    `troubles` gives the reasons for a Doubtful one.
    """

    run: str
    channels: tuple[str, ...]
    reference: int
    time: Array
    signals: Array
    noise: Array
    names: tuple[str, ...]
    profiles: Array
    responses: Array
    response_doubt: Array
    areas: Array
    area_doubt: Array
    noise_gain: Array
    purity: tuple[str, ...]
    clipped: bool = False
    substances: tuple[Substance, ...] = ()
    troubles: tuple[tuple[str, ...], ...] = ()

    @property
    def residuals(self) -> Array:
        """What the components leave of the signals."""
        return self.signals - self.profiles @ self.responses
