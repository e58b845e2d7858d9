"""Progress and cancellation for long work, without a callback in every signature."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

from .errors import ChromatographyError, warn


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


def each_run(runs: Collection[R], work: Callable[[R], T]) -> list[T]:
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
