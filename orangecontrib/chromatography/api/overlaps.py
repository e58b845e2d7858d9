"""Finding the one overlap of each run that a published method works on."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from ..core.axis import position, worded
from ..core.checks import Window
from ..core.errors import ChromatographyError
from ..core.model import Run
from ..core.separation.published.overlaps import chosen_overlap, survey
from ..core.separation.result import Options, SeparatedGroup
from .separation import Standards, checked_options

GroupsByRun = dict[str, list[SeparatedGroup]]

_collected: ContextVar[GroupsByRun | None] = ContextVar("collected_groups", default=None)


@contextmanager
def collect_groups() -> Iterator[GroupsByRun]:
    """Gather the groups that this thread chooses among, which outlast a method's failure."""
    collected: GroupsByRun = {}
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def offer_groups(groups: Sequence[SeparatedGroup]) -> None:
    """Hand groups to the enclosing `collect_groups`. The first search of a run stands."""
    if (collected := _collected.get()) is not None:
        for run in dict.fromkeys(group.run for group in groups):
            collected.setdefault(run, [group for group in groups if group.run == run])


def checked_near(near: object) -> float | None:
    if near is None:
        return None
    if not (isinstance(near, Real) and isfinite(near)):
        remedy = worded("Give the retention time of a peak of the overlap, in minutes.")
        raise ChromatographyError(f"Option near is {near!r}. {remedy}")
    return float(near)


@dataclass(frozen=True, eq=False)
class Search:
    """The arguments of `separate` with which each run's overlap is found, and where it is."""

    channels: Sequence[str] | None = None
    reference: str | None = None
    standards: Standards | None = None
    responses: ArrayLike | None = None
    window: Window | None = None
    baseline: bool = True
    near: float | None = None

    @property
    def arguments(self) -> dict[str, Any]:
        """Those that `separate` takes."""
        return {name: value for name, value in vars(self).items() if name != "near"}

    def groups(self, run: Run) -> list[SeparatedGroup]:
        return survey(run, self._options(run))[0]

    def overlap(self, run: Run, count: int | None) -> SeparatedGroup:
        """The run's largest overlap, or that at `near`, with `count` components if given."""
        group, groups = chosen_overlap(run, self._options(run), count, self.near)
        offer_groups(groups)
        if group is None:
            where = "" if self.near is None else f" at {position(self.near)}"
            other = "choose another overlap or" if where else "choose"
            raise ChromatographyError(
                f"Run '{run.name}' shows no overlap of {count or 'several'} peaks with different "
                f"responses{where}. Put a window around the overlap, give standards, or {other} "
                "other channels."
            )
        return group

    def _options(self, run: Run) -> Options:
        return checked_options([run], components=None, **self.arguments)
