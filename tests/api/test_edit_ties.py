"""An edit stays with its injection through every step before the integrator, and with no other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from Orange.data import Table
from Orange.widgets.data.owconcatenate import OWConcatenate
from pytest import approx

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.integration import integrate_traces
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.integration import edits as steps
from orangecontrib.chromatography.core.integration.options import Options
from orangecontrib.chromatography.core.origin import WHOLE, Origin
from orangecontrib.chromatography.tables.chromatograms import to_runs
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..core.integration.signals import TIME, noise, peak
from ..helpers import chromatograms


def signal(seed=0, lag=0.0, stretch=1.0):
    peaks = ((2, 50), (2.4, 80), (5, 300), (8, 100))
    total = sum(peak(at * stretch + lag, 0.04, area) for at, area in peaks)
    return total + 20 + 0.8 * TIME + noise(0.02, seed=seed)


RAW = chromatograms(TIME, signal())


def made_on(data, index=0):
    """The peak at 2 min deleted and that at 5 split, as the widget would store it."""
    trace = integrate_traces(data, Options())[index]
    first, _, tall, _ = trace.outlines
    halves = steps.split(tall, tall.apex + 0.02)
    edits = [
        steps.replacement(trace.run, trace.channel, [outline], drawn)
        for outline, drawn in ((first, []), (tall, halves))
    ]
    return [step.tied for step in integrate_traces(data, Options(), edits=edits)[index].steps]


def outcome(data, edits):
    """The peaks of the edited trace, and the warnings about edits."""
    with collect_warnings() as notes:
        peaks = chrom.integrate(data, edits=edits)
    names = zip(labels(peaks, "Run"), labels(peaks, "Channel"), strict=True)
    own = peaks[np.array([name == (edits[0].run, edits[0].channel) for name in names])]
    return own, [note for note in notes if "edit" in note]


STEPS = {
    "raw": lambda data: data,
    "baseline": chrom.correct_baseline,
    "linear": lambda data: chrom.correct_baseline(data, method="linear"),
    "cleaned": lambda data: chrom.correct_baseline(chrom.smooth(chrom.despike(data))),
    "bunched": lambda data: chrom.smooth(data, bunch=2, window=(1, 9)),
    "cut": lambda data: chrom.select_range(chrom.correct_baseline(data), window=(1, 9)),
}


@pytest.mark.parametrize("then", STEPS)
def test_an_edit_outlasts_any_other_step_and_refuses_a_replicate(then):
    edits = made_on(STEPS[then](RAW))
    before, _ = outcome(STEPS[then](RAW), edits)
    for step in STEPS.values():
        after, said = outcome(step(RAW), edits)
        assert labels(after, "Manual") == ["No", "Yes", "Yes", "No"] and not said
        for column in ("Start", "End"):
            assert list(numbers(after, column)[1:3]) == list(numbers(before, column)[1:3])
        assert numbers(after, "Area")[1:3] == approx(numbers(before, "Area")[1:3], rel=0.01)
        other, said = outcome(step(chromatograms(TIME, signal(seed=1))), edits)
        assert "Yes" not in labels(other, "Manual") and "not applied" in said[0]


def test_an_area_that_has_moved_is_named():
    edits = made_on(RAW)
    before, _ = outcome(RAW, edits)
    with collect_warnings():
        blurred = chrom.smooth(RAW, method="moving-average", width=0.12)
        log = chrom.edit_log(blurred, edits)
    after, said = outcome(blurred, edits)
    shifts = numbers(after, "Area")[1:3] / numbers(before, "Area")[1:3] - 1
    assert min(abs(shifts)) > 0.02
    assert all(f"moved by {shift:+.1%}" in text for shift, text in zip(shifts, said, strict=True))
    assert ["moved by" in note for note in labels(log, "Note")] == [False, True, True]


def test_a_deleted_peak_that_has_run_into_its_neighbour_is_named():
    edits = made_on(RAW)[:1]
    with collect_warnings():
        blurred = chrom.smooth(RAW, method="moving-average", width=0.4)
        blurred = chrom.smooth(blurred, method="moving-average", width=0.4)
    assert "now counts as part of" in outcome(blurred, edits)[1][0]


def test_an_edit_moves_with_its_peak_when_channels_are_aligned():
    data = chromatograms(TIME, np.c_[signal(1), signal(lag=0.4)])
    aligned = chrom.align_channels(data, delays={"D2": 0.4})
    for then, now, shift in ((data, aligned, -0.4), (aligned, data, 0.4)):
        edits = made_on(then, 1)
        (before, _), (after, said) = outcome(then, edits), outcome(now, edits)
        assert numbers(after, "End")[1:3] == approx(numbers(before, "End")[1:3] + shift)
        assert numbers(after, "Area") == approx(numbers(before, "Area"), rel=0.01) and not said


def test_an_edit_moves_with_its_peak_when_runs_are_warped():
    data = chromatograms(TIME, signal(1), signal(lag=0.1, stretch=1.02))
    edits = made_on(data, 1)
    after, said = outcome(chrom.align_runs(data, method="warp"), edits)
    assert numbers(after, "Area") == approx(numbers(outcome(data, edits)[0], "Area"), rel=0.02)
    assert numbers(after, "End")[1] == approx(5.02, abs=0.005) and not said


@settings(max_examples=20)
@given(st.floats(-1, 1), st.floats(-0.1, 0.1), st.floats(-1, 1))
def test_times_go_to_the_recording_and_back(shift, slope, delay):
    knots = np.array([0.0, 10.0])
    origin = Origin({WHOLE: ""}).delayed({"UV": delay}).warped(knots, shift + slope * knots)
    recorded = origin.as_recorded("UV", TIME)
    assert recorded == approx(TIME + shift + slope * TIME + delay, abs=1e-5)
    assert origin.as_aligned("UV", recorded) == approx(TIME)


@pytest.mark.parametrize("suffix", [".tab", ".csv"])
def test_the_tie_outlasts_saving(tmp_path, suffix):
    data = chromatograms(TIME, signal(), names=["a b=c, é"], channels=["UV 1"])
    chrom.correct_baseline(data).save(path := str(tmp_path / f"saved{suffix}"))
    after, said = outcome(Table(path), made_on(data))
    assert labels(after, "Manual").count("Yes") == 2 and not said


def test_the_tie_outlasts_concatenate():
    other = chromatograms(TIME, signal(1), names=["other"])
    tables = [chrom.correct_baseline(data) for data in (other, RAW)]
    domain = OWConcatenate.merge_domains(_Concatenating(), [table.domain for table in tables])
    after, said = outcome(Table.concatenate([t.transform(domain) for t in tables]), made_on(RAW))
    assert labels(after, "Manual").count("Yes") == 2 and not said


class _Concatenating:
    merge_type, _get_part = OWConcatenate.MergeUnion, OWConcatenate._get_part


def test_other_values_under_the_same_attributes_are_another_injection():
    other = RAW.copy()
    with other.unlocked():
        other.X[:, 0] = signal(seed=1)
    assert "not applied" in outcome(chrom.correct_baseline(other), made_on(RAW))[1][0]


@pytest.mark.parametrize("text", ["", "<[1]>", 7, '<[1e9,"",{}]>', '<[1e9,"",{"":"a"},3]>'])
def test_a_damaged_origin_is_ignored(text):
    data = chromatograms(TIME, signal())
    data.domain["Run"].attributes = dict.fromkeys(data.domain["Run"].attributes, text)
    assert to_runs(data)[0].origin == to_runs(RAW)[0].origin


def test_an_edit_on_a_diode_arrays_mean_outlasts_its_baseline():
    data = chrom.simulate("diode-array").chromatograms
    (trace,) = integrate_traces(data, Options())
    edit = steps.replacement(trace.run, trace.channel, [], [tuple(trace.channel.time[[20, -20]])])
    (step,) = integrate_traces(data, Options(), edits=[edit])[0].steps
    for seed, applied in ((0, 1), (1, 0)):
        other = chrom.correct_baseline(chrom.simulate("diode-array", seed=seed).chromatograms)
        with collect_warnings():
            assert len(integrate_traces(other, Options(), edits=[step.tied])[0].steps) == applied
