"""Peak areas on measured runs: against the makers' own tables, and under harmless changes.

    python -m benchmarks.agreement [--data FOLDER] [--one-scale] [vendor] [steady] [unused]

`--data` holds `corpus/manifest.json`, which lists the files, their channels and the makers' peaks.
`vendor` takes every maker's peak with 1% of its channel's area, and counts each folder once.
`steady` takes up to five large peaks that start and end on the baseline, from the first trace of
each folder, and asks whether their areas stay within 2%. `unused` does so on the last trace.
`--one-scale` puts a plainer apex finder under the same grouping, for comparison.
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.baseline.automatic import automatic_baseline
from orangecontrib.chromatography.core.detection import detector, ground
from orangecontrib.chromatography.core.detection.maxima import Apex, Thresholds
from orangecontrib.chromatography.core.detection.scales import TROUGH_DEPTH, Trace
from orangecontrib.chromatography.core.integration.find import find_peaks
from orangecontrib.chromatography.core.integration.peak import Peak
from orangecontrib.chromatography.core.model import Array, Channel
from orangecontrib.chromatography.tables.chromatograms import to_runs

from .data import add_data_option, manifest


def folders(corpus: Path) -> dict[str, list[dict]]:
    grouped = defaultdict(list)
    for entry in manifest(corpus):
        grouped["/".join(entry["path"].split("/")[:2])].append(entry)
    return grouped


def described(path: Path, facts: list[dict]) -> Iterator[Channel]:
    """The file's channels that have the length and the maximum which the manifest states."""
    channels = [channel for run in to_runs(chrom.read(path)) for channel in run.channels]
    for fact in facts:
        maxima = fact["max"] * np.array([1, 1e-3, 1e3])  # some files state no unit
        yield next(
            channel
            for channel in channels
            if len(channel.time) == fact["n_points"]
            and np.isclose(channel.values.max(), maxima, rtol=1e-4, atol=0).any()
        )


def vendor_errors(corpus: Path, entry: dict) -> Iterator[float]:
    """The relative error of the nearest peak's area; infinite if none is near."""
    for fact, channel in zip(
        entry["channels"], described(corpus / entry["path"], entry["channels"]), strict=True
    ):
        stated = [row[1:] for row in entry["vendor_peaks"] if row[0] == fact["name"]]
        peaks = find_peaks(channel.time, channel.values) if stated else []
        total = sum(abs(area) for _, area in stated)
        for time, area in (row for row in stated if row[1] >= total / 100):
            near = [p for p in peaks if abs(p.retention_time - time) < max(0.05, time / 50)]
            near.sort(key=lambda peak: abs(peak.retention_time - time))
            yield abs(near[0].area / area - 1) if near else np.inf


def vendor(corpus: Path) -> None:
    shares = []
    for folder, entries in folders(corpus).items():
        errors = [e for x in entries if "vendor_peaks" in x for e in vendor_errors(corpus, x)]
        if errors:
            shares.append(np.mean(np.less.outer(errors, [np.inf, 0.05, 0.02]), axis=0))
            print(f"  {folder:32}{len(errors):4} peaks", *(f"{s:5.0%}" for s in shares[-1]))
    print("Found {:.1%}, within 5% {:.1%}, within 2% {:.1%}".format(*np.mean(shares, axis=0)))


def changes(time: Array, values: Array) -> Iterator[tuple[str, Array, Array, list[Peak]]]:
    """Each change's name, the changed trace, and the peaks that should keep their area in it."""
    peaks = sorted(find_peaks(time, values), key=lambda peak: -peak.area)
    total = sum(peak.area for peak in peaks)
    main = [peak for peak in peaks if peak.boundaries == "BB" and peak.area >= total / 100][:5]
    flicker = np.random.default_rng(0).normal(0, 0.01, len(time)) * (values - np.median(values))
    ramp = np.linspace(0, np.ptp(values) / 5, len(time))
    wide = [peak for peak in main if peak.fwhm > 12 * np.median(np.diff(time))]
    yield "baseline corrected", time, values - automatic_baseline(time, values), main
    yield "drift added", time, values + ramp, main
    yield "half the points", time[::2], values[::2], wide
    yield "1% flicker", time, values + flicker, main
    for peak in main:
        kept = np.abs(time - (peak.start + peak.end) / 2) < peak.end - peak.start
        yield "cropped", time[kept], values[kept], [peak]


def steady(corpus: Path, place: int) -> None:
    held = defaultdict(list)
    for entries in folders(corpus).values():
        entries = [entry for entry in entries if "blank" not in entry["path"]]
        entry = entries[place]
        if place and len(entries) == len(entry["channels"]) == 1:
            continue
        [channel] = described(corpus / entry["path"], [entry["channels"][place]])
        for name, time, values, peaks in changes(channel.time, channel.values):
            again = find_peaks(time, values) if peaks else []
            for peak in peaks:
                reach = np.fmax(peak.fwhm, 0.02)
                near = [p for p in again if abs(p.retention_time - peak.retention_time) < reach]
                held[name].append(any(abs(p.area / peak.area - 1) < 0.02 for p in near))
    print(", ".join(f"{name} {sum(kept)} of {len(kept)}" for name, kept in held.items()))


def at_one_scale(trace: Trace, sign: int, given: Thresholds) -> tuple[list[Apex], float]:
    """Prominent maxima, after smoothing that suits the tallest peak. It finds no humps."""
    level = sign * (trace.values - trace.tilt * np.arange(len(trace)))
    tallest = signal.find_peaks(sign * level, prominence=trace.scales[0].noise, width=0)[1]
    fwhm = tallest["widths"][tallest["prominences"].argmax()] if len(tallest["widths"]) else 1
    level, scale = ndimage.gaussian_filter1d(level, fwhm / 8), trace.scale(fwhm)
    least = (scale.crest + TROUGH_DEPTH) * scale.noise / given.sensitivity
    tops, found = signal.find_peaks(level, prominence=least, width=(1, given.max_fwhm))
    toes, heels = signal.peak_widths(level, tops, 0.8)[2:]
    columns = [found[key] for key in ("prominences", "left_ips", "right_ips", "widths")]
    return [
        Apex(int(top), prominence, front, back, (toe, heel), 0.85 * width, prominence, False)
        for top, toe, heel, prominence, front, back, width in zip(
            tops, toes, heels, *columns, strict=True
        )
    ], np.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["vendor", "steady", "unused"])
    add_data_option(parser)
    parser.add_argument("--one-scale", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", chrom.ChromatographyWarning)
    if options.one_scale:
        detector.find_apexes = ground.find_apexes = at_one_scale
    for part in options.parts:
        if part == "vendor":
            vendor(options.data / "corpus")
        else:
            steady(options.data / "corpus", {"steady": 0, "unused": -1}[part])


if __name__ == "__main__":
    main()
