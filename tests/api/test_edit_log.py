"""Manual edits of nested peaks, their log, and timed events."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import ndtr

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.integration import integrate_traces
from orangecontrib.chromatography.core.integration import edits as steps
from orangecontrib.chromatography.core.integration.options import Options
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..core.integration.signals import TIME, noise, peak
from ..helpers import chromatograms, corpus

# The rider stands higher than its parent's top, so a peak drawn over both has the rider's apex.
RIDDEN = chromatograms(TIME, peak(4, 0.4, 100) + peak(4.3, 0.02, 2))
SKIM = Options(fused="tangent", skim_ratio=1.5)
DRAWN = [chrom.PeakEdit("run 1", "D1", draw=[(2, 6.5)])]


def edited(edits, data=RIDDEN, options=SKIM):
    return integrate_traces(data, options, edits=edits)[0]


def replaced(trace, outline, drawn):
    return edited([*DRAWN, steps.replacement(trace.run, trace.channel, [outline], drawn)])


def nested_pair():
    trace = edited(DRAWN)
    rider, parent = sorted(trace.outlines, key=lambda outline: outline.end - outline.start)
    assert parent.riders and parent.apex == approx(rider.apex, abs=0.004)
    return trace, rider, parent


@settings(max_examples=15)
@given(st.booleans(), st.floats(0.1, 0.9))
def test_a_split_adds_one_peak_and_keeps_the_area(of_rider, share):
    trace, rider, parent = nested_pair()
    outline = rider if of_rider else parent
    time = outline.start + share * (outline.end - outline.start)
    after = replaced(trace, outline, steps.split(outline, time))
    assert len(after.peaks) == 3
    assert sum(peak.area for peak in after.peaks) == approx(102, rel=2e-3)


def test_one_of_two_peaks_with_one_apex_is_deleted_alone():
    trace, rider, parent = nested_pair()
    for gone, left in ((rider, parent), (parent, rider)):
        assert [o.start for o in replaced(trace, gone, []).outlines] == [left.start]


def test_the_ladders_hand_drawn_peak_is_split():
    with pytest.warns(chrom.ChromatographyWarning, match="vendor_peaks"):
        data = chrom.read(corpus("shimadzu/gc-ladder"))
    edits = [chrom.PeakEdit("ladder", "Ch1", draw=[(5.344, 5.878)])]
    trace = edited(edits, data, Options())
    whole = steps.nearest(trace.outlines, 5.344, 5.878)
    edits.append(steps.replacement("ladder", trace.channel, [whole], steps.split(whole, 5.568)))
    log = chrom.edit_log(data, edits)
    split = log[numbers(log, "Step") == 2]
    assert numbers(split, "Retention time") == approx([5.517, 5.613], abs=0.003)
    assert numbers(split, "Area after").sum() == approx(numbers(split, "Area before")[0])


def test_the_log_has_each_step_with_the_areas_before_and_after():
    data = chromatograms(TIME, peak(2, 0.1) + peak(5, 0.1, 3))
    around = (4, 0), (6, 0)
    edits = [
        chrom.PeakEdit("run 1", "D1", *step)
        for step in (
            ([(1.9, 2.1)], []),
            ([], [(1.4, 2.6)]),
            ([(4.9, 5.1)], [(4, 5.1, *around), (5.1, 6, *around)]),
            ([(4.9, 5.05), (5.06, 5.2)], [(4, 6)]),
            ([(4.9, 5.1)], [(4, 5.2, *around)]),
            ([(8, 9)], []),
        )
    ]
    log, first, nan = chrom.edit_log(data, edits), 3 * ndtr(1), np.nan
    assert [v.name for v in log.domain.metas + log.domain.attributes] == [
        *("Run", "Channel", "Step", "Action", "Edited at", "User", "Reason"),
        *("Retention time", "Area before", "Area after"),
    ]
    assert " ".join(labels(log, "Action")) == "Delete Add Split Split Merge Merge Adjust Delete"
    assert list(numbers(log, "Step")) == [1, 2, 3, 3, 4, 4, 5, 6]
    before, after = numbers(log, "Area before"), numbers(log, "Area after")
    assert before == approx([1, nan, 3, nan, first, 3 - first, 3, nan], rel=2e-3, nan_ok=True)
    last = 3 * ndtr(2)
    assert after == approx([nan, 1, first, 3 - first, 3, nan, last, nan], rel=2e-3, nan_ok=True)
    assert list(after[[1, 6]]) == list(numbers(chrom.integrate(data, edits=edits), "Area"))
    assert len(chrom.edit_log(data, [])) == 0


def test_an_event_changes_its_own_range_alone():
    pairs = sum(peak(at, 0.05, 10) + peak(at + 0.2, 0.05, 10) for at in (2, 6))
    data = chromatograms(TIME, pairs + peak(4, 0.05, 0.2) + peak(8, 0.05, 0.2) + noise(1e-3))
    plain = numbers(chrom.integrate(data), "Area")
    assert plain == approx([10, 10, 0.2, 10, 10, 0.2], rel=0.05)

    def areas(*event, **changes):
        return numbers(chrom.integrate(data, events=[chrom.TimedEvent(*event, **changes)]), "Area")

    assert areas(7, 9, sensitivity=0.01) == approx(plain[:-1])
    valley = numbers(chrom.integrate(data, fused="valley"), "Area")
    assert valley[3] < 9
    assert areas(5, 7, fused="valley") == approx([*plain[:3], *valley[3:5], plain[5]])
    with pytest.raises(chrom.ChromatographyError, match="sensitivity"):
        chrom.TimedEvent(1, 2, sensitivity=-1)


def test_detections_are_kept_only_on_request():
    data = chrom.simulate("spikes-and-drift", spikes=0).chromatograms
    (lean,), (whole,) = (
        integrate_traces(data, Options(), keep_detections=k) for k in (False, True)
    )
    assert lean.detection is None and len(whole.detection.peaks) == len(lean.peaks) == 5


def test_splitting_a_rider_does_not_list_the_peak_that_it_rides_on():
    trace, rider, _ = nested_pair()
    split = steps.replacement(trace.run, trace.channel, [rider], steps.split(rider, rider.apex))
    log = chrom.edit_log(RIDDEN, [*DRAWN, split], fused="tangent", skim_ratio=1.5)
    after = numbers(log[numbers(log, "Step") == 2], "Area after")
    assert len(after) == 2 and after.sum() == approx(2, rel=0.2)
