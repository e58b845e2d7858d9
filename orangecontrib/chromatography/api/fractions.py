"""What the fractions of a purification hold."""

from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.integration.fractions import contents
from ..core.model import listing
from ..core.progress import steps
from ..core.recording import FRACTION
from ..core.separation.pooling import doubts
from ..tables.chromatograms import to_runs
from ..tables.integration import contents_table
from ..tables.recordings import to_marks
from ..tables.separation import with_doubts

__all__ = ["fraction_contents"]


def fraction_contents(components: Table, fractions: Table) -> Table:
    """Give each fraction's content of each separated component, for choosing what to pool.

    Parameters
    ----------
    components : Table
        `Separation.components`, or a separator's output Components.
    fractions : Table
        `Reading.fractions`, for runs of the same names and on the same axis.

    Returns
    -------
    Table
        A row for each fraction and each component in it: Run, Fraction, Component, Start and End
        (mL or min), Area (signal x mL or s), Share of component and Purity of fraction (percent).
        The purity is by area on the reference channel, among the separated components. It is
        missing for a fraction that reaches beyond the separator's window, or that holds a
        component which is invisible on the reference and was measured on another channel. Area low
        and high, and Purity low and high, are 95% limits. Caveat has those of the component and of
        the others in the fraction.

    Examples
    --------
    >>> from pathlib import Path
    >>> from Orange.data import Table
    >>> components = chrom.separate(chrom.simulate().chromatograms).components
    >>> run = components.domain["Run"].values[0]
    >>> rows = f"Run,Mark,Label,Start,End\\n{run},Fraction,A1,-99,99\\n"
    >>> _ = Path("fractions.csv").write_text(rows)
    >>> held = chrom.fraction_contents(components, Table("fractions.csv"))
    >>> held.get_column("Share of component").round().tolist()
    [100.0, 100.0]
    """
    runs = to_runs(components)
    if not all(channel.component for run in runs for channel in run.channels):
        raise ChromatographyError(
            f"Table '{components.name}' holds measured channels, not separated components. "
            "Give a separator's output Components."
        )
    marks = to_marks(fractions)
    collected = {run for run, own in marks.items() if any(m.kind == FRACTION for m in own)}
    if without := [run.name for run in runs if run.name not in collected]:
        warn(f"Run {listing(without)} has no fractions. Give the fractions of the same runs.")
    rows, limits = [], []
    for run in steps(runs):
        held = list(contents(run.channels, marks.get(run.name, ())))
        rows += [(run.name, content) for content in held]
        limits += doubts(run.channels, held)
    for name, part in dict.fromkeys((name, content.component) for name, content in rows):
        if part.measured_on:
            warn(
                f"'{part.name}' of run '{name}' was measured on '{part.measured_on}'. Areas of "
                "different channels cannot be added, so the fractions that hold it have no "
                "purity. Separate on a channel that sees all components."
            )
    return with_doubts(contents_table(rows), limits)
