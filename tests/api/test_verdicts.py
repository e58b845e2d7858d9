"""Sequences in which something ordinary went wrong: nothing passes that was not checked."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from Orange.data import Table
from pytest import approx

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.quantitation.acceptance import Check
from orangecontrib.chromatography.core.quantitation.doubts import Doubt, doubts_text, read_doubts
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.columns import (
    category_column,
    labels,
    numbers,
    text_column,
)
from orangecontrib.chromatography.tables.peaks import PeakRow, peak_table

from ..helpers import chromatograms
from ..mishaps import AT_MOST_5, LEVELS, Sequence, found
from ..peak_tables import component_peaks, peak, typed


def test_a_sound_sequence_passes_with_no_warning():
    runs = {"Blank": {"Solvent": 9}, "QC": {"A": 8}, "Cola": {"A": 3}, "Water": {"Solvent": 9}}
    runs |= {"Tea rep 1": {"A": 4}, "Tea rep 2": {"A": 4}}
    limits = {"qc_recovery": (95, 105), "standard_recovery": (95, 105), "max_rsd": 2}
    done = Sequence(runs, levels=LEVELS | {"QC": 8}).judge(
        ranges={"A": (None, 5)}, min_r_squared=0.999, max_blank=20, **limits
    )
    assert done.summary.passed and not done.warnings
    assert [done.cell(name, "Result") for name in ("Cola", "Water", "Tea")] == ["Pass"] * 3
    assert done.cell("Water") == "n.d." and not any(labels(done.summary.sheet, "Notes"))


@pytest.mark.parametrize(
    ("peaks", "end", "word", "reason"),
    [
        ([found(1.0, 50)], 2.0, "not recorded", "the run ends at 2 min"),
        ([], 2.0, "not recorded", "the run ends at 2 min"),
        ([found(3.18, 150)], 8.0, "shifted?", "is at 3.18 min"),
        ([found(3.0, 0.05, sn=3), found(3.2, 150)], 8.0, "shifted?", "is at 3.2 min"),
        ([found(2.4, 2000, start=2.3, end=3.2)], 8.0, "covered", "from 2.3 to 3.2 min"),
    ],
)
def test_nd_needs_a_recorded_and_empty_window(peaks, end, word, reason):
    done = Sequence({"Cola": peaks}, ends={"Cola": end}).judge(**AT_MOST_5)
    assert (done.cell("Cola"), done.cell("Cola", "Result")) == (word, "Undecided")
    assert reason in done.cell("Cola", "Notes") and reason in done.warnings


def test_a_neighbour_that_is_small_or_known_leaves_the_window_empty():
    neighbour = found(3.2, 150)
    runs = {"small": [found(2.8, 2)], "known": [neighbour], "both": [found(3.0, 30), neighbour]}
    done = Sequence(runs).judge(**AT_MOST_5)
    assert done.summary.passed and done.cell("small") == done.cell("known") == "n.d."


def test_an_overloaded_peak_that_took_its_neighbours_name_covers_its_own_window():
    wide = found(2.6, 3000, start=2.55, end=3.1, fwhm=0.25, symmetry=5.0)
    sequence = Sequence({"Cola": [wide]}, library={"B": 2.6, "A": 3.0})
    assert sequence.judge(**AT_MOST_5).cell("Cola") == "covered"


def test_the_chromatograms_show_a_peak_that_was_not_integrated_and_a_lost_channel():
    time, random = np.linspace(0, 5, 1500), np.random.default_rng(0)
    heights = {"s1": 10, "s2": 20, "s3": 40, "deleted": 30, "empty": 0, "lost": 30}
    signals = [np.outer(h * gaussian(time, 3, 0.04), [1, 1]) for h in heights.values()]
    signals = [signal + random.normal(0, 0.01, signal.shape) for signal in signals]
    signals[-1][:, 0] = np.nan
    data = chromatograms(time, *signals, names=list(heights))
    peaks = chrom.integrate(data, edits=[chrom.PeakEdit("deleted", "D1", remove=[(2, 4)])])
    library = typed(Compound=["A"], Retention_time=[3.0], Channel=["D1"])
    known = typed(Run=["s1", "s2", "s3"], A=[1, 2, 4])
    with pytest.warns(chrom.ChromatographyWarning, match="'deleted' has a peak .* not integrated"):
        for table, more in (
            (chrom.identify(peaks, library, data=data), {}),
            (peaks, {"data": data}),
        ):
            amounts = chrom.quantify(table, known, channel="D1", **more).amounts
            assert labels(amounts, "Reported")[3:] == ["not integrated", "n.d.", "not recorded"]
    listed = chrom.sample_list(data, table=known).table
    with pytest.warns(chrom.ChromatographyWarning, match="lacks the channel"):
        assert (
            labels(chrom.quantify(peaks, listed, channel="D1").amounts, "Flag")[5] == "Not recorded"
        )


def test_the_internal_standard_must_be_there_and_of_its_usual_area():
    runs = {"none": {"Solvent": 9}, "fifth": {"A": 0.5, "IS": 1}, "clean": {"IS": 4}, "Blank": {}}
    sequence = Sequence(runs, internal=True)
    done = sequence.judge(**AT_MOST_5, max_blank=20)
    assert [done.cell(run) for run in runs] == ["no IS", "2.500*", "n.d.", "n.d."]
    assert [done.cell(run, "Result") for run in runs] == ["Undecided"] * 2 + ["Pass"] * 2
    assert "20% of that in the standards" in done.cell("fifth", "Notes")
    wider = sequence.judge({"internal_standard_limits": (10, None)}, **AT_MOST_5)
    assert wider.cell("fifth", "Result") == "Pass"


def test_a_clipped_peak_has_no_upper_limit_and_a_manual_one_has_a_mark():
    runs = {"cut": [found(3.0, 40, clipped=True)], "drawn": [found(3.0, 40, manual=True)]}
    done = Sequence(runs).judge(**AT_MOST_5)
    assert np.isnan(done.of("cut", "Amount high")) and done.of("cut", "Amount low") < 4
    assert [done.cell(run)[-1] + done.cell(run, "Result") for run in runs] == [
        "*Undecided",
        "†Pass",
    ]
    assert (done.of("drawn", "Manual"), done.of("drawn", "Flag")) == ("Yes", "OK")


def test_a_clipped_peak_puts_the_other_percentages_in_doubt():
    rows = [PeakRow("x", "UV", peak(1.0, 90, clipped=True)), PeakRow("x", "UV", peak(2.0, 10))]
    amounts = chrom.quantify(peak_table(rows)).amounts
    assert labels(amounts, "Flag") == ["Clipped peak", "Doubtful total"]


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
@pytest.mark.parametrize("identified", [False, True])
def test_a_separators_doubts_reach_the_amounts(identified):
    areas = {"s1": (10, 1), "s2": (20, 1), "s3": (40, 1), "x": (22, 1), "y": (9, 30), "z": (0.1, 1)}
    rows = [PeakRow(run, "UV", peak(5.0, *area)) for run, area in areas.items()]
    metas = [
        category_column("Component", ["A"] * 6),
        category_column("Purity", ["Doubtful" if run == "x" else "Pure" for run in areas]),
        text_column("Caveat", ["Unexplained signal" * (run == "x") for run in areas]),
    ]
    peaks = peak_table(rows, metas=metas)
    peaks = chrom.identify(peaks, chrom.build_library(peaks)) if identified else peaks
    amounts = chrom.quantify(peaks, typed(Run=["s1", "s2", "s3"], A=[1, 2, 4])).amounts
    assert labels(amounts, "Flag")[3:] == ["Doubtful component", "Unresolved", "Not detected"]
    assert labels(amounts, "Doubts")[3] == "Doubtful component: unexplained signal"


def test_a_component_that_was_integrated_keeps_the_doubt_in_its_limits():
    peaks = component_peaks({"x": {"a": (50, 20), "b": (50, 1)}}, {"a": 5.0, "b": 6.0})
    assert labels(chrom.quantify(peaks).amounts, "Flag") == ["Doubtful component", "Doubtful total"]


def test_a_fault_of_the_curve_goes_to_the_amounts_that_it_changes():
    top = {"STD5": [found(3.0, 140, clipped=True)]}
    done = Sequence(top | {"Cola": {"A": 4}}).judge(ranges={"A": (1, 10)})
    assert done.cell("Cola") == "<LOQ*" and not done.summary.passed
    assert "rests on 'STD5' (Clipped peak)" in done.of("Cola", "Doubts")
    bent = {f"STD{k}": {"A": x * (1 - 0.0075 * x)} for k, x in LEVELS.items()}
    done = Sequence(bent | {"low": {"A": 6}, "high": {"A": 13}}).judge({"loq": "auto"})
    assert "bends" in done.warnings  # the line misreads 6.3 by 6%, and 14.6 by 3%
    assert (done.of("low", "Flag"), done.of("high", "Flag")) == ("Doubtful curve", "OK")


def test_doubts_survive_a_file_and_any_name(tmp_path):
    doubts = Doubt("Drift", "'a | b: c' falls"), Doubt("Clipped peak"), Doubt("Integrated by hand")
    assert read_doubts(doubts_text(doubts)) == doubts
    done = Sequence({"x": [found(3.18, 150)], "y": [found(3.0, 40, manual=True)]}).judge()
    done.result.amounts.save(path := str(tmp_path / "amounts.tab"))
    assert str(chrom.summarize(Table(path)).sheet.metas) == str(done.summary.sheet.metas)


@pytest.mark.parametrize("name", ["Solvent extract", "Ref 4711", "Check valve rinse", "Std Cola"])
def test_a_word_in_a_name_excuses_no_sample_until_it_is_confirmed(name):
    done = Sequence({"Cola": {"A": 3}, name: {"A": 15}}).judge(**AT_MOST_5)
    assert not done.summary.passed and f"'{name}' would not pass as a sample" in done.warnings
    assert done.cell(name, "Notes") == "Confirm the proposed type: A"
    assert done.cell("Cola", "Result") == "Pass"
    confirmed = Sequence({"Cola": {"A": 3}, name: {"A": 15}}, confirm=True)
    assert confirmed.judge(**AT_MOST_5).summary.passed


def test_proposed_replicates_must_pass_each_by_itself_until_confirmed():
    runs, limits = {"Lot 2024-01": {"A": 8}, "Lot 2024-02": {"A": 12}}, {"ranges": {"A": (9, 11)}}
    assert Sequence(runs).judge(**limits).cell("Lot 2024", "Result") == "Undecided"
    assert Sequence(runs, confirm=True).judge(**limits).cell("Lot 2024", "Result") == "Pass"


@pytest.mark.parametrize("names", [("Cola rep 4", "Cola rep 7"), ("Lot7-2", "Lot7-3")])
def test_replicates_are_compared_though_the_first_is_missing(names):
    done = Sequence({names[0]: {"A": 3}, names[1]: {"A": 6}}).judge(max_rsd=2)
    assert done.summary.verdict.startswith("Fail")


@pytest.mark.parametrize(
    ("runs", "options", "limit", "reason"),
    [
        (
            {"QC 1": {"A": 3}, "QC 2": {"A": 7}},
            {"levels": LEVELS | {"QC 1": 3}},
            "qc",
            "not entered",
        ),
        ({"QC 1": {"A": 3}}, {"levels": LEVELS | {"QC 1": 3, "QC 2": 7}}, "qc", "No data"),
        (
            {"QC rep 1": {"A": 3}},
            {"levels": LEVELS | {"QC": 3}, "unread": ["QC rep 2.csv"]},
            "qc",
            "No data",
        ),
        ({"QC 1": {"A": 3}}, {"table": typed(Run=["QC 1", "QC 2"], A=[3, 7])}, "qc", "No data"),
        ({"STD6": {"A": 15}}, {}, "standard", "not entered"),
    ],
)
def test_a_recovery_that_could_not_be_checked_is_undecided(runs, options, limit, reason):
    done = Sequence(runs | {"Cola": {"A": 3}}, **options).judge(**{f"{limit}_recovery": (90, 110)})
    assert done.cell("Cola", "Result") == "Sequence undecided"
    assert reason in labels(done.summary.checks, "Reason")[0]


def test_a_curve_or_a_resolution_that_is_not_there_is_undecided():
    flat = {f"STD{k}": {"A": x, "IS": 5} for k, x in LEVELS.items()}
    sequence = Sequence(flat | {"Cola": {"A": 3, "IS": 4}}, library={"A": 3.0, "IS": 6.0})
    assert sequence.judge(min_r_squared=0.99).summary.passed  # only named, so listed by area
    assert sequence.judge().cell("Cola", "IS") == "area 40.00"
    assert sequence.judge(ranges={"IS": (None, 99)}).cell("Cola", "Result") == "Undecided"
    misspelt = sequence.judge(ranges={"A": (None, 5), "B": (None, 5)})
    assert misspelt.cell("Cola", "Result") == "Sequence undecided"
    failed = Sequence({"Cola": {"A": 3}}, library={"A": 3.0, "IS": 6.0}, amounts={"IS": LEVELS})
    assert (
        labels(failed.judge(min_r_squared=0.99).summary.checks, "Reason")[0] == "It has no curve."
    )
    assert not Sequence({"STD6": {"A": 15}}).judge(min_r_squared=0.99).summary.passed
    assert Sequence({}).judge(min_resolution=2).summary.verdict.startswith("Undecided: 5 of 5")


def test_r_squared_through_zero_is_judged_about_the_mean():
    x, y = np.arange(8.0, 13), np.array([8.4, 8.8, 10.3, 10.7, 11.8])
    runs = {f"STD{k + 1}": {"A": amount} for k, amount in enumerate(y)}
    sequence = Sequence(runs, levels=dict(zip("12345", x, strict=True)))
    checks = sequence.judge({"curve": "through zero"}, min_r_squared=0.999).summary.checks
    expected = 1 - np.sum((y - x * (x @ y) / (x @ x)) ** 2) / np.sum((y - y.mean()) ** 2)
    assert numbers(checks, "Value") == approx([expected]) and labels(checks, "Result") == ["Fail"]


def test_a_figure_on_its_limit_passes():
    assert Check("Amount", (-np.inf, 0.3), value=0.1 + 0.2).verdict == "Pass"
    assert Check("Amount", (0.8, 1), value=0.1 + 0.7).verdict == "Pass"
    assert Check("Amount", (0, 0.3), value=0.3 + 1e-9).verdict == "Fail"


def test_values_can_hold_zero_or_half_the_limit_but_never_an_unknown_amount():
    runs = {"none": {}, "low": {"A": 0.6}, "lost": [found(3.18, 150)], "x": {"A": 4}}
    summary = Sequence(runs).judge({"by_compound": {"A": {"reporting_limit": 0.8}}}).summary
    assert summary.filled_values("half").X[:4, 0] == approx(
        [0, 0.4, np.nan, 4], abs=0.02, nan_ok=True
    )
    assert summary.filled_values("zero").X[:2, 0].tolist() == [0, 0]
    assert np.isnan(summary.filled_values("missing").X[:3, 0]).all()


MISHAPS = [
    "none",
    "short",
    "shifted",
    "overloaded",
    "clipped",
    "lost",
    "name",
    "lot",
    "forgotten",
    "misspelt",
    "volume",
    "spike",
]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from(MISHAPS), st.floats(0.3, 3.9) | st.floats(13, 60)),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(["none", "clipped", "wrong", "drift"]),
    st.booleans(),
    st.sampled_from([(6, 10), (None, 10)]),
)
def test_no_sample_far_outside_its_range_ever_passes(samples, of_standards, internal, limits):
    runs, ends, volumes, listed, outside = {}, {}, {}, {}, []
    for k, (mishap, true) in enumerate(samples):
        name, area, spike = f"Juice {'abcd'[k] * 6}", 10 * true, 50
        own = [found(3.0, area)]
        if mishap == "short":
            own, spike, ends[name] = [], 0, 2.5
        elif mishap == "shifted":
            own = [found(3.2, area)]
        elif mishap == "overloaded":
            own = [found(2.5, area, start=2.4, end=3.1)]
        elif mishap == "clipped":
            own = [found(3.0, min(area, 80), clipped=area > 80)]
        elif mishap == "lost" and internal:
            own, spike = [], 0
        elif mishap == "spike":
            spike = 50 * true / 8 if not 4 < true < 13 else 50
        elif mishap == "name":
            name = f"Solvent {name}"
        elif mishap == "lot":
            name, runs[f"Lot {k}-1"] = f"Lot {k}-2", {"A": max(16 - true, 1), "IS": 5}
        elif mishap == "forgotten":
            runs[f"{name} rep 1"], listed[f"{name} rep 1"] = {"A": 1, "IS": 5}, true / 8
            name, own = f"{name} rep 2", [found(3.0, 80)]
        elif mishap == "misspelt":
            own, listed[name.replace("Juice", "Jiuce")] = [found(3.0, 80)], true / 8
        elif mishap == "volume":
            own, spike, volumes[name] = [found(3.0, 80)], 400 / true, 80 / true
        runs[name] = own + [found(6.0, spike)] * (spike > 0 and internal)
        outside += [name] * (true > 10 or limits[0] is not None)
    if of_standards == "drift":
        runs |= {f"STD{k}-2": {"A": 3 * x, "IS": 5} for k, x in LEVELS.items()}
    elif of_standards != "none":
        top = found(3.0, 100, clipped=True) if of_standards == "clipped" else found(3.0, 400)
        runs["STD5"] = [top, found(6.0, 50)]
    table = typed(Run=list(listed), Dilution=list(listed.values())) if listed else None
    sequence = Sequence(runs, internal=internal, ends=ends, volumes=volumes, table=table)
    for average in (True, False):
        summary = sequence.judge(ranges={"A": limits}, average=average).summary
        results = zip(summary.rows, labels(summary.sheet, "Result"), strict=True)
        assert not {run for row, result in results if result == "Pass" for run in row.runs} & {
            *outside
        }
        assert not (outside and summary.passed)


def test_nd_means_no_less_than_a_standard_that_was_missed():
    sequence = Sequence({"STD1": {"Solvent": 9}, "Cola": {"Solvent": 9}})
    assert sequence.judge(ranges={"A": (None, 3)}).cell("Cola", "Result") == "Pass"
    done = sequence.judge(ranges={"A": (None, 1.5)})
    assert done.cell("Cola", "Result") == "Undecided"
    assert "only known to be under 2" in done.cell("Cola", "Notes")


def test_a_hump_in_the_window_is_not_the_compound():
    runs = {
        name: [replace(found(3.0, area), height=area / 6 / widening)]
        for name, area, widening in [("hump", 40, 5), ("broad", 40, 2), ("ripple", 0.02, 5)]
    }
    done = Sequence(runs).judge(**AT_MOST_5)
    assert [done.cell(run, "Result") for run in runs] == ["Undecided", "Pass", "Pass"]
    assert "5 times as wide" in done.cell("hump", "Notes")


def test_numbered_injections_of_a_named_qc_have_its_amount():
    runs = {"QC mid-1": {"A": 8}, "Cola": {"A": 4}, "QC mid-2": {"A": 6.4}}
    done = Sequence(runs, levels=LEVELS | {"QC mid": 8}).judge(**AT_MOST_5)
    assert done.of("QC mid-2", "Recovery") == approx(80, abs=0.1)
    assert done.cell("Cola", "Result") == "Undecided" and "falls by 20%" in done.warnings


def test_half_of_a_split_peak_does_not_pass():
    runs = {
        "split": [found(2.955, 35), found(3.04, 40)],
        "beside": [found(3.0, 40), found(3.1, 35)],
    }
    done = Sequence(runs).judge(**AT_MOST_5)
    assert [done.cell(run, "Result") for run in runs] == ["Undecided", "Pass"]
    assert "may be split" in done.cell("split", "Notes")


def test_an_amount_of_internal_standard_makes_no_standard():
    listed = typed(Run=["Cola"], IS=[10])
    amounts = {"IS": dict.fromkeys(LEVELS, 5)}
    runs = {"Cola": {"A": 8, "IS": 10}}
    done = Sequence(runs, internal=True, amounts=amounts, table=listed).judge(**AT_MOST_5)
    assert done.cell("Cola", "Result") == "Fail" and done.of("Cola") == approx(8, abs=0.01)


def test_standards_of_the_same_name_from_another_folder_have_its_level():
    later = {f"STD{k} (2)": {"A": 0.88 * x} for k, x in LEVELS.items()}
    done = Sequence({"Cola": {"A": 4}} | later).judge(**AT_MOST_5)
    assert "falls by 12%" in done.warnings and done.cell("Cola", "Result") == "Undecided"
