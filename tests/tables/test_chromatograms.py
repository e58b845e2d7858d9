import numpy as np
import pytest
from Orange.data import ContinuousVariable, Domain, StringVariable, Table

from orangecontrib.chromatography import ChromatographyError, ChromatographyWarning
from orangecontrib.chromatography.core.axis import TIME_AXIS, VOLUME_AXIS, on_axis
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs, with_values
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.layout import axis_of

from ..helpers import chromatograms

TIME = np.linspace(0, 1, 20)


def plain(time_name, time=TIME):
    domain = Domain([ContinuousVariable(time_name), ContinuousVariable("UV")])
    return Table.from_numpy(domain, np.c_[time, np.arange(len(time))])


def test_channels_on_different_clocks_survive_saving_exactly(tmp_path):
    uv = Channel("UV", TIME, np.pi * 1e-7 * np.exp(TIME), "m AU", 254.5)
    part = Channel("A", TIME[:5] + 0.01, np.e * 1e9 * TIME[:5], component=True, area_doubt=0.02)
    runs = [Run("first run", (uv, part)), Run("second", (uv,))]
    from_runs(runs).copy().save(str(tmp_path / "runs.tab"))
    back = to_runs(Table(str(tmp_path / "runs.tab")))
    assert [(run.name, run.channel_names) for run in back] == [
        ("first run", ["UV", "A"]),
        ("second", ["UV"]),
    ]
    for found, expected in zip(back[0].channels, (uv, part), strict=True):
        np.testing.assert_equal(vars(found), vars(expected))


def test_names_and_units_never_merge():
    runs = [Run("a", (Channel("Time", TIME, TIME, unit),)) for unit in ("mV", "V")]
    found = to_runs(from_runs(runs))
    assert [run.name for run in found] == ["a", "a (2)"]
    assert [run.channel_names for run in found] == [["Time (2)"], ["Time [V]"]]


@pytest.mark.parametrize(
    ("name", "minutes"), [("Time (s)", 1 / 60), ("t_ms", 1 / 60000), ("R.Time [min]", 1)]
)
def test_an_ordinary_table_takes_the_unit_from_its_header(name, minutes):
    (run,) = to_runs(plain(name))
    assert run.channel_names == ["UV"]
    np.testing.assert_allclose(run.channels[0].time, TIME * minutes)


def test_an_assumed_unit_is_said():
    with pytest.warns(ChromatographyWarning, match="minutes were assumed"):
        to_runs(plain("time"))


@pytest.mark.parametrize(
    ("table", "words"),
    [(None, "no chromatograms"), (plain("x"), "no time column"), (plain("Time")[:0], "Connect")],
)
def test_other_tables_are_refused(table, words):
    with pytest.raises(ChromatographyError, match=words):
        to_runs(table)


def test_concatenated_runs_of_one_name_are_not_interleaved():
    with pytest.warns(ChromatographyWarning, match="starts over"):
        runs = to_runs(plain("Time (min)", np.r_[TIME, TIME + 0.01]))
    assert [run.channels[0].values[0] for run in runs] == [0, 20]


def test_repeated_times_are_averaged():
    with pytest.warns(ChromatographyWarning, match="several rows for one time"):
        (run,) = to_runs(plain("Time (min)", np.repeat(TIME, 2)))
    np.testing.assert_array_equal(run.channels[0].values, np.arange(0.5, 40, 2))


def test_new_values_keep_rows_gaps_and_further_columns():
    data = chromatograms(TIME, np.where(np.arange(20) == 7, np.nan, TIME), 2 * TIME)
    data = data.add_column(StringVariable("Note"), np.arange(40).astype(str), to_metas=True)
    data = data[np.random.default_rng(0).permutation(40)]
    runs = [
        run.with_channels(c.with_values(-c.values) for c in run.channels) for run in to_runs(data)
    ]
    result = with_values(data, runs)
    np.testing.assert_array_equal(result.X, -data.X)
    np.testing.assert_array_equal(numbers(result, "Time"), numbers(data, "Time"))
    assert all(labels(result, name) == labels(data, name) for name in ("Run", "Note"))


def test_a_component_keeps_each_runs_own_doubt(tmp_path):
    doubts = {"=1+1": 0.02, "a blank": 40.0}
    runs = [
        Run(name, (Channel("A", TIME, TIME, component=True, area_doubt=doubt),))
        for name, doubt in doubts.items()
    ]
    with_values(from_runs(runs), runs).save(str(tmp_path / "runs.tab"))
    back = to_runs(Table(str(tmp_path / "runs.tab")))
    assert {run.name: run.channels[0].area_doubt for run in back} == doubts


@pytest.mark.parametrize(("name", "ml"), [("ml", 1), ("Volume (µL)", 1e-3), ("Ve [L]", 1e3)])
def test_an_ordinary_table_may_be_against_volume(name, ml):
    runs = to_runs(plain(name))
    assert (axis_of(plain(name)), runs[0].axis) == (VOLUME_AXIS, VOLUME_AXIS)
    for table in (from_runs(runs), with_values(plain(name), runs)):
        assert [meta.name for meta in table.domain.metas[:2]] == ["Volume", "Run"]
        np.testing.assert_allclose(numbers(table, "Volume"), TIME * ml)


def test_a_channel_is_never_taken_for_the_axis():
    channels = tuple(Channel(name, TIME, 7 * TIME) for name in ("Time", "Time (s)", "Volume"))
    for axis in (TIME_AXIS, VOLUME_AXIS):
        with on_axis(axis):
            table = from_runs([Run("a", channels)])
        (run,) = to_runs(table)
        assert (run.axis, len(run.channels), run.channels[0].time[-1]) == (axis, 3, 1)


def test_concatenated_times_and_volumes_are_refused():
    channels = (Channel("UV", TIME, TIME),)
    tables = [from_runs([Run("a", channels, axis)]) for axis in (TIME_AXIS, VOLUME_AXIS)]
    both = Domain(
        tables[0].domain.attributes, metas=[*tables[0].domain.metas, tables[1].domain["Volume"]]
    )
    with pytest.raises(ChromatographyError, match="flow rate"):
        to_runs(Table.concatenate([table.transform(both) for table in tables]))
