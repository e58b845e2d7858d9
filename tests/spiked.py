"""Whole runs with known areas: measured pure peaks put on a measured blank.

A bank is a NumPy archive with one instrument's blank and pure peaks; see doc/data.md.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import linear_sum_assignment
from scipy.signal import lfilter

from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.tables.chromatograms import from_runs

# Each kind of group: its size against the bank's tallest peak, and for the peaks that follow, how
# many they are, their distance in widths at half height and their size against the first.
KINDS = {
    "single": ((0.3, 1), 0, None, None),
    "small": ((0.03, 0.1), 0, None, None),
    "trace": ((0.004, 0.008), 0, None, None),
    "pair": (None, 1, (0.7, 1.2), (0.3, 1)),
    "triple": (None, 2, (0.7, 1.2), (0.3, 1)),
    "rider": (None, 1, (1, 1.6), (0.03, 0.1)),
    "close pair": (None, 1, (0.35, 0.5), (0.5, 1)),
}
MIN_ANGLE = np.radians(8)  # between the responses within a group


def field_runs(path):
    """The diode-array runs of an archive from another laboratory, and their reference channel."""
    stored = np.load(path)
    time, names, runs = stored["time"], stored["channels"].tolist(), []
    for number, signals in enumerate(stored["signals"].astype(float), 1):
        pairs = zip(names, signals.T, strict=True)
        channels = tuple(Channel(name, time, y, "mAU", float(name[:-3])) for name, y in pairs)
        runs.append(Run(f"run {number}", channels))
    return runs, str(stored["reference"])


@dataclass(frozen=True)
class Spike:
    """`row` is the apex, and `tail` an added time constant in widths at half height."""

    kind: str
    substance: str
    row: float
    scale: float
    stretch: float
    tail: float


class Bank:
    """`channels` narrows it to some detectors; the stored reference must be among them."""

    def __init__(self, path, channels=None):
        stored = np.load(path)
        names = stored["channels"].tolist()
        self.channels, self.reference = channels or names, str(stored["reference"])
        columns = [names.index(name) for name in self.channels]
        self.column = self.channels.index(self.reference)
        self.time, self.blank = stored["time"], stored["blank"][:, columns].astype(float)
        self.apex, self.span = int(stored["apex_row"]), self.time.searchsorted(stored["usable"])
        self.peaks = {}
        for key in (key for key in stored if key.startswith("peak/")):
            self.peaks.setdefault(key.split("/")[1], []).append(stored[key][:, columns])
        traces = {name: peaks[0][:, self.column] for name, peaks in self.peaks.items()}
        self.heights = {name: y.max() for name, y in traces.items()}
        self.widths = {name: np.sum(y > y.max() / 2) for name, y in traces.items()}

    def _distinct(self, count, random):
        for _ in range(50 if count <= min(len(self.peaks), len(self.channels)) else 0):
            names = random.choice(list(self.peaks), count, replace=False).tolist()
            spectra = [self.peaks[name][0].sum(axis=0) for name in names]
            units = spectra / np.linalg.norm(spectra, axis=1, keepdims=True)
            if np.triu(units @ units.T, 1).max() < np.cos(MIN_ANGLE):
                return names
        return []

    def layout(self, random):
        """A group of each kind that the bank allows, in random order."""
        spikes, slots = [], np.linspace(*self.span, len(KINDS), endpoint=False) + self.apex
        for row, kind in zip(slots, random.permutation(list(KINDS)).tolist(), strict=True):
            size, more, distance, share = KINDS[kind]
            names = self._distinct(more + 1, random)
            for k, name in enumerate(names):
                height = self.heights[names[0]] * (random.uniform(*share) if k else 1)
                height = random.uniform(*size) * max(self.heights.values()) if size else height
                row += self.widths[name] * random.uniform(*(distance if k else (0, 1)))
                shape = random.uniform(0.93, 1.07), random.uniform(0.01, 0.15)
                spikes.append(Spike(kind, name, row, min(height / self.heights[name], 1), *shape))
        return spikes

    def varied(self, spikes, random):
        """The same substances as another run of a sequence would show them."""
        width = min(self.widths.values())
        drift = random.uniform(-0.5, 0.5)
        return [
            replace(
                spike,
                row=spike.row + width * random.normal(drift, 0.02),
                scale=spike.scale * random.uniform(0.3, 1),
                stretch=spike.stretch * random.normal(1, 0.01),
            )
            for spike in spikes
        ]

    def signal(self, spike, injection=0):
        peaks = self.peaks[spike.substance]
        peak = peaks[injection % len(peaks)]
        rows = (np.arange(len(self.time)) - spike.row) / spike.stretch + self.apex
        placed = np.nan_to_num(CubicSpline(np.arange(len(peak)), peak, extrapolate=False)(rows))
        kept = np.exp(-1 / (spike.tail * self.widths[spike.substance]))
        return spike.scale * lfilter([1 - kept], [1, -kept], placed, axis=0)

    def table(self, runs, injection=0):
        """Chromatograms for lists of spikes, by the runs' names."""
        built = []
        for name, spikes in runs.items():
            signals = self.blank + sum(self.signal(spike, injection) for spike in spikes)
            channels = [
                Channel(n, self.time, y, *(("mAU", float(n[:-3])) if n.endswith(" nm") else ()))
                for n, y in zip(self.channels, signals.T, strict=True)
            ]
            built.append(Run(name, tuple(channels)))
        return from_runs(built)

    def judged(self, spikes, groups):
        """For each spike its error, its limit's half-width (both as shares; NaN if it was missed)
        and whether it is Doubtful; and the number of sizeable components that match no spike.
        """
        traces = np.array([self.signal(spike)[:, self.column] for spike in spikes])
        step = np.diff(self.time).mean()
        truth, apexes = 60 * step * traces.sum(axis=1), self.time[traces.argmax(axis=1)]
        times, areas, margins, purity = (
            np.concatenate([getattr(group, name) for group in groups])
            for name in ("times", "areas", "area_doubt", "purity")
        )
        widths = step * np.array([[self.widths[spike.substance]] for spike in spikes])
        apart = np.abs(apexes[:, None] - times) / widths
        errors = np.abs(areas / truth[:, None] - 1)
        costs = np.where(apart < 0.6, apart + 0.3 * np.minimum(errors, 1), 99)
        rows, spare = np.full((len(spikes), 3), np.nan), np.abs(areas) > 0.05 * truth.max()
        for i, j in zip(*linear_sum_assignment(costs), strict=True):
            if costs[i, j] < 99:
                rows[i] = errors[i, j], margins[j] / truth[i], purity[j] == "Doubtful"
                spare[j] = False
        return rows, int(spare.sum())
