"""A process that runs workflows, and is replaced when it hangs, crashes or has worked for long."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from ..core.errors import ChromatographyError
from .messages import Outcome, Task

# Qt keeps a little of every widget it has made. A new process takes about as long to start as 20
# small tasks, so this costs a tenth at most.
_TASKS_A_PROCESS = 200
# Starting includes importing Orange, which a short time limit is not meant for.
_START_SECONDS = 600.0

Progress = Callable[[str, float], None]


class Worker:
    """Runs one task at a time. A task that shows no progress for `patience` seconds is stopped."""

    def __init__(self, patience: float, *, one_thread: bool) -> None:
        self._patience, self._one_thread = patience, one_thread
        self._process: Any = None
        self._pipe: Any = None
        self._tasks_left = 0
        self._closed = False
        self._lock = threading.Lock()

    def run(self, task: Task, progress: Progress) -> Outcome:
        """The outcome. An error that every task would meet is raised as `ChromatographyError`."""
        where = "The workflow"
        try:
            if not self._tasks_left:
                self._start()
            self._tasks_left -= 1
            self._pipe.send(task)
            while self._pipe.poll(self._patience):
                match self._pipe.recv():
                    case Outcome() as outcome:
                        return outcome
                    case ChromatographyError() as error:
                        raise error
                    case title, percent:
                        where = f"'{title}'"
                        progress(title, percent)
            crash = (
                f"{where} made no progress for {self._patience:g} s and was stopped. "
                "Check the input, or allow more time with --timeout."
            )
        except (EOFError, OSError):
            crash = f"{where} ended its process. The input may be damaged or too large for memory."
        self._stop()
        return Outcome(crash=crash)

    def close(self) -> None:
        """Stop for good. Another thread may be within `run`."""
        with self._lock:
            self._closed = True
        self._stop()

    def _start(self) -> None:
        self._stop()
        context = multiprocessing.get_context("spawn")  # Qt does not survive a fork
        with self._lock:
            if self._closed:
                raise EOFError
            self._pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs, self._one_thread))
            self._process.start()
        theirs.close()
        try:
            started = self._pipe.poll(_START_SECONDS) and self._pipe.recv()
        except EOFError:
            started = False
        if not started:
            raise ChromatographyError("Orange does not start. Check that the canvas opens.")
        self._tasks_left = _TASKS_A_PROCESS

    def _stop(self) -> None:
        with self._lock:
            if self._process is not None:
                self._process.kill()
                self._process.join()
            self._process, self._tasks_left = None, 0


def _serve(pipe: Any, one_thread: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the command to act on
    threading.Thread(target=_end_with_parent, daemon=True).start()

    # Widget classes read the user's defaults on import, and those must not shape a batch.
    from orangewidget.settings import set_widget_settings_dir_components

    set_widget_settings_dir_components(os.devnull, "")
    from .task import perform

    if one_thread:
        threadpool_limits(1)
    last = None

    def progress(title: str, percent: float) -> None:
        nonlocal last
        if last != (title, percent):
            last = title, percent
            pipe.send(last)

    gc.freeze()  # so that collecting looks only at what the tasks have made
    pipe.send(True)
    while True:
        task, last = pipe.recv(), None
        try:
            pipe.send(perform(task, progress))
        except ChromatographyError as error:
            pipe.send(error)
        gc.collect()  # widgets, with their tables, refer to themselves


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
