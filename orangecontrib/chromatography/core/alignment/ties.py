"""Tying many channels together through the pairs whose lag can be decided."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..model import Channel
from ..progress import checkpoint
from .evidence import Finding, Search, find_lag
from .landmarks import Trace
from .peak_lag import Lag

_PARTNERS = 3  # how many channels one is compared with before it counts as undecided
_WORTH_A_WARNING = 0.03  # in sigmas
_SAME_CELL = 0.1  # in sigmas; two flow cells in series are further apart than this
_NUMBERED = re.compile(r"(?<=\w)[-_ ]Ch ?\d+$")  # as in "Detector A-Ch2"
_NANOMETRES = re.compile(r"\d ?nm\b")


@dataclass(frozen=True)
class Tie:
    """A trace's lag behind the `root` of the traces that it is tied to, and the peaks behind it."""

    root: int
    lag: Lag
    peaks: int


def tie_together(traces: list[Trace], kinds: list[Channel], search: Search) -> list[Tie]:
    """From the clearest trace down, tie each to the nearest of the few clearest before it."""
    ties: dict[int, Tie] = {}
    for k in sorted(range(len(traces)), key=lambda k: -traces[k].signal_to_noise):
        checkpoint()
        kin = {j for j in ties if _may_share_a_cell(kinds[j], kinds[k])}
        findings = {}
        for j in sorted(ties, key=lambda j: j not in kin)[:_PARTNERS]:
            found = (_between_wavelengths if j in kin else find_lag)(traces[j], traces[k], search)
            slight = search.quick and abs(found.lag.delay) < _WORTH_A_WARNING * found.sigma
            findings[j] = found = replace(found, lag=Lag()) if slight else found
            if found.decided and (search.quick or found.lag == Lag()):
                break
        if decided := [j for j in findings if findings[j].decided]:
            j = min(decided, key=lambda j: abs(findings[j].lag.delay))
            link, before = findings[j], ties[j]
            inherited = link.lag == Lag() and before.lag != Lag()
            peaks = before.peaks if inherited else link.peaks
            ties[k] = Tie(before.root, added(before.lag, link.lag), peaks)
        else:
            ties[k] = Tie(k, Lag(), 0)
    return [ties[k] for k in range(len(traces))]


def _may_share_a_cell(first: Channel, second: Channel) -> bool:
    spectral = (c.wavelength is not None or _NANOMETRES.search(c.name) for c in (first, second))
    owners = [_NUMBERED.sub("", c.name) for c in (first, second)]
    return first.unit == second.unit and (all(spectral) or owners[0] == owners[1])


def _between_wavelengths(first: Trace, second: Trace, search: Search) -> Finding:
    """Two wavelengths come from one flow cell, unless several peaks say otherwise."""
    finding = find_lag(first, second, replace(search, quick=True))
    if not finding.decided or abs(finding.lag.delay) < _SAME_CELL * finding.sigma:
        return Finding(Lag(), True, finding.peaks)
    return replace(finding, decided=finding.peaks > 1 or search.assume_pure)


def added(first: Lag, second: Lag, sign: int = 1) -> Lag:
    """Two lags in series, whose cumulants add; with a `sign` of -1, their difference."""
    delay, variance = first.delay + sign * second.delay, first.variance + sign * second.variance
    tau = float(np.cbrt(first.tau**3 + sign * second.tau**3))
    stderr = float(np.hypot(first.stderr, second.stderr))
    return Lag(delay, variance, tau, stderr) if delay or variance else Lag()
