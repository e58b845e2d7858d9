"""Write the example workflows and their simulated data into tutorials/, and the templates.

    python -m scripts.make_tutorials [NAME ...]

To add an example, write a function in scripts/examples that returns its Lesson, and list it here.
"""

import sys

from .examples import (
    bands,
    indices,
    injection,
    polymers,
    purification,
    routine,
    separation,
    sequences,
    templates,
)
from .examples.lesson import TUTORIALS

EXAMPLES = {
    "01-two-detector-separation": separation.two_detector_separation,
    "02-noise-and-tanh-fit": separation.noise_and_tanh_fit,
    "03-guaranteed-bounds": separation.guaranteed_bounds,
    "04-diode-array": separation.diode_array,
    "05-detectors-in-series": separation.detectors_in_series,
    "06-spikes-drift-and-integration": routine.spikes_drift_and_integration,
    "07-manual-integration": routine.manual_integration,
    "08-multiple-injection": injection.multiple_injection,
    "09-identity-check": routine.identity_check,
    "10-calibration": routine.calibration,
    "11-overlap-to-amounts": sequences.overlap_to_amounts,
    "12-routine-sequence": sequences.routine_sequence,
    "13-protein-purification": purification.protein_purification,
    "14-molar-mass": polymers.molar_mass,
    "15-time-bands": bands.time_bands,
    "16-retention-indices": indices.retention_indices,
    "17-migration-time": bands.migration_time,
}
TEMPLATES = {
    "1-peak-table": templates.peak_table,
    "2-amounts": templates.amounts,
    "3-overlap-to-amounts": templates.overlap_to_amounts,
    "4-purification": templates.purification,
}


if __name__ == "__main__":
    for name in sys.argv[1:] or [*EXAMPLES, *TEMPLATES]:
        folder = templates.TEMPLATES if name in TEMPLATES else TUTORIALS
        print((EXAMPLES | TEMPLATES)[name]().save(folder / f"{name}.ows"))
