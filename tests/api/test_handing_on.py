"""What a peak table hands on besides its peaks: spans, a separator's verdicts and the unit."""

from types import SimpleNamespace

import numpy as np
import pytest
from Orange.data import Table
from Orange.widgets.data.owconcatenate import OWConcatenate

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.report.peaks import peak_sheet
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.peak_list import peak_lists

from ..peak_tables import typed

TIME = np.linspace(0, 5, 1500)
STANDARDS = {"s1": 10, "s2": 20, "s3": 40}
KNOWN = typed(Run=list(STANDARDS), A=[1, 2, 4])
LIBRARY = typed(Compound=["A"], Retention_time=[3.0])


def recorded(heights, ends=(), top=np.inf):
    """Two channels with A at 3 min and, unless its height is None, a solvent at 1 min."""
    random, runs = np.random.default_rng(0), []
    for name, height in heights.items():
        time = TIME[: TIME.searchsorted(dict(ends).get(name, 9))]
        y = (height or 0) * gaussian(time, 3, 0.04) + (height is not None) * gaussian(time, 1, 0.04)
        signals = (
            np.minimum(share * y, top) + random.normal(0, 0.01, len(y)) for share in (1, 0.9)
        )
        channels = (Channel(f"D{k}", time, y, "mAU") for k, y in enumerate(signals, 1))
        runs.append(Run(name, tuple(channels)))
    return from_runs(runs)


def saved(table, path):
    table.save(str(path))
    return Table(str(path))


def concatenated(*tables):
    widget = SimpleNamespace(merge_type=OWConcatenate.MergeUnion, _get_part=OWConcatenate._get_part)
    domain = OWConcatenate.merge_domains(widget, [table.domain for table in tables])
    return Table.concatenate([table.transform(domain) for table in tables])


@pytest.fixture(autouse=True)
def quiet():
    with collect_warnings():
        yield


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("suffix", [".tab", ".pkl"])
def test_peaks_alone_say_where_a_run_ended(tmp_path, named, suffix):
    samples = recorded({"whole": 0, "cut = 1, a": 0, "bare": None}, {"cut = 1, a": 2, "bare": 2})
    peaks = concatenated(chrom.integrate(recorded(STANDARDS)), chrom.integrate(samples))
    peaks = saved(peaks, tmp_path / f"peaks{suffix}")
    amounts = chrom.quantify(chrom.identify(peaks, LIBRARY) if named else peaks, KNOWN).amounts
    reported = dict(zip(labels(amounts, "Run"), labels(amounts, "Reported"), strict=True))
    assert [reported[run] for run in ("whole", "cut = 1, a", "bare")] == [
        *("n.d.", "not recorded", "not recorded")
    ]


def test_separated_and_matched_peaks_say_so_too():
    data = recorded(STANDARDS | {"whole": 0, "cut": 0}, {"cut": 2})
    amounts = chrom.quantify(chrom.identify(chrom.separate(data).peaks, LIBRARY), KNOWN).amounts
    assert labels(amounts, "Reported")[3:] == ["n.d.", "not recorded"]
    matched = chrom.match_peaks(chrom.identify(chrom.integrate(data), LIBRARY))
    np.testing.assert_array_equal(matched.get_column("A")[3:], [0, np.nan])


@pytest.mark.parametrize("suffix", [".tab", ".csv"])
def test_a_doubtful_component_stays_so_when_it_is_integrated_again(tmp_path, suffix):
    found = chrom.separate(recorded(STANDARDS | {"sure": 30, "clipped": 90}, top=55))
    again = chrom.integrate(saved(found.components, tmp_path / f"components{suffix}"))
    for column in ("Run", "Purity", "Caveat"):
        assert labels(again, column) == labels(found.peaks, column)
    amounts = chrom.quantify(chrom.identify(again, LIBRARY), KNOWN).amounts
    sure, clipped = labels(amounts, "Doubts")[3:]
    assert not sure and "Doubtful component" in clipped


@pytest.mark.parametrize(("divided", "unit"), [(False, "mAU·s"), (True, "mAU·s/min")])
def test_the_unit_of_areas_divided_by_time_is_handed_on(divided, unit):
    peaks = chrom.integrate(recorded(STANDARDS), divide_by_time=divided)
    named = chrom.identify(peaks, LIBRARY)
    assert named.domain["Area"].attributes["unit"] == unit
    assert chrom.match_peaks(named).domain["A"].attributes["unit"] == unit
    assert f"Area ({unit})" in peak_sheet(peak_lists([named])).headings


def spoilt(start, end, value):
    """The standards, an empty run, and one of 30 whose signal is `value` over a stretch."""
    data = recorded(STANDARDS | {"empty": 0, "spoilt": 30}).copy()
    time = numbers(data, "Time")
    with data.unlocked():
        data.X[(np.array(labels(data, "Run")) == "spoilt") & (time > start) & (time < end)] = value
    return data


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize(
    ("start", "end", "value", "flag"),
    [
        (2.6, 3.4, np.nan, "Not recorded"),
        (2.0, 9.0, 0.0, "Not recorded"),
        (-1.0, 9.0, 0.0, "Not recorded"),
        (2.97, 3.03, np.nan, "Clipped peak"),
        (2.995, 3.005, np.nan, "OK"),
        (4.0, 4.5, np.nan, "OK"),
    ],
)
def test_a_gap_or_a_stuck_signal_is_no_evidence(listed, start, end, value, flag):
    data = spoilt(start, end, value)
    known = chrom.sample_list(data, table=KNOWN).table if listed else KNOWN
    named = chrom.identify(chrom.integrate(data), LIBRARY, data=data if listed else None)
    assert labels(chrom.quantify(named, known).amounts, "Flag")[3:] == ["Not detected", flag]


def test_a_signal_that_is_zero_between_its_peaks_is_not_stuck():
    data = recorded(STANDARDS | {"empty": 0}).copy()
    with data.unlocked():
        data.X[data.X < 0.1] = 0
    amounts = chrom.quantify(chrom.identify(chrom.integrate(data), LIBRARY), KNOWN).amounts
    assert labels(amounts, "Flag")[3] == "Not detected"


def test_a_percentage_is_in_doubt_if_the_run_stops_before_a_nameless_peak():
    peaks = chrom.integrate(recorded({"whole": 3, "pure": 0, "cut": 3}, {"cut": 2}))
    named = chrom.identify(peaks, typed(Compound=["Main"], Retention_time=[1.0]))
    summary = chrom.summarize(chrom.quantify(named), ranges={"Main": (99, None)})
    assert labels(summary.sheet, "Result") == ["Fail", "Pass", "Undecided"]


def test_the_table_of_runs_knows_what_could_not_be_read(tmp_path):
    for name, height in (STANDARDS | {"tea": 30}).items():
        rows = np.c_[TIME, recorded({name: height}).X[:, 0]]
        np.savetxt(tmp_path / f"{name}.csv", rows, delimiter=",", header="Time (min),UV")
    (tmp_path / "cola.csv").write_text("nothing\n")
    reading = chrom.read_details(sorted(tmp_path.iterdir()))
    listed = chrom.sample_list(reading.chromatograms, runs=reading.runs, table=KNOWN).table
    named = chrom.identify(chrom.integrate(reading.chromatograms), LIBRARY)
    sheet = chrom.summarize(chrom.quantify(named, listed), ranges={"A": (None, 4)}).sheet
    assert labels(sheet, "Sample")[:2] == ["tea", "cola"]
    assert labels(sheet, "Result")[:2] == ["Pass", "Undecided"]


@pytest.mark.parametrize("with_data", [False, True])
def test_a_run_that_could_not_be_separated_is_not_empty(with_data):
    data = recorded(STANDARDS | {"single": 30}).copy()
    with data.unlocked():
        data.X[np.array(labels(data, "Run")) == "single", 0] = np.nan
    peaks = chrom.separate(data, reference="D2").peaks
    named = chrom.identify(peaks, LIBRARY, data=data if with_data else None)
    assert labels(chrom.quantify(named, KNOWN).amounts, "Flag")[3] == "Not recorded"
