import numpy as np
import pytest
from Orange.data import Table

from orangecontrib.chromatography import ChromatographyError, ChromatographyWarning, fit_tanh_ratio
from orangecontrib.chromatography.api.pair import separate_pair
from orangecontrib.chromatography.tables.columns import labels

from ..helpers import chromatograms
from ..pairs import (
    AREAS,
    RATIOS,
    TIME,
    areas,
    detected,
    example,
    example_profiles,
    example_standards,
    fwhm,
    gaussians,
)


def test_the_default_beats_the_published_error_and_keeps_the_widths():
    found = fit_tanh_ratio(example(seeds=range(30)))
    errors = np.abs(areas(found.peaks).reshape(30, 2) / AREAS - 1)
    assert np.median(errors.max(axis=1)) < 0.0175
    widths = found.peaks.get_column("Half-height width").reshape(30, 2)
    truth = [fwhm(profile) for profile in example_profiles().T]
    assert np.median(np.abs(widths / truth - 1).max(axis=1)) < 0.02
    low, high = (areas(found.peaks, name).reshape(30, 2) for name in ("Area low", "Area high"))
    assert np.mean((low < AREAS) & (high > AREAS)) > 0.9


@pytest.mark.parametrize("fit", ["corrected", "weighted", "published"])
def test_parameters_of_equal_gaussians(fit):
    data = chromatograms(TIME, detected(gaussians(24, 33), (2, 0.5), noise=1e-4))
    parameters = fit_tanh_ratio(data, fit=fit, slopes=2, free_plateaus=True).parameters
    assert labels(parameters, "Parameter") == ["b", "p", "t0", "alpha1", "alpha2"]
    assert parameters.get_column("Value") == pytest.approx([2, -1.5, 28.5, 0.5, 0.5], rel=0.01)
    assert np.all(parameters.get_column("Standard error") > 0)


def test_standards_fix_the_plateaus_and_name_the_components():
    found = fit_tanh_ratio(example(), standards=example_standards())
    assert found.parameters.get_column("Value")[:2] == pytest.approx([4 / 3, 1 / 6], rel=2e-3)
    assert labels(found.parameters, "Status") == ["Fixed", "Fixed", "Fitted", "Fitted"]
    assert labels(found.peaks, "Component") == ["early", "late"]


def test_the_fitted_ratio_separates_alike_after_saving(tmp_path):
    found = fit_tanh_ratio(example(seeds=(0, 1)), channels=("D2", "D1"))
    found.ratio.save(str(tmp_path / "ratio.tab"))
    with pytest.warns(ChromatographyWarning, match="'run 3' has no fitted ratio"):
        again = separate_pair(
            example(seeds=range(3)), fitted_ratio=Table(str(tmp_path / "ratio.tab"))
        )
    assert again.channels == ("D2", "D1")
    assert areas(again.peaks) == pytest.approx(areas(found.peaks), rel=1e-4)
    assert areas(again.peaks)[:2] == pytest.approx(AREAS * RATIOS, rel=0.02)


@pytest.mark.parametrize("options", [{"slopes": 3}, {"fit": "best"}])
def test_bad_options_are_refused(options):
    with pytest.raises(ChromatographyError, match="Choose one of"):
        fit_tanh_ratio(example(), **options)
