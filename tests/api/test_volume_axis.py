"""The public functions on runs against volume, and what their fractions hold."""

import inspect
import pickle
from dataclasses import replace

import numpy as np
import pytest
from Orange.data import Table
from pytest import approx
from scipy.special import ndtr

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.axis import TIME_AXIS, VOLUME_AXIS
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.recording import FRACTION, INJECTION, Mark, Recording
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.plain import heading
from orangecontrib.chromatography.tables.recordings import fractions_table

from ..core.integration.signals import TIME as VOLUME
from ..core.integration.signals import peak

UV = Channel("UV", VOLUME, 60 * (peak(3, 0.1, 5) + peak(7, 0.1, 2)), "mAU")  # 5 and 2 mAU x mL
PRESSURE = Channel("Pressure", VOLUME, peak(5), "MPa", auxiliary=True)
DATA = from_runs([Run("a", (UV, PRESSURE), VOLUME_AXIS)])
TIMED = chrom.convert_axis(DATA, "time", flow_rate=2)


def fractions(*edges, axis=VOLUME_AXIS):
    marks = [Mark(FRACTION, *edges[k : k + 2], f"A{k + 1}") for k in range(len(edges) - 1)]
    marks.append(Mark(INJECTION, 3, 3, "Loop"))
    return fractions_table([Recording([UV], "a", axis=axis, marks=marks)])


def test_peaks_are_in_millilitres_and_list_their_fractions():
    peaks = chrom.integrate(DATA, fractions=fractions(1, 2, 3, 4, 5))
    headings = list(map(heading, peaks.domain.attributes))
    assert {"Retention volume (mL)", "Start (mL)", "Area (mAU·mL)"} <= set(headings)
    assert peaks.get_column("Retention volume") == approx([3, 7], abs=1e-3)
    assert numbers(peaks, "Area") == approx([5, 2], rel=2e-3)
    assert labels(peaks, "Fractions") == ["A2, A3", ""]
    narrow = chrom.integrate(DATA, fractions=fractions(2.8, 2.9, 3, 3.1, 3.2))
    assert labels(narrow, "Fractions") == ["A1 to A4", ""]
    matched = chrom.match_peaks(peaks=peaks, data=DATA).domain.attributes
    assert heading(matched[0]) == "3.000 mL (mAU·mL)"
    assert numbers(chrom.integrate(TIMED), "Area") == approx([150, 60], rel=2e-3)


def test_an_auxiliary_channel_is_integrated_only_on_request():
    assert set(labels(chrom.integrate(DATA), "Channel")) == {"UV"}
    assert "Area on Pressure" not in chrom.integrate(DATA, reference="UV").domain
    assert labels(chrom.integrate(DATA, reference="Pressure"), "Channel") == ["Pressure"]


def test_saved_peaks_go_on_to_a_report(tmp_path):
    def saved(table):
        table.save(path := str(tmp_path / f"{table.name}.csv"))
        return Table(path)

    peaks = saved(chrom.integrate(DATA))
    named = chrom.identify(peaks, saved(chrom.build_library(peaks)))
    assert labels(named, "Compound") == ["Peak at 3.00 mL", "Peak at 7.00 mL"]
    summary = chrom.summarize(chrom.quantify(named), peaks=named)
    (page,) = chrom.write_results(summary, tmp_path / "r.html", chromatograms=DATA)
    text = page.read_text("utf-8")
    assert "Retention volume (mL)" in text and "(min)" not in text
    with pytest.raises(chrom.ChromatographyError, match="flow rate"):
        chrom.write_results(summary, tmp_path / "r.html", chromatograms=TIMED)


@pytest.mark.parametrize(("data", "other"), [(DATA, TIMED), (TIMED, DATA)])
def test_a_mix_of_axes_is_refused_with_its_remedy(data, other):
    peaks, strangers = chrom.integrate(data), chrom.integrate(other)
    elsewhere = fractions(1, 2, axis=TIME_AXIS if data is DATA else VOLUME_AXIS)
    for call in (
        lambda: chrom.integrate(blank=other, data=data),
        lambda: chrom.integrate(data, fractions=elsewhere),
        lambda: chrom.correct_baseline(data, blank=other),
        lambda: chrom.compare(data, other),
        lambda: chrom.match_peaks(peaks, data=other),
        lambda: chrom.identify(peaks, chrom.build_library(strangers)),
    ):
        with pytest.raises(chrom.ChromatographyError, match="cannot be mixed.*flow rate"):
            call()


def test_a_typed_library_is_on_the_axis_that_its_heading_names(tmp_path):
    def named(title):
        (tmp_path / "l.csv").write_text(f"Compound,{title}\nA,3.0\nB,7.01\n")
        return chrom.identify(chrom.integrate(DATA), Table(str(tmp_path / "l.csv")))

    assert labels(named("Elution volume"), "Compound") == ["A", "B"]
    with pytest.raises(chrom.ChromatographyError, match="flow rate"):
        named("Retention time")


def test_the_functions_keep_their_signatures_and_can_be_pickled():
    assert "sensitivity" in inspect.signature(chrom.integrate).parameters
    assert pickle.loads(pickle.dumps(chrom.integrate)) is chrom.integrate


def test_the_contents_of_fractions_are_those_of_the_normal_distribution():
    parts = [
        replace(UV, name=name, values=60 * peak(centre, 0.2, area), component=True)
        for name, centre, area in (("A", 5, 3), ("B", 5.5, 1))
    ]
    components, edges = from_runs([Run("a", tuple(parts), VOLUME_AXIS)]), [4.5, 5.111, 5.4, 11]
    held = chrom.fraction_contents(components, fractions(*edges))
    shares = np.diff(ndtr((np.c_[edges] - [5, 5.5]) / 0.2), axis=0)
    areas = shares * [3, 1]
    assert labels(held, "Fraction") == ["A1", "A1", "A2", "A2", "A3", "A3"]
    assert numbers(held, "Area") == approx(areas.ravel(), abs=1e-4)
    assert numbers(held, "Share of component") == approx(100 * shares.ravel(), abs=0.01)
    purity = 100 * areas / areas.sum(axis=1, keepdims=True)
    purity[-1] = np.nan  # it was collected beyond the end of the run
    assert numbers(held, "Purity of fraction") == approx(purity.ravel(), abs=0.01, nan_ok=True)
    with pytest.raises(chrom.ChromatographyError, match="not separated components"):
        chrom.fraction_contents(DATA, fractions(*edges))


@pytest.mark.parametrize("method", ["high-pass", "derivative"])
def test_baseline_methods_that_are_set_in_seconds_are_refused(method):
    for function in (chrom.correct_baseline, chrom.split_baseline):
        with pytest.raises(chrom.ChromatographyError, match="set in seconds.*flow rate"):
            function(DATA, method=method)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"anchors": [1, 99]}, "at 99 mL is outside .* mL on"),
        ({"anchors": [1]}, "volumes in millilitres"),
        ({"blank": DATA, "window": (50, 60)}, "from 50 to 60 mL"),
    ],
)
def test_baseline_messages_are_in_millilitres(options, text):
    with pytest.raises(chrom.ChromatographyError, match=text):
        chrom.correct_baseline(DATA, **options)


def test_only_a_flat_detector_is_worth_a_warning():
    level = replace(PRESSURE, name="pH", values=np.full(len(VOLUME), 7.0))
    with collect_warnings() as notes:
        chrom.despike(
            from_runs([Run("a", (UV, level, replace(level, name="RI", auxiliary=False)))])
        )
    assert [note for note in notes if "flat" in note] == [
        "Run 'a' is flat on 'RI'. Check that the detector was on."
    ]
