"""A sequence from peak lists to the sheet. An amount of 1 has an area of 10."""

from dataclasses import dataclass

import numpy as np

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.integration.peak import Peak
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.peaks import PeakRow, peak_table

from .peak_tables import typed

TIMES = {"Solvent": 1.0, "A": 3.0, "IS": 6.0}
LEVELS = {"1": 1, "2": 2, "3": 5, "4": 10, "5": 20}
SCATTER = dict(zip(LEVELS, (0.001, -0.002, 0.001, 0.002, -0.001), strict=True))
AT_MOST_5 = {"ranges": {"A": (None, 5)}}


def found(time, area, start=None, end=None, sn=None, **fields):
    fields = {"fwhm": 0.09, "symmetry": 1.0, "signal_to_noise": sn or 50 * area} | fields
    limits = start or time - 0.15, end or time + 0.15
    return Peak(time, *limits, area / 6, area, area - 0.01, area + 0.01, **fields)


@dataclass
class Outcome:
    result: object
    summary: object
    warnings: str

    def cell(self, sample, column="A"):
        sheet = self.summary.sheet
        return labels(sheet, column)[labels(sheet, "Sample").index(sample)]

    def of(self, run, column="Amount"):
        amounts = self.result.amounts
        read = numbers if amounts.domain[column].is_continuous else labels
        return read(amounts, column)[labels(amounts, "Run").index(run)]


class Sequence:
    """Five standards and then `runs`, each a list of peaks or its amounts by compound.

    A run may take a standard's place. `ends` and `volumes` are by run, and `listing` goes to
    `sample_list`.
    """

    def __init__(
        self,
        runs,
        /,
        *,
        levels=LEVELS,
        amounts=(),
        library=None,
        internal=False,
        ends=(),
        volumes=(),
        standards=True,
        **listing,
    ):
        known = {
            f"STD{k}": {"A": x + SCATTER[k]} | {"IS": 5} if internal else {"A": x + SCATTER[k]}
            for k, x in LEVELS.items()
        }
        runs = (known if standards else {}) | runs
        rows = [
            PeakRow(run, "UV", peak)
            for run, held in runs.items()
            for peak in (
                held
                if isinstance(held, list)
                else [found(TIMES[c], 10 * x) for c, x in held.items()]
            )
        ]
        clocks = {run: np.linspace(0, dict(ends).get(run, 8.0), 5) for run in runs}
        data = from_runs([Run(run, (Channel("UV", t, 0 * t),)) for run, t in clocks.items()])
        library = library or {name: TIMES[name] for name in ["A", "IS"][: 1 + internal]}
        self._options = {"internal_standard": "IS"} if internal else {}
        if volumes:
            stated = [volumes.get(run, 10.0) for run in runs]
            listing["runs"] = typed(Run=list(runs), Source_file=list(runs), Injection_volume=stated)
        with collect_warnings() as self._notes:
            self.peaks = chrom.identify(
                peak_table(rows, runs=list(runs)),
                typed(Compound=list(library), Retention_time=list(library.values())),
            )
            self.listed = chrom.sample_list(data, amounts={"A": levels, **dict(amounts)}, **listing)

    def judge(self, options=(), **limits):
        with collect_warnings() as notes:
            result = chrom.quantify(self.peaks, self.listed.table, **self._options, **dict(options))
            summary = chrom.summarize(result, peaks=self.peaks, **limits)
        return Outcome(result, summary, " ".join([*self._notes, *notes]))
