"""Each example workflow opens computed, and its numbers are the true ones."""

from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr

from orangecontrib.chromatography import widgets
from orangecontrib.chromatography.tables.columns import labels, numbers
from scripts.make_images import PICTURES
from scripts.make_tutorials import EXAMPLES

from .workflows import TUTORIALS, all_warnings, areas, computed

PAIR = [87.23, 54.74]  # the areas of the published example
SIMULATOR = "Chromatogram Simulator"


def scheme_of(name):
    return ElementTree.parse(TUTORIALS / f"{name}.ows").getroot()


@contextmanager
def opened(name, stated=()):
    """An example that gives no warning, and whose description states these true values."""
    with computed(f"{name}.ows") as workflow:
        assert not all_warnings(workflow)
        assert all(f"{value:g}" in workflow.scheme.description for value in stated)
        yield workflow


def true_areas(workflow, channel):
    table = workflow.tables(SIMULATOR)["True Peaks"]
    return numbers(table, "Area")[np.array(labels(table, "Channel")) == channel]


def within(table, truth, low="Area low", high="Area high"):
    return all(numbers(table, low) < truth) and all(numbers(table, high) > truth)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_has_notes_and_no_pickle(name):
    scheme = scheme_of(name)
    assert {settings.get("format") for settings in scheme.iter("properties")} == {"literal"}
    assert "simulated" in scheme.get("description").lower()
    notes = " ".join(note.text for note in scheme.iter("text"))
    assert "Try" in notes and "simulated" in notes


def test_the_examples_use_every_widget_and_each_is_pictured():
    assert sorted(path.stem for path in TUTORIALS.glob("*.ows")) == list(EXAMPLES)
    modules = {path.stem for path in Path(widgets.__file__).parent.glob("ow*.py")}
    pictured = {
        node.get("qualified_name").split(".")[-2]
        for name, titles in PICTURES.items()
        for node in scheme_of(name).iter("node")
        if node.get("title") in titles.values()
    }
    assert pictured == modules


def test_two_detector_separation():
    with opened("01-two-detector-separation", PAIR) as workflow:
        peaks = workflow.tables("Peak Integrator")["Peaks"]
        assert len(workflow.tables("Spike Filter")["Replaced Points"]) >= 6
    assert labels(peaks, "Run") == ["simulated-mixture-0.65"] * 2
    assert numbers(peaks, "Area") == approx(PAIR, rel=0.02)
    assert within(peaks, PAIR)


def test_noise_and_tanh_fit():
    noise = {}
    with opened("02-noise-and-tanh-fit", PAIR) as workflow:
        for title in ("Point by Point", "After Smoothing", "Tanh Ratio Fit"):
            tables = workflow.tables(title)
            assert numbers(tables["Peaks"], "Area") == approx(PAIR, rel=0.02)
            assert within(tables["Peaks"], PAIR)
            before_the_peaks = numbers(tables["Components"], "Time") < 0.35
            noise[title] = numbers(tables["Components"], "Component 1")[before_the_peaks].std()
    assert noise["Point by Point"] == approx(0.02 * np.hypot(1, 3 / 2) / (3 / 2 - 4 / 3), rel=0.15)
    assert max(noise["After Smoothing"], noise["Tanh Ratio Fit"]) < noise["Point by Point"] / 4


def test_guaranteed_bounds():
    with opened("03-guaranteed-bounds", PAIR) as workflow:
        bounds = workflow.tables("Interval Bounds")["Area Bounds"]
        peaks = workflow.tables("Dual-Channel Separator")["Peaks"]
    assert within(bounds, PAIR, "Area lower bound", "Area upper bound")
    assert numbers(bounds, "Area midpoint") == approx(PAIR, rel=0.02)
    assert within(peaks, PAIR)
    limits = numbers(peaks, "Area high") - numbers(peaks, "Area low")
    assert all(10 * limits < numbers(bounds, "Area half-width"))


def test_diode_array():
    truth = [413.2, 453.9, 119.9]
    with opened("04-diode-array", truth) as workflow:
        assert true_areas(workflow, "270 nm") == approx(truth, abs=0.05)
        assert areas(workflow, "Multi-Channel Separator") == approx(truth, rel=0.005)


def test_detectors_in_series():
    truth = [565.9, 792.2, 452.7]
    with opened("05-detectors-in-series", truth) as workflow:
        assert true_areas(workflow, "UV") == approx(truth, abs=0.05)
        assert areas(workflow, "Dual-Channel Separator") == approx(truth, rel=0.005)
        corrections = workflow.tables("Channel Aligner")["Corrections"]
    assert 60 * numbers(corrections, "Delay") == approx([0, 14], abs=0.05)
    assert 60 * numbers(corrections, "Broadening") == approx([0, 1.6], abs=0.05)


def test_spikes_drift_and_integration():
    truth = [339.5, 707.3, 318.3, 118.8, 445.6]
    with opened("06-spikes-drift-and-integration", truth) as workflow:
        assert true_areas(workflow, "UV") == approx(truth, abs=0.05)
        assert areas(workflow, "Peak Integrator") == approx(truth, rel=0.02)
        replaced = numbers(workflow.tables("Spike Filter")["Replaced Points"], "Time")
    assert 1 + np.sum(np.diff(replaced) > 0.005) == 12  # a spike may be several points wide


def test_manual_integration():
    rider = 6 * 0.025 * 60 * np.sqrt(2 * np.pi)
    with opened("07-manual-integration", [round(rider, 1)]) as workflow:
        assert areas(workflow, "Drop Line")[1] > 1.8 * rider
        edited = workflow.tables("By Hand")["Peaks"]
    assert labels(edited, "Manual") == ["Yes", "Yes", "No"]
    assert 0.9 * rider < numbers(edited, "Area")[1] < rider


def test_multiple_injection():
    a, trace, b = np.sqrt(2 * np.pi) * np.array([12 * 5, 2 * 6, 7 * 7])
    with opened("08-multiple-injection", [round(trace, 1)]) as workflow:
        noise_left = numbers(workflow.tables("Average")["Summary"], "Median standard error")
        average = workflow.tables("Integrate Average")["Peaks"]
        difference = workflow.tables("Integrate Difference")["Peaks"]
    assert noise_left == approx([2 * 2 / np.sqrt(180)], rel=0.05)
    assert numbers(average, "Retention time") == approx([2, 4, 6], abs=0.05)
    assert numbers(average, "Area") == approx([a, trace, b], abs=10)
    assert numbers(difference, "Retention time") == approx([4, 6], abs=0.05)
    assert numbers(difference, "Area") == approx([trace, -0.4 * b], abs=10)


def test_identity_check():
    with opened("09-identity-check") as workflow:
        verdicts = workflow.tables("PCA Identity Check")["Comparison"]
        clusters = labels(workflow.tables("Hierarchical Clustering")["Data"], "Cluster")
        scores = workflow.tables("PCA")["Transformed Data"].X
    assert labels(verdicts, "Identical") == ["Yes"] * 4 + ["No"] * 3
    assert "New peak at 3.7 min" in labels(verdicts, "Reason")[4]
    assert [clusters.index(cluster) for cluster in clusters] == [0, 0, 0, 0, 4, 4, 6]
    from_the_good = np.linalg.norm(scores - scores[:4].mean(axis=0), axis=1)
    assert from_the_good[4:].min() > 10 * from_the_good[:4].max()


def test_calibration():
    truth = [12, 33, 71, 64, 8, 27]
    with opened("10-calibration", truth) as workflow:
        assert set(labels(workflow.tables("Peak Identifier")["Peaks"], "Match")) == {"Confirmed"}
        unknowns = workflow.tables("Quantifier")["Amounts"][-6:]
    assert labels(unknowns, "Run") == ["Unknown A"] * 3 + ["Unknown B"] * 3
    assert labels(unknowns, "Compound") == ["Theobromine", "Theophylline", "Caffeine"] * 2
    assert numbers(unknowns, "Amount") == approx(truth, rel=0.005)


def test_overlap_to_amounts():
    truth = [24, 63, 55, 16, 6, 35]
    with opened("11-overlap-to-amounts", truth) as workflow:
        tables = workflow.tables("Results")
    assert labels(tables["Values"], "Sample")[:3] == ["Lemonade", "Iced tea", "Tonic"]
    assert tables["Values"].X[:3].ravel() == approx(truth, rel=0.02)
    assert labels(tables["Sheet"], "Notes")[:3] == ["", "", "Below range: Sorbate"]


def test_routine_sequence():
    with opened("12-routine-sequence", [96, 210, 90, 40, 710]) as workflow:
        tables = workflow.tables("Results")
    drinks = tables["Values"][:3]
    assert numbers(drinks, "Caffeine") == approx([96, 210, 90], rel=0.025)
    assert numbers(drinks, "Theobromine")[1:] == approx([40, 710], rel=0.025)
    assert labels(tables["Sheet"], "Theophylline (mg/L)")[:3] == ["n.d.", "<LOQ", "n.d."]
    assert set(labels(tables["Sheet"], "Result")) == {"Pass"}


def test_protein_purification():
    centres, widths = np.array([12, 13.2]), np.array([0.45, 0.5])
    truth = np.sqrt(2 * np.pi) * widths * [80, 300]
    with opened("13-protein-purification", truth.round(1)) as workflow:
        tables = workflow.tables("Dual-Channel Separator")
    assert numbers(tables["Peaks"], "Area") == approx(truth, rel=0.01)
    assert within(tables["Peaks"], truth)
    assert numbers(tables["Responses"], "UV 2_260") == approx([1.9, 0.57], rel=0.01)
    held = tables["Fraction Contents"]
    protein = held[np.array(labels(held, "Component")) == "Component 2"][-9:]
    assert labels(protein, "Fraction") == [f"A{k}" for k in range(2, 11)]
    shares = np.diff(ndtr((np.c_[11:15.6:0.5] - centres) / widths), axis=0)
    purity = 100 * (shares * truth)[:, 1] / (shares @ truth)
    assert numbers(protein, "Share of component") == approx(100 * shares[:, 1], abs=0.3)
    assert numbers(protein, "Purity of fraction")[:8] == approx(purity[:8], abs=1)
    assert min(numbers(protein, "Purity of fraction")[4:8]) > 98
    assert sum(numbers(protein, "Share of component")[4:8]) == approx(65, abs=0.7)


def test_molar_mass():
    variances = (np.log(10) * 0.7 * np.array([[0.45], [0.35]])) ** 2
    truth = [[40_000], [25_000]] * np.exp(variances * [-0.5, 0.5])
    with opened("14-molar-mass", truth.round(-1).ravel()) as workflow:
        values = workflow.tables("Results")["Values"][:2]
    assert labels(values, "Sample") == ["Batch A", "Batch B"]
    assert np.c_[numbers(values, "Mn"), numbers(values, "Mw")] == approx(truth, rel=0.005)
    assert labels(values, "Result") == ["Pass", "Pass"]


def test_retention_indices():
    truth = [935, 1030, 1172, 1357]
    with opened("16-retention-indices", truth) as workflow:
        peaks = workflow.tables("Peak Identifier")["Peaks"]
    alkanes, oil = peaks[:8], peaks[-4:]
    assert labels(alkanes, "Compound") == [""] * 8
    assert labels(oil, "Compound") == ["Pinene", "Limonene", "Menthol", "Eugenol"]
    assert numbers(oil, "Retention index") == approx(truth, abs=0.2)


def test_time_bands():
    with opened("15-time-bands", [620, 180, 150, 740]) as workflow:
        values = workflow.tables("Results")["Values"][:2]
    assert numbers(values, "C10-C22") == approx([620, 150], rel=0.01)
    assert numbers(values, "C22-C40") == approx([180, 740], rel=0.01)


def test_migration_time():
    with opened("17-migration-time", [20, 50, 30]) as workflow:
        plain, divided = (workflow.tables(t)["Peaks"] for t in ("As Measured", "Divided by Time"))
    assert numbers(plain, "Area %") == approx(np.array([60, 300, 330]) / 6.9, rel=0.005)
    assert numbers(divided, "Area %") == approx([20, 50, 30], rel=0.005)
