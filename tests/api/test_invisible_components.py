"""A component that is measured on another channel is never added to those on the reference."""

import numpy as np
import pytest
from Orange.data import Table
from pytest import approx

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.axis import TIME_AXIS
from orangecontrib.chromatography.tables.chromatograms import to_runs
from orangecontrib.chromatography.tables.columns import labels, numbers

from .test_volume_axis import fractions


@pytest.fixture(scope="module")
def separated():
    simulation = chrom.simulate(
        "calibration",
        peaks=[
            {"name": name, "time": time, "height": height, "width": 0.05}
            for name, time, height in (("A", 1.0, 10), ("B", 3.0, 30), ("C", 3.12, 50))
        ],
        detectors=[
            {"name": "280", "responses": (1, 1, 0), "noise": 0.02},
            {"name": "260", "responses": (0.3, 0.6, 1), "noise": 0.02},
        ],
        runs=[{"name": "a"}],
    )
    found = chrom.separate(
        simulation.chromatograms, reference="280", standards=simulation.standards
    )
    assert labels(found.peaks, "Channel") == ["280", "280", "260"]
    return found


def test_it_has_no_area_percent_and_is_named_when_left_out(separated):
    for peaks in (separated.peaks, chrom.integrate(separated.components)):
        assert numbers(peaks, "Area %") == approx([25, 75, np.nan], abs=0.2, nan_ok=True)
        with pytest.warns(chrom.ChromatographyWarning, match="measured on .*is left out"):
            amounts = chrom.quantify(peaks, method="normalisation").amounts
        assert numbers(amounts, "Amount")[:2] == approx([25, 75], abs=0.2)


def test_the_fractions_that_hold_it_have_no_purity(separated):
    with pytest.warns(chrom.ChromatographyWarning, match="'C' .* on '260'.* no purity"):
        held = chrom.fraction_contents(separated.components, fractions(0.5, 2, 4, axis=TIME_AXIS))
    assert labels(held, "Component") == ["A", "B", "C"]
    assert numbers(held, "Purity of fraction") == approx([100, np.nan, np.nan], nan_ok=True)


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
def test_its_channel_survives_saving(separated, tmp_path):
    separated.components.save(path := str(tmp_path / "a.tab"))
    archive = chrom.write_aia(separated.components, tmp_path / "a.cdf")
    for back in (Table(path), chrom.read(path), chrom.read(archive)):
        assert [channel.measured_on for channel in to_runs(back)[0].channels] == ["", "", "260"]
