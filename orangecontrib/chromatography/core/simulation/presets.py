"""Ready-made experiments. Saved workflows name them, so their numbers never change."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import ChromatographyError
from ..model import SECONDS_PER_MINUTE
from ..signal.shapes import gaussian
from .scenario import BOCHKAREV, EMG, Detector, Sample, Scenario, Substance

_S = 1 / SECONDS_PER_MINUTE
DEFAULT_PRESET = "overlap-0.65"


@dataclass(frozen=True)
class Preset:
    title: str
    purpose: str
    scenario: Scenario


def _tailing(name: str, time: float, sigma_s: float, height: float) -> Substance:
    return Substance(name, time, sigma_s * _S, height, EMG, tau=0.6 * sigma_s * _S)


def _two_detectors(key: str, title: str, shift: float) -> dict[str, Preset]:
    """Sayfulin's worked example, read in seconds, so that its areas are those of a peak table.

    As published, peak A begins before time 0. All times are `shift` minutes later than that.
    """
    presets = {}
    for apex in range(22, 33, 2):
        resolution = f"{(apex - 10) / (4 * 3 + 4.2 * 3):.2f}"
        scenario = Scenario(
            peaks=[
                Substance("A", shift + 10 * _S, 4 * _S, 6.0, BOCHKAREV, gamma=0.1, chi=2.0),
                Substance("B", shift + apex * _S, 4.2 * _S, 4.0, BOCHKAREV, gamma=0.4, chi=2.0),
            ],
            detectors=[
                Detector("Detector 1", (8 / 6, 6 / 4), noise=0.02),
                Detector("Detector 2", (1.0, 1.0), noise=0.02),
            ],
            runs=[Sample("Mixture")],
            start=shift - 0.5,
            end=shift + 1.75,
            step=0.1 * _S,
        )
        presets[f"{key}-{resolution}"] = Preset(
            f"{title}, resolution {resolution}",
            "The published example. True areas on Detector 2: 87.23 and 54.74.",
            scenario,
        )
    return presets


def _diode_array() -> Scenario:
    wavelengths = np.arange(210.0, 365.0, 5.0)
    spectra = [  # a main band, and a weaker one at the short end
        gaussian(wavelengths, band, 20) + weaker * gaussian(wavelengths, 210, 18)
        for band, weaker in ((250, 0.5), (275, 0.8), (305, 0.3))
    ]
    return Scenario(
        peaks=[_tailing("A", 2.0, 3, 80), _tailing("B", 2.14, 3, 55), _tailing("C", 2.28, 3, 65)],
        detectors=[
            Detector(f"{nm:g} nm", responses.round(4).tolist(), "mAU", float(nm), noise=0.05)
            for nm, responses in zip(wavelengths, np.transpose(spectra), strict=True)
        ],
        runs=[Sample("Mixture")],
        start=1.0,
        end=3.5,
        step=0.25 * _S,
    )


_SPIKES_AND_DRIFT = Scenario(
    peaks=[
        _tailing("A", 1.5, 2, 60),
        _tailing("B", 3.2, 2.5, 100),
        _tailing("C", 3.45, 2.5, 45),
        _tailing("D", 5.6, 3.5, 12),
        _tailing("E", 8.0, 4.5, 35),
    ],
    detectors=[Detector("UV", unit="mAU", noise=0.08, offset=5.0, drift=1.5, wander=2.0)],
    runs=[Sample("Sample")],
    end=10.0,
    step=0.2 * _S,
    spikes=12,
)

_IN_SERIES = Scenario(
    peaks=[_tailing("A", 2.0, 4, 50), _tailing("B", 4.0, 4, 70), _tailing("C", 4.22, 4, 40)],
    detectors=[
        Detector("UV", (1.0, 1.0, 1.0), "mAU", noise=0.03),
        Detector("RI", (0.8, 0.5, 1.4), "µRIU", noise=0.03, delay=14 * _S, broadening=1.6 * _S),
    ],
    runs=[Sample("Mixture")],
    end=6.0,
    step=0.25 * _S,
)

_MULTIPLE_INJECTION = Scenario(
    peaks=[
        Substance("A", 2.0, 5 * _S, 12.0),
        Substance("Trace", 4.0, 6 * _S, 2.0),
        Substance("B", 6.0, 7 * _S, 7.0),
    ],
    detectors=[Detector("Detector", noise=2.0)],
    runs=[Sample("Sample")],
    end=8.9,
    step=0.5 * _S,
    samples=1,
    length=179,
    slot=3 * _S,
)

_DIFFERENTIAL = replace(
    _MULTIPLE_INJECTION,
    runs=[Sample("Sample", (1.0, 1.0, 1.0)), Sample("Reference", (1.0, 0.0, 1.4))],
    samples=2,
)

_REPLICATES = Scenario(
    peaks=[
        _tailing("A", 1.6, 2.5, 60),
        _tailing("B", 2.9, 3, 100),
        _tailing("Impurity", 3.7, 3, 30),
        _tailing("C", 4.6, 3.5, 45),
    ],
    detectors=[
        Detector("220 nm", (1.0, 0.7, 0.5, 1.2), "mAU", 220.0, noise=0.05),
        Detector("254 nm", (0.4, 1.0, 0.9, 0.3), "mAU", 254.0, noise=0.05),
        Detector("280 nm", (0.1, 0.3, 1.5, 0.9), "mAU", 280.0, noise=0.05),
    ],
    runs=[
        Sample("Reference", (1.0, 1.0, 0.0, 1.0)),
        Sample("Batch 1", (1.0, 1.0, 0.0, 1.0), 0.5 * _S, 0.002),
        Sample("Batch 2", (1.0, 1.0, 0.0, 1.0), -1 * _S, -0.003),
        Sample("Batch 3", (1.0, 1.0, 0.0, 1.0), 1.5 * _S, 0.005),
        Sample("Batch 4", (1.0, 1.0, 0.0, 1.0), 2 * _S, 0.008),
        Sample("Batch 5 (impurity)", (1.0, 1.0, 1.0, 1.0), 1 * _S, 0.004),
        Sample("Batch 6 (impurity)", (1.0, 1.0, 0.7, 1.0), -0.5 * _S, 0.006),
        Sample("Batch 7 (low in B)", (1.0, 0.5, 0.0, 1.0), 1 * _S, -0.002),
    ],
    end=6.0,
    step=0.4 * _S,
    scatter=0.01,
)

_CALIBRATION = Scenario(
    peaks=[
        _tailing("Theobromine", 1.8, 2.5, 2.4),
        _tailing("Theophylline", 2.7, 3, 1.8),
        _tailing("Caffeine", 4.1, 3.5, 1.5),
    ],
    detectors=[
        Detector("273 nm", (1.0, 1.0, 1.0), "mAU", 273.0, noise=0.02),
        Detector("254 nm", (0.42, 0.58, 0.47), "mAU", 254.0, noise=0.02),
    ],
    runs=[
        *(Sample(f"Standard {level}", (float(level),) * 3) for level in (5, 10, 20, 50, 100)),
        Sample("Unknown A", (12.0, 33.0, 71.0)),
        Sample("Unknown B", (64.0, 8.0, 27.0)),
    ],
    end=5.5,
    step=0.4 * _S,
)

PRESETS = {
    **_two_detectors("overlap", "Two detectors", 0.5),
    "diode-array": Preset(
        "Diode array, three components",
        "Three overlapped peaks with different spectra, on 31 wavelengths.",
        _diode_array(),
    ),
    "spikes-and-drift": Preset(
        "Spikes and drift", "Five peaks on a drifting baseline, with spikes.", _SPIKES_AND_DRIFT
    ),
    "detectors-in-series": Preset(
        "Detectors in series", "RI sees each peak 14 s after UV, and wider.", _IN_SERIES
    ),
    "multiple-injection": Preset(
        "Multiple injection, one sample",
        "The peak 'Trace' is only as tall as the noise SD.",
        _MULTIPLE_INJECTION,
    ),
    "differential-injection": Preset(
        "Multiple injection, two samples",
        "The reference lacks 'Trace' and holds 40% more of B.",
        _DIFFERENTIAL,
    ),
    "replicates": Preset(
        "Replicates with an impurity",
        "A reference and seven batches with retention drift; three differ.",
        _REPLICATES,
    ),
    "calibration": Preset(
        "Calibration series",
        "Standards of 5 to 100 mg/L of three substances, and two unknowns.",
        _CALIBRATION,
    ),
    **_two_detectors("two-detectors", "Published times", 0.0),
}


def preset_scenario(key: str) -> Scenario:
    if key not in PRESETS:
        raise ChromatographyError(f"There is no preset '{key}'. Choose from: {', '.join(PRESETS)}.")
    return PRESETS[key].scenario
