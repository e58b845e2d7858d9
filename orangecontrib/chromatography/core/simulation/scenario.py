"""What to simulate: peaks, detectors and runs. All times are in minutes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from ..checks import whole_number
from ..errors import ChromatographyError
from ..injection.sequences import MOST_SLOTS
from ..model import listing

GAUSSIAN, BOCHKAREV, EMG = "gaussian", "bochkarev", "emg"
SHAPES = {GAUSSIAN: "Gaussian", BOCHKAREV: "Bochkarev", EMG: "EMG"}
_MOST_SPIKES = 10_000


@dataclass(frozen=True)
class Substance:
    """A peak with its apex at `time`, `height` tall for an amount and a response of 1.

    `width` is the Gaussian sigma (Bochkarev's beta). `gamma` and `chi` shape Bochkarev's tail;
    `tau` is the time constant of the EMG, negative for a fronting peak.
    """

    name: str = "Peak"
    time: float = 1.0
    width: float = 0.05
    height: float = 1.0
    shape: str = GAUSSIAN
    gamma: float = 0.5
    chi: float = 2.0
    tau: float = 0.0

    def __post_init__(self) -> None:
        what = f"Peak '{self.name}'"
        _check_numbers(self, what, ("time", "height", "tau"))
        _check_numbers(self, what, ("width",), above=0)
        _check_numbers(self, what, ("gamma",), lowest=0, highest=1)
        _check_numbers(self, what, ("chi",), lowest=1)
        if self.shape not in SHAPES:
            raise ChromatographyError(
                f"{what} has the unknown shape '{self.shape}'. Choose {listing(list(SHAPES))}."
            )


@dataclass(frozen=True)
class Detector:
    """A channel. `responses` has a factor for each peak; without it, all are 1.

    `noise` is an SD, `drift` is per minute and `wander` is the amplitude of a slow wave, all in
    the detector's unit. It sees each peak `delay` later, spread by a Gaussian of sigma
    `broadening`, which keeps the area.
    """

    name: str = "Detector"
    responses: Sequence[float] = ()
    unit: str = "mV"
    wavelength: float | None = None
    noise: float = 0.0
    offset: float = 0.0
    drift: float = 0.0
    wander: float = 0.0
    delay: float = 0.0
    broadening: float = 0.0

    def __post_init__(self) -> None:
        what = f"Detector '{self.name}'"
        _check_numbers(self, what, ("responses", "offset", "drift", "delay"))
        _check_numbers(self, what, ("noise", "wander", "broadening"), lowest=0)
        if self.wavelength is not None:
            _check_numbers(self, what, ("wavelength",), above=0)


@dataclass(frozen=True)
class Sample:
    """A run. `amounts` has one for each peak; without it, all are 1.

    A peak of retention time t elutes at t (1 + `stretch`) + `shift`.
    """

    name: str = "Run"
    amounts: Sequence[float] = ()
    shift: float = 0.0
    stretch: float = 0.0

    def __post_init__(self) -> None:
        what = f"Run '{self.name}'"
        _check_numbers(self, what, ("amounts",), lowest=0)
        _check_numbers(self, what, ("shift",))
        _check_numbers(self, what, ("stretch",), above=-1)


@dataclass(frozen=True)
class Scenario:
    """A whole experiment. `api.simulation.simulate` describes the fields."""

    peaks: Sequence[Substance]
    detectors: Sequence[Detector]
    runs: Sequence[Sample]
    end: float
    step: float
    start: float = 0.0
    noise_scale: float = 1.0
    spikes: int = 0
    spike_height: float = 0.5
    scatter: float = 0.0
    samples: int = 0
    length: int = 179
    slot: float = 0.05
    record_prehistory: bool = False

    def __post_init__(self) -> None:
        what = "The simulation"
        _check_numbers(self, what, ("start",))
        _check_numbers(self, what, ("end",), above=self.start)
        _check_numbers(self, what, ("step", "slot"), above=0)
        _check_numbers(self, what, ("noise_scale", "spike_height", "scatter"), lowest=0)
        whole_number(self.spikes, "number of spikes", 0, _MOST_SPIKES)
        whole_number(self.samples, "number of samples in the sequence", 0, 2)
        whole_number(self.length, "sequence length", 1, MOST_SLOTS)
        if not self.detectors or not self.runs:
            raise ChromatographyError("There is nothing to simulate. Add a detector and a run.")
        for kind in _PARTS:
            _check_names(kind, [part.name for part in getattr(self, kind)])
        for detector in self.detectors:
            self._check_count(f"Detector '{detector.name}'", "responses", detector.responses)
        for run in self.runs:
            self._check_count(f"Run '{run.name}'", "amounts", run.amounts)

    def per_peak(self, factors: Sequence[float]) -> list[float]:
        """A detector's responses or a run's amounts, with the default filled in."""
        return [float(factor) for factor in factors] or [1.0] * len(self.peaks)

    def plain(self) -> dict[str, Any]:
        """Every field as builtins, with the defaults filled in. `changed` takes them back."""
        values = asdict(self)
        for kind, key in (("detectors", "responses"), ("runs", "amounts")):
            for row in values[kind]:
                row[key] = self.per_peak(row[key])
        return values

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with other fields. Peaks, detectors and runs are given as lists of mappings."""
        values = _known(Scenario, changes)
        for kind, part in _PARTS.items():
            if kind in values:
                values[kind] = _parts(part, kind, values[kind])
        if "peaks" in values and len(values["peaks"]) != len(self.peaks):
            values.setdefault("detectors", [replace(d, responses=()) for d in self.detectors])
            values.setdefault("runs", [replace(run, amounts=()) for run in self.runs])
        return replace(self, **values)

    def _check_count(self, what: str, name: str, factors: Sequence[float]) -> None:
        if np.ndim(factors) != 1 or len(factors) not in (0, len(self.peaks)):
            raise ChromatographyError(
                f"{what} has {np.size(factors)} {name} for {len(self.peaks)} peaks. "
                "Give a list with one for each peak."
            )


_PARTS = {"peaks": Substance, "detectors": Detector, "runs": Sample}


def _parts(part: Any, kind: str, rows: Any) -> list[Any]:
    if not isinstance(rows, Sequence) or not all(isinstance(row, Mapping) for row in rows):
        raise ChromatographyError(f"The {kind} are {rows!r}. Give a list of dictionaries.")
    return [
        part(**{"name": f"{part.name} {number}", **_known(part, row)})
        for number, row in enumerate(rows, 1)
    ]


def _known(kind: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    names = [field.name for field in fields(kind)]
    if unknown := [name for name in values if name not in names]:
        raise ChromatographyError(
            f"simulate() has no option {listing(unknown)}. Choose from: {', '.join(names)}."
        )
    return dict(values)


def _check_names(kind: str, names: list[str]) -> None:
    if not all(isinstance(name, str) and name for name in names) or len(set(names)) < len(names):
        raise ChromatographyError(
            f"Some {kind} share a name or have none. Give each of them its own name."
        )


def _check_numbers(
    part: object,
    what: str,
    names: Sequence[str],
    above: float = -np.inf,
    lowest: float = -np.inf,
    highest: float = np.inf,
) -> None:
    for name in names:
        for value in np.ravel(np.array(getattr(part, name), object)):
            number = float(value) if isinstance(value, Real) else np.nan
            if not (above < number < np.inf and lowest <= number <= highest):
                limits = {"above": above, "of at least": lowest, "of at most": highest}
                wanted = " and".join(f" {w} {x:g}" for w, x in limits.items() if np.isfinite(x))
                raise ChromatographyError(f"{what} has {name} {value}. Give a number{wanted}.")
