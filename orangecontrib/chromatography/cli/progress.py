"""Progress on standard error: a line that is redrawn in a terminal, and plain lines in a log."""

import shutil
import sys
import threading

from .messages import Outcome


class ProgressLine:
    """Counts `total` tasks. Any thread may call `show`."""

    def __init__(self, total: int) -> None:
        self._total, self._done = total, 0
        self._terminal = sys.stderr.isatty()
        self._drawn = 0
        self._told: set[str] = set()
        self._lock = threading.Lock()

    def show(self, title: str, percent: float) -> None:
        """Tell which widget is at work."""
        if self._terminal:
            self._write(f"[{self._done}/{self._total}] {title} {percent:.0f}%", stays=False)
        elif self._total == 1 and title not in self._told:
            self._told.add(title)
            self.say(f"{title} ...")

    def finish(self, label: str, outcome: Outcome) -> None:
        self._done += 1
        state = "errors" if outcome.errors else "done"
        self.say(f"[{self._done}/{self._total}] {label}: {state}")
        for error in outcome.errors:
            self.say(f"  Error: {error}")
        for step in outcome.steps:
            for warning in step.warnings if step.fed or self._done == 1 else ():
                self.say(f"  Warning: {step.title}: {warning}")

    def say(self, text: str) -> None:
        self._write(text, stays=True)

    def close(self) -> None:
        if self._drawn:
            self._write("", stays=False)

    def _write(self, text: str, *, stays: bool) -> None:
        # Names come from files, and a terminal would obey the control characters in them.
        text = "".join(letter if letter.isprintable() else " " for letter in text)
        if not stays:
            text = text[: shutil.get_terminal_size().columns - 1]
        with self._lock:
            wipe = f"\r{' ' * self._drawn}\r" if self._drawn else ""
            print(wipe + text, end="\n" if stays else "", file=sys.stderr, flush=True)
            self._drawn = 0 if stays else len(text)
