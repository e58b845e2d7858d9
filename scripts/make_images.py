"""Photograph each widget at work in an example workflow, for its page in doc/widgets.

    python -m scripts.make_images [NAME ...]

The picture of the canvas needs a display, and has its own script, make_canvas_image.
"""

import os
import sys
from pathlib import Path

from .pictures import IMAGES, isolate_settings, save, settle

SIZE = 1150, 680

# Each picture, by the example that it comes from and the widget's title there.
PICTURES = {
    "01-two-detector-separation": {"dual-channel-separator": "Dual-Channel Separator"},
    "02-noise-and-tanh-fit": {
        "chromatogram-simulator": "Chromatogram Simulator",
        "smooth-and-resample": "Smooth and Resample",
        "tanh-ratio-fit": "Tanh Ratio Fit",
    },
    "03-guaranteed-bounds": {"interval-bounds": "Interval Bounds"},
    "04-diode-array": {
        "chromatogram-viewer": "Chromatogram Viewer",
        "multi-channel-separator": "Multi-Channel Separator",
    },
    "05-detectors-in-series": {"channel-aligner": "Channel Aligner"},
    "06-spikes-drift-and-integration": {
        "spike-filter": "Spike Filter",
        "baseline-correction": "Baseline Correction",
        "peak-integrator": "Peak Integrator",
    },
    "08-multiple-injection": {
        "injection-sequence": "One Sample",
        "correlation-averager": "Average",
    },
    "09-identity-check": {"pca-identity-check": "PCA Identity Check"},
    "10-calibration": {
        "detector-reader": "Standards and Unknowns",
        "peak-identifier": "Peak Identifier",
        "quantifier": "Quantifier",
    },
    "12-routine-sequence": {"sample-list": "Sample List", "results": "Results"},
    "13-protein-purification": {"fraction-pool": "Fraction Pool"},
    "14-molar-mass": {"molar-mass": "Molar Mass"},
}


def photograph(example: Path, titles: dict[str, str]) -> None:
    from orangecontrib.chromatography.cli.workflow import Workflow

    with Workflow(example) as workflow:
        workflow.run()
        for name, title in titles.items():
            widget = workflow.widget(title)
            widget.show()
            widget.resize(*SIZE)
            settle()
            save(widget.grab(), IMAGES / f"{name}.png")
            widget.hide()


def main(names: list[str]) -> None:
    if unknown := set(names).difference(*PICTURES.values()):
        sys.exit(f"There is no picture {', '.join(sorted(unknown))}.")
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with isolate_settings():
        from orangecontrib.chromatography.cli.demo import tutorials

        for example, titles in PICTURES.items():
            if wanted := {name: t for name, t in titles.items() if not names or name in names}:
                photograph(tutorials() / f"{example}.ows", wanted)


if __name__ == "__main__":
    main(sys.argv[1:])
