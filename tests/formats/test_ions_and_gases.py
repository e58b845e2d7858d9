"""Metrohm text and Inficon Fusion JSON."""

import numpy as np
import pytest

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.formats import limits

from ..helpers import shared
from .more_samples import VALUES, fusion, metrohm
from .samples import load, put


@pytest.mark.parametrize("spelling", [";.", ";,", "\t,", ",."])
def test_each_metrohm_block_is_a_channel(tmp_path, spelling):
    [run], notes = load(put(tmp_path / "a.txt", metrohm(*spelling).encode("cp1252")))
    found = [(c.name, c.unit, c.auxiliary) for c in run.channels]
    assert found[:2] == [("Anions", "µS/cm", False), ("Cations", "µS/cm", False)]
    assert found[2:] == [("Anions Pressure", "MPa", True)]
    np.testing.assert_allclose(run.channels[1].values, -1400 - VALUES[::60])
    assert (run.sample, run.date, notes) == ("Well water", "2025-08-21 17:43:14", "")


def test_metrohm_text_cut_in_the_head_of_a_block_says_so(tmp_path):
    text = metrohm()
    [run], notes = load(put(tmp_path / "a.txt", text[: text.index("Cations") + 10]))
    assert "cut short" in notes and len(run.channels[0].time) == len(VALUES)


def test_the_shortened_public_metrohm_file_is_read_with_a_warning():
    [run], notes = load(shared("field/files/metrohm-shortened.txt"))
    assert [c.values[0] for c in run.channels] == pytest.approx(
        [0.964291, -1416.913, 8.78378, 7.31982]
    )
    assert "declares 9,595 points but holds 4" in notes


def test_fusion_gives_its_named_peaks_in_minutes(tmp_path):
    [run], _ = load(put(tmp_path / "a.json", fusion()))
    [peak] = run.peaks
    assert (peak.name, peak.start, peak.time, peak.end, peak.area) == ("H2", 0.4, 0.5, 0.6, 50.5)
    assert (run.sample, run.date, run.acquisition.method) == ("Air", "2022-06-08 14:10:58", "Gases")


def test_the_public_fusion_run_agrees_with_its_own_peaks():
    [run], notes = load(shared("field/files/micro-gc.fusion-data"))
    assert [len(c.time) for c in run.channels] == [8000, 8500] and not notes
    peak, channel = run.peaks[0], run.channels[0]
    inside = channel.values[(channel.time >= peak.start) & (channel.time <= peak.end)]
    area = (inside - np.linspace(inside[0], inside[-1], len(inside))).sum() / 50
    assert (peak.name, peak.area) == ("H2", pytest.approx(area, rel=0.02))


def test_fusion_with_too_few_values_says_so(tmp_path):
    assert "cut short" in load(put(tmp_path / "a.json", fusion(values=[1, 2, 3])))[1]


@pytest.mark.parametrize(
    "text",
    [
        fusion(nValuesPerSecond=0),
        fusion(values=[1, None, 3]),
        fusion(values=[[1, 2], [3, 4]]),
        fusion(values=[1, {}]),
        '{"methodLocation": "", "detectors": [1]}',
        '{"methodLocation": ' + "[" * 200_000,
    ],
    ids=range(6),
)
def test_broken_fusion_is_refused(tmp_path, text):
    with pytest.raises(ChromatographyError, match="a.json.*again"):
        load(put(tmp_path / "a.json", text))


@pytest.mark.parametrize("write", [fusion, metrohm])
def test_the_limit_on_values_holds(tmp_path, monkeypatch, write):
    monkeypatch.setattr(limits, "MAX_VALUES", 1)
    with pytest.raises(ChromatographyError, match="the limit is 1"):
        load(put(tmp_path / "a.txt", write()))


@pytest.mark.parametrize(
    "change",
    [
        lambda cells: cells[::-1],
        lambda cells: [*cells, ""][1::-1],
        lambda cells: ["7", *cells],
        lambda cells: ["", *cells],
        lambda cells: [*[*cells, "", ""][:2], "checked"],
    ],
)
def test_metrohm_blocks_with_moved_or_added_columns_are_refused(tmp_path, change):
    text = "".join(";".join(change(line.split(";"))) + "\n" for line in metrohm().splitlines())
    with pytest.raises(ChromatographyError, match="columns were moved or added"):
        load(put(tmp_path / "a.txt", text))


def test_one_table_of_conductivity_below_a_count_is_plain_text(tmp_path):
    text = "Points;9\nmin;µS/cm\n" + "".join(f"{k / 10};{k}\n" for k in range(9))
    [run], _ = load(put(tmp_path / "a.txt", text))
    assert run.channels[0].values.tolist() == list(range(9))
