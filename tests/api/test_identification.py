import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from Orange.data import Table
from Orange.data.io import FileFormat

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.identification import build_library
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.columns import category_column, labels, numbers
from orangecontrib.chromatography.tables.library import library_channel, library_compounds
from orangecontrib.chromatography.tables.peaks import PeakRow, peak_table

from ..helpers import chromatograms, corpus
from ..peak_tables import DRIFTS, component_peaks, drifting_runs, peak, peaks_of, typed

TWINS = peaks_of({"A": [(5.0, 80, 60)], "B": [(5.0, 60, 40)]})


def outcome(table):
    return list(zip(labels(table, "Compound"), labels(table, "Match"), strict=True))


def test_substances_with_one_retention_time_are_told_apart_by_their_ratios():
    samples = peaks_of({"x": [(5.02, 30, 20)], "y": [(4.99, 8, 6)], "z": [(5.0, 10, 30)]})
    found = chrom.identify(samples, build_library(TWINS))
    assert outcome(found) == [
        *[("B", "Confirmed"), ("A", "Not detected"), ("A", "Confirmed"), ("B", "Not detected")],
        *[("", "Unknown"), ("A", "Not detected"), ("B", "Not detected")],
    ]
    assert "area ratio differs" in labels(found, "Note")[4]
    fixed = chrom.identify(samples, build_library(TWINS), follow_drift=False)
    assert numbers(fixed, "Score")[0] == pytest.approx(100 * 0.5 ** (0.02 / 0.1) ** 2)
    assert (
        labels(chrom.identify(samples, build_library(TWINS), confirm=False), "Match")[0]
        == "Ambiguous"
    )


@pytest.mark.parametrize("channels", [2, 40])
def test_from_chromatograms_by_ratio_or_spectrum(channels):
    time, random = np.linspace(0, 10, 1500), np.random.default_rng(0)
    spectra = np.linspace(1, 0.3, channels), np.linspace(0.6, 1, channels)

    def peaks(*runs, names=None):
        signals = [np.outer(gaussian(time, 5, 0.06), run) for run in runs]
        noisy = [signal + random.normal(0, 0.002, signal.shape) for signal in signals]
        return chrom.integrate(chromatograms(time, *noisy, names=names), min_height=0.05)

    library = build_library(peaks(*spectra, names=["A", "B"]))
    found = chrom.identify(peaks(0.3 * spectra[1]), library)
    assert outcome(found) == [("B", "Confirmed"), ("A", "Not detected")]


def test_separated_components_keep_their_columns_and_can_be_quantified_on_either_channel():
    rows = [
        PeakRow("mix", "D2", peak(5.0, d2, channel_areas={"D1": d1, "D2": d2}))
        for d1, d2 in ((30, 20), (8, 6))
    ]
    peaks = peak_table(rows, metas=[category_column("Component", ["first", "second"])])
    found = chrom.identify(peaks, build_library(TWINS))
    assert outcome(found) == [("B", "Confirmed"), ("A", "Confirmed")]
    assert labels(found, "Component") == ["first", "second"]
    assert list(numbers(found, "Area")) == [30, 8]
    assert chrom.quantify(found, channel="D2").samples.X[0] == pytest.approx([600 / 26, 2000 / 26])


def test_components_integrated_as_channels_are_one_trace():
    rows = [PeakRow("mix", name, peak(time, 10)) for name, time in (("C1", 2), ("C2", 3))]
    peaks = peak_table(rows, metas=[category_column("Component", ["C1", "C2"])])
    found = chrom.identify(peaks, typed(Compound=["A", "B"], Retention_time=[2, 3]))
    assert labels(found, "Match") == ["Retention only"] * 2


def test_relative_retention_follows_a_drift_that_absolute_times_miss():
    library = typed(Compound=["A", "Ref", "C"], Retention_time=[2, 4, 9])
    peaks = peaks_of({"x": [(2.1, 5), (3.8, 90), (4.2, 50), (9.45, 5)]})
    assert not any(labels(chrom.identify(peaks, library, follow_drift=False), "Compound")[:4])
    found = chrom.identify(peaks, library, reference="Ref")
    assert labels(found, "Compound") == ["A", "", "Ref", "C"]
    assert numbers(found, "Relative retention")[[0, 2, 3]] == pytest.approx([0.5, 1, 2.25])
    with pytest.warns(chrom.ChromatographyWarning, match="no peak for the reference"):
        chrom.identify(peaks_of({"x": [(2.0, 5)]}), library, reference="Ref")


def test_a_ripple_does_not_take_the_name_but_an_equal_neighbour_makes_it_ambiguous():
    library = typed(Compound=["A"], Retention_time=[5.0])
    found = chrom.identify(
        peaks_of({"x": [(5.0, 0.5), (5.04, 100)], "y": [(4.95, 9), (5.04, 9)]}), library
    )
    assert labels(found, "Match") == ["Unknown", "Retention only", "Unknown", "Ambiguous"]
    assert labels(chrom.quantify(found, include_unknown=False).amounts, "Flag") == [
        "OK",
        "Ambiguous peak",
    ]


def test_a_peak_too_small_for_the_second_detector_is_not_rejected_for_that():
    peaks = peaks_of({"x": [(2.0, 900, 900), (5.0, 0.8, 0)], "y": [(5.0, 800, 0)]})
    found = chrom.identify(peaks, build_library(TWINS, runs=["A"]))
    assert labels(found, "Match") == ["Unknown", "Retention only", "Unknown", "Not detected"]


def test_a_run_without_peaks_has_its_compounds_not_detected():
    with pytest.warns(chrom.ChromatographyWarning, match="'blank' has no peak"):
        found = chrom.identify(peaks_of({"blank": []}), build_library(TWINS))
    assert outcome(found) == [("A", "Not detected"), ("B", "Not detected")]


@given(*[st.lists(st.floats(1, 1.2), min_size=1, max_size=6)] * 2)
def test_assignment_is_one_to_one_and_within_the_windows(times, expected):
    names = [f"C{index}" for index in range(len(expected))]
    peaks = peaks_of({"x": [(time, 1) for time in times]})
    found = chrom.identify(peaks, typed(Compound=names, Retention_time=expected))
    assert sorted(filter(None, labels(found, "Compound"))) == names
    assert sorted(numbers(found, "Retention time")[: len(times)]) == sorted(times)
    offsets = numbers(found, "Retention time") - numbers(found, "Expected time")
    assert not np.any(np.abs(offsets) > 0.02 * 1.2)


@pytest.mark.parametrize("annotated", [True, False])
@pytest.mark.parametrize("extension", [".tab", ".csv", ".xlsx"])
def test_the_library_survives_saving(tmp_path, extension, annotated):
    peaks = peaks_of({"1": [(1.0, 3, 1e-7)], "2,4-D (é)": [(2.0, 7, 3)]})
    library, path = build_library(peaks), str(tmp_path / f"library{extension}")
    FileFormat.writers[extension].write(path, library, annotated)
    loaded = Table(path)
    assert library_channel(loaded) == "D1"
    assert [(c.name, c.retention_time, c.responses) for c in library_compounds(loaded)] == [
        ("1", 1, pytest.approx({"D1": 1, "D2": 1e-7 / 3})),
        ("2,4-D (é)", 2, pytest.approx({"D1": 1, "D2": 3 / 7})),
    ]


@pytest.mark.parametrize(
    ("library", "options", "text"),
    [
        (typed(Name=["A"]), {}, "no column"),
        (typed(Compound=["A", "A"], Retention_time=[1, 2]), {}, "more than once"),
        (typed(Compound=["A"], Retention_time=[None]), {}, "no retention time"),
        (typed(Compound=["A"], Retention_time=[1]), {"reference": "B"}, "not in the library"),
        (typed(Compound=["A"], Retention_time=[1]), {"channel": "UV"}, "no peaks on channel"),
        (typed(Compound=["A"], Retention_time=[1]), {"window": 0}, "window"),
    ],
)
def test_bad_input_is_explained(library, options, text):
    with pytest.raises(chrom.ChromatographyError, match=text):
        chrom.identify(TWINS, library, **options)


ABC = typed(Compound=["1", "2", "3"], Retention_time=[3, 8, 8.25])


@pytest.mark.parametrize(
    ("drift", "shuffled"),
    [*((name, False) for name in DRIFTS), ("4% later", True), ("warming up", True)],
)
def test_drift_is_followed_so_that_no_peak_gets_its_neighbours_name(drift, shuffled):
    runs = drifting_runs(drift, [3, 8, 8.25], count=40, shuffled=shuffled)
    found = chrom.identify(peaks_of(runs), ABC)
    assert labels(found, "Compound") == labels(found, "Area")
    assert shuffled or set(labels(found, "Match")) == {"Retention only"}


def test_a_lone_peak_is_named_by_the_drift_of_the_runs_before_it():
    runs = drifting_runs("4% later", [3, 8, 8.25], count=20) | {"blank": [], "x": [(8.31, 2)]}
    with pytest.warns(chrom.ChromatographyWarning, match="'blank' has no peak"):
        found = chrom.identify(peaks_of(runs), ABC)
    assert outcome(found)[-3] == ("2", "Retention only")
    assert numbers(found, "Retention shift")[-3] == pytest.approx(0.31)


def test_a_jump_that_the_peaks_do_not_settle_stays_ambiguous():
    runs = {"std": [(3, 1), (8, 2), (8.25, 3)]} | {run: [(8.25, 2), (8.51, 3)] for run in "xyz"}
    assert labels(chrom.identify(peaks_of(runs), ABC), "Match").count("Ambiguous") == 3


def test_a_steady_neighbour_of_an_absent_compound_is_not_taken_for_drift():
    runs = {f"b{k}": [(7.5, 9), (11.37, 2)] for k in range(30)} | {"std": [(7.5, 9), (10.95, 5)]}
    found = chrom.identify(peaks_of(runs), typed(Compound=["Glucose"], Retention_time=[10.95]))
    assert list(numbers(found, "Area")[np.array(labels(found, "Match")) == "Retention only"]) == [5]


def test_the_library_of_a_drifting_batch_has_each_substance_once_on_one_time_scale():
    runs = drifting_runs("12% later", [3, 8, 8.25])
    early = {run: held[:2] if int(run[4:]) > 9 else held for run, held in runs.items()}
    times = numbers(build_library(peaks_of(early)), "Retention time")
    assert times / times[0] == pytest.approx([1, 8 / 3, 8.25 / 3], rel=0.002)


def test_a_background_does_not_list_a_substance_twice():
    runs = {
        "strong": [(2, 60, 10), (5, 800, 400)],
        "weak": [(2, 9, 9), (5, 50, 31)],
        "other": [(2, 60, 50), (5, 700, 700)],
    }
    assert labels(build_library(peaks_of(runs)), "Compound") == [
        "Peak at 2.00 min",
        "strong",
        "other",
    ]


def test_components_keep_their_standards_names_and_one_near_zero_is_not_detected():
    runs = {"x": {"a": (50, 1), "b": (0.2, 1)}, "y": {"a": (-0.1, 1), "b": (9, 1)}}
    peaks = component_peaks(runs, {"a": 5.0, "b": 5.01})
    assert outcome(chrom.identify(peaks, build_library(peaks))) == [
        *[("a", "Retention only"), ("b", "Not detected")],
        *[("b", "Retention only"), ("a", "Not detected")],
    ]


def test_the_instruments_names_are_a_library_and_its_areas_stand_beside_ours():
    runs = ("B1", "H2SO4-1", "STD3-1", "STD4-1", "STD5-1")
    read = chrom.read_details([corpus(f"shimadzu/fermentation/{run}.txt") for run in runs])
    found = chrom.identify(chrom.integrate(read.chromatograms), read.peaks)
    rows = {(str(row["Run"]), str(row["Compound"])): row for row in found}
    acetate = rows["STD5-1", "Acetate"]
    assert float(acetate["Instrument area"]) == pytest.approx(252, abs=0.5)  # as in the file
    assert float(acetate["Area difference"]) == pytest.approx(
        100 * (acetate["Area"] / acetate["Instrument area"] - 1)
    )
    # The instrument gave these names to neighbours at 11.37 and 16.10 min.
    assert rows["B1", "Glucose"]["Match"] == rows["H2SO4-1", "Lactate"]["Match"] == "Not detected"


def test_a_speck_does_not_quietly_take_the_name_of_a_rejected_peak():
    library = typed(Compound=["A"], Retention_time=[10.0], Response_on_D1=[2], Response_on_D2=[1])
    found = chrom.identify(
        peaks_of({"x": [(9.85, 0.1, 0), (10.0, 100, 100)]}), library, channel="D1"
    )
    assert outcome(found) == [("A", "Ambiguous"), ("", "Unknown")]
    assert "larger peak at 10 min" in labels(found, "Note")[0]


def test_a_library_by_index_follows_the_ladder():
    library = typed(Compound=["A", "B"], RI=[1050, 1150], RI_window=[5, None])
    ladder = typed(Carbon_number=[10, 11, 12], Retention_time=[4.0, 6.0, 7.0])
    peaks = peaks_of({"x": [(5.12, 1), (6.58, 1)], "y": [(5.08, 1), (6.62, 1)]})
    found = chrom.identify(peaks, library, ladder=ladder, follow_drift=False)
    seen = np.isfinite(numbers(found, "Area"))
    assert np.array(labels(found, "Compound"))[seen].tolist() == ["", "B", "A", ""]
    assert numbers(found, "Retention index")[seen] == pytest.approx([1056, 1158, 1054, 1162])
    with pytest.raises(chrom.ChromatographyError, match="Give a ladder"):
        chrom.identify(peaks, library)


def test_matched_peaks_have_their_compounds_names_and_no_zero_that_is_in_doubt():
    runs = {"x": [(2.0, 7), (5.0, 50)], "none": [(2.0, 8)], "shifted": [(2.0, 9), (5.3, 60)]}
    named = chrom.identify(peaks_of(runs), typed(Compound=["A"], Retention_time=[5.0]))
    matched = chrom.match_peaks(named)
    assert [v.name for v in matched.domain.attributes] == ["2.000 min", "A", "5.300 min"]
    assert numbers(matched, "A") == pytest.approx([50, 0, np.nan], nan_ok=True)
