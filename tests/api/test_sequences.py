import numpy as np
import pytest
from Orange.data import Table

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.timetables import read_schedule


def figure(planned, name, row=0):
    return numbers(planned.figures, name)[row]


@pytest.mark.parametrize(
    "length, injections, determinant, factor",
    [(23, 12, 1.8954e19, 0.40), (79, 40, 4.8357e104, 0.22), (179, 90, 1.5147e298, 0.15)],
)
def test_the_published_table(length, injections, determinant, factor):
    planned = chrom.injection_sequence(duration=length * 0.1, slot=0.1)
    assert figure(planned, "Length") == length
    assert figure(planned, "Injections a period") == injections
    assert 10 ** figure(planned, "log10 det C") == pytest.approx(determinant, rel=5e-5)
    assert figure(planned, "Noise factor") == pytest.approx(factor, abs=0.005)
    assert figure(planned, "Correlation") == pytest.approx(-1 / length)
    assert figure(planned, "Total time") == pytest.approx((2 * length - 1) * 0.1)
    ordinary = np.sqrt(length / (2 * length - 1))
    assert figure(planned, "Gain over repeats") == pytest.approx(
        ordinary * (length + 1) / np.sqrt(4 * length)
    )


def test_the_other_kinds_are_there_to_compare():
    planned = chrom.injection_sequence(duration=130, slot=1, periods=4)
    assert labels(planned.figures, "Sequence") == [
        "Legendre sequence",
        "M-sequence",
        "Regular injection",
    ]
    assert list(numbers(planned.figures, "Length")) == [131, 255, 130]
    assert figure(planned, "Noise factor", 2) == pytest.approx(0.5)
    assert figure(planned, "Gain over repeats", 2) == pytest.approx(1)


def test_the_determinant_of_a_long_sequence_does_not_overflow():
    planned = chrom.injection_sequence(duration=9967, slot=1)
    assert figure(planned, "log10 det C") == pytest.approx(
        2 * np.log10(4984) + 9966 * np.log10(2492)
    )


def test_the_timetable():
    table = chrom.injection_sequence(duration=2.5, slot=0.5).timetable
    assert numbers(table, "Time") == pytest.approx(0.5 * np.arange(11))
    assert "".join(word[0] for word in labels(table, "Inject")) == "NYNN" + "YYYNYNN"
    assert list(numbers(table, "Period")) == [0] * 4 + [1] * 7
    both = chrom.injection_sequence(duration=2.5, slot=0.5, differential=True).timetable
    assert set(labels(both, "Inject")) == {"Yes"}
    assert "".join(word[-1] for word in labels(both, "Sample")) == "2122" + "1112122"


@pytest.mark.parametrize("differential", [False, True])
def test_a_saved_timetable_is_read_back(tmp_path, differential):
    planned = chrom.injection_sequence(
        duration=1, slot=1 / 60, periods=2, differential=differential
    )
    planned.timetable.save(str(tmp_path / "sequence.csv"))
    read = read_schedule(Table(str(tmp_path / "sequence.csv")))
    assert (read.length, read.span, read.prehistory, read.periods) == (67, 60, 59, 2)
    assert (read.slot, read.differential) == (pytest.approx(1 / 60), differential)


def test_a_poor_sequence_is_warned_of():
    with pytest.warns(chrom.ChromatographyWarning, match="more noise"):
        chrom.injection_sequence(duration=9, slot=1, pattern="110000000")


@pytest.mark.parametrize(
    "options, text",
    [
        ({"length": 55}, "47 or 59"),
        ({"length": 40, "kind": "m-sequence"}, "31 or 63"),
        ({"length": 2}, "Use 3."),
        ({"length": 19}, "23 or more"),
        ({"pattern": "10" * 10}, "singular.*add up"),
        ({"pattern": "1110100"}, "longer than the period|Only 7"),
        ({"pattern": "1120"}, "other than 0 and 1"),
        ({"pattern": "000"}, "one injection"),
        ({"kind": "golay"}, "no sequence of kind"),
        ({"periods": 0}, "periods"),
        ({"slot": 0}, "slot time"),
    ],
)
def test_what_cannot_work_is_refused(options, text):
    with pytest.raises(chrom.ChromatographyError, match=text):
        chrom.injection_sequence(**{"duration": 20, "slot": 1, **options})
