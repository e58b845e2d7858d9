"""Progress and cancellation for long work, without a callback in every signature."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing import parent_process
from time import perf_counter
from typing import Any, Protocol, TypeVar

from .axis import Axis, current_axis, on_axis
from .errors import ChromatographyError, collect_warnings, warn

MIN_PARALLEL_SECONDS = 4.0  # starting the workers takes one or two
POLL_SECONDS, IDLE_SECONDS = 0.05, 60  # between chances to cancel, and before a worker leaves


class Named(Protocol):
    @property
    def name(self) -> str: ...


T = TypeVar("T")
R = TypeVar("R", bound=Named)


class Cancelled(BaseException):
    """Raised by an observer to stop the work. Like KeyboardInterrupt, it is not an Exception."""


class _Observer:
    """A callback, and the share of the whole job that the innermost loop's step covers."""

    def __init__(self, callback: Callable[[float], None]) -> None:
        self.callback = callback
        self.start, self.span = 0.0, 1.0


_observer: ContextVar[_Observer | None] = ContextVar("progress_observer", default=None)


@contextmanager
def observe(callback: Callable[[float], None]) -> Iterator[None]:
    """Report this thread's progress, from 0 to 1, to `callback`, which may raise `Cancelled`."""
    token = _observer.set(_Observer(callback))
    try:
        yield
    finally:
        _observer.reset(token)


def checkpoint() -> None:
    """Give the observer a chance to cancel."""
    if observer := _observer.get():
        observer.callback(observer.start)


def steps(items: Collection[T]) -> Iterator[T]:
    """Iterate over `items`, reporting progress. Nested loops share their parent's step."""
    observer = _observer.get()
    if observer is None:
        yield from items
        return
    start, span = observer.start, observer.span
    try:
        for index, item in enumerate(items):
            observer.span = span / len(items)
            observer.start = start + index * observer.span
            observer.callback(observer.start)
            yield item
    finally:
        observer.start, observer.span = start, span


def each_run(runs: Collection[R], work: Callable[[R], T], parallel: bool = False) -> list[T]:
    """The results of `work` on each run, with progress.

    A run that raises `ChromatographyError` is left out with a warning that names it. If every
    run does, the first error is raised. Long `parallel` work is shared among all cores, so it and
    its results must be fit for pickling.
    """
    results, failures = [], []
    for run, outcome in zip(runs, _outcomes(list(runs), work, parallel), strict=True):
        if isinstance(outcome, ChromatographyError):
            named = f"'{run.name}'" in str(outcome)
            failures.append(str(outcome) if named else f"Run '{run.name}': {outcome}")
        else:
            results.append(outcome)
    if failures and not results:
        raise ChromatographyError(failures[0])
    for failure in failures:
        warn(f"{failure} The run was left out.")
    return results


def _outcomes(
    runs: list[R], work: Callable[[R], T], parallel: bool
) -> Iterator[T | ChromatographyError]:
    """In order. The runs are done here until the rest promise to repay starting other processes."""
    started, futures = perf_counter(), dict[int, Future[Any]]()
    try:
        for index in steps(range(len(runs))):
            if index not in futures:
                yield _attempt(work, runs[index])
            else:
                while not wait([futures[index]], POLL_SECONDS).done:
                    checkpoint()
                outcome, notes = futures.pop(index).result()
                for note in notes:
                    warn(note)
                yield outcome
            rest = range(index + 1, len(runs))
            expected = (perf_counter() - started) / (index + 1) * len(rest)
            if parallel and len(rest) > 1 and expected > MIN_PARALLEL_SECONDS:
                parallel, futures = False, _submitted(work, {k: runs[k] for k in rest})
    finally:
        for future in futures.values():
            future.cancel()


def _submitted(work: Callable[[R], T], runs: dict[int, R]) -> dict[int, Future[Any]]:
    """Nothing where there is one core, or where this is a worker of someone else's pool."""
    from joblib.externals import loky  # its workers need no guard in the user's script

    if loky.cpu_count() < 2 or parent_process():
        return {}
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = loky.get_reusable_executor(timeout=IDLE_SECONDS, env=one_thread)
    return {k: pool.submit(_elsewhere, work, run, current_axis()) for k, run in runs.items()}


def _attempt(work: Callable[[R], T], run: R) -> T | ChromatographyError:
    try:
        return work(run)
    except ChromatographyError as error:
        return error


def _elsewhere(
    work: Callable[[R], T], run: R, axis: Axis
) -> tuple[T | ChromatographyError, list[str]]:
    with on_axis(axis), collect_warnings() as notes:
        return _attempt(work, run), notes
