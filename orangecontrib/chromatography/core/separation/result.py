"""What goes into a separation and what comes out of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..model import Array

PURE, OVERLAPPED, DOUBTFUL = "Pure", "Overlapped", "Doubtful"
VERDICTS = (PURE, OVERLAPPED, DOUBTFUL)


@dataclass(frozen=True, eq=False)
class Substance:
    """A substance's response on each channel, at any scale, and its peak if that is known.

    The rows of `spread` are independent errors of the response, one SD each. A substance without
    any was typed in, and is taken at its word. `shape` holds the parameters of its
    free-form peak from the log width on, with the width in the unit of `time`.
    """

    name: str
    channels: tuple[str, ...]
    response: Array
    spread: Array
    time: float | None = None
    shape: Array | None = None

    def on(self, channels: Sequence[str]) -> "Substance":
        """The same substance on some of its channels."""
        place = {name: index for index, name in enumerate(self.channels)}
        at = [place[name] for name in channels]
        return replace(
            self, channels=tuple(channels), response=self.response[at], spread=self.spread[:, at]
        )


@dataclass(frozen=True)
class Options:
    """How runs are separated. `count` is the number of components in all of `window`.

    With `known` substances only their groups are separated, unless `unknowns` are wanted too.
    `elsewhere` lets a component that is invisible on the reference be measured on another channel.
    """

    channels: tuple[str, ...]
    reference: str | None = None
    known: tuple[Substance, ...] = ()
    count: int | None = None
    window: tuple[float, float] | None = None
    baseline: bool = True
    together: bool = False
    unknowns: bool = False
    elsewhere: bool = True


@dataclass(frozen=True, eq=False)
class Component:
    """One substance in one run, measured on channel number `column`, where its `response` is 1.

    `profile` and `band` span the run, and `rows` is the stretch that was looked at. Components
    with the same `group` are shown together. Those of several runs with the same `key` were fitted
    as one substance. `helper` is the time of the peak whose standard would narrow its `margin`
    most. See `SeparatedGroup` for the rest.
    """

    column: int
    time: float
    fwhm: float
    rows: slice
    profile: Array
    band: Array
    response: Array
    response_doubt: Array
    weights: Array
    area: float
    margin: float
    noise_gain: float = 1.0
    is_overlapped: bool = False
    caveats: tuple[str, ...] = ()
    name: str = ""
    group: float = 0.0
    key: tuple[str, float, int] | None = None
    helper: float | None = None

    def with_margin(self, margin: float) -> "Component":
        return replace(self, margin=margin, band=self.band * (margin / (self.margin or 1)))


@dataclass(frozen=True, eq=False)
class SeparatedGroup:
    """Overlapping peaks of one run, told apart. Times are in minutes, areas in signal x seconds.

    `signals` (points, channels) are free of baseline and of stronger groups, and have SDs `noise`.
    `weights` says how far each channel was trusted, from 0 to 1. `profiles` (points, components)
    are on the channel numbers `measured_on`, where each row of `responses` (components, channels)
    is 1. That is `reference`, except for a component which is invisible there.

    The margins are 95% half-widths, and the profiles plus or minus `band` are the solutions at
    the limits of their areas. `noise_gain` is a component's noise over its channel's. `purity`
    holds one of `VERDICTS` for each component, and `caveats` what must be known about it.
    """

    run: str
    channels: tuple[str, ...]
    reference: int
    time: Array
    signals: Array
    noise: Array
    weights: Array
    names: tuple[str, ...]
    measured_on: tuple[int, ...]
    times: Array
    profiles: Array
    band: Array
    responses: Array
    response_doubt: Array
    areas: Array
    area_doubt: Array
    noise_gain: Array
    purity: tuple[str, ...]
    caveats: tuple[tuple[str, ...], ...]
    clipped: bool = False

    @property
    def residuals(self) -> Array:
        """What the components leave of the signals."""
        return self.signals - self.profiles @ self.responses
