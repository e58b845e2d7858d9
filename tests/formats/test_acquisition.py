from math import isnan

import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.formats.acquisition import acquisition

from ..helpers import shared
from . import samples
from .samples import load, put


@pytest.mark.parametrize(
    ("name", "value", "microlitres"),
    [
        ("Injection Volume", "10", 10),
        ("Injection Volume (µl)", "2,50", 2.5),
        ("Inj Volume", "0.5 mL", 500),
        ("Injection volume [nL]", "200", 0.2),
        ("sample_injection_volume", "20.0", 20),
        ("Injection Volume", "0", None),
        ("Injection Volume", "-1", None),
        ("Injection Volume", "5 mg", None),
        ("Injection Volume", "Manually", None),
        ("Column Volume", "5", None),
    ],
)
def test_a_volume_is_in_microlitres_or_unknown(name, value, microlitres):
    volume = acquisition([(name, value)]).injection_volume
    assert isnan(volume) if microlitres is None else volume == pytest.approx(microlitres)


def test_the_volume_that_was_injected_comes_before_that_of_the_method():
    assert acquisition([("Inj Volume", "5"), ("Actual Inj Volume", "2")]).injection_volume == 2


def test_the_runs_table_has_what_any_file_states_also_after_joining(tmp_path):
    stated = "Operator Name\t=A\r\nInjection Volume\t2,5\r\nMethod File\tC:\\x\\m.lcm\r\n"
    text = samples.shimadzu()
    paths = [
        put(tmp_path / "a.txt", text),
        put(tmp_path / "b.txt", text.replace("Sample Name", stated + "Sample Name")),
        put(tmp_path / "c.csv", "Injection volume: 1 mL\nTime (min),UV\n0,1\n1,2\n2,1\n"),
    ]
    runs = chrom.read_details(paths).runs
    rows = [[str(row[name]) for name in ("Injection volume", "Operator", "Method")] for row in runs]
    assert rows == [["?", "?", "?"], ["2.5", "=A", "m.lcm"], ["1000", "?", "?"]]
    assert runs.domain["Injection volume"].attributes["unit"] == "µL"
    assert "Instrument" not in runs.domain
    assert chrom.read_details(paths[:2], join=[paths[:2]]).runs[0]["Injection volume"] == 2.5


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("corpus/agilent/gc-result-xml/V179.D", "0.5|SYSTEM|GC65|DET401.M|6"),
        (
            "corpus/agilent/gc-fid-tcd/001F0101.D",
            "1000|Analyst______|Instrument 1|Use_Analyst_GC_VALVE_FOR_LIQUIDE.M|1",
        ),
        ("corpus/agilent/adenosine-calibration/CA1_800uM.D", "nan|User0||ISA.M|31"),
        ("corpus/agilent/dx-dad/teal.dx", "nan|SYSTEM (SYSTEM)||standbyflush.amx|"),
        ("corpus/shimadzu/gc-ladder/ladder.txt", "1|Administrator|GC-2014|SPME_sample_1.gcm|1"),
        ("corpus/shimadzu/ezstart-asc/05_25_BB.asc", "100|System||TRP_A_GFP_B_50minb.met|3"),
        (
            "corpus/thermo/chromeleon6-comma/Adenosine Stadards_ 3 mM.txt",
            "10|||20230109_isokratisch_Methode_49Min|RD7",
        ),
        ("corpus/waters/parabens-aia/WAT_490.CDF", "20||||"),
        ("corpus/waters/blue/blue.raw", "nan||ACQ-SQD2#LCA217|CAD_BEH_2p5min_A1_B1|2:A,11"),
        ("exports/bio-rad/duoflow.txt", "nan|||0.3 ml / min 50 uL inject 4WL|"),
        ("exports/unicorn/version7.zip", "nan|Default|pure25 2536377|apply-10_grad_10cv_flow-0.5|"),
    ],
)
def test_real_files_give_what_their_headers_state(path, expected):
    [recording], _ = load(shared(path))
    made = recording.acquisition
    found = f"{made.injection_volume:g}", made.operator, made.instrument, made.method
    assert "|".join([*found, recording.entry.vial]) == expected


def test_a_text_report_alone_states_the_injection(tmp_path):
    source = shared("corpus/agilent/gc-fid-tcd/001F0101.D")
    put(tmp_path / "a.D", {n: (source / n).read_bytes() for n in ("FID1A.ch", "Report.TXT")})
    [recording], _ = load(tmp_path / "a.D")
    made = recording.acquisition
    assert (made.injection_volume, made.instrument) == (1000, "Instrument 1")
    assert (recording.entry.vial, recording.entry.dilution) == ("1", 1)
