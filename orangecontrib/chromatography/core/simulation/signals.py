"""The runs of a scenario: peaks, baseline, noise and spikes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, floor

import numpy as np

from ..errors import ChromatographyError
from ..injection.sequences import Schedule
from ..model import Array, Channel, Run
from ..progress import checkpoint, steps
from .profiles import Profile
from .scenario import Detector, Sample, Scenario

# 400 MB of numbers: more is a mistyped step, and would stall the machine.
_MOST_VALUES = 50_000_000
_VALUES_AT_ONCE = 200_000
# Each random part has its own stream, so that changing one leaves the others as they were.
_AMOUNTS, _NOISE, _WANDER, _SPIKES = range(4)
_RUNS, _STANDARDS = range(2)
_WIDEST_SPIKE = 3


@dataclass(frozen=True, eq=False)
class Injections:
    """A sample, the times at which it goes in, and how much of it each time."""

    sample: Sample
    times: Array
    volumes: Array


@dataclass(frozen=True, eq=False)
class Simulated:
    """A run, and the samples that its true peaks belong to, with their amounts as injected."""

    run: Run
    samples: list[Sample]


def single_runs(scenario: Scenario, seed: int) -> list[Simulated]:
    """One injection of each sample, at time 0."""
    time = _run_clock(scenario, len(scenario.runs))
    results = []
    for index, sample in enumerate(steps(scenario.runs)):
        key = (seed, _RUNS, index)
        volumes = _volumes(scenario, key, 1)
        run = _record(scenario, sample.name, time, [Injections(sample, np.zeros(1), volumes)], key)
        amounts = [float(volumes[0]) * amount for amount in scenario.per_peak(sample.amounts)]
        results.append(Simulated(run, [replace(sample, amounts=amounts)]))
    return results


def standard_runs(scenario: Scenario, seed: int) -> list[Run]:
    """A run of each pure substance, at its largest amount, without spikes or scatter."""
    time = _run_clock(scenario, len(scenario.peaks))
    largest = np.max([scenario.per_peak(run.amounts) for run in scenario.runs], axis=0)
    clean = replace(scenario, spikes=0)
    runs = []
    for index, peak in enumerate(steps(scenario.peaks)):
        amounts = (largest[index] or 1.0) * (np.arange(len(largest)) == index)
        pure = Injections(Sample(peak.name, list(amounts)), np.zeros(1), np.ones(1))
        runs.append(_record(clean, peak.name, time, [pure], (seed, _STANDARDS, index)))
    return runs


def sequence_records(scenario: Scenario, schedule: Schedule, seed: int) -> list[Simulated]:
    """The record of each sample injected by `schedule`, or of the first against each other one.

    Its clock starts at 0: where the prehistory ends, or where it begins if it is recorded.
    """
    first, *others = scenario.runs
    if schedule.differential and not others:
        raise ChromatographyError(
            "The sequence is for two samples, but there is only one run. Add a second run."
        )
    groups = [[first, other] for other in others]
    if not schedule.differential:
        groups = [[sample] for sample in scenario.runs]
    lead = schedule.prehistory if scenario.record_prehistory else 0
    points = ceil((lead + schedule.recorded_slots) * schedule.slot / scenario.step - 1e-6)
    time = _clock(0.0, scenario, points, len(groups))
    times, chosen = (schedule.slots + lead) * schedule.slot, schedule.first_sample(schedule.slots)
    results = []
    for index, group in enumerate(steps(groups)):
        key = (seed, _RUNS, index)
        volumes = _volumes(scenario, key, len(times))
        injections = [
            Injections(sample, times[slots], volumes[slots])
            for sample, slots in zip(group, (chosen, ~chosen), strict=False)
        ]
        name = " - ".join(sample.name for sample in group)
        results.append(Simulated(_record(scenario, name, time, injections, key), group))
    return results


def _record(
    scenario: Scenario,
    name: str,
    time: Array,
    injections: Sequence[Injections],
    key: tuple[int, ...],
) -> Run:
    channels = []
    traces: dict[tuple[float, float], list[Array]] = {}  # a diode array's channels share theirs
    for index, detector in enumerate(scenario.detectors):
        place = (detector.delay, detector.broadening)
        if place not in traces:
            traces[place] = _peak_traces(scenario, detector, time, injections)
        values = np.zeros(len(time))
        for response, trace in zip(
            scenario.per_peak(detector.responses), traces[place], strict=True
        ):
            values += response * trace
        values += _disturbances(scenario, detector, time, np.max(np.abs(values)), (*key, index))
        channels.append(Channel(detector.name, time, values, detector.unit, detector.wavelength))
    return Run(name, tuple(channels))


def _peak_traces(
    scenario: Scenario, detector: Detector, time: Array, injections: Sequence[Injections]
) -> list[Array]:
    """Each substance's signal at a response of 1."""
    traces = [np.zeros(len(time)) for _ in scenario.peaks]
    for injected in injections:
        amounts = scenario.per_peak(injected.sample.amounts)
        for trace, peak, amount in zip(traces, scenario.peaks, amounts, strict=True):
            if amount:
                profile = Profile.of(peak, injected.sample, detector)
                trace += peak.height * amount * _superpose(profile, time, scenario.step, injected)
    return traces


def _superpose(profile: Profile, time: Array, step: float, injected: Injections) -> Array:
    """The sum of the profile over all injections, evaluated only where it is not zero."""
    start, end = profile.limits()
    width = min(ceil((end - start) / step) + 1, len(time))
    firsts = np.minimum(np.searchsorted(time, injected.times + start), len(time) - width)
    total = np.zeros(len(time))
    at_once = max(_VALUES_AT_ONCE // width, 1)
    for begin in range(0, len(firsts), at_once):
        checkpoint()
        part = np.s_[begin : begin + at_once, None]
        points = firsts[part] + np.arange(width)
        values = injected.volumes[part] * profile(time[points] - injected.times[part])
        total += np.bincount(points.ravel(), values.ravel(), len(time))
    return total


def _disturbances(
    scenario: Scenario, detector: Detector, time: Array, tallest: float, key: tuple[int, ...]
) -> Array:
    elapsed = time - time[0]
    noise = scenario.noise_scale * detector.noise
    values = detector.offset + detector.drift * elapsed
    values += noise * _random(key, _NOISE).standard_normal(len(time))
    if detector.wander:
        cycles, phase = _random(key, _WANDER).uniform((0.7, 0), (1.5, 1))
        values += detector.wander * np.sin(2 * np.pi * (cycles * elapsed / elapsed[-1] + phase))
    if scenario.spikes:
        random = _random(key, _SPIKES)
        for first in random.integers(len(time), size=int(scenario.spikes)):
            size = random.choice((-1, 1)) * random.uniform(0.5, 1) * scenario.spike_height
            values[first : first + random.integers(_WIDEST_SPIKE) + 1] += size * (tallest or 1.0)
    return values


def _volumes(scenario: Scenario, key: tuple[int, ...], count: int) -> Array:
    return np.maximum(_random((*key, 0), _AMOUNTS).normal(1, scenario.scatter, count), 0)


def _random(key: tuple[int, ...], part: int) -> np.random.Generator:
    return np.random.default_rng([*key, part])


def _run_clock(scenario: Scenario, runs: int) -> Array:
    points = floor((scenario.end - scenario.start) / scenario.step + 1e-6) + 1
    return _clock(scenario.start, scenario, points, runs)


def _clock(start: float, scenario: Scenario, points: int, runs: int) -> Array:
    if points < 2:
        raise ChromatographyError("The run is shorter than one step. Use a shorter sampling step.")
    if (values := points * max(runs, 1) * len(scenario.detectors)) > _MOST_VALUES:
        raise ChromatographyError(
            f"The simulation would hold {values:.2g} values. Use a longer sampling step, or "
            "fewer runs or detectors."
        )
    return start + scenario.step * np.arange(points)
