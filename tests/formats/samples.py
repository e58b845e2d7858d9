"""Files in every format, written from the format's description with known numbers in them."""

import struct
import zipfile
from io import BytesIO

import numpy as np
import openpyxl
from scipy.io import netcdf_file

from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.formats.detect import read_source
from orangecontrib.chromatography.formats.options import TextOptions

POINTS = 301
TIME = np.arange(POINTS) / 300  # minutes, at 5 Hz
COUNTS = np.round(1_234_567 * np.exp(-0.5 * ((TIME - 0.5) / 0.05) ** 2) - 40).astype(np.int64)
WAVELENGTHS = np.array([210, 212.5, 215, 217.5, 220])
SPECTRA = np.outer(COUNTS // 8, [5, 4, 3, 2, 1])
SCALE = 0.001


def load(path, **options):
    """The recordings in a file, and its warnings as one text."""
    with collect_warnings() as notes:
        return read_source(path, TextOptions(**options)), " ".join(notes)


def put(path, content):
    """Write bytes, text, or a folder given as a dict of them."""
    if isinstance(content, dict):
        path.mkdir(parents=True, exist_ok=True)
        for name, member in content.items():
            put(path / name, member)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def _agilent_header(version, size, kind, texts):
    head = bytearray(size)
    head[: len(version) + 1] = bytes([len(version)]) + version.encode()
    texts = {(4, 347): f"{kind} DATA FILE", (178, 2391): "24-Jul-23, 21:37:10", **texts}
    for (old, new), text in {(24, 858): "Mix 1", **texts}.items():
        at, raw = (new, text.encode("utf-16-le")) if len(version) == 3 else (old, text.encode())
        head[at : at + len(raw) + 1] = bytes([len(text)]) + raw
    struct.pack_into(">i", head, 264, size // 512 + 1)
    return head


def _differences(counts, order, previous=0):
    parts = []
    for count in map(int, counts):
        small = abs(count - previous) < 32767
        step = (f"{order}h", count - previous) if small else (f"{order}hi", -32768, count)
        parts.append(struct.pack(*step))
        previous = count
    return b"".join(parts)


def _second_differences(counts, absolute):
    parts, value, slope = [], 0, 0
    for count in map(int, counts):
        if absolute or abs(count - value - slope) >= 32767:
            parts.append(struct.pack(">hhI", 32767, count >> 32, count & 0xFFFFFFFF))
            slope = 0
        else:
            parts.append(struct.pack(">h", count - value - slope))
            slope = count - value
        value = count
    return b"".join(parts) + b"\0\0" * absolute


def agilent_ch(version, counts=COUNTS, *, absolute=False, intercept=0.0):
    new, liquid = len(version) == 3, version in ("30", "130")
    texts = {(580, 4172): "mAU", (596, 4213): "DAD1A, Sig=254,4 Ref=off" if liquid else ""}
    head = _agilent_header(version, 6144 if new else 1024, "LC" if liquid else "GC", texts)
    struct.pack_into(">ii" if liquid else ">ff", head, 282, 0, 200 * (len(counts) - 1))
    struct.pack_into(">dd", head, 4724 if new else 636, intercept, SCALE)
    if liquid:
        records = (
            bytes([16, len(counts[i : i + 25])])
            + _differences(counts[i : i + 25], ">", int(counts[i - 1]) if i else 0)
            for i in range(0, len(counts), 25)
        )
        body = b"".join(records) + b"\0\0"
    elif version == "179":
        body = np.asarray(counts, "<f8").tobytes()
    else:
        body = _second_differences(counts, absolute)
    struct.pack_into(">i", head, 278, (len(head) + len(body) + 511) // 512)
    return bytes(head) + body


def agilent_uv(version="131", spectra=SPECTRA, *, openlab=False, finished=True, step=50):
    new = version == "131"
    texts = {(326, 3093): "mAU"}
    head = _agilent_header(version, 4096 if new else 512, "OL" if openlab else "LC", texts)
    struct.pack_into(">I", head, 278, len(spectra) * finished)
    struct.pack_into(">d", head, 3085 if new else 318, SCALE)
    records, axis = [], (4200, 4200 + step * (spectra.shape[1] - 1), step)
    for index, row in enumerate(spectra):
        body = (row * 2.0**17).astype("<f8").tobytes() if openlab else _differences(row, "<")
        records.append(struct.pack("<HHIHHH8x", 67, 22 + len(body), 200 * index, *axis) + body)
    return bytes(head) + b"".join(records) + bytes(40)


def zipped(members):
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def openlab_dx(**more):
    manifest = (
        '<ACMD xmlns="urn:schemas-agilent-com:acmd20"><SampleName>Mix 1</SampleName><Signal>'
        "<TraceId>a1</TraceId><Description>DAD1A,Sig=254.0,4.0</Description></Signal></ACMD>"
    )
    signals = {"a1.CH": agilent_ch("179"), "b2.UV": agilent_uv(openlab=True)}
    return zipped({"injection.acmd": manifest, **signals, **more})


def masslynx(spectra=SPECTRA // 64):
    """MS as function 1, a diode array as function 2, and one analog channel."""
    points, width = spectra.shape
    pairs = np.zeros((points, width), [("base", "<i2"), ("key", "<u4")])
    pairs["base"] = spectra
    pairs["key"] = ((210 + 2.5 * np.arange(width)) * 2**12).astype(np.uint32) << 9 | 11 << 4 | 3
    index = b"".join(struct.pack("<II4xf6x", 6 * width * i, width, i / 300) for i in range(points))
    analog = b"\1\0\0\0 (2) PDA Ch1 254nm\0$CC$,1000000.000000,3,0,1,AU".ljust(85, b"\0")
    return {
        "_HEADER.TXT": "$$ Acquired Date: 10-May-2022\r\n$$ Acquired Time: 15:39:24\r\n",
        "_FUNCTNS.INF": bytes(416) + b"\x0c" + bytes(415),
        "_FUNC001.DAT": bytes(60),
        "_FUNC002.DAT": pairs.tobytes(),
        "_FUNC002.IDX": index,
        "_CHROMS.INF": bytes(128) + analog,
        "_CHRO001.DAT": bytes(128) + np.c_[TIME, COUNTS].astype("<f4").tobytes(),
    }


def aia(*, minutes=False, values=COUNTS, detector="UV", date="20240315140500+0100", **variables):
    buffer, per_second = BytesIO(), 1 / 60 if minutes else 1
    with netcdf_file(buffer, "w") as file:
        file.retention_unit = b"Minutes" if minutes else b"time in seconds"
        file.detector_unit, file.sample_name = b"uV\0rubbish", b"Mix 1"
        file.detector_name, file.injection_date_time_stamp = detector.encode(), date.encode()
        stated = {"actual_sampling_interval": 0.2 * per_second, "actual_delay_time": 0}
        for name, value in {"ordinate_values": values, **stated, **variables}.items():
            if np.ndim(value):
                file.createDimension(f"n_{name}", len(value))
            file.createVariable(name, "f", (f"n_{name}",) * np.ndim(value))[...] = value
        file.flush()
        return buffer.getvalue()


def table(rows, separator="\t", end="\r\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


def shimadzu(separator="\t", decimal=".", counts=COUNTS):
    def number(value):
        return f"{value:.8f}".replace(".", decimal)

    times = [number(i / 300) for i in range(len(counts))]
    head = [["[Header]"], ["Application Name", "LabSolutions"], [], ["[Sample Information]"]]
    head += [["Acquired", "22.2.2012 12:30:17"], ["Sample Name", "Mix 1"], []]
    peaks = [["[Peak Table(Detector A)]"], ["Peak#", "R.Time", "Area", "Height", "Name"]]
    peaks += [[1, number(0.5), 9283800, 1234567, "Caffeine"], []]
    signal = [["[LC Chromatogram(Detector A-Ch1)]"], ["# of Points", len(counts)]]
    signal += [["Start Time(min)", number(0)], ["Intensity Units", "mV"]]
    signal += [["Intensity Multiplier", number(SCALE)], ["R.Time (min)", "Intensity"]]
    signal += [*zip(times, counts, strict=True), []]
    pump = [["[LC Status Trace(Pump A Pressure)]"], ["# of Points", 2], [0, 31], [1, 32], []]
    array = [["[PDA 3D]"], ["Start Time(min)", number(0)], ["# of Time Axis Points", POINTS]]
    array += [["R.Time (min)"], ["  ", *(WAVELENGTHS * 100).astype(int)]]
    array += [[number(time), *row] for time, row in zip(TIME, SPECTRA, strict=True)]
    return table(head + peaks + signal + pump + array, separator)


def spelled(value, decimal=".", thousands="", digits=3):
    return f"{value:,.{digits}f}".translate({ord(","): thousands, ord("."): decimal})


def chromeleon(version=7, decimal=".", thousands=","):
    def number(value, digits=6):
        return spelled(value, decimal, thousands, digits)

    if version == 7:
        head = [["Channel", "UV_1"], ["Injection Information:"], ["Injection", "Mix 1"]]
        head += [["Signal Unit", "mAU"], ["Chromatogram Data:"]]
    else:
        head = [["Channel", "UV_1"], ["Sample", "Mix 1"], ["Raw Data Header Information:"]]
        head += [["Signal Dimension", "mAU"], ["Signal Unit", "Absorbance"]]
    head += [["Data Points", POINTS], ["Signal Max.", number(COUNTS.max() * SCALE)], []]
    head += [["Time (min)", "Step (s)", "Value (mAU)"]] * (version == 7)
    rows = [[number(t, 8), "n.a.", number(c * SCALE)] for t, c in zip(TIME, COUNTS, strict=True)]
    return table(head + rows)


def ezchrom(separator="\t"):
    head = [["Version:", 3], ["Sample ID:", "Mix 1"], ["Sampling Rate:", "5.0", "2.5", "Hz"]]
    head += [["Total Data Points:", POINTS, 151, "Pts."], ["Y Axis Title:", "mV", "mV"]]
    head += [["Y Axis Multiplier:", SCALE, 2]]
    return table(head + [[count] for count in np.r_[COUNTS, COUNTS[::2]]], separator)


def empower(sample="Mix 1", channel="2489 ChA", *, three_d=False):
    head = [['"Vial"', '"Injection"', '"SampleName"', '"Channel"']]
    head += [['"12"', '"1"', f'"{sample}"', f'"{channel}"']]
    head += [["Wavelength", *WAVELENGTHS], ["Time"]] * three_d
    values = (SPECTRA if three_d else COUNTS[:, None]) * SCALE
    rows = [[f"{t:.8f}", *(f"{v:.3f}" for v in row)] for t, row in zip(TIME, values, strict=True)]
    return table(head + rows, end="\r")


def plain_rows(decimal=".", thousands=""):
    return [["Time (min)", "UV (mAU)"]] + [
        [spelled(time, decimal, "", 8), spelled(count * SCALE, decimal, thousands)]
        for time, count in zip(TIME, COUNTS, strict=True)
    ]


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def every_format():
    """File name -> content. The first channel of each holds COUNTS x SCALE at TIME."""
    cells = [["Time (min)", "UV"], *np.c_[TIME, COUNTS * SCALE].tolist()]
    first = SPECTRA.copy()
    first[:, 0] = COUNTS
    files = {f"v{v}.ch": agilent_ch(v) for v in ("30", "81", "130", "179", "181")}
    texts = {"s.txt": shimadzu(), "c7.txt": chromeleon(), "c6.txt": chromeleon(6, ",", ".")}
    texts |= {"e.asc": ezchrom(), "w.arw": empower(), "p.csv": table(plain_rows(), ",")}
    texts |= {"eu.csv": table(plain_rows(",", "."), ";")}
    return {
        **files,
        **{name: text.encode() for name, text in texts.items()},
        **{f"v{version}.uv": agilent_uv(version, first) for version in ("31", "131")},
        "absolute.ch": agilent_ch("181", absolute=True),
        "o.dx": openlab_dx(),
        "a.cdf": aia(values=COUNTS * SCALE),
        "b.xlsx": workbook(Data=cells),
    }
