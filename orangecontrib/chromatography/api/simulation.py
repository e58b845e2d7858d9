"""Simulated chromatograms, with their true peaks."""

from dataclasses import dataclass
from typing import Any

from Orange.data import Table

from ..core.checks import whole_number
from ..core.injection.sequences import LEGENDRE, Schedule, make_pattern
from ..core.simulation.presets import preset_scenario
from ..core.simulation.scenario import Scenario
from ..core.simulation.signals import sequence_records, single_runs, standard_runs
from ..core.simulation.truth import true_peaks, warn_of_unmeasurable
from ..tables.chromatograms import from_runs
from ..tables.simulation import true_peak_table
from ..tables.timetables import read_schedule

__all__ = ["Simulation", "simulate"]

LARGEST_SEED = 2**31 - 1


@dataclass(frozen=True)
class Simulation:
    """`peaks` are the true ones, a row for each run, channel and substance.

    `standards` has a run of each pure substance, and is None when there are no peaks.
    """

    chromatograms: Table
    peaks: Table
    standards: Table | None


def simulate(
    preset: str = "two-detectors-0.65",
    *,
    sequence: Table | None = None,
    seed: int = 0,
    **changes: Any,
) -> Simulation:
    """Simulate a preset experiment, with any of its settings changed. Times are in minutes.

    Parameters
    ----------
    preset : str
        "overlap-0.49" (also 0.57, 0.65, 0.73, 0.81 and 0.89), "diode-array", "spikes-and-drift",
        "detectors-in-series", "multiple-injection", "differential-injection", "replicates" or
        "calibration". The "two-detectors-0.49" series is the "overlap" one at its published times,
        half a minute earlier, so that it starts before zero.
    sequence : Table, optional
        A timetable from `injection_sequence`, in place of `samples`, `length` and `slot`.
    seed : int
        The same seed gives the same numbers.
    **changes
        - `peaks`: dictionaries of name, time, width, height, shape, gamma, chi and tau.
        - `detectors`: dictionaries of name, responses (one a peak), unit, wavelength, noise,
          offset, drift, wander, delay and broadening.
        - `runs`: dictionaries of name, amounts (one a peak), shift and stretch.
        - `start`, `end` and `step`: the clock of a single injection.
        - `noise_scale`: a factor on every detector's noise; 0 turns it off.
        - `spikes` on each trace, up to `spike_height` times its tallest peak.
        - `scatter`: the relative SD of the injected amount.
        - `samples` (1 or 2; 0 for single injections), `length` and `slot`: multiple injection by a
          Legendre sequence. With two samples, the first run is set against each of the others.
        - `record_prehistory`: start the record at the first injection of the prehistory.

    Returns
    -------
    Simulation
        The `chromatograms`, their true `peaks`, and `standards` with a run of each pure substance.

    Examples
    --------
    >>> chrom.simulate("overlap-0.65").peaks.get_column("Area")[2:].round(2).tolist()
    [87.23, 54.74]
    """
    seed = whole_number(seed, "seed", 0, LARGEST_SEED)
    scenario = preset_scenario(preset).changed(changes)
    schedule = _schedule(scenario, sequence)
    if schedule is None:
        results = single_runs(scenario, seed)
    else:
        results = sequence_records(scenario, schedule, seed)
    warn_of_unmeasurable(scenario)
    samples = {sample.name: sample for result in results for sample in result.samples}
    standards = standard_runs(scenario, seed)
    return Simulation(
        from_runs([result.run for result in results], "Simulated chromatograms"),
        true_peak_table(list(true_peaks(scenario, list(samples.values()))), list(samples)),
        from_runs(standards, "Simulated standards") if standards else None,
    )


def _schedule(scenario: Scenario, sequence: Table | None) -> Schedule | None:
    if sequence is not None:
        return read_schedule(sequence, scenario.slot)
    if not scenario.samples:
        return None
    pattern = make_pattern(LEGENDRE, scenario.length)
    length = len(pattern)
    return Schedule(pattern, scenario.slot, length, length - 1, differential=scenario.samples == 2)
