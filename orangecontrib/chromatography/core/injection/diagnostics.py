"""Signs that a recovered chromatogram is not to be trusted."""

from collections.abc import Iterator

import numpy as np

from ..model import Array
from ..signal.noise import noise_sd
from .design import Design, noise_factor
from .recovery import CLEAR, Recovery

MISFIT = (
    "does not fit the sequence: {}. Check the sequence, the slot time, the start and the "
    "prehistory. Drift, spikes and unsteady injections have the same effect."
)
PERIODS_DIFFER = MISFIT.format("the fit leaves much more than noise")
NO_BASELINE = MISFIT.format("the result has no quiet baseline anywhere")
TOO_LONG = (
    "gives a chromatogram that is not on its baseline at both ends. It seems longer than the "
    "period, so late peaks come out at the beginning. Use a longer sequence, or check the start."
)
NOISIER = (
    "gives a result that is noisier than a single injection. Use a Legendre sequence with its "
    "prehistory, or record for longer."
)

# Scatter of up to this many noise SDs is left to chance and to filtered noise.
_NOISE_SDS = 2.5
# Injections that scatter by 5% leave residuals of 7% of the record's SD, and false peaks of about
# 1% of the tallest peak; a wrong sequence leaves several times more.
_RESIDUAL_SHARE, _FALSE_PEAK_SHARE = 0.1, 0.02
# Fewer slots beyond the unknowns say too little about the fit.
_SPARE_SLOTS = 5
# The share of the tallest peak that the first and the last slot may hold. A peak may well rise
# soon after the injection, but all must be over by the end.
_AT_START, _AT_END = 0.1, 0.02
# Below this share of the record's size, all is rounding.
_ROUNDING = 1e-11


def diagnose(design: Design, record: Array, recovery: Recovery) -> Iterator[str]:
    """Each warning as the rest of a sentence about a run."""
    factor = noise_factor(design)
    if factor > 1 + 1e-6:
        yield NOISIER
    tallest = np.max(np.abs(recovery.levelled))
    if max(tallest, recovery.residuals) <= _ROUNDING * np.max(np.abs(record)):
        return
    scatter = float(np.sqrt(np.mean(recovery.levelled[recovery.quiet] ** 2)))
    # The noise between neighbouring points is all that a fitting record leaves.
    noise = _NOISE_SDS * noise_sd(record.ravel())
    spare = len(design.slots) - design.size >= _SPARE_SLOTS
    if spare and recovery.residuals > max(noise, _RESIDUAL_SHARE * record.std()):
        yield PERIODS_DIFFER
    elif scatter > max(noise * factor, _FALSE_PEAK_SHARE * tallest):
        yield NO_BASELINE
    else:
        means = recovery.levelled.mean(axis=1)
        limit = CLEAR * np.sqrt(np.mean(means[recovery.quiet] ** 2))
        if any(
            abs(means[at]) > max(limit, share * tallest)
            for at, share in ((0, _AT_START), (-1, _AT_END))
        ):
            yield TOO_LONG
