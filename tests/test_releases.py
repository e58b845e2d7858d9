"""Workflows saved by each release still open with the same results.

Later versions may add outputs and columns. A failure here means that users' saved workflows would
change: keep the old behaviour for their settings, and do not freeze the release again.
"""

import json
import shutil

import numpy as np
import pytest

from scripts.freeze_release import RELEASES, freeze, results

from .workflows import TUTORIALS, all_warnings, computed

# Fits stop at slightly different places with other versions of NumPy and SciPy.
RELATIVE = 1e-3
OF_LARGEST = 1e-4  # of a column, for values that are near zero
ROUNDING = 1e-9  # the examples' signals are of order 1
FROZEN = sorted(RELEASES.glob("*/*.ows"))


def changes(expected, found):
    """The columns that are missing or differ, with their cells then and now."""
    return {
        key: (cells, found.get(key))
        for key, cells in expected.items()
        if not _same(cells, found.get(key))
    }


def _same(then, now):
    if now is None or len(now) != len(then) or any(isinstance(c, str) for c in then + now):
        return now == then
    then, now = np.array(then, float), np.array(now, float)
    floor = max(OF_LARGEST * np.nanmax(np.abs(then), initial=0), ROUNDING)
    return np.allclose(now, then, RELATIVE, floor, equal_nan=True)


def stored(path):
    return json.loads(path.with_suffix(".json").read_text("utf-8"))


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_workflow_gives_the_same_results(path):
    with computed(path) as workflow:
        assert not all_warnings(workflow)
        assert not changes(stored(path), results(workflow))


def test_a_lost_manual_integration_is_noticed():
    path = RELEASES / "0.1" / "07-manual-integration.ows"
    with computed(path, {"By Hand": {"edits": []}}) as workflow:
        changed = changes(stored(path), results(workflow))
    assert {"By Hand | Peaks | Area", "By Hand | Peaks | Manual"} <= set(changed)
    assert all(key.startswith("By Hand") for key in changed)


def test_a_lost_library_is_noticed():
    path = RELEASES / "0.1" / "10-calibration.ows"
    with computed(path, {"Peak Identifier": {"entries": None}}) as workflow:
        assert "Peak Identifier | Peaks | Compound" in changes(stored(path), results(workflow))


def test_small_changes_and_lost_columns_count_but_new_columns_do_not():
    then = {"area": [100.0, None], "name": ["A"]}
    assert not changes(then, {"area": [100.05, None], "name": ["A"], "new": [1.0]})
    assert set(changes(then, {"area": [100.2, None]})) == {"area", "name"}
    assert set(changes(then, {"area": [100.0, 0.0], "name": ["B"]})) == {"area", "name"}


def test_a_release_is_replaced_only_on_request_and_only_by_working_examples(tmp_path):
    examples, target = tmp_path / "examples", tmp_path / "0.1"
    (examples / "data").mkdir(parents=True)
    shutil.copy(TUTORIALS / "07-manual-integration.ows", examples)
    target.mkdir()
    (target / "old.ows").touch()
    with pytest.raises(SystemExit, match="--overwrite"):
        freeze(examples, target)
    with pytest.raises(SystemExit, match="simulated-rider.csv"):
        freeze(examples, target, overwrite=True)
    assert [path.name for path in target.iterdir()] == ["old.ows"]

    shutil.copy(TUTORIALS / "data" / "simulated-rider.csv", examples / "data")
    freeze(examples, target, overwrite=True)
    (workflow,) = target.glob("*.ows")
    assert stored(workflow)["By Hand | Peaks | Manual"] == ["Yes", "Yes", "No"]
