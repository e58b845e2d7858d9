import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.linalg import circulant

from orangecontrib.chromatography.core.errors import ChromatographyError, collect_warnings
from orangecontrib.chromatography.core.injection.averaging import Averager
from orangecontrib.chromatography.core.injection.design import Circulant, Dense, make_design
from orangecontrib.chromatography.core.injection.planning import Timing
from orangecontrib.chromatography.core.injection.sequences import Schedule, make_pattern
from orangecontrib.chromatography.core.model import Channel, Run

from ..records import OTHER_PEAKS, PEAKS, record, single, squares


def averaged(time, signal, length=179, differential=False, **options):
    schedule = Schedule(squares(length), 1.0, length, length - 1, None, differential)
    with collect_warnings():
        return Averager(**options).average(Run("r", (Channel("c", time, signal),)), schedule, 0)[0]


def test_legendre_23_is_the_published_one():
    assert "".join(str(int(x)) for x in make_pattern("legendre", 23)) == "11111010110011001010000"


@pytest.mark.parametrize("length, diagonal", [(23, 0.1597), (79, 0.0494), (179, 0.0221)])
def test_published_diagonals(length, diagonal):
    design = Circulant(make_pattern("legendre", length), np.arange(length))
    assert design.variances == pytest.approx(diagonal, abs=5e-5)


@pytest.mark.parametrize("length", [3, 7, 63, 1023])
def test_m_sequences_overlap_equally_with_every_shift(length):
    x = make_pattern("m-sequence", length).astype(int)
    assert {x @ np.roll(x, shift) for shift in range(1, length)} == {(length + 1) // 4}


@given(
    st.lists(st.booleans(), min_size=4, max_size=16),
    st.integers(2, 16),
    st.integers(1, 3),
    st.booleans(),
    st.integers(0, 99),
)
def test_any_design_agrees_with_dense_least_squares(marks, span, periods, primed, seed):
    pattern, length, random = np.array(marks), len(marks), np.random.default_rng(seed)
    span = min(span, length)
    schedule = Schedule(pattern, 1.0, span, (span - 1) * primed, periods)
    assume(pattern.any())
    try:
        design = make_design(schedule, np.delete(np.arange(schedule.recorded_slots), seed % 4))
    except ChromatographyError:
        assume(False)
    lags = design.slots[:, None] - np.arange(design.size)
    matrix = 1.0 * pattern[lags % length]
    if not schedule.primed:
        matrix *= (lags >= 0) & (lags < periods * length)
    y, gram = random.normal(size=(len(matrix), 2)), matrix.T @ matrix
    expected = np.linalg.lstsq(matrix, y)[0]
    assert design.solve(y) == pytest.approx(expected, abs=1e-8)
    assert design.residuals(y) == pytest.approx(y - matrix @ expected, abs=1e-8)
    assert design.covariance(np.eye(design.size)) == pytest.approx(np.linalg.inv(gram), abs=1e-7)
    assert design.variances == pytest.approx(np.diag(np.linalg.inv(gram)))
    assert design.log_determinant() == pytest.approx(np.linalg.slogdet(gram)[1], abs=1e-8)


def test_both_solvers_give_the_closed_form_correlation():
    schedule, slots = Schedule(squares(23), 1.0, 23, 22), np.arange(23)
    assert Circulant(schedule.pattern, slots).correlation() == pytest.approx(-1 / 23)
    assert Dense(schedule, slots).correlation() == pytest.approx(-1 / 23)


@given(st.sampled_from([7, 23, 79]), st.integers(1, 4), st.integers(1, 3), st.integers(0, 999))
def test_a_chromatogram_without_any_baseline_is_recovered(length, points, periods, seed):
    truth = np.random.default_rng(seed).uniform(size=(length, points))
    signal = np.tile((circulant(squares(length)) @ truth).ravel(), periods)
    result = averaged(np.arange(len(signal)) / points, signal, length)
    assert result.channel.values == pytest.approx(truth.ravel(), abs=1e-9)


peak_lists = st.lists(
    st.tuples(st.floats(20, 45), st.floats(0.2, 2.5), st.floats(0.1, 10)), min_size=1, max_size=4
)


@given(peak_lists, peak_lists, st.integers(1, 5), st.sampled_from([1e-7, 1, 1e9]), st.booleans())
def test_differences_are_exact_at_any_scale(first, second, points, scale, drifting):
    time = np.arange(79 * points) / points
    signal = record(time, squares(79), first, second) + drifting * (40 + time / 9 - time**2 / 900)
    result = averaged(time, scale * signal, 79, differential=True)
    expected = single(time, first) - single(time, second)
    assert result.channel.values / scale == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("differential", [False, True])
@pytest.mark.parametrize(
    "points, periods, drift", [(1, 1, 0), (6, 1, 0), (3.7, 1, 0), (6, 1, 30), (1, 3, 30)]
)
def test_noise_left_and_its_reported_size(differential, points, periods, drift):
    other = OTHER_PEAKS if differential else ()
    time = np.arange(np.ceil(179 * points * periods)) / points
    clean = record(time, squares(179), PEAKS, other) + drift * (2 + time / 179)
    results = [
        averaged(
            time, clean + np.random.default_rng(seed).normal(0, 2, len(time)), 179, differential
        )
        for seed in range(40)
    ]
    clock = results[0].channel.time
    errors = (
        np.array([r.channel.values for r in results]) - single(clock, PEAKS) + single(clock, other)
    )
    assert np.sqrt(np.mean(errors**2)) / 2 <= 0.165 / np.sqrt(periods)
    scatter = np.sqrt(errors.var(axis=0, ddof=1).mean())
    assert np.mean([r.errors for r in results]) == pytest.approx(scatter, rel=0.1)


@pytest.mark.parametrize(
    "peaks, drift",
    [
        pytest.param([(90, 25, 3)], 0, id="a broad hump is not drift"),
        pytest.param([(c, 2.5, 3) for c in range(25, 172, 9)], 0, id="a crowd is not the level"),
        pytest.param(PEAKS, 40, id="a detector that warms up"),
    ],
)
def test_peaks_and_baseline_are_told_apart(peaks, drift):
    time = np.arange(6 * 179) / 6
    clean = record(time, squares(179), peaks) + 100 + drift * np.exp(-time / 60)
    noise = np.random.default_rng(0).normal(0, 2, (15, len(time)))
    results = np.array([averaged(time, clean + each).channel.values for each in noise])
    assert np.median(np.sqrt(np.mean((results - single(time, peaks)) ** 2, axis=1))) / 2 < 0.165


def test_standard_errors_include_a_level_taken_from_few_slots():
    time = np.arange(179.0)
    clean = record(time, squares(179), PEAKS, OTHER_PEAKS)
    noise = np.random.default_rng(0).normal(0, 2, (200, 179))
    results = [averaged(time, clean + each, differential=True, level=(0, 2)) for each in noise]
    scatter = np.std([r.channel.values[2:] for r in results], axis=0).mean()
    assert scatter == pytest.approx(2 * np.sqrt(4 / 180 * 1.5), rel=0.05)
    assert np.mean([r.errors[2:] for r in results]) == pytest.approx(scatter, rel=0.1)


@given(
    st.sampled_from([1, 1.3, 2, 3.7, 8, 20.4]),
    st.sampled_from([0, 0.3, 0.55, 0.8]),
    st.sampled_from([0.3, 1]),
    st.integers(0, 30),
)
def test_marks_give_back_their_sequence(points, delay, width, extra):
    assume(points * width >= 1 and (points > 3 or not delay))
    time = np.arange(np.ceil((23 + extra + delay) * points)) / points
    since = time - delay + 1e-9
    marked = squares(23)[since.astype(int) % 23] & (since % 1 < width) & (since >= 0)
    schedule, origin = Timing().from_marks(time, marked, 1.0, None, False)
    assert origin == pytest.approx(delay, abs=1 / points if delay else 0)
    assert np.array_equal(schedule.pattern, squares(23))
