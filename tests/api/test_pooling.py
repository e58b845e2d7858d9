import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import ndtr

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.axis import TIME_AXIS, VOLUME_AXIS
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.recording import FRACTION, Mark, Recording
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.recordings import fractions_table

X = np.linspace(0, 24, 2401)
CENTRES, WIDTH, AREAS = np.array([8.0, 13.0]), 0.5, np.array([100.0, 400.0])
CURVES = AREAS * np.exp(-0.5 * ((X[:, None] - CENTRES) / WIDTH) ** 2) / WIDTH / np.sqrt(2 * np.pi)
# Tubes of 0.5 mL, with 10 to 11 mL sent to waste.
STARTS = np.r_[6:10:0.5, 11:16:0.5]
TUBES = [Mark(FRACTION, x, x + 0.5, f"A{k}") for k, x in enumerate(STARTS, 1)]


def purification(separated=False, axis=VOLUME_AXIS, top=np.inf, unit="mAU", span=slice(None)):
    noise = np.random.default_rng(0).normal(0, 0.02, len(X))
    signal = np.minimum(CURVES.sum(axis=1) + 5 + 0.2 * X + noise, top)
    channels = [Channel("Cond", X, 20 + noise, "mS/cm"), Channel("UV 280", X, signal, unit)]
    if separated:
        pairs = zip("ab", CURVES[span].T, strict=True)
        channels = [Channel(name, X[span], y, unit, component=True) for name, y in pairs]
    fractions = fractions_table([Recording(channels, "run", axis=axis, marks=TUBES)])
    return from_runs([Run("run", tuple(channels), axis)], "Data"), fractions


def held(first, last):
    starts = STARTS[first - 1 : last, None]
    return (ndtr((starts + 0.5 - CENTRES) / WIDTH) - ndtr((starts - CENTRES) / WIDTH)).sum(axis=0)


@settings(max_examples=20, deadline=None)
@given(st.integers(1, 11), st.integers(12, 18))
def test_a_pool_of_gaussians(first, last):
    options = {"product": "b", "extinction": 1.25, "path_length": 0.2}
    table = chrom.pool_fractions(*purification(True), f"A{last}", f"A{first}", **options).table
    areas, volume = held(first, last) * AREAS, 0.5 * (last - first + 1)
    assert numbers(table, "Pool volume")[0] == approx(volume)
    assert numbers(table, "Yield")[0] == approx(100 * held(first, last)[1], abs=0.01)
    assert numbers(table, "Share of pool")[0] == approx(100 * areas[1] / areas.sum(), abs=0.01)
    assert numbers(table, "Mass")[0] == approx(areas[1] / 250, rel=1e-3)
    assert numbers(table, "Concentration")[0] == approx(areas[1] / 250 / volume, rel=1e-3)
    assert np.isnan(numbers(table, "Mass")[1:]).all()


def test_measured_peaks_count_above_their_baseline():
    table = chrom.pool_fractions(*purification(), "A5", "A12").table
    assert labels(table, "Component") == ["Peak at 13 mL", "Peak at 8 mL"]
    assert numbers(table, "Area") == approx((held(5, 12) * AREAS)[::-1], rel=0.005)


def test_the_first_pool_is_the_middle_of_the_largest_component():
    tubes = chrom.pool_fractions(*purification()).tubes
    assert (tubes[0].start, tubes[-1].end) == (12, 14)  # 13 ± 1.645 SD, in whole tubes
    assert chrom.pool_fractions(*purification(), "A17").tubes == [TUBES[16]]


@pytest.mark.parametrize(
    ("options", "text", "missing"),
    [
        ({"axis": TIME_AXIS}, "flow rate", "Mass"),
        ({"unit": "mV"}, "AU or mAU", "Mass"),
        ({"top": 200}, "saturated", ""),
        ({"separated": True, "span": slice(1100, None)}, "reaches beyond", "Share of pool"),
    ],
)
def test_what_cannot_be_known_is_said(options, text, missing):
    with pytest.warns(chrom.ChromatographyWarning, match=text):
        pool = chrom.pool_fractions(
            *purification(**options), "A5", "A14", extinction=1, path_length=1
        )
    assert not missing or np.isnan(numbers(pool.table, missing)).all()


def test_an_unknown_fraction_is_refused():
    with pytest.raises(chrom.ChromatographyError, match="no fraction 'B1'. Choose among 'A1'"):
        chrom.pool_fractions(*purification(), "B1", "A2")
