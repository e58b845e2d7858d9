"""Overlapped peaks with known areas, in shapes taken from SciPy and not from the add-on."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.separation.result import Options
from orangecontrib.chromatography.core.separation.run import separate_runs

TIME = np.arange(0, 30, 0.1)
RESPONSES = np.array([[0.6, 1], [1.7, 1]])

# Each takes the distance from the apex in sigmas, and a number from 0 to 1 that varies the shape.
SHAPES = {
    "tailing": lambda x, u: stats.exponnorm.pdf(x, 0.4 + 0.8 * u),
    "fronting": lambda x, u: stats.exponnorm.pdf(-x, 0.4 + 0.8 * u),
    "gamma": lambda x, u: stats.gamma.pdf(x * np.sqrt(4 + 6 * u) + 3 + 6 * u, 4 + 6 * u),
    "Student-t": lambda x, u: stats.t.pdf(x, 3 + 5 * u),
    "log-normal": lambda x, u: stats.lognorm.pdf(x * (0.15 + 0.2 * u) + 1, 0.15 + 0.2 * u),
    "skew-normal": lambda x, u: stats.skewnorm.pdf(x - 0.7, -1.5 - 2.5 * u, 0, 1.4),
}


@dataclass(frozen=True)
class Overlap:
    """`areas` are on the last channel, in signal x minutes."""

    time: np.ndarray
    signals: np.ndarray
    areas: np.ndarray

    def changed(self, change):
        return replace(self, signals=change(self.signals))

    def run(self, name="mixture"):
        columns = enumerate(self.signals.T, 1)
        return Run(name, tuple(Channel(f"D{i}", self.time, y) for i, y in columns))


def overlap(seed=0, shape="tailing", gap=3.0, heights=(1, 1), responses=RESPONSES, noise=1e-3):
    """Peaks `gap` sigmas apart from 10 min on, each a little different in width and shape."""
    random = np.random.default_rng(seed)
    responses = np.asarray(responses, float)[: len(heights)]
    profiles = np.column_stack(
        [
            SHAPES[shape]((TIME - 10 - k * gap) / random.uniform(0.95, 1.15), random.uniform())
            for k in range(len(heights))
        ]
    )
    profiles *= heights / profiles.max(axis=0)
    signals = profiles @ responses + random.normal(0, noise, (len(TIME), responses.shape[1]))
    return Overlap(TIME, signals, np.trapezoid(profiles, TIME, axis=0) * responses[:, -1])


@dataclass(frozen=True)
class Outcome:
    areas: np.ndarray
    doubts: np.ndarray
    purity: list
    warnings: str
    groups: list

    def worst_error(self, truth):
        assert len(self.areas) == len(truth)
        return np.abs(self.areas / truth - 1).max()

    def holds(self, truth):
        return np.abs(self.areas - truth) <= self.doubts


def separated(case, **options):
    run = case.run()
    with collect_warnings() as notes:
        names = tuple(run.channel_names)
        groups = separate_runs([run], Options(names, names[-1], **options))
    areas, doubts, purity = (
        [value for group in groups for value in getattr(group, name)]
        for name in ("areas", "area_doubt", "purity")
    )
    return Outcome(np.array(areas) / 60, np.array(doubts) / 60, purity, "\n".join(notes), groups)
