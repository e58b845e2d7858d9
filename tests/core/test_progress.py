import os
from dataclasses import dataclass

import pytest
from joblib.externals import loky

from orangecontrib.chromatography.core import progress
from orangecontrib.chromatography.core.axis import VOLUME_AXIS, current_axis, on_axis
from orangecontrib.chromatography.core.errors import ChromatographyError, collect_warnings, warn


@pytest.fixture
def shared(monkeypatch):
    """Runs and work for two workers, which start after the first run."""
    monkeypatch.setattr(progress, "MIN_PARALLEL_SECONDS", 0)
    monkeypatch.setattr(progress, "parent_process", lambda: None)
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)

    @dataclass
    class Named:
        name: str

    def work(run):
        if run.name == "c":
            raise ChromatographyError("It is flat.")
        warn(f"Note on {run.name}.")
        return run.name, current_axis().unit, os.getpid()

    return [Named(name) for name in "abcd"], work


def test_other_processes_give_the_same_results_warnings_and_progress(shared):
    seen = []
    with on_axis(VOLUME_AXIS), collect_warnings() as notes, progress.observe(seen.append):
        names, units, processes = zip(*progress.each_run(*shared, parallel=True), strict=True)
    assert names == ("a", "b", "d") and set(units) == {"mL"}
    assert processes[0] == os.getpid() != processes[1]
    assert notes == [
        *(f"Note on {n}." for n in names),
        "Run 'c': It is flat. The run was left out.",
    ]
    assert sorted(set(seen)) == [0, 0.25, 0.5, 0.75]


def test_shared_work_can_be_cancelled(shared):
    def cancel(done):
        if done > 0:
            raise progress.Cancelled

    with collect_warnings() as notes, progress.observe(cancel), pytest.raises(progress.Cancelled):
        progress.each_run(*shared, parallel=True)
    assert notes == ["Note on a."]
