import pytest

from orangecontrib.chromatography import ChromatographyError
from orangecontrib.chromatography.cli.folder import FILE_LINK, REPORT, check_output, publishing


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def publish(folder, table, overwrite=False):
    with publishing(folder, overwrite=overwrite) as draft:
        (draft / table).write_text("rows")
        (draft / REPORT).write_text(FILE_LINK.format(table.replace(" ", "%20")))


def test_a_new_folder_appears_only_when_whole(tmp_path):
    folder = tmp_path / "a" / "b"
    with publishing(folder, overwrite=False) as draft:
        (draft / REPORT).write_text("new")
        assert not folder.exists()
    assert contents(folder) == {REPORT: "new"}
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_an_interruption_leaves_the_earlier_results(tmp_path):
    publish(tmp_path, "old.csv")
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt), publishing(tmp_path, overwrite=True) as draft:
        (draft / "old.csv").write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == before


def test_overwriting_removes_stale_results_and_nothing_else(tmp_path):
    publish(tmp_path, "old table.csv")
    (tmp_path / "mine.csv").write_text("notes")
    with pytest.raises(ChromatographyError, match="--overwrite"):
        publish(tmp_path, "new.csv")
    publish(tmp_path, "new.csv", overwrite=True)
    assert set(contents(tmp_path)) == {"mine.csv", "new.csv", REPORT}


@pytest.mark.parametrize("name", ["file", "file/below"])
def test_a_file_in_the_way_is_found_before_the_work(tmp_path, name):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(ChromatographyError, match="folder"):
        check_output(tmp_path / name, overwrite=True)
