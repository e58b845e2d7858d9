"""The answers in doc/teaching.md, by making each exercise's change to its example."""

import numpy as np
from pytest import approx

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.cli.workflow import Workflow
from orangecontrib.chromatography.tables.columns import labels, numbers

from .workflows import TUTORIALS, all_warnings, areas, computed

INTEGRATOR, SEPARATOR = "Peak Integrator", "Dual-Channel Separator"


def exercise(number, title=None, *, feeds=(), **settings):
    (path,) = TUTORIALS.glob(f"{number:02}-*.ows")
    return computed(path, {title: settings} if title else None, feeds)


def warns(workflow, text):
    return any(text in warning for warning in all_warnings(workflow))


def test_1a_a_drop_line_gives_the_second_peak_too_much():
    with exercise(1, feeds=[(INTEGRATOR, "Chromatograms", "Spike Filter")]) as workflow:
        assert areas(workflow, INTEGRATOR)[2:] == approx([76, 66], abs=1)


def test_1b_the_ratios_are_found_without_standards():
    with exercise(1, feeds=[(SEPARATOR, "Standards", None)]) as workflow:
        responses = workflow.tables(SEPARATOR)["Responses"]
        assert areas(workflow, INTEGRATOR) == approx([87.23, 54.74], rel=0.01)
    assert numbers(responses, "Detector 1") == approx([1.333, 1.5], abs=0.002)


def test_2_close_ratios_multiply_noise_and_errors():
    with exercise(2, "Point by Point", ratio_b=1.52) as workflow:
        right = workflow.tables("After Smoothing")["Peaks"]
        wrong = areas(workflow, "Point by Point")[1]
    assert numbers(right, "Noise gain")[0] == approx(np.hypot(9, 6), abs=0.05)
    assert wrong == approx(54.74 * 0.167 / 0.187, abs=1)
    assert wrong / numbers(right, "Area")[1] == approx(0.167 / 0.187, abs=0.01)


def test_3_bounds_follow_the_window_and_the_limits():
    def half_widths(**settings):
        with exercise(3, "Interval Bounds", **settings) as workflow:
            bounds = workflow.tables("Interval Bounds")["Area Bounds"]
            span = np.ptp(numbers(workflow.tables("Interval Bounds")["Point Bounds"], "Time"))
            return numbers(bounds, "Area half-width"), warns(workflow, "may not hold"), span

    saved, *_ = half_widths()
    whole, _, span = half_widths(time_window=None)
    halved, warned, _ = half_widths(first_limit=2.0, second_limit=2.0)
    assert span == approx(1.9, abs=0.1)
    assert whole / saved == approx(span / 1.2, rel=0.05)
    assert halved / saved == approx(0.5, rel=0.1) and warned


def test_4_too_few_components_show():
    with exercise(4, "Multi-Channel Separator", component_count=2) as workflow:
        tables = workflow.tables("Multi-Channel Separator")
        assert warns(workflow, "more components")
    assert labels(tables["Peaks"], "Purity") == ["Doubtful"] * 2
    assert np.nanmax(np.abs(tables["Residuals"].X)) > 20 * 0.05


def test_5_a_second_of_delay_spoils_only_the_overlap():
    typed = {"RI": [13.0, 1.6, 0.0]}
    with exercise(5, "Channel Aligner", source="typed", typed=typed) as workflow:
        assert areas(workflow, SEPARATOR) == approx([565.9, 830, 420], rel=0.015)
        assert warns(workflow, "misaligned")


def test_6_ways_to_part_fused_peaks():
    errors = {}
    for way in ("emg", "drop", "valley"):
        with exercise(6, INTEGRATOR, fused=way) as workflow:
            errors[way] = areas(workflow, INTEGRATOR)[1:3] / [707.3, 318.3] - 1
    assert max(abs(errors["emg"])) < 0.003 < max(abs(errors["drop"])) < 0.02
    assert errors["valley"] == approx([-0.07, -0.14], abs=0.01)


def test_7_straight_lines_cut_into_a_rider():
    with exercise(7) as workflow:
        assert areas(workflow, "Drop Line")[1] == approx(49, abs=2)
    with exercise(7, "Drop Line", fused="tangent") as workflow:
        assert all(20.5 < areas(workflow, title)[1] < 22.5 for title in ("Drop Line", "By Hand"))


def test_8_periods_and_ordinary_injections():
    def noise_and_time(**settings):
        with exercise(8, "One Sample", **settings) as workflow:
            factor = numbers(workflow.tables("Average")["Summary"], "Noise factor")[0]
            return factor, numbers(workflow.tables("One Sample")["Figures"], "Total time")[0]

    assert noise_and_time(periods=4)[0] == approx(1 / np.sqrt(180), rel=0.01)
    assert noise_and_time(kind="regular", periods=2) == approx((1 / np.sqrt(2), 17.8))


def test_9_the_published_check_fails_good_batches():
    with exercise(9, "PCA Identity Check", method="published") as workflow:
        verdicts = workflow.tables("PCA Identity Check")["Comparison"]
    assert labels(verdicts, "Identical") == ["No"] * 7


def test_10a_an_amount_beyond_the_standards_is_flagged():
    with exercise(10, "Quantifier", excluded=[("Standard 100", "Theobromine")]) as workflow:
        unknowns = workflow.tables("Quantifier")["Amounts"][-6:]
    assert labels(unknowns, "Flag") == ["OK", "OK", "OK", "Above range", "OK", "OK"]
    assert numbers(unknowns, "Amount")[3] == approx(64, rel=0.005)


def test_10b_a_wrong_ratio_takes_the_name_away():
    with Workflow(TUTORIALS / "10-calibration.ows") as workflow:
        entries = workflow.nodes["Peak Identifier"].properties["entries"]
    entries[2]["responses"]["254 nm"] = 0.7
    with exercise(10, "Peak Identifier", entries=entries) as workflow:
        matches = labels(workflow.tables("Peak Identifier")["Peaks"], "Match")
        assert warns(workflow, "'Caffeine' could not be calibrated")
    assert matches == ["Confirmed", "Confirmed", "Unknown", "Not detected"] * 7


def test_11_an_integrator_sees_one_peak_in_each_mixture():
    with exercise(11) as workflow:
        peaks = chrom.integrate(workflow.tables("Mixtures")["Chromatograms"], reference="240 nm")
    assert labels(peaks, "Run").count("Lemonade") == 1


def test_12a_only_the_tea_is_out_of_range():
    with exercise(12, "Results", ranges={"Caffeine": [None, 150.0]}) as workflow:
        sheet = workflow.tables("Results")["Sheet"]
    assert labels(sheet, "Result")[:3] == ["Pass", "Fail", "Pass"]


def test_12b_a_failed_qc_takes_every_sample_with_it():
    with Workflow(TUTORIALS / "12-routine-sequence.ows") as workflow:
        amounts = workflow.nodes["Sample List"].properties["amounts"]
    amounts["Caffeine"]["QC low"] = 18.0
    with exercise(12, "Sample List", amounts=amounts) as workflow:
        tables = workflow.tables("Results")
    assert labels(tables["Sheet"], "Result")[:4] == ["Sequence fails"] * 3 + ["Fail"]
    assert numbers(tables["Checks"], "Value")[0] == approx(100 * 15 / 18, abs=2)


def test_13_a_wider_pool_trades_purity_for_yield():
    with exercise(13) as workflow:
        held = workflow.tables(SEPARATOR)["Fraction Contents"]
    is_protein = np.array(labels(held, "Component")) == "Component 2"
    for first, share, purity in ((6, 65, 99.5), (5, 92, 96.6)):
        pooled = np.isin(labels(held, "Fraction"), [f"A{k}" for k in range(first, 10)])
        area, protein = numbers(held, "Area"), pooled & is_protein
        assert numbers(held, "Share of component")[protein].sum() == approx(share, abs=0.7)
        assert 100 * area[protein].sum() / area[pooled].sum() == approx(purity, abs=0.2)


def test_1_dragged_ratios_keep_their_substances_and_take_the_blame():
    with computed("01-two-detector-separation.ows") as workflow:
        separator = workflow.widget("Dual-Channel Separator")
        for line, ratio in (0, 1.36), (1, 1.47), (0, 1.37):
            separator.drag_ratio(line, ratio)
            workflow.run()
            assert separator.group.names == ("A", "B")
        assert (separator.ratio_a, separator.ratio_b) == approx((1.37, 1.47))
        said = workflow.warnings("Dual-Channel Separator")
    assert "typed ratios" in said[0] and "more components" not in " ".join(said)
