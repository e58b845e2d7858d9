"""Going through many runs, so that one bad run does not stop the others."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ..core.errors import ChromatographyError, warn
from ..core.model import Run
from ..core.progress import steps

T = TypeVar("T")


def each_run(runs: Sequence[Run], work: Callable[[Run], T]) -> list[T]:
    """The results of `work` on each run, with progress.

    A run that raises `ChromatographyError` is left out with a warning that names it. If every
    run does, the first error is raised.
    """
    results, failures = [], []
    for run in steps(runs):
        try:
            results.append(work(run))
        except ChromatographyError as error:
            named = f"'{run.name}'" in str(error)
            failures.append(str(error) if named else f"Run '{run.name}': {error}")
    if failures and not results:
        raise ChromatographyError(failures[0])
    for failure in failures:
        warn(f"{failure} The run was left out.")
    return results
