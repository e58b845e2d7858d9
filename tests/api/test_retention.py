import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.retention import read_ladder
from orangecontrib.chromatography.core.retention import Ladder, find_series

from ..helpers import corpus
from ..ladders import elution_times, ladder_peaks
from ..peak_tables import peaks_of, typed

pytestmark = pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")
CARBONS = np.arange(9, 21)
TIMES = elution_times(CARBONS)


def at(*times):
    return peaks_of({"sample": [(time, 10) for time in times]})


def alkane_run(times, *others):
    return peaks_of({"alkanes": [(1.2, 5000), *((time, 10) for time in times), *others]})


def test_a_programmed_index_is_linear_between_its_alkanes_and_missing_outside():
    ladder = typed(Alkane=["C12", "n-C10", "C11H24"], RT=[9.0, 4.0, 6.0])
    with pytest.warns(chrom.ChromatographyWarning, match=r"covers 4 to 9 min.*\(2 here\)"):
        found = chrom.retention_indices(at(3, 4, 4.5, 8, 9, 9.1), ladder)
    expected = [np.nan, 1000, 1025, 1100 + 200 / 3, 1200, np.nan]
    np.testing.assert_allclose(found.get_column("Retention index"), expected)
    notes = list(found.get_column("Index note"))
    assert notes == ["Before the ladder", "", "", "", "", "After the ladder"]


@pytest.mark.parametrize("dead_time", [None, 1.5])
def test_kovats_index_is_exact_for_a_logarithmic_series(dead_time):
    def time(index):
        return 1.5 + 0.4 * 1.9 ** (np.asarray(index) / 100 - 7)

    ladder = typed(Carbons=[7, 8, 9, 10, 11], Time=time([700, 800, 900, 1000, 1100]))
    peaks = at(*time([733, 1050]))
    found = chrom.retention_indices(peaks, ladder, isothermal=True, dead_time=dead_time)
    assert found.get_column("Retention index") == pytest.approx([733, 1050], abs=0.01)
    with pytest.warns(chrom.ChromatographyWarning, match="like that of an isothermal run"):
        chrom.retention_indices(peaks, ladder)


def test_kovats_index_of_a_programmed_ladder_is_doubted():
    with pytest.warns(chrom.ChromatographyWarning, match="like that of a programmed run"):
        read_ladder(typed(Carbons=CARBONS, Time=TIMES), isothermal=True)


def test_a_lacking_alkane_keeps_the_count_and_flags_its_gap():
    ladder = alkane_run(np.delete(TIMES, 5), (TIMES[2] + 0.4, 25), (TIMES[5] + 0.05, 0.3))
    with pytest.warns(chrom.ChromatographyWarning, match="gap after C13"):
        found = chrom.retention_indices(at(*TIMES[[4, 5, 9]]), ladder, anchor=(10, TIMES[1] + 0.1))
    assert found.get_column("Retention index") == pytest.approx([1300, 1400, 1800], abs=4)
    assert list(found.get_column("Index note")) == ["", "In a gap of the ladder", ""]


def test_even_alkanes_count_in_twos():
    ladder = read_ladder(alkane_run(TIMES[1::2]), (12, TIMES[3]), step=2)
    assert list(ladder.carbons) == list(CARBONS[1::2])


def test_another_channel_gets_no_index_and_old_indices_are_replaced():
    peaks = peaks_of({"sample": [(TIMES[3], 10, 5)]})
    for carbon in (9, 10):
        peaks = chrom.retention_indices(peaks, alkane_run(TIMES), anchor=(carbon, TIMES[0]))
    np.testing.assert_allclose(peaks.get_column("Retention index"), [1300, np.nan])
    assert peaks[1]["Index note"] == "Not on the ladder's channel"


@pytest.mark.parametrize(
    ("ladder", "options", "message"),
    [
        (typed(Carbons=[10, 11, 12], RT=[4, 7, 6]), {}, "not a series.*C11 at 7 min and C12 at 6"),
        (typed(Carbons=[10, 10], RT=[4, 7]), {}, "not a series"),
        (typed(Carbons=[10], RT=[4]), {}, "fewer than two"),
        (typed(Carbons=[10.5, 11], RT=[4, 5]), {}, "no carbon number"),
        (typed(RT=[4, 5]), {}, "no column 'Carbon number'"),
        (typed(Carbons=[8, 9], RT=[4, 6]), {"isothermal": True}, "do not tell the dead time"),
        (typed(Carbons=[8, 9], RT=[4, 6]), {"isothermal": True, "dead_time": 5}, "dead time is 5"),
        (alkane_run([2, 2.3, 5, 5.9, 6, 11, 11.5]), {"anchor": (9, 5)}, "not a series"),
        (alkane_run(TIMES), {}, "Name one of them"),
        (alkane_run(TIMES), {"anchor": 12}, "Name one of them"),
        (alkane_run(TIMES), {"anchor": (12, TIMES[3:5].mean())}, "No alkane of the ladder is near"),
        (alkane_run(TIMES), {"anchor": (3, TIMES[5])}, "would start at C-2"),
        (peaks_of({"a": [(1, 1)], "b": [(1, 1)]}), {}, "Choose the ladder's run among 'a'"),
        (None, {}, "no table of peaks"),
    ],
)
def test_a_bad_ladder_is_refused(ladder, options, message):
    with pytest.raises(chrom.ChromatographyError, match=message):
        chrom.retention_indices(at(5), ladder, **options)


@given(st.floats(900, 2000), st.sampled_from([None, 0.0, 1.2]))
def test_time_and_index_are_inverses(index, dead_time):
    ladder = Ladder(CARBONS, TIMES, dead_time)
    time = np.clip(ladder.time_at(np.array([index])), TIMES[0], TIMES[-1])
    assert ladder.index_at(time) == pytest.approx(index)


def test_simulated_ladders_are_counted_rightly_among_stray_peaks():
    rng, whole = np.random.default_rng(0), 0
    for _ in range(30):
        peaks, (carbons, times) = ladder_peaks(rng)
        found, places = find_series(*peaks)
        true = np.isin(found, times)
        assert len(set(carbons[np.searchsorted(times, found[true])] - places[true])) == 1
        whole += np.array_equal(found, times)
    assert whole >= 24


def test_the_real_ladder_is_found_beside_its_stray_peaks():
    peaks = chrom.read_details(corpus("shimadzu/gc-ladder/ladder.txt")).peaks
    ladder = read_ladder(peaks, (20, 13.75))
    # From the instrument's peak list. 10.335 is 30 times its neighbours; 16.711 is a stray.
    expected = [6.173, 6.74, 7.249, 7.718, 8.181, 8.649, 9.148, 9.693, 10.335, 11.02, 11.831]
    expected += [12.744, 13.755, 14.853, 16.014, 17.225, 18.463, 19.711, 20.967, 22.219, 23.518]
    expected += [24.876, 26.282, 27.729, 29.204, 30.707, 32.237, 33.935, 35.875, 38.136]
    assert list(ladder.times[ladder.times > 6]) == pytest.approx(expected)
    assert ladder.time_at(np.array([800, 3700])) == pytest.approx([6.173, 38.136])
