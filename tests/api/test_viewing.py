import numpy as np
import pytest
from Orange.data import ContinuousVariable, Domain, Table

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs

from ..helpers import chromatograms

TIME = np.arange(10.0)
DATA = chromatograms(TIME, np.c_[TIME, -TIME], np.c_[2 * TIME, -2 * TIME])


def test_a_range_includes_its_ends_in_every_run():
    selected = chrom.select_range(DATA, window=(2, 4))
    assert selected.X[:, 0].tolist() == [2, 3, 4, 4, 6, 8]
    assert selected.domain == DATA.domain


def test_runs_and_channels_by_name():
    (run,) = to_runs(chrom.select_range(DATA, runs="run 2", channels=["D2"]))
    (channel,) = run.channels
    assert (run.name, channel.name, channel.unit) == ("run 2", "D2", "mV")
    assert np.array_equal(channel.values, -2 * TIME)


def test_the_range_is_in_minutes_whatever_the_table_holds():
    domain = Domain([ContinuousVariable("Time (s)"), ContinuousVariable("UV")])
    selected = chrom.select_range(Table.from_numpy(domain, np.c_[30 * TIME, TIME]), window=(1, 2))
    assert selected.X.tolist() == [[60, 2], [90, 3], [120, 4]]


def test_a_run_outside_the_range_is_named():
    runs = [Run(name, (Channel("A", TIME + start, TIME),)) for name, start in (("a", 0), ("b", 20))]
    with pytest.warns(chrom.ChromatographyWarning, match="Run 'b' has no points"):
        assert len(chrom.select_range(from_runs(runs), window=(0, 5))) == 6


@pytest.mark.parametrize(
    "options", [{"window": (20, 30)}, {"window": (4, 2)}, {"runs": ["x"]}, {"channels": []}]
)
def test_bad_options(options):
    with pytest.raises(chrom.ChromatographyError):
        chrom.select_range(DATA, **options)
