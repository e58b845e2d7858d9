"""Generated files of purification systems, PeakSimple, CHROMTAB and JCAMP-DX."""

import json
import struct
from itertools import groupby, zip_longest

import numpy as np

from .samples import COUNTS, POINTS, SCALE, TIME, table, workbook, zipped

VALUES = COUNTS * SCALE
TUBES = [(0.2, "A1"), (0.4, "A2"), (0.5, "Waste"), (0.8, "A3")]
LOG = "Method Run 15/03/2024, 12:31:03 PM Base CV, 2.50 {ml}"


def pairs(*curves):
    """Rows with two cells for each curve, which is a list of (place, value)."""
    return [[c for pair in row for c in pair] for row in zip_longest(*curves, fillvalue=("", ""))]


def unicorn_rows(version=7, unit="ml", run="Lysate 001", log=LOG):
    names = ["UV", "Cond", "Conc B", "Fraction", "Injection", "Run Log"]
    units = ["mAU", "mS/cm", "%", "Fraction", "Injection", "Logbook"]
    if version == 5:
        names = [f"{run}:10_{name}" for name in names]
        units = [" mAu", " mS/cm", " %B", "(Fractions)", "(Injections)", "(Set Marks)"]
    head = [
        [cell for _ in names for cell in ("Chrom.1" if version == 7 else 10, "")],
        [cell for name in names for cell in (name, "")],
        [cell for own in units for cell in (unit, own)],
    ]
    signals = [np.c_[TIME, VALUES], np.c_[TIME, 5 + TIME][::2], np.c_[TIME, 100 * TIME][::10]]
    signals = [signal.round(8).tolist() for signal in signals]
    return head + pairs(*signals, TUBES, [(0.1, "")], [(0, log)])


def as_text(rows, separator="\t", decimal="."):
    def cell(value):
        if isinstance(value, str):
            return f'"{value}"' if " " in value.strip() else value
        return str(value).replace(".", decimal)

    return table([list(map(cell, row)) for row in rows], separator)


def old_workbook(rows):
    """A bare Excel 2 sheet."""

    def record(code, content):
        return struct.pack("<HH", code, len(content)) + content

    records = [record(9, struct.pack("<HH", 2, 16)), record(0x42, struct.pack("<H", 1252))]
    for down, row in enumerate(rows):
        for across, value in enumerate(row):
            place = struct.pack("<HH3x", down, across)
            if not isinstance(value, str):
                records.append(record(3, place + struct.pack("<d", value)))
            elif value:
                records.append(record(4, place + bytes([len(value)]) + value.encode("cp1252")))
    return b"".join([*records, record(10, b"")])


def unicorn_res(volumes=None, step=1 / 300):
    def block(columns, rows):
        described = [("", 0x104, 1.0), *columns]
        return struct.pack("<3H", 6, len(columns), 1) + b"".join(
            struct.pack("<HH40x16sHdd", 78, 0, unit.encode(), storage, factor, 0)
            for unit, storage, factor in described
        ), rows

    def curve(unit, factor, counts):
        stored = np.c_[np.arange(POINTS) if volumes is None else volumes, counts].astype("<i4")
        return block([("ml", 0x104, step), (unit, 0x104, factor)], stored.tobytes())

    def events(listed):
        rows = b"".join(struct.pack("<dd76s", 9, at, text.encode()) for at, text in listed)
        return block([("min", 0x308, 1.0), ("ml", 0x308, 1.0), ("", 0x44C, 1.0)], rows)

    blocks = [
        (0x1401, "UV", curve(" mAu", SCALE, COUNTS)),
        (0x1401, "pH", curve(" ", 0.01, np.full(POINTS, 740))),
        (0x0444, "Fractions", events(TUBES)),
        (0x0446, "Inject", events([(0.1, "1")])),
        (0x0448, "Logbook", events([(0, LOG)])),
    ]
    directory, data, start = b"", b"", 688 + 344 * (len(blocks) + 1)
    for kind, name, (head, rows) in blocks:
        label, size = f"Lysate 001:1_{name}".encode(), len(head + rows)
        entry = (1, 4, kind, label, size, size, start + len(data), len(head))
        directory += struct.pack("<3H296s4I26x", *entry)
        data += head + rows
    head = b"\x11G\x11G" + struct.pack("<5I", 24, 688, start, start + len(data), 0)
    return head.ljust(688, b"\0") + directory + bytes(344) + data


def curve_zip(**arrays):
    def serialised(values):
        head = struct.pack("<B4iB2iB", 0, 1, -1, 1, 0, 15, 1, len(values), 11)
        return head + np.asarray(values, "<f4").tobytes() + b"\x0b"

    return zipped({f"CoordinateData.{k}": serialised(v) for k, v in arrays.items()}) + bytes(70_000)


def unicorn_archive(folder="", **replaced):
    def element(tag, content="", **children):
        inner = "".join(element(*child) for child in children.items())
        return f"<{tag}>{content}{inner}</{tag.split()[0]}>"

    def curve(number, name, unit, **more):
        file = element("CurvePoint", BinaryCurvePointsFileName=f"Chrom.1_{number}_True")
        stated = {"Name": name, "AmplitudeUnit": unit, "CurveNumber": number, "CurvePoints": file}
        return element("Curve", **stated, **more)

    def events(kind, listed):
        rows = "".join(element("Event", EventVolume=at, EventText=text) for at, text in listed)
        return element(f'EventCurve EventCurveType="{kind}"', Events=rows)

    grid = {"IsoChroneType": "Volume", "DistanceToStartPoint": 0.1, "DistanceBetweenPoints": 0.25}
    peaks = element(
        "PeakTable",
        DataCurve=element("CurveNumber", 1),
        ZeroAdjustedToInjectionNumber=1,
        Peaks=element("Peak", MaxPeakRetention=0.4, Area=12),
        PeakUnit=element("RetentionUnit", "ml"),
    )
    members = {
        "Chrom.1.Xml": element(
            "Chromatogram",
            Curves=curve(1, "UV", "mAU") + curve(2, "UV@01,BASEM", "mAU", **grid),
            EventCurves=events("Fraction", TUBES) + events("Injection", [(0.1, "")]),
            PeakTables=peaks,
        ),
        "Result.xml": element("Result", Name="Lysate 001"),
        "Chrom.1_1_True": curve_zip(Volumes=TIME, Amplitudes=VALUES),
        "Chrom.1_2_True": curve_zip(Amplitudes=[1, 2, 3]),
    }
    return zipped({folder + name: content for name, content in (members | replaced).items()})


def ngc_rows(axis="volume", run="IMAC"):
    names = [f"UV1 (280 nm)_{axis}", "UV1 (280 nm)_mAU", f"%B_{axis}", "%B_%"]
    curves = np.c_[TIME, VALUES].round(8).tolist(), np.c_[TIME, TIME][::5].tolist()
    return [[run] * 4, names, *pairs(*curves)]


def duoflow(seconds=60 * TIME):
    head = [["Run Name", "SEC 4"], ["Export Format Version", " 1.00"], ["Points/Second", 5]]
    head += [["Number of Records", POINTS], ["Time", "Second"], ["QuadTec 1", " (280.0 nm)", " AU"]]
    head += [["GP Pressure", "PSI"], ["Volume", "ml"], ["Fraction", "Tube Number"]]
    head += [["Time", "QuadTec 1", "GP Pressure", "Volume", "Fraction"]]
    tubes = np.select([TIME < 0.2, TIME < 0.5, TIME < 0.8], [0, 33, 34], 0)
    rows = zip(seconds, VALUES, tubes, strict=True)
    return table(head + [[f"{t:8.1f}", f"{v:.3f}", 13, 0.1, f"{k:3}"] for t, v, k in rows], ",")


def peaksimple():
    head = f"<TYPE>=CHROM\r\n<DESCRIPTION>=FID\r\n<RATE>=5Hz\r\n<SIZE>={POINTS}\r\n"
    rows = [[count, count // 2] for count in COUNTS] + [["IPOINT=2", 6, -39, 0.0012]] * 3
    return head + table(rows, ",", "\r\r\n")


def chromtab(name="a", titles=("TIC: a.D\\data.ms", "Signal: a.D\\FID1A.ch")):
    text = '"Path","File","Date Acquired","Sample","Misc"\n'
    text += f'"C:\\data\\","{name}.D","04 Sep 2019  10:54    ","Mix 1"," "\n'
    rows = table([[f"{t:.8f}", f"{v:.3f}"] for t, v in zip(TIME, VALUES, strict=True)], ",", "\n")
    return text + "".join(f'"{title}"\n{rows}' for title in titles)


def difdup(counts, width=10):
    """Lines of differences and repeats, each starting with the last value of the one before."""

    def letters(number, positive, negative=""):
        digits = str(abs(number))
        return (negative if number < 0 else positive)[int(digits[0])] + digits[1:]

    lines = []
    for start in [*range(0, len(counts) - 1, width), len(counts) - 1]:
        line = f"{start}" + letters(counts[start], "@ABCDEFGHI", "@abcdefghi")
        for step, same in groupby(np.diff(counts[start : start + width + 1])):
            line += letters(step, "%JKLMNOPQR", "%jklmnopqr")
            line += letters(count, " STUVWXYZs") if (count := len(list(same))) > 1 else ""
        lines.append(line + "\n")
    return "".join(lines)


def jcamp(form="XYDATA=(X++(Y..Y))", body=None, **labels):
    stated = {"TITLE": "Mix 1", "JCAMP-DX": "5.01 $$ remark", "DATA TYPE": "CHROMATOGRAM"}
    stated |= {"XUNITS": "SECONDS", "YUNITS": "MAU", "XFACTOR": 0.2, "YFACTOR": SCALE}
    stated |= {"FIRSTX": 0, "LASTX": 60, "NPOINTS": POINTS} | labels
    head = "".join(f"##{key}= {value}\n" for key, value in stated.items() if value is not None)
    return f"{head}##{form}\n{difdup(COUNTS) if body is None else body}##END=\n"


def metrohm(separator=";", decimal="."):
    lines = ["2025-08-21 17:43:14 UTC-4", "Well water", "6ab5c87f:-78e6", ""]
    for name, unit, rows in (
        ("Anions", "µS/cm", np.c_[TIME, VALUES]),
        ("Cations", "µS/cm", np.c_[TIME, -1400 - VALUES][::60]),
        ("Anions Pressure", "MPa", np.c_[TIME, 8 + TIME][::100]),
    ):
        numbers = as_text(rows.round(8).tolist(), separator, decimal).splitlines()
        lines += [name, str(len(rows)), f"min{separator}{unit}", *numbers, "", ""]
    return "\r\n".join(lines[:-1])


def fusion(**changes):
    peak = {"label": "H2", "top": 30, "start": 24, "end": 36, "area": 50.5, "height": 7}
    detector = {"nValuesPerSecond": 1 / (60 * TIME[1]), "nValuesExpected": POINTS}
    detector |= {"analysis": {"peaks": [peak]}, "values": VALUES.tolist()}
    run = {"methodName": "Gases", "detectors": {"moduleA:tcd": detector | changes}}
    return json.dumps(
        run | {"annotations": {"name": "Air"}, "runTimeStamp": "2022-06-08T14:10:58Z"}
    )


def every_format():
    """File name -> content. The first channel of each holds VALUES at TIME, in min or mL."""
    points = "".join(f"{index}, {count}\n" for index, count in enumerate(COUNTS))
    texts = {
        "unicorn5.csv": as_text(unicorn_rows(5), decimal=","),
        "ngc.csv": as_text(ngc_rows(), ","),
        "duoflow.txt": duoflow(),
        "metrohm.txt": metrohm(),
        "run.fusion-data": fusion(),
        "chromtab.csv": chromtab(),
        "difdup.jdx": jcamp(),
        "points.dx": jcamp("XYPOINTS=(XY..XY)", points),
    }
    return {name: text.encode() for name, text in texts.items()} | {
        "unicorn7.csv": as_text(unicorn_rows()).encode("utf-16"),
        "unicorn.xlsx": workbook(Curves=unicorn_rows()),
        "unicorn.xls": old_workbook(unicorn_rows(5)),
        "unicorn.res": unicorn_res(),
        "unicorn.zip": unicorn_archive(),
    }
