import numpy as np
import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.averaging import average_runs
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs
from orangecontrib.chromatography.tables.columns import build_table, number_column, numbers

from ..helpers import chromatograms, corpus
from ..records import record, single, squares

pytestmark = pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")

SLOT, L, X = 0.05, 79, squares(79)
PEAKS, OTHER = [(20, 1.5, 10), (42, 2, 3)], [(20, 1.5, 10), (33, 1.5, 4)]
OWN = np.random.default_rng(1).uniform(size=120) < 0.4


def clock(slots=L, points=4, first=0):
    return first + np.arange(np.ceil(slots * points)) / points


def average(time, signal, **options):
    options = {"slot": SLOT} | ({} if "sequence" in options else {"length": L}) | options
    return chrom.average(chromatograms(SLOT * time, signal), **options)


def worst(result, other=()):
    time = numbers(result, "Time") / SLOT
    return np.abs(result.X[:, 0] - single(time, PEAKS) + single(time, other)).max()


@pytest.mark.parametrize("other", [(), OTHER])
@pytest.mark.parametrize("points", [1, 4, 7.3])
@pytest.mark.parametrize("slots", [L, L + 0.01, 1.5 * L, 3 * L])
@pytest.mark.parametrize("drift", [0, 1])
def test_a_clean_record_is_recovered_on_its_own_sampling(other, points, slots, drift):
    time = clock(slots, points)
    signal = record(time, X, PEAKS, other) + drift * (50 - 0.2 * time + 1e-3 * time**2)
    result = average(time + 100, signal, differential=bool(other))
    assert numbers(result, "Time") == pytest.approx(SLOT * clock(L, points))
    assert worst(result, other) < (1e-9 if points % 1 == 0 else 1e-8)


def test_times_that_were_rounded_on_export():
    time = clock(points=6)
    data = chromatograms(np.round(time / 60, 4), record(time, X, PEAKS))
    result = chrom.average(data, length=L, slot=0.0166667)
    assert result.X[:, 0] == pytest.approx(single(time, PEAKS), abs=1e-9)
    assert numbers(result, "Time")[0] == 0


def test_uneven_steps():
    time = clock(points=8) + np.random.default_rng(0).uniform(0, 0.07, 8 * L)
    assert worst(average(time, record(time, X, PEAKS), start=0)) < 1e-3


@pytest.mark.parametrize("first", [-7.25, -3.1, 0.1])
def test_a_start_offset(first):
    time = clock(L + 10, first=first)
    assert worst(average(time, record(time, X, PEAKS), start=0)) < 1e-9


@pytest.mark.parametrize("other", [(), OTHER])
def test_a_recorded_prehistory(other):
    time = clock(2 * L - 1, first=1 - L)
    signal = record(time, X, PEAKS, other, first=1 - L)
    result = average(time, signal, prehistory="recorded", differential=bool(other))
    assert worst(result, other) < 1e-9


@pytest.mark.parametrize(
    "slots, periods, other", [(2 * L, None, ()), (2 * L - 1, 1, ()), (2 * L, None, OTHER)]
)
def test_no_prehistory(slots, periods, other):
    time = clock(slots)
    signal = record(time, X, PEAKS, other, first=0, stop=periods and periods * L) + 7 + time / 9
    result = average(time, signal, prehistory="none", periods=periods, differential=bool(other))
    assert worst(result, other) < 1e-9


@pytest.mark.parametrize("other", [(), OTHER])
@pytest.mark.parametrize("duration", [None, 60 * SLOT])
def test_any_sequence(other, duration):
    time = clock(240)
    signal = record(time, OWN, PEAKS, other) + 5
    result = average(time, signal, sequence=OWN, duration=duration, differential=bool(other))
    assert len(result) == 4 * (60 if duration else 120)
    assert worst(result, other) < 1e-9


def test_a_sequence_in_a_plain_table():
    table = build_table("mine", [number_column("Valve", X)])
    assert worst(average(clock(), record(clock(), X, PEAKS), sequence=table)) < 1e-9


@pytest.mark.parametrize(
    "pattern, first, slots, options",
    [
        (X, None, L, {}),
        (X, None, L + 5, {}),
        (OWN, None, 300, {}),
        (X, 0, 2 * L, {"prehistory": "recorded"}),
        (X, 0, L + 60, {"prehistory": "recorded"}),
        (OWN, 0, 120, {"prehistory": "none", "duration": 60 * SLOT}),
    ],
)
def test_a_sequence_in_a_column(pattern, first, slots, options):
    time = clock(slots)
    valve = pattern[time.astype(int) % len(pattern)] & (time % 1 < 0.3)
    signals = np.c_[record(time, pattern, PEAKS, first=first), valve]
    data = chromatograms(SLOT * time, signals, channels=["UV", "Valve"])
    result = chrom.average(data, column="Valve", slot=SLOT, **options)
    assert [variable.name for variable in result.domain.attributes] == ["UV"]
    assert worst(result) < 1e-9
    with pytest.raises(chrom.ChromatographyError, match="Check the slot time"):
        chrom.average(data, column="Valve", slot=1.1 * SLOT)


def test_a_gap_is_filled_by_another_period_or_bridged_with_a_warning():
    time = np.delete(clock(2 * L), np.s_[100:103])
    signal = record(time, X, PEAKS)
    assert worst(average(time, signal)) < 1e-9
    with pytest.warns(chrom.ChromatographyWarning, match="missing points"):
        assert worst(average(time[time < L], signal[time < L])) < 0.02


def test_channels_on_their_own_clocks_and_a_run_that_is_too_short():
    def channel(name, time):
        return Channel(name, SLOT * time, record(time, X, PEAKS), "mAU", 254.0)

    good = Run("good", (channel("UV", clock()), channel("RI", clock(points=3, first=0.1))))
    data = from_runs([good, Run("short", (channel("UV", clock(40)),))])
    with pytest.warns(chrom.ChromatographyWarning, match="'short'.*Only 40 whole slots"):
        result = chrom.average(data, length=L, slot=SLOT)
    (run,) = to_runs(result)
    assert (run.name, run.channel_names) == ("good", ["UV", "RI"])
    for each in run.channels:
        assert (each.unit, each.wavelength) == ("mAU", 254)
        assert each.values == pytest.approx(single(each.time / SLOT, PEAKS), abs=1e-9)
    assert np.array_equal(
        np.isnan(numbers(result, "Standard error of RI")), np.isnan(result.X[:, 1])
    )


def test_the_level_can_be_chosen_or_kept():
    time = clock(points=1)
    signal = record(time, X, PEAKS) + 80
    assert average(time, signal, level="keep").X[:, 0] == pytest.approx(single(time, PEAKS) + 2)
    on_a_peak = average(time, signal, level=(20 * SLOT, 21 * SLOT))
    assert on_a_peak.X[:, 0] == pytest.approx(single(time, PEAKS) - 10)


@pytest.mark.parametrize("prehistory", [True, False])
@pytest.mark.parametrize("kind", ["legendre", "m-sequence", "regular"])
@pytest.mark.parametrize("recorded", [False, True])
def test_a_timetable_goes_through_the_simulator_and_back(kind, prehistory, recorded):
    table = chrom.injection_sequence(
        duration=8, slot=0.1, kind=kind, prehistory=prehistory
    ).timetable
    options = {"preset": "multiple-injection", "noise_scale": 0}
    data = chrom.simulate(**options, sequence=table, record_prehistory=recorded).chromatograms
    result = chrom.average(data, sequence=table, prehistory="recorded" if recorded else "before")
    expected = chrom.simulate(**options, samples=0).chromatograms.X
    assert result.X[:960] == pytest.approx(expected[:960], abs=1e-9)


@pytest.mark.parametrize("preset", ["multiple-injection", "differential-injection"])
def test_a_peak_as_tall_as_the_noise_is_found_only_after_averaging(preset):
    def found(data):
        with collect_warnings():
            return np.sum(np.abs(numbers(chrom.integrate(data), "Retention time") - 4) < 0.1)

    for seed in range(5):
        simulation = chrom.simulate(preset, seed=seed)
        result = chrom.average(
            simulation.chromatograms, length=179, slot=0.05, differential="diff" in preset
        )
        assert found(chrom.simulate(preset, seed=seed, samples=0).chromatograms) == 0
        assert found(result) == 1
        area = 0.5 * result.X[np.abs(numbers(result, "Time") - 4) < 0.35].sum()
        assert area == pytest.approx(numbers(simulation.peaks, "Area")[1], rel=0.15)


@pytest.mark.parametrize(
    "signal, slots, options, text",
    [
        (lambda t: record(t, X, [*PEAKS, (77, 3, 4)]), L, {}, "longer than the period"),
        (lambda t: record(t, OWN[:L], PEAKS), L, {}, "does not fit"),
        (lambda t: record(t, squares(83), PEAKS), 2 * L, {}, "does not fit"),
        (lambda t: record(t, X, PEAKS, first=0), 2 * L, {}, "does not fit"),
        (lambda t: record(t, X, PEAKS, first=0), L, {}, "does not fit"),
        (lambda t: record(t, X, PEAKS), 2 * L, {"periods": 1}, "after the last period"),
        (lambda t: record(t, X, PEAKS), 2 * L, {"prehistory": "recorded"}, "come out late"),
    ],
)
def test_doubtful_records_are_warned_of(signal, slots, options, text):
    time = clock(slots)
    noise = np.random.default_rng(0).normal(0, 0.1, len(time))
    with pytest.warns(chrom.ChromatographyWarning, match=f"'run 1'.*{text}"):
        average(time, signal(time) + noise, **options)


@pytest.mark.parametrize(
    "options, text",
    [
        ({"length": 80}, "79 or 83"),
        ({"length": None}, "no sequence"),
        ({"length": 83}, "Only 79 whole slots"),
        ({"slot": None}, "slot time"),
        ({"slot": SLOT / 60}, "shorter than the record's sampling"),
        ({"sequence": "1100"}, "singular"),
        ({"sequence": "1110100", "length": 11}, "has 7 slots"),
        ({"prehistory": "none"}, "singular.*prehistory"),
        ({"prehistory": True}, "prehistory"),
        ({"level": (2, 1)}, "level"),
        ({"level": (50, 60)}, "holds no slot"),
        ({"start": 99}, "Only 0 whole slots"),
        ({"column": "D1"}, "not a sequence"),
    ],
)
def test_what_cannot_be_averaged_is_refused(options, text):
    with pytest.raises(chrom.ChromatographyError, match=text):
        average(clock(), record(clock(), X, PEAKS), **options)


def test_a_measured_chromatogram_comes_back_up_to_its_level():
    with collect_warnings():
        channel = to_runs(chrom.read(corpus("agilent/gc-fid-tcd")))[0].channels[0]
    truth = channel.values[: 179 * 20]
    signal = sum(np.roll(truth, 20 * slot) for slot in np.flatnonzero(squares(179)))
    result = average(clock(179, 20), signal, length=179)
    assert np.ptp(result.X[:, 0] - truth) < 1e-9 * truth.max()
    assert abs(np.median(result.X)) < 1e-4 * truth.max()


def test_the_plain_average_of_runs():
    time = clock()
    runs = single(time, PEAKS) + np.random.default_rng(0).normal(0, 0.3, (9, len(time)))
    result = average_runs(chromatograms(time, *runs))
    assert result.X[:, 0] == pytest.approx(runs.mean(axis=0))
    assert numbers(result, "Standard error of D1") == pytest.approx(runs.std(axis=0, ddof=1) / 3)
    with pytest.raises(chrom.ChromatographyError, match="only one run"):
        average_runs(chromatograms(time, runs[0]))
    with pytest.warns(chrom.ChromatographyWarning, match="align"):
        average_runs(chromatograms(time, runs[0], np.roll(runs[1], 8)))


def test_the_plain_average_invents_nothing_in_a_gap():
    time = clock()
    holed = time[(time < 10) | (time > 30)] + 0.1
    runs = [Run(str(i), (Channel("UV", t, single(t, PEAKS)),)) for i, t in enumerate([time, holed])]
    result = average_runs(from_runs(runs))
    clock_out = numbers(result, "Time")
    assert not np.any((clock_out > 10.2) & (clock_out < 30))
    assert result.X[:, 0] == pytest.approx(single(clock_out, PEAKS), abs=1e-3)
