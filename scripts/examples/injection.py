"""The example on multiple injection."""

from orangecontrib.chromatography.widgets.owaverager import OWAverager
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owsequence import OWSequence
from orangecontrib.chromatography.widgets.owsimulator import OWSimulator

from .lesson import Lesson


def multiple_injection() -> Lesson:
    flow = Lesson(
        "Multiple Injection and the Differential Chromatogram",
        "Many overlapping injections, in a known order, bring a peak out of the noise. With a "
        "second sample in the free slots they give the difference of the two.",
        "The peak at 4 min is only as tall as the noise SD; its true area is 30.1.",
    )
    single = {"samples": 0}
    flow.put(OWSimulator, 0, -0.1, "One Injection", preset="multiple-injection", changes=single)
    _add_experiment(flow, 0.9, "One Sample", "Record", "Average", differential=False)
    _add_experiment(flow, 2.5, "Two Samples", "Mixed Record", "Difference", differential=True)
    flow.explain(
        "**Open One Injection.** The simulated peak at 4 min is lost in the noise. In Record, an "
        "injection every few seconds makes it look worse still.",
        "**Open Average.** The known sequence turns the record back into one chromatogram, with a "
        "seventh of the noise. The small peak's true area is 30.1.",
        "**Open Difference.** It is the sample minus a reference. What they share cancels, and "
        "what the reference has more of points down.",
        try_="set Periods to 4 in One Sample, which halves the noise again. Or choose regular "
        "injection with 2 periods, and see what the same 17.8 min buy.",
    )
    return flow


def _add_experiment(
    flow: Lesson, row: float, plan: str, record: str, result: str, *, differential: bool
) -> None:
    """A row from sequence to peak table. The strings are the titles of its first three widgets."""
    preset = "differential-injection" if differential else "multiple-injection"
    sequence = flow.put(OWSequence, 0, row, plan, differential=differential)
    simulator = flow.put(OWSimulator, 1, row - 0.55, record, preset=preset)
    averager = flow.put(OWAverager, 2, row, result)
    integrator = flow.put(OWIntegrator, 3, row, f"Integrate {result}", negative=differential)
    flow.link(sequence, "Sequence", simulator)
    flow.link(sequence, "Sequence", averager)
    flow.chain(simulator, averager, integrator)
    flow.table(integrator, "Peaks", 4, row, f"Peaks of {result}")
