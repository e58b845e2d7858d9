"""What a schedule costs, and how much noise it removes."""

from dataclasses import dataclass

import numpy as np

from .design import make_design, noise_factor
from .sequences import Schedule


@dataclass(frozen=True)
class Merit:
    """`injections` and `total_time` (minutes) include the prehistory.

    `noise_factor` is the noise SD left in the result, as a share of the detector's. `correlation`
    is the strongest between the estimates of two slots. `gain` is how many times less noise is
    left than by averaging ordinary runs for the same total time.
    """

    length: int
    injections_a_period: int
    injections: int
    total_time: float
    noise_factor: float
    log_determinant: float
    correlation: float
    gain: float


def merit(schedule: Schedule) -> Merit:
    """The figures of the design that the averager will use. A singular one is refused."""
    design = make_design(schedule, np.arange(schedule.recorded_slots))
    slots = schedule.prehistory + schedule.recorded_slots
    # Two samples have half of the ordinary runs each, and their difference has the noise of both.
    ordinary = (2 if schedule.differential else 1) / np.sqrt(slots / schedule.span)
    injected = schedule.first_sample(schedule.slots) | schedule.differential
    return Merit(
        length=schedule.length,
        injections_a_period=int(injected[-schedule.length :].sum()),
        injections=int(injected.sum()),
        total_time=slots * schedule.slot,
        noise_factor=noise_factor(design),
        log_determinant=design.log_determinant(),
        correlation=design.correlation(),
        gain=float(ordinary / noise_factor(design)),
    )
