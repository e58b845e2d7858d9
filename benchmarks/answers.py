"""Accuracy and speed of the identity check, peak identification and quantification.

    python -m benchmarks.answers [--data FOLDER] [PART ...]

The parts identity, identification and quantification need the data folder; simulated, drift,
diagnostics, coverage and speed do not. Times are CPU times.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from Orange.data import Table

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.identification import build_library
from orangecontrib.chromatography.core.identity.checks import DefaultCheck
from orangecontrib.chromatography.core.identity.verdict import Criteria
from orangecontrib.chromatography.core.quantitation.calibration import fit_curve
from orangecontrib.chromatography.core.quantitation.diagnostics import diagnose
from orangecontrib.chromatography.core.quantitation.matching import Compound
from orangecontrib.chromatography.core.quantitation.quantities import Injection
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.library import library_table
from orangecontrib.chromatography.tables.standards import standards_table
from tests.mixtures import Mixture
from tests.peak_tables import DRIFTS, drifting_runs, peaks_of

from .data import add_data_option, manifest

PAIRS = {
    "repeats": [
        ("001F0101", "001F0102"),
        *((f"STD{level}-1", f"STD{level}-2") for level in range(1, 6)),
    ],
    "different": [
        ("std_ba_100", "std_ome_100"),
        ("std_ome_100", "std_nme2_100"),
        *((f"mix2_{s}", f"mix3_{t}_{s}") for s in ("fast", "slow") for t in ("t1", "t2")),
        *((f"B{number}", f"H{number}") for number in (1, 2, 3)),
    ],
    "dilutions": [
        *((f"std_{name}_100", f"std_{name}_025") for name in ("ba", "ome", "nme2")),
        ("lactose_mM_8", "lactose_mM_0.5"),
        ("CA1_800uM", "CA2_400uM"),
        ("CA1_800uM", "CA6_25uM"),
        ("STD_100", "STD_50"),
        ("STD_100", "STD_6.25"),
    ],
}
# Channels, noise as a share of the main peak, reference runs and trials.
SIMULATIONS = [(1, 1e-3, 1, 200), (2, 1e-3, 1, 200), (2, 1e-3, 4, 100), (300, 1e-3, 1, 40)]
SIMULATIONS += [(1, 2e-3, 1, 200)]
FERMENTATION = {"glucose": 10.95, "lactate": 15.31, "acetate": 18.16, "ethanol": 26.54}


def entries(corpus: Path, folder: str = "") -> dict[str, dict]:
    return {Path(e["path"]).stem: e for e in manifest(corpus) if e["path"].startswith(folder)}


def read(corpus: Path, *names: str) -> Table:
    known = entries(corpus)
    return chrom.read([corpus / known[name]["path"] for name in names])


def identity(corpus: Path) -> None:
    for family, pairs in PAIRS.items():
        print(f"{family}: default, default with the runs swapped, published")
        for names in pairs:
            first, second = (read(corpus, name) for name in names)
            results = [
                chrom.compare(first, second),
                chrom.compare(second, first),
                chrom.compare(first, second, method="published"),
            ]
            verdicts = [labels(result, "Identical")[0] for result in results]
            refusals = (
                labels(r, "Reason")[0] for r in results[:2] if labels(r, "Identical") == ["No"]
            )
            print(" ", *names, *verdicts, next(refusals, "")[:110])


def simulated(share: float = 1.0) -> None:
    for channels, noise, references, most in SIMULATIONS:
        trials = round(share * most)
        verdicts, start = [], time.process_time()
        for seed in range(1000, 1000 + trials):
            mixture = Mixture(seed, channels, noise)
            runs = [mixture.run() for _ in range(references)]
            check = DefaultCheck(runs, runs[0].channel_names, Criteria())
            samples = mixture.run(strength=(1, 0.5, 2)[seed % 3]), mixture.run(new_peak=0.01)
            verdicts.append([not check.judge(sample).identical for sample in samples])
        rejected, caught = np.mean(verdicts, axis=0)
        seconds = (time.process_time() - start) / trials / (references + 2)
        print(
            f"{channels} channels, noise {noise:.1%}, {references} references, {trials} trials: "
            f"{rejected:.1%} of replicates rejected, {caught:.1%} of new peaks caught, "
            f"{seconds:.2f} s a run"
        )


def identification(corpus: Path) -> None:
    """The three aldehydes elute within 0.02 min, inside one another's windows."""
    strong, weak = ([f"std_{n}_{level}" for n in ("ba", "ome", "nme2")] for level in ("100", "025"))
    blank = read(corpus, "blank_std")
    preparations = {
        "raw": lambda data: data,
        "blank subtracted": lambda data: chrom.correct_baseline(data, method="blank", blank=blank),
    }
    for title, prepare in preparations.items():
        standards, samples = (
            chrom.integrate(prepare(read(corpus, *names))) for names in (strong, weak)
        )
        found = chrom.identify(samples, build_library(standards))
        print(title)
        for row in found[np.abs(numbers(found, "Retention time") - 0.82) < 0.02]:
            print(" ", *(row[name] for name in ("Run", "Compound", "Match", "Spectral similarity")))


def drift() -> None:
    """Of the compounds' true peaks, how many get another's name unflagged, or get none."""
    libraries = {"3": [3, 8, 8.25], "10": [1.5, 2.2, 3, 3.1, 4.5, 6, 6.2, 8, 8.25, 11]}
    batches = {
        "all present": {},
        "30% absent, 3 foreign": {"absent": 0.3, "foreign": 3},
        "the same, shuffled": {"absent": 0.3, "foreign": 3, "shuffled": True},
    }
    for size, times in libraries.items():
        library = library_table([Compound(str(k + 1), at) for k, at in enumerate(times)])
        for title, options in batches.items():
            tables = [
                peaks_of(drifting_runs(name, times, seed, **options))
                for name in DRIFTS
                for seed in range(3)
            ]
            for follow in (False, True):
                counts = np.zeros(4)
                for peaks in tables:
                    found = chrom.identify(peaks, library, follow_drift=follow)
                    area = numbers(found, "Area")
                    name = np.array([float(name or 0) for name in labels(found, "Compound")])
                    unsure = np.array(labels(found, "Match")) == "Ambiguous"
                    kinds = name == area, (name > 0) & (name != area), name == 0
                    counts += [np.sum(k & (area >= 1)) for k in (*(kinds & ~unsure), unsure)]
                right, wrong, lost, flagged = counts / counts.sum()
                print(
                    f"{size} compounds, {title}, followed {follow}: {right:.1%} right, "
                    f"{wrong:.2%} wrong, {lost:.1%} unnamed, {flagged:.1%} ambiguous"
                )


def diagnostics(trials: int = 300) -> None:
    """How often each warning comes for a line with equal weights."""
    random, levels = np.random.default_rng(0), np.array([1.0, 2, 5, 10, 20])
    words = {"outlier": "other standards", "bend": "bends", "scatter": "scatter", "any": ""}
    cases = {
        "sound, SD 2% of the lowest": lambda x, e: x + 0.02 * e,
        "SD 2% of each": lambda x, e: x * (1 + 0.02 * e),
        "15% bend, SD 1% of each": lambda x, e: x * (1 - 0.0075 * x) * (1 + 0.01 * e),
        "one at 150%, SD 1% of each": lambda x, e: (
            x * (1 + 0.01 * e) * (1 + 0.5 * (np.arange(len(x)) == random.integers(len(x))))
        ),
    }
    for title, respond in cases.items():
        for x in (levels, np.repeat(levels, 3)):
            fits = (
                fit_curve(x, respond(x, random.normal(size=len(x))), "linear", "1")
                for _ in range(trials)
            )
            said = [diagnose("A", fit, list(map(str, x))) for fit in fits]
            rates = (
                f"{kind} {np.mean([any(word in f.warning for f in faults) for faults in said]):.1%}"
                for kind, word in words.items()
            )
            print(f"{title}, {len(x)} points:", ", ".join(rates))


def coverage(trials: int = 1000) -> None:
    """How often the limits hold, when they rely on the weights and when they do not."""
    random, levels = np.random.default_rng(1), np.array([1.0, 2, 5, 10, 20])
    for power, weighting in ((1, "1"), (1, "1/x2"), (0, "1"), (0, "1/x2")):
        amounts, held = np.r_[levels, 1.2, 18], []
        for _ in range(trials):
            y = amounts + random.normal(0, 0.01 * amounts**power)
            curve = fit_curve(levels, y[:-2], "linear", weighting)
            off = np.abs(y[-2:] - curve.response(amounts[-2:]))
            held.append([off <= curve.band(amounts[-2:], any_weights=on) for on in (False, True)])
        print(f"SD 0.01 x^{power}, weights {weighting}, at 1.2 and 18:", *np.mean(held, axis=0))


def speed() -> None:
    """500 runs of 30 compounds, as a ratio to 50 runs."""
    times, seconds = np.linspace(1, 12, 30), {}
    library = library_table([Compound(str(k), at) for k, at in enumerate(times)])
    for count in (50, 500):
        runs = list(drifting_runs("4% later", times, count=count).values())
        peaks = peaks_of({f"run {i}": [(t, a * (i + 1)) for t, a in r] for i, r in enumerate(runs)})
        known = [Injection(f"run {i}", known={str(k): i + 1 for k in range(30)}) for i in range(5)]
        start = time.process_time()
        named = chrom.identify(peaks, library)
        middle = time.process_time()
        chrom.quantify(named, standards_table(known))
        seconds[count] = np.array([middle - start, time.process_time() - middle])
    print("identify, quantify:", seconds[500].round(2), "s;", (seconds[500] / seconds[50]).round(1))


def quantification(corpus: Path) -> None:
    for folder in ("other/lactose-csv", "agilent/adenosine-calibration"):
        known = {name: e["concentrations"] for name, e in entries(corpus, folder).items()}
        peaks = chrom.integrate(read(corpus, *known))
        standards = standards_table(
            [Injection(run, known=amounts) for run, amounts in known.items()]
        )
        for weighting in ("1", "1/x2"):
            print(f"{folder}, weights {weighting}: each level's recovery when left out")
            for run in sorted(known, key=lambda name: sum(known[name].values())):
                amounts = chrom.quantify(
                    peaks, standards, weighting=weighting, exclude=[run]
                ).amounts
                row = amounts[labels(amounts, "Run").index(run)]
                holds = row["Amount low"] <= row["Known amount"] <= row["Amount high"]
                print(f"  {run} {float(row['Recovery']):.1f}%, limits hold: {holds}, {row['Flag']}")
    fermentation(corpus)


def fermentation(corpus: Path) -> None:
    listed = entries(corpus, "shimadzu/fermentation")
    injections = [
        Injection(
            run,
            known={
                name.removesuffix("_mM"): x for name, x in entry.get("concentrations", {}).items()
            },
            sample=entry.get("group", ""),
        )
        for run, entry in listed.items()
    ]
    library = library_table([Compound(name, at) for name, at in FERMENTATION.items()])
    peaks = chrom.identify(chrom.integrate(read(corpus, *listed)), library)
    result = chrom.quantify(peaks, standards_table(injections), weighting="1/x", unit="mM")
    for table, names in (
        (result.calibration, ("Compound", "Points", "R²", "LOD", "LOQ")),
        (result.replicates, ("Sample", "Compound", "Runs", "Mean", "RSD")),
        (result.samples[-1:], ("Run", *FERMENTATION, "Flags")),
    ):
        print(*names, sep=" | ")
        for row in table:
            print(" ", *(row[name] for name in names))


def main() -> None:
    every = identity, simulated, identification, drift, quantification, diagnostics, coverage, speed
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--share", type=float, default=1.0, help="of the simulated trials")
    add_data_option(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore", chrom.ChromatographyWarning)
    for name in options.parts or parts:
        if name == "simulated":
            simulated(options.share)
        elif parts[name] in (identity, identification, quantification):
            parts[name](options.data / "corpus")
        else:
            parts[name]()


if __name__ == "__main__":
    main()
