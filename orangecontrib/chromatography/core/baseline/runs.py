"""The automatic baseline of a whole run, with its doubts as warnings."""

from collections.abc import Mapping, Sequence

from ..errors import warn
from ..model import Channel, Run, alike, listing
from ..progress import steps
from .automatic import Baseline, fit_baselines
from .doubts import Cause, Doubt

_MOST_STRETCHES = 3  # in one message
_ADVICE: dict[Cause, str] = {
    "cut off": "peaks reach the start or end of the run {where}, so the baseline beneath them is a "
    "guess. Keep more of the run, or subtract a blank.",
    "turning": "the baseline bends beneath the peaks {where}, so their areas may be off by several "
    "percent. Check it on the plot, and subtract a blank or set anchors.",
    "hump": "a broad hump {where} was removed as drift. If it is a peak, set the widest peak above "
    "its width.",
}


def without_drift(run: Run, stiffness: float, widest_peak: float | None) -> Run:
    """The run less its automatic baselines. Separated components have none."""
    found: dict[Channel, Baseline] = {}
    measured = [channel for channel in run.channels if not channel.component]
    for group in steps(alike(sorted(measured, key=lambda channel: channel.wavelength or 0.0))):
        traces, spectrum = [channel.values for channel in group], group[0].wavelength is not None
        baselines = fit_baselines(group[0].time, traces, stiffness, widest_peak, spectrum=spectrum)
        found.update(zip(group, baselines, strict=True))
    _report(run.name, found)
    return run.with_channels(
        c.with_values(c.values - found[c].values) if c in found else c for c in run.channels
    )


def _report(run: str, found: Mapping[Channel, Baseline]) -> None:
    """One warning for each cause, however many channels it concerns."""
    for cause, advice in _ADVICE.items():
        doubts = [(c.name, d) for c, line in found.items() for d in line.doubts if d.cause == cause]
        if doubts:
            names = listing(list(dict.fromkeys(name for name, _ in doubts)), 3)
            where = _stretches([doubt for _, doubt in doubts])
            warn(f"In run '{run}' on {names}, {advice.format(where=where)}")


def _stretches(doubts: Sequence[Doubt]) -> str:
    """Such as 'from 1.2 to 3.4 and from 8 to 9.1 min', with overlapping ones joined."""
    joined: list[list[float]] = []
    for doubt in sorted(doubts, key=lambda doubt: doubt.start):
        if joined and doubt.start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], doubt.end)
        else:
            joined.append([doubt.start, doubt.end])
    shown = " and ".join(f"from {a:.3g} to {b:.3g}" for a, b in joined[:_MOST_STRETCHES])
    return f"{shown} min" + " and later" * (len(joined) > _MOST_STRETCHES)
